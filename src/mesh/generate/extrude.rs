//! Adds a sheet of trilinear cells on some faces of a mesh.

use crate::mesh::{Face, Mesh, Point};
use std::collections::BTreeMap;

/// The new cells' outer faces.
pub struct Sheet {
    /// One for each of the faces that were covered.
    pub top: Vec<Face>,
    /// Along the sheet's border, each with the covered edge below it.
    pub sides: Vec<([u32; 2], Face)>,
    /// Each covered node, in rising order, and its copy.
    pub copies: Vec<[u32; 2]>,
}

impl Mesh {
    /// `place` gives the point of a node's copy.
    pub fn extrude(&mut self, faces: &[Face], layered: bool, place: impl Fn(&Self, u32) -> Point) -> Sheet {
        let mut nodes: Vec<u32> = faces.iter().flat_map(|&face| self.corners(face)).collect();
        nodes.sort_unstable();
        nodes.dedup();
        let (first, points) =
            (self.points.len() as u32, nodes.iter().map(|&node| place(self, node)).collect::<Vec<_>>());
        self.points.extend(points);
        let (mut top, mut sides) = (Vec::new(), BTreeMap::new());
        for &face in faces {
            let (cell, below) = (self.cell_count() as u32, self.corners(face));
            for (side, edge) in (0..).zip(self.edges(face)) {
                if sides.remove(&edge).is_none() {
                    sides.insert(edge, Face { cell, side });
                }
            }
            let above = below.map(|node| first + nodes.partition_point(|&other| other < node) as u32);
            self.push_cell(below.into_iter().chain(above), self.cell_regions[face.cell as usize], layered);
            top.push(Face { cell, side: 5 });
        }
        Sheet {
            top,
            sides: sides.into_iter().collect(),
            copies: nodes.into_iter().zip(first..).map(Into::into).collect(),
        }
    }
}
