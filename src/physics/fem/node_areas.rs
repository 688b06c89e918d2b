//! The area vectors ⟨φ, n⟩ at the nodes of some faces, as a displacement leaves them.

use super::{Faces, Grid, Selection};
use crate::backend::Vector;
use crate::mesh::Face;
use crate::variants::Layout;
use std::rc::Rc;

pub struct NodeAreas {
    faces: Faces,
    nodes: Selection,
    sums: Vector,
}

impl NodeAreas {
    pub fn new(grid: &Rc<Grid>, faces: &[Face], nodes: Vec<u32>) -> Self {
        Self {
            faces: Faces::new(grid, faces),
            nodes: Selection::new(&grid.device, Layout::Vectors, nodes),
            sums: grid.vectors(),
        }
    }

    /// In the order of the nodes, for the caller to read along with others.
    pub fn measure(&mut self, displacement: &Vector) -> &Vector {
        self.nodes.clear(&mut self.sums);
        self.faces.add_normal(&mut self.sums, displacement, 1.0);
        self.nodes.collect(&self.sums)
    }
}
