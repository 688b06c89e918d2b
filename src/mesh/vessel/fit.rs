//! Joins the core to the ends and the wall by sheets of cells, and makes the last of them a boundary layer.
//!
//! Two sheets lead from the core's steps to each flat end. One more covers the core and those two, and takes up the
//! steps towards the wall. The boundary layer lies on that, with straight columns normal to the wall.

use super::Resolution;
use super::core::Core;
use super::optimise::{Optimiser, Stage, Track};
use super::slab::{Cutting, Moves};
use super::surface::Surface;
use crate::base::progress;
use crate::base::sparse::Graph;
use crate::mesh::generate::swept::graded;
use crate::mesh::lumen::Lumen;
use crate::mesh::tools::parallel;
use crate::mesh::{Face, Mesh, Point};
use crate::variants::Degree;

const END_SHEETS: usize = 2;
/// The thicknesses of the boundary layer and of the sheet below it, in node spacings on the wall; and the most that the
/// two together take of the radius.
pub const LAYER: f64 = 0.45;
pub const BUFFER: f64 = 0.65;
const MOST_OF_RADIUS: f64 = 0.4;
/// The share of the core's steps that it keeps at first, so that the cells at them do not start flat.
pub const STEPS_KEPT: f64 = 0.7;
/// From one cell of the boundary layer to the next, if it has three.
const GROWTH: f64 = 1.8;
const CORE_PASSES: usize = 30;
pub const WALL: &str = "wall";

/// Joins each node to itself and to those at the other ends of its edges.
fn edge_graph(mesh: &Mesh) -> Graph {
    let ends = (0..24).map(|n| (n / 3, 1 << (n % 3))).filter(|(corner, bit)| corner & bit == 0);
    let edges = mesh
        .cells
        .chunks(8)
        .flat_map(|cell| ends.clone().flat_map(move |(corner, bit)| [cell[corner], cell[corner | bit]]));
    Graph::coupling(&edges.collect::<Vec<_>>(), 2, mesh.points.len())
}

/// The mesh while its sheets are added.
struct Fit<'a> {
    lumen: &'a Lumen,
    mesh: Mesh,
    wall: Vec<Face>,
    caps: Vec<Vec<Face>>,
    tracks: Vec<Track>,
    /// See [`Moves::heights`].
    heights: Vec<f64>,
}

impl Fit<'_> {
    fn reach_ends(&mut self) {
        for (number, end) in self.lumen.ends.iter().enumerate() {
            for left in (1..=END_SHEETS).rev() {
                let place = |mesh: &Mesh, node: u32| {
                    mesh.points[node as usize].lerp(&end.onto_plane(mesh.points[node as usize]), 1.0 / left as f64)
                };
                let sheet = self.mesh.extrude(&self.caps[number], false, place);
                self.tracks
                    .resize(self.mesh.points.len(), if left == 1 { Track::Plane(number) } else { Track::Anywhere });
                self.inherit_heights(&sheet.copies);
                self.wall.extend(sheet.sides.iter().map(|side| side.1));
                self.caps[number] = sheet.top;
            }
        }
    }

    fn inherit_heights(&mut self, copies: &[[u32; 2]]) {
        copies.iter().for_each(|&[below, _]| self.heights.push(self.heights[below as usize]));
    }

    /// Takes a node of a flap's slab to its height over the flap. Others stay.
    fn held(&self, node: u32, point: Point) -> Point {
        match (&self.lumen.flap, self.heights[node as usize]) {
            (Some(flap), height) if height != 0.0 => {
                let shift = flap.normal(point) * (height - flap.height(point)).clamp(-height.abs(), height.abs());
                let end = self.end_of(node).map_or(Point::zeros(), |end| self.lumen.ends[end].normal);
                point + shift - end * end.dot(&shift)
            }
            _ => point,
        }
    }

    fn end_of(&self, node: u32) -> Option<usize> {
        match self.tracks[node as usize] {
            Track::Plane(end) | Track::Rim(end) => Some(end),
            _ => None,
        }
    }

    /// Covers the wall with a sheet whose nodes go to `points`, in the order of the covered ones.
    fn cover(&mut self, points: &[Point], layered: bool) {
        let sheet = self.mesh.extrude(&self.wall, layered, |_, _| Point::zeros());
        for (&[below, above], &point) in sheet.copies.iter().zip(points) {
            self.mesh.points[above as usize] = point;
            self.tracks.push(self.tracks[below as usize]);
        }
        self.inherit_heights(&sheet.copies);
        for (edge, face) in sheet.sides {
            self.end_of(edge[0]).into_iter().for_each(|end| self.caps[end].push(face));
        }
        self.wall = sheet.top;
    }

    /// Moves the core's surface to `points`, and lets the nodes inside follow. Those from `first_added` on, whose
    /// places so far say little, go between their neighbours.
    fn squeeze(&mut self, nodes: &[u32], points: &[Point], first_added: usize) {
        let (neighbours, before) = (edge_graph(&self.mesh), self.mesh.points.clone());
        let mut is_free = vec![true; before.len()];
        for (&node, &point) in nodes.iter().zip(points) {
            (self.mesh.points[node as usize], is_free[node as usize]) = (point, false);
        }
        for node in (0..CORE_PASSES).flat_map(|_| 0..before.len()).filter(|&node| is_free[node]) {
            let end = self.end_of(node as u32);
            let others = || {
                neighbours
                    .row(node)
                    .iter()
                    .filter(|&&other| other as usize != node && (end.is_none() || self.end_of(other) == end))
            };
            let offset = |other: usize| {
                if node.max(other) < first_added { before[node] - before[other] } else { Point::zeros() }
            };
            let total: Point = others().map(|&other| self.mesh.points[other as usize] + offset(other as usize)).sum();
            self.mesh.points[node] = self.held(node as u32, total / others().count() as f64);
        }
    }
}

