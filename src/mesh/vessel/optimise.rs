//! Untangles and improves hexahedra by moving the nodes of the poor ones, one at a time.
//!
//! A node lowers the sum of the squared distortions `|A|³/(3√3 det A)` of the corners that it takes part in, where A
//! holds a corner's three edges. While a corner is inverted its determinant is replaced by a small positive function of
//! it (Escobar et al. 2003).

use crate::base::sparse::Graph;
use crate::mesh::lumen::Lumen;
use crate::mesh::tools::parallel;
use crate::mesh::{Mesh, Point};

/// The lengths of the moves that are tried, as shares of the edges round the node.
const MOVES: [f64; 4] = [0.2, 0.07, 0.02, 0.005];

/// Where a node may go.
#[derive(Clone, Copy, PartialEq)]
pub enum Track {
    Anywhere,
    Wall,
    Plane(usize),
    Rim(usize),
}

/// One stage of the work.
pub struct Stage {
    /// The scaled Jacobian below which a corner's cell is worked on.
    pub goal: f64,
    pub sweeps: usize,
    /// The nodes from this one on stay.
    pub first_held: u32,
}

pub struct Optimiser<'a> {
    lumen: &'a Lumen,
    tracks: &'a [Track],
    /// For each cell, by how much its third axis should be shorter than the others.
    flatness: &'a [f64],
    cells_of: Graph,
    /// Nodes of one colour share no cell.
    colours: Vec<u32>,
}

/// From a corner to its neighbours, right-handed if the cell is.
fn edges(corner: usize, point: impl Fn(usize) -> Point) -> [Point; 3] {
    [0, 1, 2].map(|axis| point(corner | 1 << axis) - point(corner & !(1 << axis)))
}

/// The least scaled Jacobian at a cell's corners.
pub fn corner_quality(point: impl Fn(usize) -> Point) -> f64 {
    let scaled = |corner: usize| {
        let [a, b, c] = edges(corner, &point);
        a.cross(&b).dot(&c) / (a.norm_squared() * b.norm_squared() * c.norm_squared()).sqrt().max(f64::MIN_POSITIVE)
    };
    (0..8).map(scaled).fold(1.0, f64::min)
}

/// A corner, as a function of one node's move: edge `k` is `edges[k] + signs[k] · move`.
struct Corner {
    edges: [Point; 3],
    signs: [f64; 3],
}

impl Corner {
    fn moved(&self, shift: Point) -> [Point; 3] {
        [0, 1, 2].map(|k| self.edges[k] + shift * self.signs[k])
    }

    fn determinant(&self) -> f64 {
        self.edges[0].cross(&self.edges[1]).dot(&self.edges[2])
    }

    fn size_squared(&self) -> f64 {
        self.edges.iter().map(Point::norm_squared).sum()
    }

    /// Up to a constant factor.
    fn energy(&self, shift: Point, softness: f64) -> f64 {
        let [a, b, c] = self.moved(shift);
        let determinant = a.cross(&b).dot(&c);
        let positive = determinant + (determinant * determinant + softness * softness).sqrt();
        (a.norm_squared() + b.norm_squared() + c.norm_squared()).powi(3) / (positive * positive)
    }

    fn slope(&self, softness: f64) -> Point {
        let (edges, root) = (&self.edges, self.determinant().hypot(softness));
        let by_edge = |k: usize| {
            (edges[k] * (6.0 / self.size_squared()) - edges[(k + 1) % 3].cross(&edges[(k + 2) % 3]) * (2.0 / root))
                * self.signs[k]
        };
        (0..3).map(by_edge).sum::<Point>() * self.energy(Point::zeros(), softness)
    }
}

impl<'a> Optimiser<'a> {
    pub fn new(mesh: &Mesh, lumen: &'a Lumen, tracks: &'a [Track], flatness: &'a [f64]) -> Self {
        let cells_of = Graph::from_elements(&mesh.cells, 8, mesh.points.len()).transpose();
        let mut colours: Vec<u32> = Vec::new();
        for node in 0..mesh.points.len() {
            let near = cells_of.row(node).iter().flat_map(|&cell| mesh.cell(cell as usize));
            let taken = near
                .filter_map(|&other| colours.get(other as usize))
                .fold(0u128, |taken, colour| taken | 1 << (colour % 128));
            colours.push(taken.trailing_ones());
        }
        Self { lumen, tracks, flatness, cells_of, colours }
    }

