//! The solid's displacement, velocity and acceleration at time zero.

use super::{Solid, Weights};
use crate::backend::Vector;
use crate::error::Result;
use crate::linalg::Goal;
use crate::mesh::Point;

impl Solid {
    /// Sets the initial displacement. A formula in time also gives the rates, by central differences over `span`.
    pub fn start(&self, span: f64) {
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
        let (state, rate) = (&self.state, 100.0 / span);
        state.displacement.write_vectors(&field([0.0, 1.0, 0.0], 0.0));
        state.velocity.write_vectors(&field([-rate / 2.0, 0.0, rate / 2.0], 0.0));
        state.earlier_velocity.write_vectors(&field([-rate / 2.0, 0.0, rate / 2.0], -span));
        state.acceleration.write_vectors(&field([rate * rate, -2.0 * rate * rate, rate * rate], 0.0));
        state.force.copy_from(&state.acceleration);
    }

    /// Sets a wall in its given shape moving.
    pub fn start_moving(&self, velocity: &Vector) {
        self.state.velocity.copy_from(velocity);
        self.state.earlier_velocity.copy_from(velocity);
    }

    /// Finds the acceleration with which the solid starts, unless a formula gave it.
    pub fn start_acceleration(&self) -> Result<()> {
        if self.is_static() || self.setup.initial_displacement.as_ref().is_some_and(|formula| formula.uses("t")) {
            return Ok(());
        }
        self.recall();
        self.fields.inertia.fill_vectors(-self.gravity(0.0));
        self.compute_unbalanced_load()?;
        self.assemble(self.iterate(), Weights { mass: 1.0, ..Weights::default() });
        self.refresh_levels()?;
        self.solve_linear(Goal::relative(1e-5))?;
        self.state.acceleration.copy_from(&self.correction);
        self.state.force.copy_from(&self.correction);
        Ok(())
    }
}
