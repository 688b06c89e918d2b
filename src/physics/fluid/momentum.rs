//! The linearised ALE momentum equation, given the pressure.
//!
//! The pressure enters as ⟨φ, ∇p⟩, so its level drops out and the residual at a wall is the viscous force alone.

use super::boundaries::Boundaries;
use super::normal_flow::NormalFlow;
use super::{Fields, Setup};
use crate::algebra::{Gmres, Goal, Solved, System};
use crate::backend::{Assembly, Elements, Vector, kernels};
use crate::base::error::Result;
use crate::mesh::Point;
use crate::physics::fem::{Grid, Helmholtz, Stiffening, Subset};
use crate::physics::time::Step;
use crate::variants::{Degree, Layout, MOMENTUM_TABLES, Space};
use std::rc::Rc;

/// A goal is also met by an error of this many times its share of the step's whole change.
const SHARE_OF_CHANGE: f64 = 0.1;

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

/// The operator's terms inside some cells.
struct Cells {
    elements: Elements,
    degree: Degree,
    density: f64,
    stabilisation: f64,
    /// α₀, and the rest of what [`Self::linearise`] found.
    rate: f64,
    coefficients: [Vector; MOMENTUM_TABLES],
}

impl Cells {
    fn new(grid: &Grid, elements: &Elements, density: f64, stabilised: bool) -> Self {
        Self {
            elements: elements.clone(),
            degree: grid.degree,
            density,
            stabilisation: f64::from(stabilised),
            rate: 0.0,
            coefficients: std::array::from_fn(|_| grid.device.table(elements.count(), 3 * grid.degree.nodes())),
        }
    }

    fn linearise(&mut self, Fields { position, transport, viscosity, .. }: &Fields, step: &Step) {
        let Self { ref elements, density, stabilisation, ref mut coefficients, .. } = *self;
        let (rate, step) = (step.rate, step.size);
        kernels::MomentumCoefficients {
            elements,
            position,
            transport,
            viscosity,
            coefficients,
            density,
            stabilisation,
            step,
        }
        .run(self.degree);
        self.rate = rate;
    }

    /// `output += factor · A input`
    fn add_product(&self, output: &mut Vector, factor: f64, input: &Vector) {
        let Self { ref elements, density, rate, ref coefficients, .. } = *self;
        kernels::MomentumApply { elements, input, coefficients, density, rate, factor, output }.run(self.degree);
    }

    fn add_source(&self, output: &mut Vector, history: &Vector, pressure: &Vector) {
        let Self { ref elements, density, ref coefficients, .. } = *self;
        kernels::MomentumSource { elements, history, pressure, coefficients, density, output }.run(self.degree);
    }
}

pub struct MomentumEquation {
    grid: Rc<Grid>,
    setup: Rc<Setup>,
    cells: Cells,
    near_wall: Cells,
    free: Vector,
    fixed: Vector,
    /// Backflow and Robin terms.
    diagonal: Vector,
    /// Without the Robin terms.
    source: Vector,
    residual: Vector,
    node_viscosity: Vector,
    pub robin: Option<Robin>,
    pub normal_flow: Option<NormalFlow>,
    preconditioner: Helmholtz,
    solver: Gmres,
}

