//! The quadrilaterals on the wall: they are spread over it evenly, and know their normals and sizes.

use crate::base::sparse::Graph;
use crate::mesh::lumen::Lumen;
use crate::mesh::tools::parallel;
use crate::mesh::{Face, Mesh, Point};

const SPREADING_PASSES: usize = 24;
/// The share of the way to its neighbours' mean that a node goes in a pass.
const RELAXATION: f64 = 0.7;

/// Nodes are numbered by their place in `nodes`.
pub struct Surface {
    pub nodes: Vec<u32>,
    pub points: Vec<Point>,
    /// Row by row.
    quadrilaterals: Vec<[u32; 4]>,
    neighbours: Graph,
    /// The end on whose rim a node lies.
    pub rims: Vec<Option<usize>>,
}

impl Surface {
    pub fn new(mesh: &Mesh, faces: &[Face], end_of: impl Fn(u32) -> Option<usize>) -> Self {
        let mut nodes: Vec<u32> = faces.iter().flat_map(|&face| mesh.corners(face)).collect();
        nodes.sort_unstable();
        nodes.dedup();
        let place = |node: u32| nodes.partition_point(|&other| other < node) as u32;
        let edges: Vec<u32> = faces.iter().flat_map(|&face| mesh.edges(face)).flatten().map(place).collect();
        Self {
            points: nodes.iter().map(|&node| mesh.points[node as usize]).collect(),
            quadrilaterals: faces.iter().map(|&face| mesh.corners(face).map(place)).collect(),
            neighbours: Graph::coupling(&edges, 2, nodes.len()),
            rims: nodes.iter().map(|&node| end_of(node)).collect(),
            nodes,
        }
    }

    /// A node on a rim has only those on it.
    fn around(&self, node: usize) -> impl Iterator<Item = usize> {
        let others = self.neighbours.row(node).iter().map(|&other| other as usize);
        others.filter(move |&other| other != node && (self.rims[node].is_none() || self.rims[other].is_some()))
    }

    /// Draws each value towards its neighbours' mean.
    pub fn smoothed<T>(&self, mut values: Vec<T>, passes: usize) -> Vec<T>
    where
        T: Copy + std::ops::Mul<f64, Output = T> + std::ops::Add<Output = T>,
    {
        for _ in 0..passes {
            let relaxed = |node: usize| {
                let share = RELAXATION / self.around(node).count() as f64;
                self.around(node).fold(values[node] * (1.0 - RELAXATION), |sum, other| sum + values[other] * share)
            };
            values = (0..values.len()).map(relaxed).collect();
        }
        values
    }

    /// How far each node stands out of the smoothed surface.
    pub fn steps(&self) -> Vec<Point> {
        self.points.iter().zip(self.smoothed(self.points.clone(), 2)).map(|(point, smooth)| point - smooth).collect()
    }

    /// Takes each rim's nodes straight out from their own middle. From a small cap that lies to one side, they would
    /// all find the same few places on the end's rim.
    fn widen_rims(&mut self, lumen: &Lumen) {
        for (number, end) in lumen.ends.iter().enumerate() {
            let nodes: Vec<usize> = (0..self.rims.len()).filter(|&node| self.rims[node] == Some(number)).collect();
            let middle = nodes.iter().map(|&node| self.points[node]).sum::<Point>() / nodes.len() as f64;
            let spread =
                nodes.iter().map(|&node| (self.points[node] - middle).norm()).sum::<f64>() / nodes.len() as f64;
            nodes.iter().for_each(|&node| {
                self.points[node] = end.centre + (self.points[node] - middle) * (end.radius() / spread)
            });
        }
    }

    /// Puts the nodes on the wall and evens them out. `hold` takes a node of the mesh to where else it must be.
    pub fn spread(&mut self, lumen: &Lumen, hold: impl Fn(u32, Point) -> Point + Sync) {
        self.widen_rims(lumen);
        for pass in 0..SPREADING_PASSES {
            let points = self.smoothed(self.points.clone(), if pass == 0 { 2 } else { 1 });
            self.points = parallel::map(&Vec::from_iter(0..points.len()), |&node| {
                let point = hold(self.nodes[node], points[node]);
                self.rims[node].map_or_else(|| lumen.nearest_wall(point).point, |end| lumen.ends[end].onto_rim(point))
            });
        }
    }

    fn corners(&self, quadrilateral: &[u32; 4]) -> [Point; 4] {
        quadrilateral.map(|node| self.points[node as usize])
    }

    /// Outward; on a rim, in the end's plane.
    pub fn normals(&self, lumen: &Lumen) -> Vec<Point> {
        let mut sums = vec![Point::zeros(); self.points.len()];
        for quadrilateral in &self.quadrilaterals {
            let [a, b, c, d] = self.corners(quadrilateral);
            let normal = (d - a).cross(&(c - b)).try_normalize(0.0).unwrap_or_default();
            quadrilateral.iter().for_each(|&node| sums[node as usize] += normal);
        }
        let unit = |(sum, rim): (Point, &Option<usize>)| {
            let across = rim.map_or(Point::zeros(), |end| lumen.ends[end].normal);
            (sum - across * across.dot(&sum)).try_normalize(0.0).unwrap_or_default()
        };
        let normals = sums.into_iter().zip(&self.rims).map(unit).collect();
        self.smoothed(normals, 2).into_iter().zip(&self.rims).map(unit).collect()
    }

    /// The mean length of the edges round each node.
    pub fn spacings(&self) -> Vec<f64> {
        let spacing = |node: usize| {
            let others = self.neighbours.row(node);
            others.iter().map(|&other| (self.points[other as usize] - self.points[node]).norm()).sum::<f64>()
                / (others.len() - 1) as f64
        };
        (0..self.points.len()).map(spacing).collect()
    }

    /// How far each node must go outward for the flat faces to hold the volume of the curved wall.
    pub fn sags(&self, lumen: &Lumen) -> Vec<f64> {
        let at_centres = parallel::map(&self.quadrilaterals, |quadrilateral| {
            let [a, b, c, d] = self.corners(quadrilateral);
            let centre = (a + b + c + d) / 4.0;
            (lumen.nearest_wall(centre).point - centre)
                .dot(&(d - a).cross(&(c - b)).try_normalize(0.0).unwrap_or_default())
        });
        let mut sums = vec![[0.0; 2]; self.points.len()];
        for (quadrilateral, sag) in self.quadrilaterals.iter().zip(at_centres) {
            quadrilateral
                .iter()
                .for_each(|&node| sums[node as usize] = [sums[node as usize][0] + sag, sums[node as usize][1] + 1.0]);
        }
        // A parabola's mean is two thirds of its height.
        self.smoothed(sums.into_iter().map(|[sum, count]| 2.0 / 3.0 * sum / count).collect(), 2)
    }
}
