//! Takes out of the velocity the divergence that the pressure equation cannot see.
//!
//! That equation tests continuity with continuous functions, so a flow that alternates from one layer of nodes to the
//! next passes it. After the momentum solve the velocity gets the change δ that minimises
//! `‖δ‖² + ‖ℓ Π ∇·(u + δ)‖²`, where Π projects cell by cell and ℓ is a multiple of the cell's longest node spacing.
//!
//! The right side is a gradient, and on gradients `1 − ℓ² ∇∇·` is `1 − ℓ² Δ`. So a scalar V-cycle all but solves the
//! system, however long the cells. Inside the momentum equation the same term would cost tens of iterations.

use crate::backend::{Vector, kernels};
use crate::error::Result;
use crate::fem::{Freedom, Grid, Helmholtz, Stiffening};
use crate::linalg::{ConjugateGradients, System};
use crate::mesh::{Point, cell};
use crate::variants::Space;
use std::rc::Rc;

pub fn knob(name: &str, default: f64) -> f64 {
    std::env::var(name).map_or(default, |text| text.parse().unwrap())
}

pub struct DivergencePenalty {
    grid: Rc<Grid>,
    /// For each cell, ℓ² over its volume.
    weights: Vector,
    /// ⟨φ, 1⟩
    mass: Vector,
    free: Vector,
    residual: Vector,
    preconditioner: Helmholtz,
    solver: ConjugateGradients,
}

impl DivergencePenalty {
    /// Norm and preconditioner are those of the given mesh, since the step need not be exact.
    pub fn new(grid: &Rc<Grid>, freedom: &Freedom) -> Result<Self> {
        let (part, device) = (&grid.part, &grid.device);
        let (mut masses, mut squares) = (vec![0.0; part.node_count()], vec![0.0; part.node_count()]);
        let (mut weights, mut longest) = (Vec::new(), 0.0f64);
        let reach = knob("REACH", 1.0);
        for index in 0..part.cell_count() {
            let edges = part.shape(index).edges();
            let spacing = edges.column_iter().map(|edge| edge.norm()).fold(0.0, f64::max) / part.degree as usize as f64;
            let (length, volume) = (reach * spacing, edges.determinant());
            for (&node, share) in part.cell(index).iter().zip(cell::node_shares(part.degree)) {
                masses[node as usize] += share * volume;
                squares[node as usize] += share * volume * length * length;
            }
            weights.push(length * length / volume);
            longest = longest.max(length);
        }
        let squares: Vec<f64> = squares.iter().zip(&masses).map(|(square, mass)| square / mass).collect();
        let preconditioner = Helmholtz::new(grid, Space::NodeVectors, &freedom.nodes());
        preconditioner.assemble(&grid.reference, 1.0, &device.upload(&squares), Stiffening::NONE);
        preconditioner.multigrid.refresh(longest)?;
        Ok(Self {
            grid: grid.clone(),
            weights: device.upload(&weights),
            mass: device.upload_vectors(&masses.into_iter().map(Point::repeat).collect::<Vec<_>>()),
            free: device.upload_vectors(&freedom.0),
            residual: grid.vectors(),
            preconditioner,
            solver: ConjugateGradients::new(&grid.zero),
        })
    }

    fn add_product(&self, output: &Vector, position: &Vector, factor: f64, input: &Vector) {
        let (elements, weights) = (&self.grid.cells, &self.weights);
        kernels::DivergencePenalty { elements, position, input, weights, factor, output }.run(self.grid.degree);
    }

    pub fn apply(&self, velocity: &Vector, position: &Vector) {
        self.residual.fill(0.0);
        self.add_product(&self.residual, position, -1.0, velocity);
        let operator = |output: &Vector, input: &Vector| {
            output.multiply(0.0, 1.0, &self.mass, input);
            self.add_product(output, position, 1.0, input);
        };
        let preconditioner = &self.preconditioner.multigrid;
        let system = System { name: "divergence", operator: &operator, preconditioner, mask: &self.free };
        self.solver.improve(&system, velocity, &self.residual, knob("ITERS", 1.0) as usize);
    }
}
