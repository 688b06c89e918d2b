//! Tells a diverging flow from a fast one, in the step in which it leaves the solution.
//!
//! By Bernoulli's law a flow is not much faster than its boundaries, or than √(2 Δp/ρ) for the pressures on them. An
//! unstable one gets there before those pressures follow, so they are taken from the last sound step.

use super::diagnosis::Findings;
use super::observer::Passage;
use crate::physics::failure::{Attempt, Failure};
use crate::physics::fluid::Fluid;
use serde::{Deserialize, Serialize};

/// How many times the explained speed a flow may have.
const MARGIN: f64 = 5.0;
/// In m/s. Keeps rounding at rest, and drives that are not counted here, from looking like divergence.
const LEAST_EXPLAINED: f64 = 1.0;
/// An inflow that grows by this factor in one step moves all the fluid at once, before any pressure shows it.
const SUDDEN: f64 = 1.5;
/// What the kernel gives for a value that is not a number.
const NOT_A_NUMBER: f64 = 1e29;

/// The speeds and the inflow are the largest so far.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct SpeedLimit {
    /// `None` before the first step.
    explained: Option<f64>,
    inflow: f64,
    /// The least and the greatest on an open boundary in the last step.
    pressures: Option<[f64; 2]>,
}

fn range(values: impl Iterator<Item = f64>) -> Option<[f64; 2]> {
    values.map(|value| [value; 2]).reduce(|[low, high], [value, _]| [low.min(value), high.max(value)])
}

impl SpeedLimit {
    /// The limit after a step that ends at `time`, unless the step breaks it.
    pub fn judge(self, fluid: &Fluid, time: f64, findings: &Findings) -> Attempt<Self> {
        if findings.speed > NOT_A_NUMBER {
            return Err(Failure::NotANumber("fluid's velocity"));
        }
        let inflow: f64 = fluid.setup.inflows().map(|inflow| inflow.flow.at(time).abs()).sum();
        let head = range(self.pressures.into_iter().flatten().chain(fluid.given_pressures()));
        let by_pressure = head.map_or(0.0, |[low, high]| (2.0 * (high - low) / fluid.setup.density).sqrt());
        let explained = match self.explained {
            Some(earlier) if inflow <= SUDDEN * self.inflow => earlier.max(by_pressure).max(findings.boundary_speed),
            earlier => earlier.unwrap_or(LEAST_EXPLAINED).max(findings.speed),
        };
        if findings.speed > MARGIN * explained {
            return Err(Failure::Diverged { speed: findings.speed, explained });
        }
        Ok(Self { explained: Some(explained), inflow: self.inflow.max(inflow), ..self })
    }

    /// Takes in the accepted step's open boundaries.
    pub fn observe(&mut self, passages: &[Passage]) {
        self.pressures = range(passages.iter().map(|passage| passage.pressure));
    }
}
