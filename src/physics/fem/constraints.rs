//! The components of a vector field that boundary conditions fix.

use crate::mesh::{Boundary, Face, Part, Point};
use std::collections::BTreeSet;

/// For each node and component: 1 where free, 0 where fixed.
#[derive(Clone)]
pub struct Constraints(pub Vec<Point>);

impl Constraints {
    pub fn new(nodes: usize) -> Self {
        Self(vec![Point::repeat(1.0); nodes])
    }

    /// Fixes one component, or all.
    pub fn fix(&mut self, nodes: &[u32], axis: Option<usize>) {
        for &node in nodes {
            axis.map_or(0..3, |axis| axis..axis + 1).for_each(|axis| self.0[node as usize][axis] = 0.0);
        }
    }

    /// Fixes the component normal to a symmetry boundary. In a plane problem, whose cells lie between two such faces,
    /// it is zero at their middle nodes too.
    pub fn fix_symmetry(&mut self, part: &Part, boundary: &Boundary, axis: usize) {
        self.fix(&boundary.nodes, Some(axis));
        let faces: BTreeSet<&Face> = boundary.faces.iter().collect();
        for face in faces.iter().filter(|face| faces.contains(&Face { side: face.side ^ 1, ..***face })) {
            self.fix(part.cell(face.cell as usize), Some(axis));
        }
    }

    /// 1 at each node with a free component. A preconditioner that all components share is constrained by this.
    pub fn nodes(&self) -> Vec<f64> {
        self.0.iter().map(Point::max).collect()
    }
}
