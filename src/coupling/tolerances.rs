//! When the coupling has converged, and how exactly the solves inside it must be done.

use crate::case::settings::Numerics;
use crate::linalg::Goal;

#[derive(Clone, Copy)]
pub struct Tolerances {
    /// Relative to the step's change.
    pub step: f64,
    /// Relative to the size of the value: where a run is at rest, or rounding hides its change.
    floor: f64,
    /// The most that rounding is taken to explain, relative to the same.
    noise: f64,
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
        Self {
            step,
            floor: (1e-3 * step).max(20.0 * epsilon),
            noise: 4000.0 * epsilon,
            inner: Goal::relative(inner),
            last: Goal::relative((3.0 * step).max(100.0 * epsilon)),
        }
    }

    /// Whether an error is small beside the step's change or beside the value's size.
    pub fn accepts(&self, error: f64, change: f64, size: f64) -> bool {
        error <= self.step * change + self.floor * size
    }

    /// Watches one error through the iterations of a step.
    pub fn watch(self) -> Watch {
        Watch { tolerances: self, least: f64::INFINITY, stalled: 0 }
    }
}

/// Also accepts an error that has stopped falling at the level of rounding, which a stiff problem amplifies.
pub struct Watch {
    tolerances: Tolerances,
    least: f64,
    stalled: usize,
}

impl Watch {
    pub fn accepts(&mut self, error: f64, change: f64, size: f64) -> bool {
        self.stalled = if error < 0.7 * self.least { 0 } else { self.stalled + 1 };
        self.least = self.least.min(error);
        // Slow convergence also looks like a stall at first, so more is put down to rounding the longer it lasts.
        let noise = self.tolerances.noise * 2f64.powi(self.stalled.min(8) as i32 - 8);
        self.tolerances.accepts(error, change, size) || (self.stalled >= 4 && error <= noise * size)
    }
}
