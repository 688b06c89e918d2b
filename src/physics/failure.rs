//! Why a step or a start failed, and what was accepted though it fell short.

use crate::algebra::SolveError;
use crate::base::error::Error;
use crate::base::figures::Figures;
use crate::mesh::{Point, describe};
use serde::{Deserialize, Serialize};

#[derive(Debug, thiserror::Error)]
pub enum Failure {
    #[error(transparent)]
    Solve(#[from] SolveError),
    #[error("the coupling did not converge in {iterations} iterations; the pressure is furthest off, by {residual:.2e} Pa, at {}", describe(*.place))]
    Coupling { iterations: usize, residual: f64, place: Point },
    #[error("the flow did not converge in {iterations} iterations")]
    Flow { iterations: usize },
    #[error("Newton's method did not converge in {iterations} iterations")]
    Newton { iterations: usize },
    #[error(transparent)]
    Circuit(#[from] super::circuit::Fault),
    #[error("the outlets did not settle in {passes} passes")]
    Windkessels { passes: usize },
    #[error("the {0} is not a number")]
    NotANumber(&'static str),
    #[error("the flow diverged: it reached {:.3} m/s, and its boundaries explain at most {:.2} m/s", Figures(*.speed), Figures(*.explained))]
    Diverged { speed: f64, explained: f64 },
    #[error("the mesh folded")]
    Folded,
    #[error("the formula on `{boundary}` is not a number at {}", describe(*.place))]
    Formula { boundary: String, place: Point },
    #[error(
        "no prestress lets the given shape carry {pressure:.0} Pa: the wall keeps giving way at {}. Check its stiffness and thickness there, {}, or use `start: Rest`",
        describe(*.place),
        if *.is_supported { "smooth the surface" } else { "give it a `Support`" }
    )]
    NoPrestress { pressure: f64, place: Point, is_supported: bool },
}

pub type Attempt<T> = Result<T, Failure>;

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::Solve(SolveError::Device(error))
    }
}

impl From<Failure> for Error {
    fn from(failure: Failure) -> Self {
        match failure {
            Failure::Solve(SolveError::Device(error)) => error,
            other => Self::numerical(other.to_string()),
        }
    }
}

impl From<SolveError> for Error {
    fn from(error: SolveError) -> Self {
        Failure::from(error).into()
    }
}

impl Failure {
    pub fn is_of_device(&self) -> bool {
        matches!(self, Self::Solve(SolveError::Device(_)))
    }

    pub fn may_pass_with_smaller_step(&self) -> bool {
        !self.is_of_device() && !matches!(self, Self::Formula { .. } | Self::NoPrestress { .. })
    }
}

/// Counts of what a run accepted short of its tolerances.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Concessions {
    /// Steps whose iteration stopped gaining at the level of rounding.
    pub stalled_steps: usize,
    /// The largest error left by one, as a share of the value's size.
    pub largest_stall: f64,
    /// Steps whose passes ran out.
    pub unsettled_steps: usize,
    /// Chosen steps of the least size that missed their tolerance.
    pub forced_steps: usize,
    /// In the preconditioners, as they were rebuilt.
    pub zeroed_pivots: usize,
    /// On the host, during set-up.
    pub unconverged_solves: usize,
}

/// A stall below this share of the value is too small to show in any result.
const HARMLESS_STALL: f64 = 1e-4;

impl Concessions {
    /// Of the kinds that are new since `earlier`, and could matter.
    pub fn warnings_since(&self, earlier: &Self, time: f64) -> impl Iterator<Item = String> + use<> {
        type Test = fn(&Concessions) -> bool;
        let kinds: [(Test, &str); 4] = [
            (
                |counts| counts.unsettled_steps > 0,
                "the flow changed too fast for a step to be solved in full, so pressures and wall shear may be wrong; \
                 leave out `time.step`, or shorten it",
            ),
            (
                |counts| counts.largest_stall > HARMLESS_STALL,
                "the iteration stalled short of its tolerance; take a smaller `time.step`, or `--precision f64`",
            ),
            (
                |counts| counts.forced_steps > 0,
                "a step of the least size was still too inexact; lower `time.adaptive.least`, or give sudden loads a `ramp`",
            ),
            (
                |counts| counts.zeroed_pivots > 0,
                "a preconditioner was not positive definite, so the wall may be near buckling, and solves less exact",
            ),
        ];
        let new = kinds.map(|(holds, text)| (holds(self) && !holds(earlier)).then_some(text));
        new.into_iter().flatten().map(move |text| format!("at t = {} s {text}", Figures(time)))
    }
}
