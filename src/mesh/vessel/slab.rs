//! Puts a dissection's flap into the mesh, so that both lumens share its nodes.
//!
//! The core's cells take sides, and three sheets of cells go in between them. The outer two take up the core's steps.
//! The middle one is the slab, which the sheets on the wall carry on to the surface. At the end it is cut into the
//! flap and a boundary layer on each side.

use super::core::{Core, Skin, outer_faces};
use super::fit::{BUFFER, LAYER, STEPS_KEPT};
use super::surface::Surface;
use crate::mesh::lumen::Flap;
use crate::mesh::tools::parallel;
use crate::mesh::tools::partition::Partition;
use crate::mesh::{Face, Mesh, Neighbours, Point};
use std::collections::{BTreeMap, BTreeSet, HashMap};

pub const FLAP: &str = "flap";

const MOST_PASSES: usize = 30;
const FLATTENING_PASSES: usize = 12;
/// The sheets are this share as thick as those on the wall, since the lumens are narrow.
const LEAN: f64 = 0.7;
/// The least share of the slab that is left for each boundary layer.
const LEAST_LAYER: f64 = 0.1;

/// Nodes that are to go to some places.
pub struct Moves {
    pub nodes: Vec<u32>,
    pub points: Vec<Point>,
    /// For each of the mesh's nodes: its height over the flap's middle if it is on the slab, else 0.
    pub heights: Vec<f64>,
}

/// Between the cells of the true lumen and the others, as faces of the former.
fn dividing_faces(mesh: &Mesh, neighbours: &Neighbours, is_true: &[bool]) -> Vec<Face> {
    let divides = |face: &Face| neighbours.of(*face).is_some_and(|other| !is_true[other.cell as usize]);
    mesh.faces().filter(|face| is_true[face.cell as usize]).filter(divides).collect()
}

/// The cells that stick out of their side, or are cut off from it.
fn strays(mesh: &Mesh, neighbours: &Neighbours, is_true: &[bool]) -> Vec<usize> {
    let (mut bodies, mut strays) = (Partition::new(is_true.len()), Vec::new());
    for cell in 0..is_true.len() {
        let others = (0..6).map(|side| neighbours.of(Face { cell: cell as u32, side }).map(|other| other.cell));
        let (alike, unlike): (Vec<u32>, Vec<u32>) =
            others.flatten().partition(|&other| is_true[other as usize] == is_true[cell]);
        strays.extend((unlike.len() > alike.len()).then_some(cell));
        alike.into_iter().for_each(|other| bodies.join(cell as u32, other));
    }
    let (labels, mut sizes) = (bodies.labels(), vec![0; mesh.cell_count()]);
    labels.iter().for_each(|&label| sizes[label as usize] += 1);
    let largest = [false, true]
        .map(|side| (0..sizes.len()).filter(|&cell| is_true[cell] == side).max_by_key(|&cell| sizes[cell]));
    strays.extend((0..labels.len()).filter(|&cell| largest[usize::from(is_true[cell])] != Some(labels[cell] as usize)));
    strays
}

/// Which cells are in the true lumen: two bodies, each with a clean surface. Fails with a place that stays pinched.
fn take_sides(mesh: &Mesh, neighbours: &Neighbours, flap: &Flap) -> Result<Vec<bool>, Point> {
    let sides = parallel::map(&Vec::from_iter(0..mesh.cell_count()), |&cell| flap.side(mesh.shape(cell).centre()));
    let (mut is_true, mut turns) = (sides.iter().map(|&side| side > 0.0).collect::<Vec<_>>(), vec![0.0; sides.len()]);
    let mut turned = Vec::new();
    for _ in 0..MOST_PASSES {
        turned = strays(mesh, neighbours, &is_true);
        // A cell that has turned before waits for its neighbours to try.
        turned.retain(|&cell| turns[cell] < 2.0);
        if turned.is_empty() {
            let is_false: Vec<bool> = is_true.iter().map(|side| !side).collect();
            let skins = [&is_true, &is_false].map(|kept| Skin::new(mesh, outer_faces(mesh, neighbours, kept)));
            let reluctance = |cell: &u32| turns[*cell as usize] + sides[*cell as usize].abs();
            let pinches = skins.iter().flat_map(|skin| skin.pinches(mesh).into_values());
            turned.extend(pinches.filter_map(|cells| {
                Some(cells.into_iter().min_by(|a, b| reluctance(a).total_cmp(&reluctance(b)))? as usize)
            }));
        }
        if turned.is_empty() {
            return Ok(is_true);
        }
        for cell in BTreeSet::from_iter(turned.iter().copied()) {
            (is_true[cell], turns[cell]) = (!is_true[cell], turns[cell] + 1.0);
        }
    }
    Err(mesh.shape(turned[0]).centre())
}

