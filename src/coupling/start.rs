//! The state at time zero: prestress, Windkessels and initial values.

use super::Problem;
use crate::error::Result;
use crate::fluid::windkessel::{Circuit, State, periodic_states};
use crate::time::DEPTH;
use nalgebra::Complex;
use serde::{Deserialize, Serialize};

const HARMONICS: usize = 128;

#[derive(Clone, Copy, Debug)]
pub enum Start {
    Rest,
    Periodic { period: f64 },
    Pressurised(f64),
}

/// What the start found.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Preload {
    pub pressure: f64,
    /// The wall's, in m³/Pa.
    pub compliance: f64,
    /// How far the prestressed wall would still move without the forces that hold it, in m.
    pub drift: f64,
}

impl Problem {
    fn preload(&mut self, start: Start) -> Result<Preload> {
        let Some(fluid) = &mut self.fluid else { return Ok(Preload::default()) };
        let circuits: Vec<Circuit> = fluid.setup.circuits().copied().collect();
        let mut inflow = vec![Complex::default(); HARMONICS];
        if let Start::Periodic { .. } = start {
            for harmonics in fluid.setup.inflows().map(|inlet| inlet.flow.harmonics(HARMONICS)) {
                inflow.iter_mut().zip(harmonics).for_each(|(total, term)| *total += term);
            }
        }
        let states = |compliance: f64| match start {
            Start::Rest => vec![State::default(); circuits.len()],
            Start::Periodic { period } => {
                periodic_states(&circuits, compliance, &inflow, std::f64::consts::TAU / period)
            }
            Start::Pressurised(pressure) => vec![State::steady(pressure, pressure); circuits.len()],
        };
        let pressure = |compliance: f64| match start {
            Start::Rest => 0.0,
            Start::Periodic { .. } => states(compliance)[0].pressure[0],
            Start::Pressurised(pressure) => pressure,
        };
        let mut preload = Preload::default();
        if let Some(solid) = self.solid.as_mut().filter(|_| !matches!(start, Start::Rest)) {
            let radius = 2.0 * fluid.grid.part.volume() / solid.setup.interface.area();
            preload.drift = solid.prestress(pressure(0.0), radius)?;
            // The diastolic pressure depends on the compliance, and that on the prestress; one more round does.
            if let Start::Periodic { .. } = start {
                preload.compliance = solid.chamber_compliance()?;
                preload.drift = solid.prestress(pressure(preload.compliance), radius)?;
            }
            solid.hold_still()?;
        }
        preload.pressure = pressure(preload.compliance);
        fluid.start_at(preload.pressure, &states(preload.compliance));
        Ok(preload)
    }

    pub fn start(&mut self, start: Start) -> Result<Preload> {
        let preload = self.preload(start)?;
        let span = self.clock.sizes[0];
        if let Some(solid) = &self.solid {
            solid.start(span);
        }
        let Some(fluid) = &mut self.fluid else {
            return self.solid.as_ref().map_or(Ok(()), |solid| solid.start_acceleration()).map(|()| preload);
        };
        for time in (0..DEPTH).rev().map(|age| -(age as f64) * span) {
            if let (Some(link), Some(solid)) =
                (&self.link, self.solid.as_ref().filter(|solid| solid.setup.initial_displacement.is_some()))
            {
                link.interface.to_fluid(&link.motion.displacement, 1.0, solid.extrapolate(time, span));
                link.motion.start_from()?;
                fluid.move_to(&link.motion.displacement);
            }
            fluid.start_from(time)?;
        }
        if fluid.setup.initial_velocity.as_ref().is_some_and(|formula| formula.uses("t")) {
            self.clock.known = DEPTH;
        }
        Ok(preload)
    }
}
