//! A heart chamber whose elastance varies in time. With the activation a, its pressure is
//!
//! `(E₀ + a (E₁ − E₀)) (V − V₀ − a (V₁ − V₀)) + (1 − a) K (exp(κ (V − V₀)) − 1)`

use super::{Equations, Instant};
use crate::physics::signal::Waveform;

/// Its state is its volume.
#[derive(Clone, Debug)]
pub struct Chamber {
    /// E₀ and E₁: relaxed, and fully active.
    pub elastances: [f64; 2],
    /// V₀ and V₁
    pub rest_volumes: [f64; 2],
    /// K and κ
    pub passive_pressure: f64,
    pub passive_exponent: f64,
    /// Of its outflow.
    pub inductance: f64,
    pub activation: Waveform,
}

impl Chamber {
    pub(super) fn equations(&self, Instant { time, now, rate }: &Instant) -> Equations {
        let active = self.activation.at(*time);
        let [elastance, rest] = [self.elastances, self.rest_volumes].map(|[low, high]| low + active * (high - low));
        let passive = (self.passive_exponent * (now.state - self.rest_volumes[0])).exp() - 1.0;
        [
            now.from - elastance * (now.state - rest) - (1.0 - active) * self.passive_pressure * passive,
            now.from - now.to - self.inductance * rate.outflow,
            now.inflow - now.outflow - rate.state,
        ]
    }
}
