//! When an iteration has converged, and how exactly the solves inside it must be done.

use crate::algebra::Goal;
use crate::physics::fem::Sizes;
use crate::physics::settings::{Method, Numerics};

/// A step's change counts as at least this share of the value, so that a run at rest converges.
const LEAST_CHANGE: f64 = 1e-3;
/// In units of the precision's ε: the error that always passes, the most that rounding is taken to explain, and the
/// least goal of a solve.
const ROUNDING: f64 = 20.0;
const AMPLIFIED_ROUNDING: f64 = 4000.0;
const LEAST_GOAL: f64 = 100.0;
/// The goals of inner solves. Without the compliance the iteration amplifies their errors as it does everything else.
const INNER_GOAL: f64 = 0.1;
const INNER_GOAL_WITHOUT_COMPLIANCE: f64 = 1e-3;
/// A last solve corrects an extrapolation, which is this much closer than the last step.
const EXTRAPOLATION_GAIN: f64 = 3.0;
/// The passes of the incremental method end at this many times the tolerance. Each corrects the inexact solves of the one
/// before, and the next step what the last one left.
const PASS_FACTOR: f64 = 30.0;
/// A pass is taken to leave at least this share of its correction, and the first in gentle flow no more. A tighter
/// tolerance, or a wall without the compliance, takes the whole correction.
const LEAST_REMAINDER: f64 = 0.5;
/// Below this tolerance the factor falls with it, down to 1.
const USUAL_TOLERANCE: f64 = 1e-3;
/// Where convection is strong a step takes several passes anyway, and their solves may be rougher.
const PASS_MOMENTUM_GOAL: f64 = 0.05;
const CONVECTIVE_MOMENTUM_GOAL: f64 = 0.25;
const STEADY_MOMENTUM_GOAL: f64 = 0.2;
const PASS_PRESSURE_GOAL: f64 = 0.1;
/// At the default tolerance, and as many again for each further three digits.
const MOST_PASSES: f64 = 30.0;
/// An error that is above this share of its least so far has stalled.
const PROGRESS: f64 = 0.7;
/// Slow convergence also looks like a stall at first. So after the first count of stalled iterations a little is put
/// down to rounding, and twice as much after each further one, up to the second count.
const STALLS: [i32; 2] = [4, 8];

#[derive(Clone, Copy)]
pub struct Tolerances {
    /// Relative to the step's change.
    step: f64,
    /// Relative to the size of the value: where a run is at rest, or rounding hides its change.
    floor: f64,
    /// What rounding always explains, relative to the same.
    pub rounding: f64,
    /// The most that rounding is taken to explain, relative to the same.
    noise: f64,
    /// For the solves of each coupling iteration, which the next one corrects.
    pub inner: Goal,
    /// For solves that nothing corrects.
    pub last: Goal,
    /// The same for the momentum equation, whose errors add up from step to step.
    pub momentum: Goal,
    /// For the pressure in a rigid vessel.
    pub rigid_pressure: Goal,
    /// The passes' tolerance as a multiple of the step's, and how many may try to meet it.
    pass_factor: f64,
    pub most_passes: usize,
    least_remainder: f64,
    pub is_convective: bool,
}

impl Tolerances {
    pub fn new(numerics: &Numerics, epsilon: f64) -> Self {
        let step = numerics.tolerance;
        let last = Goal::relative((EXTRAPOLATION_GAIN * step).max(LEAST_GOAL * epsilon));
        let split = Self {
            step,
            floor: (LEAST_CHANGE * step).max(ROUNDING * epsilon),
            rounding: ROUNDING * epsilon,
            noise: AMPLIFIED_ROUNDING * epsilon,
            inner: Goal::relative(if numerics.compliance { INNER_GOAL } else { INNER_GOAL_WITHOUT_COMPLIANCE }),
            last,
            momentum: Goal::relative(step.max(LEAST_GOAL * epsilon)),
            rigid_pressure: last,
            pass_factor: 1.0,
            most_passes: usize::MAX,
            least_remainder: 1.0,
            is_convective: false,
        };
        match numerics.method {
            Method::Split => split,
            Method::Incremental => Self {
                momentum: Goal::relative(PASS_MOMENTUM_GOAL),
                rigid_pressure: Goal::relative(PASS_PRESSURE_GOAL),
                pass_factor: (PASS_FACTOR * (step / USUAL_TOLERANCE).min(1.0) * numerics.step_scale.powi(2).min(1.0))
                    .max(1.0),
                most_passes: (MOST_PASSES * (-step.log10() / 3.0).max(1.0)).round() as usize,
                least_remainder: if numerics.compliance && step >= USUAL_TOLERANCE { LEAST_REMAINDER } else { 1.0 },
                ..split
            },
        }
    }

