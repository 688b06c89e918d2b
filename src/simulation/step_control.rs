//! Chooses the size of each step.

use crate::base::error::Result;
use crate::case::settings::Timing;
use crate::physics::coupling::Problem;
use crate::physics::time::{DEPTH, Step};
use serde::{Deserialize, Serialize};

/// Variable-step BDF2 is stable while steps grow by less than 1 + √2.
const MOST_GROWTH: f64 = 1.5;
/// A change of size itself disturbs the flow a little. So for some steps after a missed tolerance, they grow slowly.
const WARY_GROWTH: f64 = 1.05;
const WARY_STEPS: usize = 20;
const MOST_SHRINKING: f64 = 0.25;
/// A step aims at this share of the size that its error would allow.
const SAFETY: f64 = 0.85;
/// A smaller gain is not worth new preconditioners.
const LEAST_GROWTH: f64 = 1.1;

#[derive(Clone, Copy, PartialEq)]
pub enum Ruling {
    Accepted,
    /// Too inexact, but of the least size.
    Forced,
    Rejected,
}

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct StepControl {
    /// What adaptive stepping tries next.
    proposal: Option<f64>,
    /// The largest norms so far of the velocity and the displacement, against which errors are measured.
    scales: [f64; 2],
    pub rejected: usize,
    /// The steps for which growth is still slow.
    #[serde(default)]
    wary: usize,
}

impl StepControl {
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

    /// Judges an attempted step by its estimated error.
    pub fn judge(&mut self, timing: &Timing, problem: &mut Problem, step: &Step) -> Result<Ruling> {
        let Some(adaptive) = timing.adaptive else { return Ok(Ruling::Accepted) };
        let errors = problem.local_errors(step)?;
        let scales = [0, 1].map(|k| self.scales[k].max(errors[k].value));
        let error = (0..2).map(|k| errors[k].change / scales[k].max(f64::MIN_POSITIVE)).fold(0.0, f64::max)
            / adaptive.tolerance.0;
        self.wary = if error > 1.0 { WARY_STEPS } else { self.wary.saturating_sub(1) };
        let most = if self.wary > 0 { WARY_GROWTH } else { MOST_GROWTH };
        let factor = (SAFETY * error.powf(-1.0 / DEPTH as f64)).clamp(MOST_SHRINKING, most);
        if error > 1.0 && self.retreat(timing, step, factor) {
            return Ok(Ruling::Rejected);
        }
        (self.proposal, self.scales) =
            (Some(step.size * if (1.0..LEAST_GROWTH.min(most)).contains(&factor) { 1.0 } else { factor }), scales);
        Ok(if error > 1.0 { Ruling::Forced } else { Ruling::Accepted })
    }
}
