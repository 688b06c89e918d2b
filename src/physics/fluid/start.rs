//! The fluid's state at time zero.

use super::Fluid;
use super::restraint::Restraint;
use crate::base::error::Result;
use crate::mesh::Point;
use crate::physics::circuit::Circuit;
use crate::physics::time::{DEPTH, Step};

impl Fluid {
    pub fn start_at(&mut self, pressure: f64) {
        (self.flow.fields.level, self.flow.state.levels) = (pressure, [pressure; DEPTH]);
        self.flow.boundaries.ports().for_each(|port| port.earlier = Some([pressure; DEPTH]));
    }

    /// Takes the velocity at each node and the circuit from another run.
    pub fn start_with(&mut self, velocities: &[Point], circuit: Circuit) {
        self.flow.fields.velocity.write_vectors(velocities);
        self.flow.circuit = circuit;
        self.flow.circuit.set_out();
    }

    /// Lets the ramps set out from a total inflow that is `surplus` above their signals'. False if no inflow has a ramp.
    pub fn start_ramps(&mut self, surplus: f64) -> bool {
        let area: f64 =
            self.setup.inflows().filter(|inflow| inflow.flow.ramp.is_some()).map(|inflow| inflow.area).sum();
        self.flow.boundaries.start_speed = (area > 0.0).then(|| surplus / area);
        area > 0.0
    }

    /// Adds the initial values at `time` to the history, on the mesh as it now stands.
    pub fn start_from(&mut self, time: f64) -> Result<()> {
        let fields = &mut self.flow.fields;
        if self.setup.initial_velocity.is_some() || self.setup.initial_pressure.is_some() {
            let points = self.grid.displaced_points(&fields.displacement)?;
            if let Some(formula) = &self.setup.initial_velocity {
                fields.velocity.write_vectors(&points.iter().map(|&point| formula.at(point, time)).collect::<Vec<_>>());
            }
            if let Some(formula) = &self.setup.initial_pressure {
                let values =
                    points[..self.grid.part.vertices].iter().map(|&point| formula.at(point, time) - fields.level);
                fields.pressure.write(&values.collect::<Vec<_>>());
            }
        }
        self.flow.viscosity.project(fields, 1);
        self.flow.state.push(fields);
        // A formula or a spin-up leaves the ends at their own pressures.
        if self.setup.initial_pressure.is_none() {
            for opening in &mut self.flow.boundaries.openings {
                opening.earlier.get_or_insert([fields.level; DEPTH]);
            }
        }
        Ok(())
    }

    /// Holds the corrections to a Courant number in the frozen flow, from the next refresh on. Returns the node spacings that
    /// it crosses in unit time at the median node.
    pub fn restrain(&mut self, courant: f64) -> Result<f64> {
        let Self { grid, setup, flow, .. } = self;
        let restraint = flow.momentum.restraint.get_or_insert_with(|| Restraint::new(grid, &setup.constraints()));
        restraint.follow(grid, &flow.state.frozen, setup.density / courant)
    }

    /// Ends that, and the circuit's steady state.
    pub fn release(&mut self) {
        self.flow.momentum.restraint = None;
        self.flow.circuit.set_out();
    }

    /// Accepts a step during which time stood still, so that the circuit keeps its state.
    pub fn hold(&mut self, step: &Step) {
        self.commit_flow(step, false);
        self.flow.boundaries.ports().for_each(|port| port.earlier = Some([port.pressure; DEPTH]));
    }
}
