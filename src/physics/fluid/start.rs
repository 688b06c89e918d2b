//! The fluid's state at time zero.

use super::{Fluid, windkessel};
use crate::base::error::Result;
use crate::physics::Subproblem;
use crate::physics::time::{DEPTH, Step};

impl Fluid {
    /// Starts every Windkessel from the given state, and the fluid at the given pressure.
    pub fn start_at(&mut self, pressure: f64, states: &[windkessel::State]) {
        self.flow.boundaries.windkessels().zip(states).for_each(|(windkessel, state)| windkessel.state = *state);
        (self.flow.fields.level, self.flow.state.levels) = (pressure, [pressure; DEPTH]);
    }

    pub fn set_circuits(&mut self, circuits: &[windkessel::Circuit]) {
        self.flow
            .boundaries
            .windkessels()
            .zip(circuits)
            .for_each(|(windkessel, circuit)| windkessel.circuit = *circuit);
    }

    /// Each with its outlet's name, as the start has left it.
    pub fn circuits(&self) -> impl Iterator<Item = (&str, windkessel::Circuit)> {
        let openings = self.flow.boundaries.openings.iter();
        openings
            .filter_map(|opening| Some((self.setup.patches[opening.patch].name.as_str(), opening.windkessel?.circuit)))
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

    /// Accepts a step during which time stood still, so that the Windkessels' capacitors keep their pressures.
    pub fn hold(&mut self, step: &Step) {
        let before: Vec<_> = self.flow.boundaries.windkessels().map(|windkessel| windkessel.state).collect();
        self.commit(step);
        for (windkessel, before) in self.flow.boundaries.windkessels().zip(before) {
            windkessel.state = before.at_pressure(windkessel.state.pressure[0]);
        }
    }
}
