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

    /// Splits the free components into groups, each of the axes that are fixed at the same nodes.
    pub fn groups(&self) -> Vec<Self> {
        let alike = |a: usize, b: usize| self.0.iter().all(|free| free[a] == free[b]);
        let leaders = (0..3).filter(|&axis| !(0..axis).any(|earlier| alike(earlier, axis)));
        let group = |leader: usize| {
            let members = Point::from_fn(|axis, _| f64::from(alike(leader, axis)));
            Self(self.0.iter().map(|free| free.component_mul(&members)).collect())
        };
        leaders.filter(|&axis| self.0.iter().any(|free| free[axis] > 0.0)).map(group).collect()
    }

    /// 1 at each node with a free component. A preconditioner that all components share is constrained by this.
    pub fn nodes(&self) -> Vec<f64> {
        self.0.iter().map(Point::max).collect()
    }
}
