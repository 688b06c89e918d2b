//! The wall: finite elasticity by Newton's method, one step of it at a time.

mod body;
mod boundaries;
mod integrator;
mod loaded_faces;
mod prestress;
mod setup;
mod start;
#[cfg(test)]
mod tests;

pub use body::CellStress;
pub use prestress::Shares;
pub use setup::{Anchors, Condition, Fibres, Material, Patch, Region, Setup};

use crate::archive::Archive;
use crate::backend::{Registers, Vector};
use crate::case::settings::Integrator;
use crate::error::Result;
use crate::fem::Grid;
use crate::linalg::{ConjugateGradients, Goal, Multigrid, Outcome, Smoother, System};
use crate::mesh::{Bounds, Point};
use crate::time::Step;
use crate::variants::{Law, Layout};
use body::{Body, Deformation};
use boundaries::Boundaries;
use integrator::{Blend, Coefficients};
use std::cell::Cell;
use std::rc::Rc;

const SMOOTHER: Smoother = Smoother { degree: 3, range: 30.0 };

/// The accepted state at the last step.
pub struct State {
    pub displacement: Vector,
    pub velocity: Vector,
    pub acceleration: Vector,
    /// M⁻¹ f, for the integrators with α_f ≠ 0.
    force: Vector,
    earlier_velocity: Vector,
}

/// The current iterate.
pub struct Fields {
    predicted: Vector,
    /// δ
    increment: Vector,
    pub displacement: Vector,
    pub velocity: Vector,
    /// What the mass matrix multiplies, less gravity.
    inertia: Vector,
    /// From the fluid: the pressure above `level` on the interface's vertices, and all other nodal forces.
    pub pressure: Vector,
    pub level: f64,
    pub wall_load: Vector,
}

/// Norms after a Newton step.
pub struct Progress {
    pub correction: f64,
    /// Of the displacement's change over the time step, and of the displacement.
    pub change: f64,
    pub size: f64,
}

/// The weights of the tangent's parts.
#[derive(Clone, Copy, Default, PartialEq)]
struct Weights {
    stiffness: f64,
    mass: f64,
    springs: f64,
    dampers: f64,
    robin: f64,
}

pub struct Solid {
    pub grid: Rc<Grid>,
    pub setup: Rc<Setup>,
    pub state: State,
    pub fields: Fields,
    integrator: Integrator,
    /// The norm of a displacement by a thousandth of the wall's extent. A prestressed wall rounds as if it had one.
    least_size: f64,
    /// The displacement from which the coarse levels were last built.
    frozen: Vector,
    body: Body,
    boundaries: Boundaries,
    residual: Vector,
    correction: Vector,
    work: Vector,
    multigrid: Multigrid,
    /// Of the matrix that it holds.
    assembled: Cell<Option<Weights>>,
    solver: ConjugateGradients,
    registers: Registers,
}

impl Solid {
    pub fn new(grid: &Rc<Grid>, setup: &Rc<Setup>, integrator: Integrator) -> Result<Self> {
        let field = || grid.vectors();
        Ok(Self {
            state: State {
                displacement: field(),
                velocity: field(),
                acceleration: field(),
                force: field(),
                earlier_velocity: field(),
            },
            fields: Fields {
                predicted: field(),
                increment: field(),
                displacement: field(),
                velocity: field(),
                inertia: field(),
                pressure: grid.scalars(),
                level: 0.0,
                wall_load: field(),
            },
            integrator,
            least_size: 1e-3
                * Bounds::of(grid.part.points.iter().copied()).size().norm()
                * (grid.part.node_count() as f64).sqrt(),
            frozen: field(),
            body: Body::new(grid, setup)?,
            boundaries: Boundaries::new(grid, setup),
            residual: field(),
            correction: field(),
            work: field(),
            multigrid: Multigrid::new(&grid.hierarchy, Layout::Blocks, SMOOTHER),
            assembled: Cell::new(None),
            solver: ConjugateGradients::new(&grid.zero),
            registers: Registers::new(&grid.device),
            grid: grid.clone(),
            setup: setup.clone(),
        })
    }

    pub fn is_static(&self) -> bool {
        matches!(self.integrator, Integrator::Static)
    }

    fn coefficients(&self, step: &Step) -> Coefficients {
        Coefficients::new(self.integrator, step.size)
    }

    /// `impedance` is the Robin parameter η_s.
    fn weights(&self, step: &Step, impedance: f64) -> Weights {
        let Coefficients { mass, velocity_gain, .. } = self.coefficients(step);
        Weights { stiffness: 1.0, mass, springs: 1.0, dampers: velocity_gain, robin: impedance * velocity_gain }
    }