/// `slab` is that of the lumen's flap, which gets `cells_through` cells.
pub fn fit(core: Core, slab: Option<Moves>, lumen: &Lumen, resolution: Resolution, cells_through: usize) -> Mesh {
    let (first_added, tracks) = (core.mesh.points.len(), vec![Track::Anywhere; core.mesh.points.len()]);
    let mut fit =
        Fit { lumen, mesh: core.mesh, wall: core.wall, caps: core.caps, tracks, heights: vec![0.0; first_added] };
    if let Some(Moves { nodes, points, heights }) = slab {
        fit.squeeze(&nodes, &points, first_added);
        fit.heights = heights;
    }
    fit.reach_ends();

    progress::report("meshing: fitting the cells to the wall", 0.35);
    let mut surface = Surface::new(&fit.mesh, &fit.wall, |node| fit.end_of(node));
    let steps = surface.steps();
    surface.spread(lumen, |node, point| fit.held(node, point));
    let (normals, spacings) = (surface.normals(lumen), surface.smoothed(surface.spacings(), 6));
    let radii = parallel::map(&surface.points, |&point| lumen.radius(point));
    let units =
        spacings.iter().zip(radii).map(|(spacing, radius)| spacing.min(MOST_OF_RADIUS * radius / (LAYER + BUFFER)));
    let units = surface.smoothed(units.collect(), 10);
    let below = |depth: f64| {
        (0..units.len()).map(|node| surface.points[node] - normals[node] * (depth * units[node])).collect::<Vec<_>>()
    };
    let stepped = |(node, point): (usize, Point)| {
        point + normals[node] * normals[node].dot(&steps[node]) * STEPS_KEPT * units[node] / spacings[node]
    };
    fit.squeeze(
        &surface.nodes,
        &below(LAYER + BUFFER).into_iter().enumerate().map(stepped).collect::<Vec<_>>(),
        first_added,
    );

    let mut flatness = vec![1.0; fit.mesh.cell_count()];
    let first_smooth = fit.mesh.points.len();
    let place = |node: u32| surface.nodes.partition_point(|&other| other < node);
    let stretch: Vec<f64> = fit
        .wall
        .iter()
        .map(|&face| place(fit.mesh.corners(face)[0]))
        .map(|node| spacings[node] / units[node])
        .collect();
    fit.cover(&below(LAYER), false);
    flatness.extend(stretch.iter().map(|stretch| stretch / BUFFER));
    let (inner, inner_caps, cells, first_on_wall) =
        (fit.wall.clone(), fit.caps.clone(), fit.mesh.cell_count(), fit.mesh.points.len());
    fit.cover(&surface.points, true);
    flatness.extend(stretch.iter().map(|stretch| stretch / LAYER));
    let mut tracks = fit.tracks.clone();
    tracks[first_on_wall..]
        .iter_mut()
        .zip(&surface.rims)
        .for_each(|(track, rim)| *track = rim.map_or(Track::Wall, Track::Rim));

    progress::report("meshing: improving the cells", 0.6);
    let optimiser = Optimiser::new(&fit.mesh, lumen, &tracks, &flatness);
    for stage in [
        Stage { goal: 0.6, sweeps: 6, first_held: first_smooth as u32 },
        Stage { goal: 0.3, sweeps: 10, first_held: first_smooth as u32 },
        Stage { goal: 0.22, sweeps: 60, first_held: u32::MAX },
    ] {
        optimiser.run(&mut fit.mesh, &stage);
    }

    // The one thick layer gives way to graded ones.
    surface.points = fit.mesh.points.split_off(first_on_wall);
    let outer: Vec<Point> = surface
        .points
        .iter()
        .zip(surface.sags(lumen))
        .zip(surface.normals(lumen))
        .map(|((point, sag), normal)| point + normal * sag)
        .collect();
    let base = fit.mesh.points[first_smooth..].to_vec();
    fit.mesh.truncate_cells(cells);
    fit.tracks.truncate(first_on_wall);
    fit.heights.truncate(first_on_wall);
    (fit.wall, fit.caps) = (inner, inner_caps);
    let count = resolution.layers << resolution.refine;
    let layer = graded(count, GROWTH.powf(-3.0 / count as f64), Degree::Linear);
    for &share in &layer[1..] {
        fit.cover(&base.iter().zip(&outer).map(|(base, outer)| base.lerp(outer, share)).collect::<Vec<_>>(), true);
    }
    let names = lumen.ends.iter().map(|end| end.name.clone()).chain([WALL.into()]);
    fit.mesh.boundaries = names.zip(fit.caps.into_iter().chain([fit.wall])).collect();
    match &lumen.flap {
        Some(flap) => Cutting { flap, heights: &fit.heights, layer: &layer, cells_through }.cut(&fit.mesh),
        None => fit.mesh,
    }
}
