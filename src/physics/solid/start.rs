//! The solid's displacement, velocity and acceleration at time zero.

use super::{Solid, Weights};
use crate::algebra::Goal;
use crate::backend::Vector;
use crate::mesh::Point;
use crate::physics::Subproblem;
use crate::physics::failure::Attempt;

const ACCELERATION_GOAL: f64 = 1e-5;

impl Solid {
    /// Sets the initial displacement. A formula in time also gives the rates, by central differences over `span`.
    pub fn start(&mut self, span: f64) {
        let Some(formula) = &self.setup.initial_displacement else { return };
        let field = |weights: [f64; 3], time: f64| -> Vec<Point> {
            self.grid
                .part
                .points
                .iter()
                .map(|&point| {
                    (0..3).map(|k| weights[k] * formula.at(point, time + (k as f64 - 1.0) * 0.01 * span)).sum()
                })
                .collect()
        };
        let (state, rate) = (&mut self.state, 100.0 / span);
        state.displacement.write_vectors(&field([0.0, 1.0, 0.0], 0.0));
        state.velocity.write_vectors(&field([-rate / 2.0, 0.0, rate / 2.0], 0.0));
        state.earlier_velocity.write_vectors(&field([-rate / 2.0, 0.0, rate / 2.0], -span));
        state.acceleration.write_vectors(&field([rate * rate, -2.0 * rate * rate, rate * rate], 0.0));
        state.force.copy_from(&state.acceleration);
    }

    /// Sets a wall in its given shape moving.
    pub fn start_moving(&mut self, velocity: &Vector) {
        self.state.velocity.copy_from(velocity);
        self.state.earlier_velocity.copy_from(velocity);
    }

    /// Makes the accepted state at time zero the iterate, without inertia.
    pub(super) fn rest(&mut self) {
        self.recall();
        self.fields.inertia.fill_vectors(-self.gravity(0.0));
    }

    /// The net force at time zero.
    pub(super) fn compute_unbalanced_load(&mut self) -> Attempt<()> {
        self.equation.boundaries.update(0.0, &self.fields.predicted, &mut self.work)?;
        self.equation.compute_residual(&self.fields, 0.0, 0.0);
        Ok(())
    }

    /// Finds the acceleration with which the solid starts, unless a formula gave it.
    pub fn start_acceleration(&mut self) -> Attempt<()> {
        if self.is_static() || self.setup.initial_displacement.as_ref().is_some_and(|formula| formula.uses("t")) {
            return Ok(());
        }
        self.rest();
        self.compute_unbalanced_load()?;
        self.equation.assemble(self.fields.deformation(), Weights { mass: 1.0, ..Weights::default() });
        self.equation.refresh_levels()?;
        self.equation.solve(Goal::relative(ACCELERATION_GOAL))?;
        self.state.acceleration.copy_from(&self.equation.correction);
        self.state.force.copy_from(&self.equation.correction);
        Ok(())
    }
}
