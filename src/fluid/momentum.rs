//! The linearised ALE momentum equation, given the pressure.
//!
//! The pressure enters as ⟨φ, ∇p⟩, so its level drops out and the residual at a wall is the viscous force alone.

use super::boundaries::Boundaries;
use super::normal_flow::NormalFlow;
use super::{Fields, Setup};
use crate::backend::{Assembly, Vector, kernels};
use crate::error::Result;
use crate::fem::{Grid, Helmholtz, Stiffening};
use crate::linalg::{Gmres, Goal, Outcome, System};
use crate::mesh::Point;
use crate::time::Step;
use crate::variants::{Degree, Layout, Space};
use std::rc::Rc;

/// The Robin condition `η_f u + σn = η_f ḋ + traction` on the interface, with lumped areas.
pub struct Robin {
    /// ⟨φ, 1⟩ at the interface's free unknowns.
    pub areas: Vector,
    assembly: Assembly,
}

/// The Robin parameters of one step; zero where unused.
#[derive(Clone, Copy, Default)]
pub struct Impedances {
    pub fluid: f64,
    pub solid: f64,
}

pub struct MomentumEquation {
    grid: Rc<Grid>,
    setup: Rc<Setup>,
    stabilisation: f64,
    free: Vector,
    fixed: Vector,
    /// Backflow and Robin terms.
    diagonal: Vector,
    /// Without the Robin terms.
    source: Vector,
    /// After [`Self::compute_reaction`], the viscous force on each wall node.
    pub residual: Vector,
    node_viscosity: Vector,
    pub robin: Option<Robin>,
    pub normal_flow: Option<NormalFlow>,
    preconditioner: Helmholtz,
    solver: Gmres,
}

impl MomentumEquation {
    pub fn new(grid: &Rc<Grid>, setup: &Rc<Setup>, stabilised: bool, robin: bool) -> Self {
        let freedom = if robin { setup.freedom_on_patches() } else { setup.freedom() };
        let node_mask = freedom.nodes();
        let preconditioner = Helmholtz::new(grid, Space::NodeVectors, &node_mask);
        let robin = robin.then(|| {
            let mut areas = vec![Point::zeros(); node_mask.len()];
            for (&node, area) in setup.interface.nodes.iter().zip(&setup.interface.areas) {
                areas[node as usize] = Point::repeat(area * node_mask[node as usize]);
            }
            Robin {
                areas: grid.device.upload_vectors(&areas),
                assembly: Assembly::diagonal(grid.hierarchy.pattern(), &setup.interface.nodes),
            }
        });
        Self {
            grid: grid.clone(),
            setup: setup.clone(),
            stabilisation: f64::from(stabilised),
            free: grid.device.upload_vectors(&freedom.0),
            fixed: grid.device.upload_vectors(&freedom.0.iter().map(|free| free.map(|x| 1.0 - x)).collect::<Vec<_>>()),
            diagonal: grid.vectors(),
            source: grid.vectors(),
            residual: grid.vectors(),
            node_viscosity: grid.ones.zeros_like(),
            robin,
            normal_flow: NormalFlow::new(grid, setup),
            preconditioner,
            solver: Gmres::new(&grid.zero),
        }
    }

    /// Rebuilds the preconditioner, which leaves convection out.
    pub fn refresh(&self, position: &Vector, viscosity: &Vector, step: &Step, impedances: Impedances) -> Result<()> {
        match self.grid.hierarchy.prolongation().filter(|_| self.grid.degree == Degree::Quadratic) {
            Some(interpolation) => interpolation.product(Layout::Scalars, 0.0, &self.node_viscosity, viscosity),
            None => self.node_viscosity.copy_from(viscosity),
        }
        let (mass, multigrid) = (self.setup.density * step.rate, &self.preconditioner.multigrid);
        self.preconditioner.assemble(position, mass, &self.node_viscosity, Stiffening::NONE);
        if let Some(Robin { areas, assembly }) = &self.robin {
            kernels::AddDiagonal {
                assembly,
                matrix: &multigrid.matrix().parts,
                diagonal: areas,
                factor: impedances.fluid,
            }
            .run(Layout::Vectors);
        }
        multigrid.refresh((self.setup.rheology.viscosity(1.0) / mass).sqrt())
    }

