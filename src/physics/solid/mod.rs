//! The wall: finite elasticity by Newton's method, one step of it at a time.

mod body;
mod boundaries;
mod cycle;
mod equation;
mod holds;
mod integrator;
mod loaded_faces;
mod peaks;
mod prestress;
mod pulls;
mod setup;
mod start;
mod state;
mod tangent;
#[cfg(test)]
mod tests;
mod wrinkles;

pub use body::{CellStress, Stresses};
pub use holds::Holds;
pub use peaks::Peaks;
pub use prestress::Shares;
pub use pulls::Ring;
pub use setup::{Anchors, Condition, Constants, Patch, Region, Setup};
pub use tangent::Drift;

use super::Subproblem;
use super::archive::Archive;
use super::failure::Attempt;
use super::fem::{Grid, Handover, Selection, Sizes};
use super::settings::Integrator;
use super::time::{Guess, Step};
use crate::algebra::{Goal, Solved};
use crate::backend::{Dot, Reading, Registers, Vector};
use crate::base::error::Result;
use crate::mesh::{Bounds, Point};
use crate::variants::Layout;
use body::Deformation;
use equation::{Equation, Weights};
use integrator::{Blend, Coefficients};
use state::{Fields, State};
use std::rc::Rc;
use tangent::LaggingTangent;

/// A prestressed wall rounds as if it were displaced by this share of its extent.
const LEAST_DISPLACEMENT: f64 = 1e-3;
/// The compliance only preconditions.
const RESPONSE_GOAL: f64 = 0.02;

/// Norms after a Newton step: of its correction, and of the displacement with its change over the time step.
pub struct Progress {
    pub correction: f64,
    pub sizes: Sizes,
    /// The share of the correction before that this one undid.
    pub undone: f64,
    pub drift: Drift,
}

pub struct ProgressReading {
    squares: Reading,
    drifts: Reading,
    least_size: f64,
}

impl ProgressReading {
    pub fn wait(self) -> Result<Progress> {
        let (squares, drift) = (self.squares.wait()?, Drift::among(&self.drifts.wait()?));
        let sizes = Sizes { change: squares[1].sqrt(), value: squares[2].sqrt() + self.least_size };
        let undone = -squares[4] / squares[3].max(f64::MIN_POSITIVE);
        Ok(Progress { correction: squares[0].sqrt(), sizes, undone, drift })
    }
}

pub struct Solid {
    pub grid: Rc<Grid>,
    pub setup: Rc<Setup>,
    /// The wall's mass over its volume.
    pub density: f64,
    fields: Fields,
    state: State,
    integrator: Integrator,
    /// The norm of the least displacement.
    least_size: f64,
    equation: Equation,
    tangent: LaggingTangent,
    interface_vertices: Selection,
    work: Vector,
    registers: Registers,
}

/// A wall whose preconditioner has just been rebuilt.
pub struct Refreshed<'a> {
    solid: &'a mut Solid,
    pub zeroed_pivots: usize,
}

impl<'a> Refreshed<'a> {
    /// The increment under a unit pressure on the interface, by which the cycle is also chosen.
    pub fn unit_response(self) -> Attempt<&'a Vector> {
        self.solid.equation.respond_to_unit_pressure(self.solid.state.frozen.get(), Goal::relative(RESPONSE_GOAL))?;
        self.solid.equation.choose_cycle()?;
        Ok(&self.solid.equation.correction)
    }
}

/// A wall whose residual is that of its iterate, and whose tangent is near enough.
pub struct Linearised<'a> {
    solid: &'a mut Solid,
    step: &'a Step,
}

impl Linearised<'_> {
    /// Completes the Newton step. `sequel` gets the new velocity, and on a GPU perhaps guesses of it before.
    pub fn correct(self, goal: Goal, mut sequel: impl FnMut(&Vector)) -> Solved {
        let (c, solid) = (self.solid.coefficients(self.step), self.solid);
        let Solid { equation, fields: Fields { increment, velocity, .. }, state, work, .. } = solid;
        let outcome = equation.solve_after(goal, &mut |correction| {
            work.combine(0.0, &[(1.0, increment), (1.0, correction)]);
            state.find_velocity(velocity, &c, work);
            sequel(velocity);
        })?;
        increment.copy_from(work);
        solid.follow_increment(self.step);
        solid.work.combine(0.0, &[(1.0, &solid.fields.displacement), (-1.0, &solid.state.displacement)]);
        let (correction, earlier) = (&solid.equation.correction, &solid.equation.earlier_corrections.solutions[1]);
        let squares = [correction, &solid.work, &solid.fields.displacement, earlier].into_iter().enumerate();
        let squares = squares.map(|(slot, vector)| Dot::square(slot, vector));
        solid.registers.set_dots(squares.chain([Dot { slot: 4, first: correction, second: earlier }]));
        Ok(outcome)
    }
}

