//! Chooses the size of each step.

use super::foresight::Foresight;
use crate::model::{Adaptive, Stepping};
use crate::physics::fem::Sizes;
use crate::physics::signal::Waveform;
use crate::physics::time::{Clock, DEPTH, Step};
use serde::{Deserialize, Serialize};

/// Variable-step BDF2 is stable while steps grow by less than 1 + √2.
const MOST_GROWTH: f64 = 1.5;
/// For some steps after a missed tolerance, they grow slowly.
const WARY_GROWTH: f64 = 1.05;
const WARY_STEPS: usize = 20;
const MOST_SHRINKING: f64 = 0.25;
/// A step aims at this share of the size that its error would allow.
const SAFETY: f64 = 0.85;
/// A smaller gain is not worth new preconditioners.
const LEAST_GROWTH: f64 = 1.1;
const OWN_LEAST_GROWTH: f64 = 1.2;
/// An own step that is at most this many times too long is kept, and only the next one shortened.
const OWN_LENIENCE: f64 = 1.5;
/// Own steps stop growing at this many passes, beyond which a longer one saves nothing.
const MANY_PASSES: usize = 12;

#[derive(Clone, Copy, PartialEq)]
pub enum Ruling {
    Accepted,
    /// Too inexact, but of the least size.
    Forced,
    Rejected,
}

struct Assessment {
    is_too_long: bool,
    /// The next try's size over this one's.
    factor: f64,
}

/// What an attempted step is judged by.
#[derive(Clone, Copy)]
pub struct Evidence {
    /// The estimated local errors, and the sizes, of the velocity and of the displacement.
    pub velocity: Option<Sizes>,
    pub displacement: Option<Sizes>,
    pub courant: f64,
    pub passes: usize,
}

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct StepControl {
    /// What is tried next, unless steps are fixed.
    proposal: Option<f64>,
    /// The largest norms so far of the velocity and the displacement, against which errors are measured.
    scales: [f64; 2],
    pub rejected: usize,
    /// The steps for which growth is still slow.
    #[serde(default)]
    wary: usize,
}

/// The size of equal steps, none above `size`, that fill `span`.
fn filling(span: f64, size: f64) -> f64 {
    span / (span / size - 1e-6).ceil().max(1.0)
}

impl StepControl {
    /// `stop` is a time to land on, unless steps are fixed.
    pub fn size(&mut self, stepping: &Stepping, clock: &Clock, stop: f64, foresight: &Foresight) -> f64 {
        let Some([least, most]) = stepping.bounds() else { return stepping.first };
        // No step is short enough to follow a jump.
        let shortest = least.max(stepping.first.min(stepping.scale * Waveform::RESOLUTION / 4.0));
        loop {
            let wanted = self.proposal.unwrap_or(stepping.first).clamp(least, most);
            let size = Self::landing(stepping, clock, wanted, stop - clock.time);
            if wanted.min(size) <= shortest || !foresight.misses(clock.time, size) {
                return size;
            }
            self.proposal = Some(shortest.max(wanted.min(size) / MOST_GROWTH));
        }
    }

    /// The step near `size` with which the time that is `left` comes out even.
    fn landing(stepping: &Stepping, clock: &Clock, size: f64, left: f64) -> f64 {
        match stepping.adaptive {
            _ if left <= 1e-6 * size => size,
            Some(_) if left >= 3.0 * size => size,
            // The wall's tangent lasts only while the size stays the same to the bit.
            _ => Some(filling(left, size))
                .filter(|new| (new / clock.sizes[0] - 1.0).abs() > 1e-9)
                .unwrap_or(clock.sizes[0]),
        }
    }

    /// Shrinks the step after a failure, if steps are not fixed and there is room.
    pub fn retreat(&mut self, stepping: &Stepping, step: &Step, factor: f64) -> bool {
        let has_room = stepping.bounds().is_some_and(|[least, _]| step.size > 1.001 * least);
        if has_room {
            self.proposal = Some(factor * step.size);
            self.rejected += 1;
        }
        has_room
    }