    /// `output += factor · A input`, without the diagonal terms.
    fn add_cell_product(&self, fields: &Fields, step: &Step, output: &Vector, factor: f64, input: &Vector) {
        let (Fields { position, transport, viscosity, .. }, elements) = (fields, &self.grid.cells);
        let (density, rate, stabilisation) = (self.setup.density, step.rate, self.stabilisation);
        kernels::MomentumApply {
            elements,
            position,
            transport,
            input,
            viscosity,
            density,
            rate,
            factor,
            stabilisation,
            step: step.size,
            output,
        }
        .run(self.grid.degree);
    }

    fn project(&self, vector: &Vector) {
        self.normal_flow.iter().for_each(|ends| ends.project(vector));
    }

    fn with_system<T>(&self, fields: &Fields, step: &Step, action: impl FnOnce(&System) -> T) -> T {
        let operator = |output: &Vector, input: &Vector| {
            output.multiply(0.0, 1.0, &self.diagonal, input);
            self.add_cell_product(fields, step, output, 1.0, input);
            self.project(output);
        };
        let preconditioner = |output: &Vector, input: &Vector| {
            self.preconditioner.multigrid.apply(output, input);
            self.project(output);
        };
        action(&System { name: "momentum", operator: &operator, preconditioner: &preconditioner, mask: &self.free })
    }

    /// Builds the right side and the diagonal terms, while `fields.velocity` is still the last iterate.
    pub fn prepare(&self, fields: &Fields, boundaries: &Boundaries, step: &Step, impedances: Impedances) {
        let (Fields { position, transport, viscosity, pressure, velocity, .. }, degree) = (fields, self.grid.degree);
        let (output, diagonal, density, stabilisation) =
            (&self.source, &self.diagonal, self.setup.density, self.stabilisation);
        match &self.robin {
            Some(robin) => diagonal.combine(0.0, &[(impedances.fluid, &robin.areas)]),
            None => diagonal.fill(0.0),
        }
        output.fill(0.0);
        let (elements, history) = (&self.grid.cells, &fields.forcing);
        kernels::MomentumSource {
            elements,
            position,
            transport,
            history,
            viscosity,
            pressure,
            density,
            stabilisation,
            step: step.size,
            output,
        }
        .run(degree);
        for opening in &boundaries.openings {
            opening.faces.add_pressure(output, &fields.displacement, 1.0, pressure, fields.level - opening.pressure);
            opening.faces.add_traction(output, position, &opening.traction);
            kernels::BackflowDrag {
                elements: &opening.faces.elements,
                position,
                velocity,
                drag: opening.drag,
                diagonal,
            }
            .run(degree);
        }
    }

    /// Sets `self.residual` to what the cells leave unbalanced.
    pub fn compute_reaction(&self, fields: &Fields, step: &Step) {
        self.residual.copy_from(&self.source);
        self.add_cell_product(fields, step, &self.residual, -1.0, &fields.velocity);
    }

    /// Corrects `fields.velocity`, from whatever guess it holds.
    pub fn solve(&self, fields: &Fields, step: &Step, impedances: Impedances, goal: Goal) -> Result<Outcome> {
        let (Fields { velocity, prescribed, wall_load, .. }, residual) = (fields, &self.residual);
        velocity.mask(&self.free);
        velocity.multiply(1.0, 1.0, &self.fixed, prescribed);
        self.normal_flow.iter().for_each(|ends| ends.impose(velocity, prescribed));
        self.compute_reaction(fields, step);
        residual.multiply(1.0, -1.0, &self.diagonal, velocity);
        if let Some(Robin { areas, .. }) = &self.robin {
            residual.multiply(1.0, impedances.fluid + impedances.solid, areas, prescribed);
            residual.add(-1.0, wall_load);
        }
        self.project(residual);
        self.with_system(fields, step, |system| self.solver.solve(system, velocity, residual, goal))
    }

    pub fn rehearse(&self, fields: &Fields, step: &Step) {
        self.with_system(fields, step, |system| self.solver.rehearse(system, &self.residual));
    }
}