impl Solid {
    pub fn new(grid: &Rc<Grid>, setup: &Rc<Setup>, integrator: Integrator) -> Result<Self> {
        let extent = Bounds::of(grid.part.points.iter().copied()).size().norm();
        Ok(Self {
            density: setup.mean_density(),
            fields: Fields::new(grid),
            state: State::new(grid),
            integrator,
            least_size: LEAST_DISPLACEMENT * extent * (grid.part.node_count() as f64).sqrt(),
            equation: Equation::new(grid, setup)?,
            tangent: LaggingTangent::new(grid),
            interface_vertices: Selection::new(
                &grid.device,
                Layout::Scalars,
                grid.part.vertices_among(&setup.interface.nodes),
            ),
            work: grid.vectors(),
            registers: Registers::new(&grid.device),
            grid: grid.clone(),
            setup: setup.clone(),
        })
    }

    pub fn fields(&self) -> &Fields {
        &self.fields
    }

    pub fn state(&self) -> &State {
        &self.state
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

    /// The fluid's pressure: `level`, and what is above it at the interface's vertices.
    pub fn set_pressure(&mut self, level: f64, values: &[f64]) {
        self.fields.level = level;
        self.interface_vertices.set_scalars(&mut self.fields.pressure, values);
    }

    /// The same from values that are on the device.
    pub fn take_pressure(&mut self, level: f64, values: &Vector) {
        self.fields.level = level;
        self.interface_vertices.spread(&mut self.fields.pressure, values);
    }

    /// The fluid's other forces on the interface's nodes.
    pub fn set_forces(&mut self, forces: Handover) {
        forces.write_to(&mut self.fields.wall_load);
    }

    /// Replaces the areas by which the Robin parameter is multiplied, at each node of the interface.
    pub fn set_robin_weights(&mut self, weights: impl Iterator<Item = Point>) {
        let (free, mut field) = (self.setup.constraints(), vec![Point::zeros(); self.grid.part.node_count()]);
        for (&node, weight) in self.setup.interface.nodes.iter().zip(weights) {
            field[node as usize] = weight.component_mul(&free.0[node as usize]);
        }
        self.equation.boundaries.robin_weights.write_vectors(&field);
    }

    /// The displacement `span` after the last step, from its rates; `earlier` is the size of that step.
    pub fn extrapolate(&mut self, span: f64, earlier: f64) -> &Vector {
        let (state, bend) = (&self.state, span * span / (2.0 * earlier));
        self.work.combine(
            0.0,
            &[(span + bend, &state.velocity), (-bend, &state.earlier_velocity), (1.0, &state.displacement)],
        );
        &self.work
    }

    /// Takes the last step's state as the one to build preconditioners from.
    pub fn freeze(&mut self) {
        self.state.frozen.edit().copy_from(&self.state.displacement);
        self.tangent.travelled = 0.0;
    }

    /// About the most that any cell has strained or turned since then, back and forth.
    pub fn travelled(&self) -> f64 {
        self.tangent.travelled
    }

    /// Rebuilds the preconditioner.
    pub fn refresh(&mut self, step: &Step, impedance: f64) -> Result<Refreshed<'_>> {
        let weights = self.weights(step, impedance);
        self.tangent.forget();
        self.equation
            .assemble(Deformation { displacement: self.state.frozen.get(), increment: &self.grid.zero }, weights);
        Ok(Refreshed { zeroed_pivots: self.equation.refresh_levels()?, solid: self })
    }

    /// The new velocity and acceleration per unit of increment.
    pub fn gains(&self, step: &Step) -> Blend {
        let coefficients = self.coefficients(step);
        Blend { velocity: coefficients.velocity_gain, acceleration: coefficients.acceleration_gain }
    }

    /// Brings the iterate's fields in line with δ.
    fn follow_increment(&mut self, step: &Step) {
        let (c, gravity, state) = (self.coefficients(step), self.gravity(step.time), &self.state);
        let Fields { predicted, increment, displacement, velocity, inertia, .. } = &mut self.fields;
        displacement.combine(0.0, &[(1.0, predicted), (1.0, increment)]);
        state.find_velocity(velocity, &c, increment);
        inertia.fill_vectors(-gravity);
        inertia.combine(
            1.0,
            &[(c.mass, increment), (c.old_acceleration, &state.acceleration), (c.old_force, &state.force)],
        );
    }