impl MomentumEquation {
    pub fn new(grid: &Rc<Grid>, setup: &Rc<Setup>, near_wall: &Subset, stabilised: bool, robin: bool) -> Self {
        let constraints = if robin { setup.constraints_of_patches() } else { setup.constraints() };
        let node_mask = constraints.nodes();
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
            cells: Cells::new(grid, &grid.cells, setup.density, stabilised),
            near_wall: Cells::new(grid, &near_wall.elements, setup.density, stabilised),
            free: grid.device.upload_vectors(&constraints.0),
            fixed: grid
                .device
                .upload_vectors(&constraints.0.iter().map(|free| free.map(|x| 1.0 - x)).collect::<Vec<_>>()),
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

    /// Rebuilds the preconditioner, which leaves convection out. Returns the number of zeroed pivots.
    pub fn refresh(
        &mut self,
        position: &Vector,
        viscosity: &Vector,
        step: &Step,
        impedances: Impedances,
    ) -> Result<usize> {
        let Self { grid, setup, .. } = self;
        match grid.hierarchy.prolongation().filter(|_| grid.degree == Degree::Quadratic) {
            Some(interpolation) => interpolation.product(Layout::Scalars, 0.0, &mut self.node_viscosity, viscosity),
            None => self.node_viscosity.copy_from(viscosity),
        }
        let mass = setup.density * step.rate;
        self.preconditioner.assemble(position, mass, &self.node_viscosity, Stiffening::NONE);
        let multigrid = &mut self.preconditioner.multigrid;
        if let Some(Robin { areas, assembly }) = &self.robin {
            let matrix = &mut multigrid.matrix_mut().parts;
            kernels::AddDiagonal { assembly, matrix, diagonal: areas, factor: impedances.fluid }.run(Layout::Vectors);
        }
        multigrid.refresh((setup.rheology.viscosity(1.0) / mass).sqrt())
    }

    /// Hands the solver, the system and the residual to `action`.
    fn with_system<T>(&mut self, action: impl FnOnce(&mut Gmres, System, &mut Vector) -> T) -> T {
        let project = |vector: &mut Vector| self.normal_flow.iter().for_each(|ends| ends.project(vector));
        let operator = &|output: &mut Vector, input: &Vector| {
            output.multiply(0.0, 1.0, &self.diagonal, input);
            self.cells.add_product(output, 1.0, input);
            project(output);
        };
        let preconditioner = &mut |output: &mut Vector, input: &Vector| {
            self.preconditioner.multigrid.apply(output, input);
            project(output);
        };
        project(&mut self.residual);
        action(
            &mut self.solver,
            System { name: "momentum", operator, preconditioner, mask: &self.free },
            &mut self.residual,
        )
    }

    /// Builds the right side and the diagonal terms, while `fields.velocity` is still the last iterate.
    pub fn prepare(&mut self, fields: &Fields, boundaries: &Boundaries, step: &Step, impedances: Impedances) {
        let Self { grid, cells, source: output, diagonal, .. } = self;
        let Fields { position, pressure, velocity, .. } = fields;
        match &self.robin {
            Some(robin) => diagonal.combine(0.0, &[(impedances.fluid, &robin.areas)]),
            None => diagonal.fill(0.0),
        }
        output.fill(0.0);
        cells.linearise(fields, step);
        cells.add_source(output, fields.forcing(), pressure);
        for opening in &boundaries.openings {
            opening.faces.add_pressure(output, &fields.displacement, 1.0, pressure, fields.level - opening.pressure);
            opening.faces.add_traction(output, position, &opening.traction);
            let (elements, drag) = (&opening.faces.elements, opening.drag);
            kernels::BackflowDrag { elements, position, velocity, drag, diagonal }.run(grid.degree);
        }
    }

    /// Sets `fields.viscous_reaction` on the wall to what the cells leave unbalanced.
    pub fn find_reaction(&mut self, fields: &mut Fields, step: &Step) {
        fields.viscous_reaction.copy_from(&self.source);
        self.near_wall.linearise(fields, step);
        self.near_wall.add_product(&mut fields.viscous_reaction, -1.0, &fields.velocity);
    }

    /// Corrects `fields.velocity`, from whatever guess it holds. `change` is that guess less the last step's.
    pub fn solve(&mut self, fields: &mut Fields, impedances: Impedances, goal: Goal, change: &Vector) -> Solved {
        self.solver.allow(SHARE_OF_CHANGE * goal.relative, change);
        let (velocity, residual) = (&mut fields.velocity, &mut self.residual);
        velocity.mask(&self.free);
        velocity.multiply(1.0, 1.0, &self.fixed, &fields.prescribed);
        self.normal_flow.iter_mut().for_each(|ends| ends.impose(velocity, &fields.prescribed));
        residual.copy_from(&self.source);
        self.cells.add_product(residual, -1.0, velocity);
        residual.multiply(1.0, -1.0, &self.diagonal, velocity);
        if let Some(Robin { areas, .. }) = &self.robin {
            residual.multiply(1.0, impedances.fluid + impedances.solid, areas, &fields.prescribed);
            residual.add(-1.0, &fields.wall_load);
        }
        self.with_system(|solver, system, residual| solver.solve(system, velocity, residual, goal))
    }

    pub fn rehearse(&mut self) {
        self.with_system(Gmres::rehearse);
    }
}
