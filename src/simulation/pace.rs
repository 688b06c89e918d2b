//! Chooses the size of each step.

use crate::case::settings::Timing;
use crate::coupling::Problem;
use crate::error::Result;
use crate::time::{DEPTH, Step};
use serde::{Deserialize, Serialize};

/// Variable-step BDF2 is stable while steps grow by less than 1 + √2.
const MOST_GROWTH: f64 = 1.5;
/// The local error of BDF2 as a share of the distance from the quadratic extrapolation (Milne's device).
const BDF_ERROR: f64 = 2.0 / 11.0;

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct Pace {
    /// What adaptive stepping tries next.
    proposal: Option<f64>,
    /// The largest norms so far of the velocity and the displacement, against which errors are measured.
    scales: [f64; 2],
    pub rejected: usize,
}

impl Pace {
    /// `stop` is a time that adaptive steps must land on.
    pub fn size(&self, timing: &Timing, time: f64, stop: f64) -> f64 {
        let Some(adaptive) = timing.adaptive else { return timing.step.0 };
        let size = self.proposal.unwrap_or(timing.step.0).clamp(adaptive.least.0, adaptive.most.0);
        let left = stop - time;
        if left > 0.0 && left < 3.0 * size { left / (left / size - 1e-9).ceil().max(1.0) } else { size }
    }

    /// Shrinks the step after a failure, if stepping is adaptive and there is room.
    pub fn retreat(&mut self, timing: &Timing, step: &Step, factor: f64) -> bool {
        let has_room = timing.adaptive.is_some_and(|adaptive| step.size > 1.001 * adaptive.least.0);
        if has_room {
            self.proposal = Some(factor * step.size);
            self.rejected += 1;
        }
        has_room
    }

    /// Judges an attempted step by its estimated error. The least step is always accepted.
    pub fn accepts(&mut self, timing: &Timing, problem: &Problem, step: &Step) -> Result<bool> {
        let Some(adaptive) = timing.adaptive else { return Ok(true) };
        let fluid = problem
            .fluid
            .as_ref()
            .map(|fluid| fluid.velocity_norms(&step.guess))
            .transpose()?
            .map(|[distance, size]| [BDF_ERROR * distance, size]);
        let solid = problem.solid.as_ref().map(|solid| solid.error_norms(step)).transpose()?;
        let norms = [fluid, solid].map(Option::unwrap_or_default);
        let scales = [0, 1].map(|k| self.scales[k].max(norms[k][1]));
        let error =
            (0..2).map(|k| norms[k][0] / scales[k].max(f64::MIN_POSITIVE)).fold(0.0, f64::max) / adaptive.tolerance.0;
        let factor = (0.85 * error.powf(-1.0 / DEPTH as f64)).clamp(0.25, MOST_GROWTH);
        if error > 1.0 && self.retreat(timing, step, factor) {
            return Ok(false);
        }
        // A small gain is not worth new preconditioners.
        (self.proposal, self.scales) =
            (Some(step.size * if (1.0..1.1).contains(&factor) { 1.0 } else { factor }), scales);
        Ok(true)
    }
}