    /// For the incremental method at large Courant numbers.
    pub fn convective(self) -> Self {
        Self { momentum: Goal::relative(CONVECTIVE_MOMENTUM_GOAL), is_convective: true, ..self }
    }

    /// The steps that set the fluid in motion need not be exact.
    pub fn for_spin_up(self, passes: usize) -> Self {
        Self { most_passes: if self.most_passes == usize::MAX { 1 } else { passes }, ..self }
    }

    /// Each step is one iteration.
    pub fn for_steady_flow(self) -> Self {
        Self { most_passes: 1, momentum: Goal::relative(STEADY_MOMENTUM_GOAL), ..self.convective() }
    }

    pub fn test_of_passes(self) -> ConvergenceTest {
        let step = self.pass_factor * self.step;
        Self { step, floor: self.floor.max(LEAST_CHANGE * step), ..self }.test()
    }

    pub fn remainder(self) -> Remainder {
        let least = self.least_remainder;
        Remainder { share: if self.is_convective { 1.0 } else { least }, least, last: None }
    }

    pub fn test(self) -> ConvergenceTest {
        ConvergenceTest { tolerances: self, least: f64::INFINITY, stalled: 0 }
    }
}

/// Estimates the error that a pass leaves, from how fast the passes converge.
pub struct Remainder {
    /// Of the pass's correction.
    pub share: f64,
    least: f64,
    last: Option<f64>,
}

impl Remainder {
    /// Corrections that shrink by θ leave θ/(1 − θ) of the last.
    pub fn after(&mut self, correction: f64) -> f64 {
        if let Some(last) = self.last.replace(correction) {
            self.share = (correction / (last - correction).max(f64::MIN_POSITIVE)).clamp(self.least, 1.0);
        }
        self.share * correction
    }
}

/// Why an iteration may end.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Settled {
    Converged,
    /// The error has stopped falling at the level of rounding, which a stiff problem amplifies. It is this share of
    /// the value.
    Stalled(f64),
    /// The passes ran out.
    Unsettled,
}

impl Settled {
    /// The worse of the two.
    pub fn and(self, other: Self) -> Self {
        match (self, other) {
            (Self::Unsettled, _) | (_, Self::Unsettled) => Self::Unsettled,
            (Self::Stalled(first), Self::Stalled(second)) => Self::Stalled(first.max(second)),
            (Self::Converged, worse) | (worse, Self::Converged) => worse,
        }
    }
}

/// Follows one error through the iterations of a step.
pub struct ConvergenceTest {
    tolerances: Tolerances,
    least: f64,
    stalled: i32,
}

impl ConvergenceTest {
    pub fn admits(&self, error: f64, Sizes { change, value }: Sizes) -> bool {
        error <= self.tolerances.step * change + self.tolerances.floor * value
    }

    pub fn judge(&mut self, error: f64, sizes @ Sizes { change, value }: Sizes) -> Option<Settled> {
        self.stalled = if error < PROGRESS * self.least { 0 } else { self.stalled + 1 };
        self.least = self.least.min(error);
        if self.admits(error, sizes) {
            return Some(Settled::Converged);
        }
        let noise = self.tolerances.noise * 2f64.powi(self.stalled.min(STALLS[1]) - STALLS[1]);
        // A value that passes through zero rounds like its neighbours in time.
        let size = value.max(change);
        (self.stalled >= STALLS[0] && error <= noise * size).then(|| Settled::Stalled(error / size))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_an_error_at_the_level_of_rounding_may_stall() {
        let defaults = Tolerances::new(&crate::case::settings::Numerics::default().resolved(1.0), 1e-7);
        let tolerances = Tolerances { step: 1e-3, floor: 1e-6, noise: 4e-4, ..defaults };
        let end = |error: f64| {
            let mut test = tolerances.test();
            (1..50).find_map(|iteration| Some((iteration, test.judge(error, Sizes { change: 1e-3, value: 1.0 })?)))
        };
        assert_eq!(end(1e-6), Some((1, Settled::Converged)));
        assert_eq!(end(1e-5), Some((5, Settled::Stalled(1e-5))));
        assert_eq!(end(3e-4), Some((9, Settled::Stalled(3e-4))));
        assert_eq!((end(1e-3), end(f64::NAN)), (None, None));
    }
}
