//! How much the lumen widens in a beat, and the wave speed that this implies by Bramwell and Hill: `c² = V Δp/(ρ ΔV)`.

use super::{Ending, Measure, Moment, Outcome};
use crate::base::error::Result;
use crate::base::figures::Figures;
use crate::case::units::MMHG;
use crate::physics::archive::Archive;
use serde::{Deserialize, Serialize};
use std::ops::RangeInclusive;

/// In m/s: from a vein to a small or calcified artery.
const LIVING_SPEEDS: RangeInclusive<f64> = 1.0..=20.0;
/// Of the diameter. An artery of `LARGE_RADIUS` is rarely so stiff as the first; no vessel so soft as the second.
const LIVING_DISTENSIONS: RangeInclusive<f64> = 0.025..=0.25;
const LARGE_RADIUS: f64 = 0.008;
/// A smaller pulse tells nothing of the wall.
const LEAST_PULSE: f64 = 20.0 * MMHG;

#[derive(Default, Serialize, Deserialize)]
pub struct Distension {
    /// The least and the greatest.
    growths: Option<[f64; 2]>,
    has_warned: bool,
}

impl Measure for Distension {
    fn add(&mut self, &mut Moment { growth, .. }: &mut Moment, _: f64) -> Result<()> {
        self.growths = Some(self.growths.map_or([growth; 2], |[low, high]| [low.min(growth), high.max(growth)]));
        Ok(())
    }

    fn finish(&mut self, Ending { model, .. }: &mut Ending, outcome: &mut Outcome) -> Result<()> {
        let Some(fluid) = model.setup.fluid.as_ref().filter(|_| model.schedule.period.is_some()) else { return Ok(()) };
        let ([low, high], volume) = (self.growths.take().unwrap_or([f64::NAN; 2]), fluid.part.volume());
        let ends: Vec<_> = fluid.ends().collect();
        let pulses = ends
            .iter()
            .map(|end| outcome.greatest.get(&end.name, "pressure") - outcome.least.get(&end.name, "pressure"));
        let pulse = super::mean(&ends.iter().map(|end| end.boundary.area()).collect::<Vec<_>>(), pulses);
        let distension = ((volume + high) / (volume + low)).sqrt() - 1.0;
        let speed = ((volume + low) * pulse / (fluid.density * (high - low))).sqrt();
        outcome.row.add("", "distension", distension);
        outcome.row.add("", "wave_speed", speed);
        let is_large = 2.0 * volume / fluid.interface.area() > LARGE_RADIUS;
        let is_odd = !LIVING_SPEEDS.contains(&speed)
            || distension > *LIVING_DISTENSIONS.end()
            || (is_large && distension < *LIVING_DISTENSIONS.start());
        if is_odd && pulse > LEAST_PULSE && model.skeleton.is_some() && !std::mem::replace(&mut self.has_warned, true) {
            outcome.warnings.push(format!(
                "the diameter changes by {:.2} % in a beat, which means a wave speed of {:.3} m/s. Large arteries have 5 to 10 % \
                 and 4 to 10 m/s; check the wall and its `Support`, or give the `Artery` material a wave speed",
                Figures(100.0 * distension),
                Figures(speed)
            ));
        }
        Ok(())
    }

    fn archive(&mut self, archive: &mut Archive) -> Result<()> {
        archive.value("measures.distension", self)
    }
}