impl Core {
    /// Adds the three sheets, without thickness. Fails with the place where the lumens cannot be told apart.
    pub fn insert_slab(&mut self, flap: &Flap) -> Result<Moves, Point> {
        let mesh = &mut self.mesh;
        let neighbours = &mesh.neighbours();
        let is_true = take_sides(mesh, neighbours, flap)?;
        let faces = dividing_faces(mesh, neighbours, &is_true);
        faces.first().ok_or(flap.foot(mesh.points[0]))?;
        let mut ends = BTreeMap::<[u32; 2], Vec<usize>>::new();
        for (end, faces) in self.caps.iter().enumerate() {
            faces.iter().flat_map(|&face| mesh.edges(face)).for_each(|edge| ends.entry(edge).or_default().push(end));
        }
        let (mut top, mut sheets, mut border) = (faces.clone(), Vec::<Vec<u32>>::new(), BTreeSet::new());
        for is_slab in [false, true, false] {
            let sheet = mesh.extrude(&top, is_slab, |mesh, node| mesh.points[node as usize]);
            let [below, above] = [0, 1].map(|k| sheet.copies.iter().map(|pair| pair[k]).collect::<Vec<_>>());
            sheets.extend(sheets.is_empty().then(|| below.clone()));
            for (edge, face) in sheet.sides {
                let edge = edge.map(|node| sheets[0][below.partition_point(|&other| other < node)]);
                border.extend(edge);
                match ends.get(&edge).map(Vec::as_slice) {
                    Some(&[end, _]) => self.caps[end].push(face),
                    _ => self.wall.push(face),
                }
            }
            sheets.push(above);
            top = sheet.top;
        }
        let mut surface = Surface::new(mesh, &faces, |node| border.contains(&node).then_some(0));
        for node in mesh.cells.chunks_mut(8).zip(is_true).filter(|cell| !cell.1).flat_map(|cell| cell.0) {
            *node = sheets[0].binary_search(node).map_or(*node, |place| sheets[3][place]);
        }
        let (steps, spacings) = (surface.steps(), surface.smoothed(surface.spacings(), 10));
        for _ in 0..FLATTENING_PASSES {
            surface.points = parallel::map(&surface.smoothed(surface.points.clone(), 1), |&point| flap.foot(point));
        }
        let mut moves = Moves { nodes: Vec::new(), points: Vec::new(), heights: vec![0.0; mesh.points.len()] };
        for (place, &point) in surface.points.iter().enumerate() {
            let (normal, unit) = (flap.normal(point), LEAN * spacings[place]);
            let (half, step) = (flap.thickness / 2.0 + LAYER * unit, STEPS_KEPT * LEAN * normal.dot(&steps[place]));
            let heights = [half + BUFFER * unit + step, half, -half, -half - BUFFER * unit + step];
            moves.nodes.extend(sheets.iter().map(|sheet| sheet[place]));
            moves.points.extend(heights.map(|height| point + normal * height));
            [1, 2].into_iter().for_each(|sheet| moves.heights[sheets[sheet][place] as usize] = heights[sheet]);
        }
        Ok(moves)
    }
}

/// How the slab is cut.
pub struct Cutting<'a> {
    pub flap: &'a Flap,
    /// See [`Moves::heights`].
    pub heights: &'a [f64],
    /// A boundary layer's nodes, from 0 in the lumen to 1 on the flap.
    pub layer: &'a [f64],
    pub cells_through: usize,
}

