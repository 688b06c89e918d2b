//! Rebuilds a vessel's mesh from the cells in a run's result files, for runs that stored no mesh.
//!
//! Those files lack the boundaries and the layers, and number the fluid and the solid apart. All three follow from how
//! such a mesh was made: its cells in order, its layers as columns, and its ends flat.

use super::WALL;
use crate::mesh::{FLUID, Face, Mesh, Point};
use std::collections::HashMap;

/// Numbers the nodes of a part that the whole lacks, in the given order. Returns its cells by those numbers.
fn append(whole: &mut Mesh, part: &Mesh, numbers: &mut HashMap<[u64; 3], u32>, order: &[u32]) -> Vec<u32> {
    let key = |node: u32| <[f64; 3]>::from(part.points[node as usize]).map(f64::to_bits);
    for &node in order {
        numbers.entry(key(node)).or_insert_with(|| {
            whole.points.push(part.points[node as usize]);
            whole.points.len() as u32 - 1
        });
    }
    part.cells.iter().map(|&node| numbers[&key(node)]).collect()
}

/// A lumen's mesh whose ends have no names yet.
pub struct Recovered {
    mesh: Mesh,
    numbers: HashMap<[u64; 3], u32>,
    pub ends: Vec<Vec<Face>>,
    wall: Vec<Face>,
}

impl Recovered {
    /// `layers` counts the cells of the boundary layer. The cells keep their numbers.
    pub fn new(fluid: &Mesh, layers: usize) -> Self {
        let (mut mesh, mut numbers) =
            (Mesh { regions: vec![FLUID.into()], ..Mesh::empty(fluid.degree) }, HashMap::new());
        let cells = append(&mut mesh, fluid, &mut numbers, &fluid.cells);
        cells.chunks(fluid.degree.nodes()).for_each(|nodes| mesh.push_cell(nodes.iter().copied(), 0, false));
        // Only at an end do the sides of the layers lie open.
        let (mut wall, mut ends) = (mesh.outer_faces(), Vec::new());
        let sides: Vec<Face> = wall.iter().copied().filter(|face| face.side < 4).collect();
        for ring in mesh.pieces(&sides).iter().map(|faces| mesh.boundary(faces)) {
            let (centre, normal) = (ring.centre(&mesh), ring.normal());
            let reach = ring.nodes.iter().map(|&node| (mesh.points[node as usize] - centre).norm()).fold(0.0, f64::max);
            let is_on = |offset: Point| offset.norm() < 1.001 * reach && offset.dot(&normal).abs() < 1e-7 * reach;
            let is_own =
                |face: &mut Face| mesh.corners(*face).iter().all(|&node| is_on(mesh.points[node as usize] - centre));
            ends.push(wall.extract_if(.., is_own).collect());
        }
        let neighbours = mesh.neighbours();
        let below = |face: &Face| neighbours.of(Face { side: 4, ..*face });
        let columns = wall.iter().flat_map(|&top| std::iter::successors(Some(top), below).take(layers));
        columns.for_each(|face| mesh.layered[face.cell as usize] = true);
        Self { mesh, numbers, ends, wall }
    }

    /// `names` are the ends'. The solid's regions count from 1, in the order of `layers`.
    pub fn finish(self, names: Vec<String>, solid: Option<&Mesh>, layers: Vec<String>) -> Option<Mesh> {
        let Self { mut mesh, mut numbers, ends, wall } = self;
        mesh.boundaries = names.into_iter().zip(ends).collect();
        let Some(solid) = solid else {
            mesh.boundaries.insert(WALL.into(), wall);
            return Some(mesh);
        };
        // The wall's nodes were made sheet by sheet, each in the order of the nodes that it stands on.
        let (on_face, count) = (solid.degree.side().pow(2), wall.len());
        let shells = solid.cell_count().checked_div(count).filter(|shells| shells * count == solid.cell_count())?;
        let mut ranked = Vec::new();
        for (cell, nodes) in solid.cells.chunks(solid.degree.nodes()).enumerate() {
            let bases: Vec<u32> = mesh.face_nodes(wall[cell % count]).collect();
            let sheet = |local: usize| cell / count * solid.degree as usize + local / on_face;
            ranked.extend(nodes.iter().enumerate().map(|(local, &node)| (sheet(local), bases[local % on_face], node)));
        }
        ranked.sort_unstable();
        let cells = append(&mut mesh, solid, &mut numbers, &ranked.iter().map(|rank| rank.2).collect::<Vec<_>>());
        let rims = mesh.rims_of_wall();
        mesh.regions.extend(layers);
        for (cell, nodes) in cells.chunks(solid.degree.nodes()).enumerate() {
            mesh.name_next_wall_cell(&rims, wall[cell % count], cell / count, shells);
            let region = Some(solid.cell_regions[cell]).filter(|&region| usize::from(region) < mesh.regions.len())?;
            mesh.push_cell(nodes.iter().copied(), region, true);
        }
        Some(mesh)
    }
}