    fn corners_of(&self, mesh: &Mesh, node: u32) -> Vec<Corner> {
        let mut corners = Vec::with_capacity(32);
        for &cell in self.cells_of.row(node as usize) {
            let (shape, scales) = (mesh.shape(cell as usize), [1.0, 1.0, self.flatness[cell as usize]]);
            let own = shape.nodes.iter().position(|&other| other == node).unwrap_or(0);
            for corner in [own, own ^ 1, own ^ 2, own ^ 4] {
                let edges = edges(corner, |local| shape.point(local));
                let sign = |axis: usize| f64::from(own == corner | 1 << axis) - f64::from(own == corner & !(1 << axis));
                corners.push(Corner {
                    edges: [0, 1, 2].map(|axis| edges[axis] * scales[axis]),
                    signs: [0, 1, 2].map(|axis| sign(axis) * scales[axis]),
                });
            }
        }
        corners
    }

    fn onto_track(&self, node: u32, point: Point) -> Point {
        match self.tracks[node as usize] {
            Track::Anywhere => point,
            Track::Wall => self.lumen.nearest_wall(point).point,
            Track::Plane(end) => self.lumen.ends[end].onto_plane(point),
            Track::Rim(end) => self.lumen.ends[end].onto_rim(point),
        }
    }

    fn improved(&self, mesh: &Mesh, node: u32) -> Point {
        let (corners, point) = (self.corners_of(mesh, node), mesh.points[node as usize]);
        let length = (corners.iter().map(Corner::size_squared).sum::<f64>() / (3 * corners.len()) as f64).sqrt();
        let least = corners.iter().map(Corner::determinant).fold(f64::INFINITY, f64::min);
        let softness = if least > 0.0 { 1e-3 * length.powi(3) } else { 0.05 * length.powi(3) - 0.5 * least };
        let energy = |shift: Point| corners.iter().map(|corner| corner.energy(shift, softness)).sum::<f64>();
        let Some(downhill) = (-corners.iter().map(|corner| corner.slope(softness)).sum::<Point>()).try_normalize(0.0)
        else {
            return point;
        };
        let now = energy(Point::zeros());
        let mut trials = MOVES.iter().map(|share| self.onto_track(node, point + downhill * (share * length)));
        trials.find(|trial| energy(trial - point) < now).unwrap_or(point)
    }

    pub fn run(&self, mesh: &mut Mesh, stage: &Stage) {
        let mut cells: Vec<u32> = (0..mesh.cell_count() as u32).collect();
        for sweep in 0..stage.sweeps {
            let is_poor = parallel::map(&cells, |&cell| {
                corner_quality(|local| mesh.shape(cell as usize).point(local)) < stage.goal
            });
            let nodes_of = |cells: &mut dyn Iterator<Item = u32>| {
                let mut nodes: Vec<u32> = cells
                    .flat_map(|cell| mesh.cell(cell as usize))
                    .copied()
                    .filter(|&node| node < stage.first_held)
                    .collect();
                nodes.sort_unstable_by_key(|&node| (self.colours[node as usize], node));
                nodes.dedup();
                nodes
            };
            let around = |nodes: &[u32]| {
                let mut cells: Vec<u32> =
                    nodes.iter().flat_map(|&node| self.cells_of.row(node as usize)).copied().collect();
                cells.sort_unstable();
                cells.dedup();
                cells
            };
            let mut nodes = nodes_of(&mut cells.iter().zip(is_poor).filter(|pair| pair.1).map(|pair| *pair.0));
            // A cell that stays poor needs its neighbours to give way.
            if sweep >= 10 && sweep % 2 == 0 {
                nodes = nodes_of(&mut around(&nodes).into_iter());
            }
            cells = around(&nodes);
            for alike in nodes.chunk_by(|&a, &b| self.colours[a as usize] == self.colours[b as usize]) {
                let points = parallel::map(alike, |&node| self.improved(mesh, node));
                alike.iter().zip(points).for_each(|(&node, point)| mesh.points[node as usize] = point);
            }
        }
    }
}
