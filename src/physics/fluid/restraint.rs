//! An added inertia `ρ ⟨φ, |w|/(C h)⟩`, which holds each correction of the velocity to the Courant number C.

use super::state::Frozen;
use crate::algebra::Multigrid;
use crate::backend::{Assembly, Vector, kernels};
use crate::base::error::Result;
use crate::physics::fem::{Constraints, Grid};
use crate::variants::Layout;

pub struct Restraint {
    pub diagonal: Vector,
    /// The free nodes, and their lumped volumes.
    nodes: Vec<u32>,
    volumes: Vec<f64>,
    assembly: Assembly,
}

impl Restraint {
    pub fn new(grid: &Grid, constraints: &Constraints) -> Self {
        let nodes: Vec<u32> = (0..).zip(constraints.nodes()).filter(|pair| pair.1 > 0.0).map(|pair| pair.0).collect();
        let assembly = Assembly::diagonal(grid.hierarchy.pattern(), &nodes);
        Self { diagonal: grid.vectors(), volumes: grid.part.lumped(|_| 1.0), assembly, nodes }
    }

    /// `weight` is ρ/C. Returns the median of |w|/h.
    pub fn follow(&mut self, grid: &Grid, frozen: &Frozen, weight: f64) -> Result<f64> {
        let (position, velocity, output) = (frozen.position.get(), frozen.velocity.get(), &mut self.diagonal);
        output.fill(0.0);
        kernels::CrossingMass { elements: &grid.cells, position, velocity, factor: weight, output }.run(grid.degree);
        let masses = self.diagonal.read_vectors()?;
        let rate = |&node: &u32| masses[node as usize].x / (weight * self.volumes[node as usize]);
        let (mut rates, middle) = (Vec::from_iter(self.nodes.iter().map(rate)), self.nodes.len() / 2);
        Ok(if rates.is_empty() { 0.0 } else { *rates.select_nth_unstable_by(middle, f64::total_cmp).1 })
    }

    pub fn add_to(&self, multigrid: &mut Multigrid) {
        let (Self { assembly, diagonal, .. }, matrix) = (self, &mut multigrid.matrix_mut().parts);
        kernels::AddDiagonal { assembly, matrix, diagonal, factor: 1.0 }.run(Layout::Vectors);
    }
}
