//! Takes out of the velocity the divergence that the pressure equation cannot see.
//!
//! That equation tests continuity with continuous functions, so a flow that alternates from one layer of nodes to the
//! next passes it. After the momentum solve the velocity gets the change δ that minimises
//! `‖δ‖² + ‖ℓ Π ∇·(u + δ)‖²`, where Π projects cell by cell and ℓ is the cell's longest node spacing.
//!
//! The right side is a gradient, and on gradients `1 − ℓ² ∇∇·` is `1 − ℓ² Δ`. So with a scalar V-cycle a few
//! iterations solve the system, however long the cells. Inside the momentum equation the same term would cost tens of iterations.

use super::normal_flow::NormalFlow;
use super::{Fields, Setup};
use crate::algebra::{ConjugateGradients, Goal, Outcome, Recycler, Solved, System};
use crate::backend::{Elements, Vector, kernels};
use crate::base::error::Result;
use crate::mesh::{Part, Point};
use crate::physics::archive::Archive;
use crate::physics::fem::{Constraints, Grid, Helmholtz, Stiffening, Subset};
use crate::variants::Space;
use std::rc::Rc;

/// A rougher solve adds vortices, which can feed a shear layer. Without the fade, rounding could choose between results.
const GOAL: Goal = Goal { relative: 0.04, absolute: 0.0, fade: 1.0 };
const RECYCLED: usize = 1;
/// Below this Courant number only a share of δ is taken. Each correction disturbs the flow a little, and the sum of
/// that must not grow as the step shrinks.
const FULL_FROM: f64 = 0.1;

/// ℓ. The depth of a plane problem, across which nothing flows, does not count.
fn reach(part: &Part, constraints: &Constraints, cell: usize) -> f64 {
    let free = part.cell(cell).iter().fold(Point::zeros(), |free, &node| free.sup(&constraints.0[node as usize]));
    let edges = part.shape(cell).edges();
    let lengths = edges.column_iter().map(|edge| edge.component_mul(&free).norm().max(1e-3 * edge.norm()));
    lengths.fold(0.0, f64::max) / part.degree as usize as f64
}

/// At each node, about the mass with which the correction's pressure answers a jolt of that node alone.
pub fn apparent_masses(setup: &Setup) -> Vec<f64> {
    let (part, constraints) = (&setup.part, setup.constraints());
    part.lumped(|cell| {
        let inverse = part.shape(cell).edges().try_inverse().unwrap_or_default() * part.degree as usize as f64;
        setup.density * (inverse * reach(part, &constraints, cell)).norm_squared()
    })
}

/// A V-cycle for the components that are fixed at the same nodes. One for all would let a flow cross a plane of symmetry.
struct Cycle {
    helmholtz: Helmholtz,
    /// 1 at its free unknowns.
    mask: Vector,
}

struct Cells {
    elements: Elements,
    /// ℓ² over the volume.
    weights: Vector,
}

pub struct DivergencePenalty {
    grid: Rc<Grid>,
    all: Cells,
    near_wall: Cells,
    /// ⟨φ, 1⟩
    mass: Vector,
    free: Vector,
    change: Vector,
    earlier: Recycler,
    residual: Vector,
    cycles: Vec<Cycle>,
    solver: ConjugateGradients,
}

impl DivergencePenalty {
    /// Norm and preconditioner are those of the given mesh, since the step need not be exact.
    pub fn new(grid: &Rc<Grid>, constraints: &Constraints, near_wall: &Subset) -> Result<Self> {
        let (part, device) = (&grid.part, &grid.device);
        let lengths: Vec<f64> = (0..part.cell_count()).map(|cell| reach(part, constraints, cell)).collect();
        let masses = part.lumped(|_| 1.0);
        let squares = part.lumped(|cell| lengths[cell].powi(2)).into_iter().zip(&masses).map(|(sum, mass)| sum / mass);
        let squares = device.upload(&squares.collect::<Vec<_>>());
        let weights = |cells: &mut dyn Iterator<Item = usize>| {
            device.upload(
                &cells.map(|cell| lengths[cell].powi(2) / part.shape(cell).edges().determinant()).collect::<Vec<_>>(),
            )
        };
        let cycle = |group: Constraints| {
            let mut helmholtz = Helmholtz::new(grid, Space::NodeVectors, &group.nodes());
            helmholtz.assemble(&grid.reference, 1.0, &squares, Stiffening::NONE);
            helmholtz.multigrid.refresh(lengths.iter().copied().fold(0.0, f64::max))?;
            Ok(Cycle { helmholtz, mask: device.upload_vectors(&group.0) })
        };
        Ok(Self {
            grid: grid.clone(),
            all: Cells { elements: grid.cells.clone(), weights: weights(&mut (0..part.cell_count())) },
            near_wall: Cells {
                elements: near_wall.elements.clone(),
                weights: weights(&mut near_wall.cells.iter().copied()),
            },
            mass: device.upload_vectors(&masses.into_iter().map(Point::repeat).collect::<Vec<_>>()),
            free: device.upload_vectors(&constraints.0),
            change: grid.vectors(),
            earlier: Recycler::new(&grid.zero, RECYCLED),
            residual: grid.vectors(),
            cycles: constraints.groups().into_iter().map(cycle).collect::<Result<_>>()?,
            solver: ConjugateGradients::new(&grid.zero),
        })
    }

    /// `courant` is the largest Courant number, and `inertia` is ρ α₀. The correction is the work of a pressure of its
    /// own, whose force this leaves in the fields.
    pub fn apply(
        &mut self,
        fields: &mut Fields,
        courant: f64,
        inertia: f64,
        ends: Option<&NormalFlow>,
        work: &mut Vector,
    ) -> Solved {
        let Self { grid, all, near_wall, mass, free, change, earlier, residual, cycles, solver } = self;
        let Some((first, others)) = cycles.split_first_mut() else { return Ok(Outcome::default()) };
        let (Fields { velocity, position, continuity_force, .. }, share) = (fields, (courant / FULL_FROM).min(1.0));
        let add_product = |Cells { elements, weights }: &Cells, output: &mut Vector, factor: f64, input: &Vector| {
            kernels::DivergencePenalty { elements, position, input, weights, factor, output }.run(grid.degree);
        };
        let project = |vector: &mut Vector| ends.iter().for_each(|ends| ends.project(vector));
        residual.fill(0.0);
        add_product(all, residual, -1.0, velocity);
        project(residual);
        let operator = &|output: &mut Vector, input: &Vector| {
            output.multiply(0.0, 1.0, mass, input);
            add_product(all, output, 1.0, input);
            project(output);
        };
        let preconditioner = &mut |output: &mut Vector, input: &Vector| {
            first.helmholtz.multigrid.apply(output, input);
            output.mask(&first.mask);
            for Cycle { helmholtz, mask } in others.iter_mut() {
                helmholtz.multigrid.apply(work, input);
                output.multiply(1.0, 1.0, mask, work);
            }
            project(output);
        };
        let system = System { name: "divergence", operator, preconditioner, mask: free };
        let outcome = solver.solve_after(earlier, system, change, residual, GOAL)?;
        velocity.add(1.0, change);
        continuity_force.fill(0.0);
        add_product(near_wall, continuity_force, -share * inertia, velocity);
        if share < 1.0 {
            velocity.add(share - 1.0, change);
        }
        Ok(outcome)
    }

    pub fn archive(&mut self, archive: &mut Archive) -> Result<()> {
        archive.recycled("fluid.divergence_change", &mut self.earlier)
    }
}
