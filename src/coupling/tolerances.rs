//! When the coupling has converged, and how exactly the solves inside it must be done.

use crate::case::settings::Numerics;
use crate::linalg::Goal;

#[derive(Clone, Copy)]
pub struct Tolerances {
    /// Relative to the step's change.
    pub step: f64,
    /// Relative to the size of the value: where a run is at rest, or rounding hides its change.
    floor: f64,
    /// For the solves of each coupling iteration, which the next one corrects.
    pub inner: Goal,
    /// For solves that nothing corrects.
    pub last: Goal,
}

impl Tolerances {
    pub fn new(numerics: &Numerics, epsilon: f64) -> Self {
        let step = numerics.tolerance.0;
        // Without the compliance the iteration amplifies the solves' errors as it does everything else.
        let inner = if numerics.compliance { 0.1 } else { 1e-3 };
        Self { step, floor: (1e-3 * step).max(20.0 * epsilon), inner: Goal::relative(inner), last: Goal::relative((3.0 * step).max(100.0 * epsilon)) }
    }

    /// Whether an error is small beside the step's change or beside the value's size.
    pub fn accepts(&self, error: f64, change: f64, size: f64) -> bool {
        error <= self.step * change + self.floor * size
    }
}