    fn gravity(&self, time: f64) -> Point {
        self.setup.gravity.as_ref().map_or(Point::zeros(), |gravity| gravity.at(Point::zeros(), time))
    }

    fn iterate(&self) -> Deformation<'_> {
        Deformation { displacement: &self.fields.predicted, increment: &self.fields.increment }
    }

    fn assemble(&self, deformation: Deformation, weights: Weights) {
        let is_constant = self.setup.regions.iter().all(|region| region.material.law == Law::LinearElastic);
        if self.assembled.replace(Some(weights)) == Some(weights) && is_constant {
            return;
        }
        let (matrix, Boundaries { free, springs, dampers, interface_areas, .. }) =
            (self.multigrid.matrix(), &self.boundaries);
        self.body.assemble(matrix, free, deformation, weights.stiffness, weights.mass);
        self.work
            .combine(0.0, &[(weights.springs, springs), (weights.dampers, dampers), (weights.robin, interface_areas)]);
        self.boundaries.add_diagonal(matrix, &self.work);
    }

    fn refresh_levels(&self) -> Result<()> {
        self.multigrid.refresh(f64::INFINITY)
    }

    /// Solves the assembled system for `self.correction`, using up `self.residual`.
    fn solve_linear(&self, goal: Goal) -> Result<Outcome> {
        let operator =
            |output: &Vector, input: &Vector| self.multigrid.matrix().product(Layout::Blocks, 0.0, output, input);
        self.correction.fill(0.0);
        let system = System {
            name: "wall",
            operator: &operator,
            preconditioner: &|output, input| self.multigrid.apply(output, input),
            mask: &self.boundaries.free,
        };
        self.solver.solve(&system, &self.correction, &self.residual, goal)
    }

    /// The net force at the current iterate.
    fn compute_residual(&self, time: f64, impedance: f64) {
        let (Fields { displacement, velocity, pressure, level, .. }, boundaries, residual) =
            (&self.fields, &self.boundaries, &self.residual);
        residual.combine(0.0, &[(1.0, &boundaries.dead_load), (1.0, &self.fields.wall_load)]);
        residual.multiply(1.0, -1.0, &boundaries.springs, displacement);
        self.work.combine(0.0, &[(1.0, &boundaries.dampers), (impedance, &boundaries.interface_areas)]);
        residual.multiply(1.0, -1.0, &self.work, velocity);
        boundaries.add_pressures(residual, displacement, time);
        boundaries.interface.add_load(residual, displacement, 1.0, pressure, *level);
        self.body.subtract_forces(residual, self.iterate(), &self.fields.inertia);
    }

    /// Makes the last accepted step the iterate.
    pub fn recall(&self) {
        self.fields.predicted.copy_from(&self.state.displacement);
        self.fields.displacement.copy_from(&self.state.displacement);
        self.fields.velocity.copy_from(&self.state.velocity);
        self.fields.increment.fill(0.0);
    }

    /// The displacement `span` after the last step, from its rates; `earlier` is the size of that step.
    pub fn extrapolate(&self, span: f64, earlier: f64) -> &Vector {
        let (state, bend) = (&self.state, span * span / (2.0 * earlier));
        self.work.combine(
            0.0,
            &[(span + bend, &state.velocity), (-bend, &state.earlier_velocity), (1.0, &state.displacement)],
        );
        &self.work
    }

    pub fn freeze(&self) {
        self.frozen.copy_from(&self.state.displacement);
    }

    /// Rebuilds the preconditioner.
    pub fn refresh(&self, step: &Step, impedance: f64) -> Result<()> {
        self.assemble(
            Deformation { displacement: &self.frozen, increment: &self.grid.zero },
            self.weights(step, impedance),
        );
        self.refresh_levels()
    }

    /// The increment that a unit pressure on the interface causes, with the tangent last assembled.
    fn respond_to_unit_pressure(&self, displacement: &Vector, goal: Goal) -> Result<&Vector> {
        self.residual.fill(0.0);
        self.boundaries.interface.add_uniform_load(&self.residual, displacement, 1.0);
        self.solve_linear(goal)?;
        Ok(&self.correction)
    }

    /// Right after [`Self::refresh`]: the increment under a unit pressure.
    pub fn unit_response(&self) -> Result<&Vector> {
        self.respond_to_unit_pressure(&self.frozen, Goal::relative(0.02))
    }

    /// The new velocity and acceleration per unit of increment.
    pub fn gains(&self, step: &Step) -> Blend {
        let coefficients = self.coefficients(step);
        Blend { velocity: coefficients.velocity_gain, acceleration: coefficients.acceleration_gain }
    }

    pub fn increment(&self) -> &Vector {
        &self.fields.increment
    }

    fn rates(&self, blend: Blend) -> [(f64, &Vector); 2] {
        [(blend.velocity, &self.state.velocity), (blend.acceleration, &self.state.acceleration)]
    }

    /// Brings the iterate's fields in line with δ.
    fn follow_increment(&self, step: &Step) {
        let (Fields { predicted, increment, displacement, velocity, inertia, .. }, c) =
            (&self.fields, self.coefficients(step));
        displacement.combine(0.0, &[(1.0, predicted), (1.0, increment)]);
        velocity.combine(0.0, &[&self.rates(c.velocity)[..], &[(c.velocity_gain, increment)]].concat());
        inertia.fill_vectors(-self.gravity(step.time));
        inertia.combine(
            1.0,
            &[(c.mass, increment), (c.old_acceleration, &self.state.acceleration), (c.old_force, &self.state.force)],
        );
    }

    pub fn predict(&self, step: &Step) -> Result<()> {
        let (Fields { predicted, increment, .. }, c) = (&self.fields, self.coefficients(step));
        predicted.combine(0.0, &[&self.rates(c.displacement)[..], &[(1.0, &self.state.displacement)]].concat());
        increment.combine(0.0, &self.rates(c.guess));
        self.boundaries.update(step.time, predicted, increment)?;
        self.follow_increment(step);
        Ok(())
    }

    /// The first half of a Newton step: residual and tangent. The smoother follows the tangent if `renew` is set;
    /// without inertia the tangent changes so much that all levels do.
    pub fn linearise(&self, step: &Step, impedance: f64, renew: bool) -> Result<()> {
        self.compute_residual(step.time, impedance);
        self.assemble(self.iterate(), self.weights(step, impedance));
        if self.is_static() {
            self.refresh_levels()?;
        } else if renew {
            self.multigrid.refresh_smoother();
        }
        Ok(())
    }

    /// The second half. Afterwards [`Self::norms`] holds its [`Progress`].
    pub fn correct(&self, step: &Step, goal: Goal) -> Result<Outcome> {
        let outcome = self.solve_linear(goal)?;
        self.fields.increment.add(1.0, &self.correction);
        self.follow_increment(step);
        self.work.combine(0.0, &[(1.0, &self.fields.displacement), (-1.0, &self.state.displacement)]);
        for (slot, vector) in [&self.correction, &self.work, &self.fields.displacement].into_iter().enumerate() {
            self.registers.set_dot(slot, vector, vector);
        }
        Ok(outcome)
    }

    pub fn norms(&self) -> &Vector {
        &self.registers.0
    }

    /// `squares` is what was read from [`Self::norms`].
    pub fn progress(&self, squares: &[f64]) -> Progress {
        Progress { correction: squares[0].sqrt(), change: squares[1].sqrt(), size: squares[2].sqrt() + self.least_size }
    }

    /// The norms of Zienkiewicz and Xie's local error `(β − 1/6) Δt² (aⁿ⁺¹ − aⁿ)`, and of the displacement.
    pub fn error_norms(&self, step: &Step) -> Result<[f64; 2]> {
        let guess = self.coefficients(step).guess.acceleration;
        let factor = if self.is_static() { 0.0 } else { 1.0 - step.size * step.size / (6.0 * guess) };
        self.work.combine(0.0, &[(factor, &self.fields.increment), (-factor * guess, &self.state.acceleration)]);
        Ok([
            self.registers.dot(&self.work, &self.work)?.sqrt(),
            self.registers.dot(&self.fields.displacement, &self.fields.displacement)?.sqrt(),
        ])
    }

    pub fn commit(&self, step: &Step) {
        let (state, fields) = (&self.state, &self.fields);
        state.force.fill_vectors(self.gravity(step.time));
        state.force.add(1.0, &fields.inertia);
        state.acceleration.combine(0.0, &[(self.coefficients(step).acceleration_gain, &fields.increment)]);
        state.earlier_velocity.copy_from(&state.velocity);
        state.velocity.copy_from(&fields.velocity);
        state.displacement.copy_from(&fields.displacement);
    }

    pub fn stresses(&self) -> Result<Vec<CellStress>> {
        self.body.stresses(&self.state.displacement)
    }

    pub fn archive(&self, archive: &mut Archive) -> Result<()> {
        archive.vector("solid.displacement", &self.state.displacement)?;
        archive.vector("solid.velocity", &self.state.velocity)?;
        archive.vector("solid.earlier_velocity", &self.state.earlier_velocity)?;
        archive.vector("solid.acceleration", &self.state.acceleration)?;
        archive.vector("solid.force", &self.state.force)?;
        archive.vector("solid.frozen_displacement", &self.frozen)?;
        archive.vector("solid.support_load", &self.boundaries.support_load)?;
        self.body.archive(archive)
    }
}