impl Cutting<'_> {
    /// The points along an edge across the slab, from the true lumen to the false, without its ends.
    fn along(&self, [start, end]: [Point; 2]) -> Vec<Point> {
        let width = self.flap.normal((start + end) / 2.0).dot(&(start - end)).max(0.5 * (start - end).norm());
        let half = (self.flap.thickness / (2.0 * width)).min(0.5 - LEAST_LAYER);
        let leeway = (0.5 - half - LEAST_LAYER).min((0.5 - half) / 3.0).max(0.0);
        let middle = 0.5 + (self.flap.height((start + end) / 2.0) / width).clamp(-leeway, leeway);
        let before = self.layer[1..].iter().map(|share| share * (middle - half));
        let through =
            (1..self.cells_through).map(|k| middle + half * (2.0 * k as f64 / self.cells_through as f64 - 1.0));
        let after = self.layer[1..].iter().rev().map(|share| 1.0 - share * (1.0 - middle - half));
        before.chain(through).chain(after).map(|share| start.lerp(&end, share)).collect()
    }

    /// The flap's cells form the region [`FLAP`], but for those in tears.
    pub fn cut(&self, whole: &Mesh) -> Mesh {
        let mut mesh =
            Mesh { points: whole.points.clone(), regions: whole.regions.clone(), ..Mesh::empty(whole.degree) };
        let (region, layers) = (mesh.region_number(FLAP), self.layer.len() - 1);
        let (count, mut rungs) = (2 * layers + self.cells_through, HashMap::<[u32; 2], Vec<u32>>::new());
        // For each cell, its pieces and the axis across them.
        let mut pieces = Vec::new();
        for (cell, nodes) in whole.cells.chunks(8).enumerate() {
            let (height, first) = (|local: usize| self.heights[nodes[local] as usize], mesh.cell_count() as u32);
            let axis = (0..3).find(|&axis| (0..8).all(|local| height(local) * height(local ^ 1 << axis) < 0.0));
            for piece in 0..if axis.is_some() { count } else { 1 } {
                let node = |local: usize| {
                    let Some(bit) = axis.map(|axis| 1 << axis) else { return nodes[local] };
                    let (edge, place) =
                        ([nodes[local & !bit], nodes[local | bit]], piece + usize::from(local & bit > 0));
                    let (edge, place) =
                        if height(0) > 0.0 { (edge, place) } else { ([edge[1], edge[0]], count - place) };
                    let add = || {
                        let first = mesh.points.len() as u32;
                        mesh.points.extend(self.along(edge.map(|node| whole.points[node as usize])));
                        [edge[0]].into_iter().chain(first..mesh.points.len() as u32).chain([edge[1]]).collect()
                    };
                    rungs.entry(edge).or_insert_with(add)[place]
                };
                let corners: Vec<u32> = (0..8).map(node).collect();
                let is_flap = axis.is_some()
                    && (layers..count - layers).contains(&piece)
                    && !self.flap.is_torn(self.flap.foot(whole.shape(cell).centre()));
                mesh.push_cell(corners, if is_flap { region } else { whole.cell_regions[cell] }, whole.layered[cell]);
            }
            pieces.push((first..mesh.cell_count() as u32, axis));
        }
        for (name, faces) in &whole.boundaries {
            let of_pieces = |&Face { cell, side }: &Face| {
                let (cells, axis) = pieces[cell as usize].clone();
                let only = if side % 2 == 0 { cells.start } else { cells.end - 1 };
                let is_across = axis == Some(usize::from(side / 2));
                cells.filter(move |&cell| !is_across || cell == only).map(move |cell| Face { cell, side })
            };
            mesh.boundaries.insert(name.clone(), faces.iter().flat_map(of_pieces).collect());
        }
        mesh
    }
}

impl Mesh {
    /// Gives the flap's faces at an end to the wall's. Where it parts an end in two, the false lumen's is `NAME_false`.
    pub fn part_ends_at_flap(&mut self, flap: &Flap, ends: &[&str]) {
        let region = self.region_number(FLAP);
        for &name in ends {
            let faces = self.boundaries.remove(name).unwrap_or_default();
            let (on_flap, open): (Vec<Face>, Vec<Face>) =
                faces.into_iter().partition(|face| self.cell_regions[face.cell as usize] == region);
            self.boundaries.entry(format!("wall_{name}")).or_default().extend(on_flap);
            let pieces = self.pieces(&open);
            let is_false =
                |faces: &[Face]| faces.iter().map(|&face| flap.side(self.face_centre(face))).sum::<f64>() < 0.0;
            let are_false: Vec<bool> = pieces.iter().map(|faces| is_false(faces)).collect();
            for (faces, &is_false) in pieces.into_iter().zip(&are_false) {
                let own = if is_false && are_false.contains(&false) { format!("{name}_false") } else { name.into() };
                self.boundaries.entry(own).or_default().extend(faces);
            }
        }
        self.boundaries.values_mut().for_each(|faces| faces.sort_unstable());
    }

    /// A point in a part of a region that none of these boundaries touch.
    pub fn sealed_part(&self, region: u16, ends: impl Iterator<Item = Face>) -> Option<Point> {
        let cells = || (0..self.cell_count()).filter(|&cell| self.cell_regions[cell] == region);
        let mut parts = Partition::new(self.points.len());
        cells().flat_map(|cell| self.cell(cell).windows(2)).for_each(|pair| parts.join(pair[0], pair[1]));
        let parts = parts.labels();
        let open: BTreeSet<u32> = ends.map(|face| parts[self.corners(face)[0] as usize]).collect();
        cells().find(|&cell| !open.contains(&parts[self.cell(cell)[0] as usize])).map(|cell| self.shape(cell).centre())
    }
}