    pub fn predict(&mut self, step: &Step, guess: Guess) -> Attempt<()> {
        let (c, state, Fields { predicted, increment, .. }) = (self.coefficients(step), &self.state, &mut self.fields);
        predicted.combine(0.0, &[&state.rates(c.displacement)[..], &[(1.0, &state.displacement)]].concat());
        match guess {
            Guess::Extrapolated => increment.combine(0.0, &state.rates(c.guess)),
            Guess::Cautious => increment.combine(0.0, &[(1.0, &state.displacement), (-1.0, predicted)]),
        }
        self.equation.boundaries.update(step.time, predicted, increment)?;
        self.equation.begin_step();
        self.follow_increment(step);
        Ok(())
    }

    /// The iterate's [`Drift`], for the caller to read along with others.
    pub fn measure_drift(&mut self) -> &Vector {
        self.tangent.measure(&self.grid, &self.fields.displacement)
    }

    /// The first half of a Newton step: residual and tangent. Without inertia the tangent changes so much that all
    /// levels follow it.
    pub fn linearise<'a>(&'a mut self, step: &'a Step, impedance: f64, drift: Drift) -> Result<Linearised<'a>> {
        self.equation.compute_residual(&self.fields, step.time, impedance);
        let (weights, drift) = (self.weights(step, impedance), if self.is_static() { Drift::UNKNOWN } else { drift });
        if self.tangent.follow(&mut self.equation, &self.grid, &self.fields.displacement, drift, weights)
            && self.is_static()
        {
            self.equation.refresh_levels()?;
        }
        Ok(Linearised { solid: self, step })
    }

    /// Of the last Newton step.
    pub fn request_progress(&mut self) -> ProgressReading {
        let drifts = self.measure_drift().request();
        ProgressReading { squares: self.registers.0.request(), drifts, least_size: self.least_size }
    }

    /// Takes back a share of the last Newton step.
    pub fn take_back(&mut self, share: f64, step: &Step) {
        self.fields.increment.add(-share, &self.equation.correction);
        self.follow_increment(step);
    }

    /// The norms of Zienkiewicz and Xie's local error `(β − 1/6) Δt² (aⁿ⁺¹ − aⁿ)`, and of the displacement.
    pub fn error_norms(&mut self, step: &Step) -> Result<Sizes> {
        let guess = self.coefficients(step).guess.acceleration;
        let factor = if self.is_static() { 0.0 } else { 1.0 - step.size * step.size / (6.0 * guess) };
        self.work.combine(0.0, &[(factor, &self.fields.increment), (-factor * guess, &self.state.acceleration)]);
        Ok(Sizes {
            change: self.registers.dot(&self.work, &self.work)?.sqrt(),
            value: self.registers.dot(&self.fields.displacement, &self.fields.displacement)?.sqrt(),
        })
    }

    pub fn peaks(&self) -> Peaks {
        self.equation.body.peaks()
    }

    /// By the last accepted step.
    pub fn raise(&self, peaks: &mut Peaks) {
        self.equation.body.raise(peaks, &self.state.displacement);
    }

    pub fn stresses(&self) -> Result<Stresses> {
        self.equation.body.stresses(&self.state.displacement)
    }
}

impl Subproblem for Solid {
    fn commit(&mut self, step: &Step) {
        let (gain, gravity) = (self.coefficients(step).acceleration_gain, self.gravity(step.time));
        let (state, fields) = (&mut self.state, &self.fields);
        state.force.fill_vectors(gravity);
        state.force.add(1.0, &fields.inertia);
        state.acceleration.combine(0.0, &[(gain, &fields.increment)]);
        state.earlier_velocity.copy_from(&state.velocity);
        state.velocity.copy_from(&fields.velocity);
        state.displacement.copy_from(&fields.displacement);
        state.frozen.commit();
        self.tangent.commit();
        self.equation.earlier_corrections.commit();
    }

    fn recall(&mut self) {
        self.fields.predicted.copy_from(&self.state.displacement);
        self.fields.displacement.copy_from(&self.state.displacement);
        self.fields.velocity.copy_from(&self.state.velocity);
        self.fields.increment.fill(0.0);
        self.state.frozen.recall();
        self.tangent.recall();
        self.equation.earlier_corrections.recall();
    }

    fn archive(&mut self, archive: &mut Archive) -> Result<()> {
        self.state.archive(archive)?;
        self.tangent.archive(archive)?;
        archive.recycled("solid.correction", &mut self.equation.earlier_corrections)?;
        archive.vector("solid.support_load", &mut self.equation.boundaries.support_load)?;
        self.equation.body.archive(archive)
    }
}