    fn scales_with(&self, evidence: &Evidence) -> [f64; 2] {
        let values = [evidence.velocity, evidence.displacement].map(|sizes| sizes.unwrap_or_default().value);
        [0, 1].map(|k| self.scales[k].max(values[k]))
    }

    /// Those of the velocity and the displacement, as shares of their largest norms.
    fn errors(&self, evidence: &Evidence) -> [f64; 2] {
        let (scales, errors) = (self.scales_with(evidence), [evidence.velocity, evidence.displacement]);
        [0, 1].map(|k| errors[k].unwrap_or_default().change / scales[k].max(f64::MIN_POSITIVE))
    }

    /// How many times a step is as long as the one that Tunica would choose. The blood follows its wall, so the wall's
    /// own error counts only where there is no blood.
    pub fn excess(&self, stepping: &Stepping, clock: &Clock, step: &Step, evidence: &Evidence) -> Option<f64> {
        let by_error = |error: f64| (error / Stepping::TOLERANCE).cbrt();
        let [velocity, displacement] = self.errors(evidence).map(by_error);
        let by_eddies = (evidence.courant / Stepping::EDDY_COURANT).max(step.size / stepping.eddy_step);
        let is_calm = !stepping.has_beats && evidence.courant < Stepping::CALM_COURANT;
        let excess = match evidence.velocity {
            Some(_) if is_calm => velocity,
            Some(_) => velocity.min(by_eddies),
            None => displacement,
        };
        (clock.known == DEPTH).then_some(excess)
    }

    fn assess_adaptive(&mut self, Adaptive { tolerance, .. }: Adaptive, evidence: &Evidence) -> Assessment {
        let error = self.errors(evidence).into_iter().fold(0.0, f64::max) / tolerance;
        self.wary = if error > 1.0 { WARY_STEPS } else { self.wary.saturating_sub(1) };
        let most = if self.wary > 0 { WARY_GROWTH } else { MOST_GROWTH };
        let factor = (SAFETY / error.cbrt()).clamp(MOST_SHRINKING, most);
        let factor = if (1.0..LEAST_GROWTH.min(most)).contains(&factor) { 1.0 } else { factor };
        Assessment { is_too_long: error > 1.0, factor }
    }

    /// `allowed` is how many times as long the step could have been.
    fn assess_own(&self, step: &Step, allowed: f64, passes: usize) -> Assessment {
        let factor = if allowed < SAFETY || (allowed > OWN_LEAST_GROWTH && passes < MANY_PASSES) {
            allowed.clamp(MOST_SHRINKING, MOST_GROWTH)
        } else {
            // Landing on a time may have shortened this step.
            self.proposal.map_or(1.0, |proposal| (proposal / step.size).clamp(1.0, OWN_LEAST_GROWTH))
        };
        Assessment { is_too_long: allowed * OWN_LENIENCE < 1.0, factor }
    }

    /// Judges an attempted step, whose `excess` is what [`Self::excess`] gave.
    pub fn judge(&mut self, stepping: &Stepping, step: &Step, evidence: &Evidence, excess: Option<f64>) -> Ruling {
        let Assessment { is_too_long, factor } = match (stepping.adaptive, excess.filter(|_| stepping.is_own)) {
            (Some(adaptive), _) => self.assess_adaptive(adaptive, evidence),
            (None, Some(excess)) => self.assess_own(step, stepping.scale / excess, evidence.passes),
            (None, None) => Assessment { is_too_long: false, factor: 1.0 },
        };
        if is_too_long && self.retreat(stepping, step, factor) {
            return Ruling::Rejected;
        }
        (self.proposal, self.scales) = (stepping.bounds().map(|_| factor * step.size), self.scales_with(evidence));
        if is_too_long { Ruling::Forced } else { Ruling::Accepted }
    }
}
