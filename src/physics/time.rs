//! The coefficients of one time step: backward differences and extrapolation, for variable steps.

use crate::backend::Vector;
use serde::{Deserialize, Serialize};

/// How many earlier values a field keeps.
pub const DEPTH: usize = 3;

/// What is known of the past.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Clock {
    pub time: f64,
    pub steps: usize,
    /// The last step's size, and the one before.
    pub sizes: [f64; 2],
    /// How many of the earlier values are real ones.
    pub known: usize,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Step {
    /// At the step's end.
    pub time: f64,
    pub size: f64,
    /// α₀, with `∂u/∂t ≈ α₀ uⁿ⁺¹ + Σ αⱼ uⁿ⁺¹⁻ʲ`.
    pub rate: f64,
    /// α₁ and α₂
    pub history: [f64; 2],
    /// βⱼ, with `u⋆ = Σ βⱼ uⁿ⁺¹⁻ʲ`, of the scheme's order.
    pub extrapolation: [f64; 2],
    /// The same one order higher, for first guesses.
    pub guess: [f64; DEPTH],
}

impl Step {
    /// Backward Euler's, up to `time`.
    pub fn first(time: f64, size: f64) -> Self {
        Self { time, ..Clock { time, steps: 0, sizes: [size; 2], known: 1 }.step(size, 1) }
    }

    /// What the step adds to an integral over time whose backward difference is the integrand: these multiples of the
    /// integrand, and of what the last step added. Rates then integrate to their changes exactly, at uneven steps too.
    pub fn quadrature(&self, has_past: bool) -> [f64; 2] {
        if has_past { [1.0 / self.rate, self.history[1] / self.rate] } else { [self.size, 0.0] }
    }

    /// Of the extrapolation of order 0, 1 or 2, as far as the past and the scheme have one.
    pub fn weights(&self, order: usize) -> [f64; DEPTH] {
        let [first, second] = self.extrapolation;
        [[1.0, 0.0, 0.0], [first, second, 0.0], self.guess][order.min(DEPTH - 1)]
    }
}

/// Where a step's iteration starts.
#[derive(Clone, Copy, PartialEq)]
pub enum Guess {
    Extrapolated,
    /// At the last step's pressure and displacement. Extrapolation makes what alternates, as under an unsteady jet, seven
    /// times as wrong, which can buckle a thin wall's first iterate.
    Cautious,
}

impl Clock {
    /// The step of the given size and BDF order. The order is lower while the past is too short for it.
    pub fn step(&self, size: f64, order: usize) -> Step {
        let ages = [size, size + self.sizes[0], size + self.sizes[0] + self.sizes[1]];
        // The Lagrange polynomials through the last `count` times, at the new time.
        let weights = |count: usize| {
            let weight = |j: usize| (0..count).filter(|&k| k != j).map(|k| ages[k] / (ages[k] - ages[j])).product();
            [0, 1, 2].map(|j| if j < count { weight(j) } else { 0.0 })
        };
        let [first, second, _] = weights(order.min(self.known));
        let history = [-first / ages[0], -second / ages[1]];
        Step {
            time: self.time + size,
            size,
            rate: -history[0] - history[1],
            history,
            extrapolation: [first, second],
            guess: weights(self.known),
        }
    }

    pub fn advance(&mut self, step: &Step) {
        *self = Self {
            time: step.time,
            steps: self.steps + 1,
            sizes: [step.size, self.sizes[0]],
            known: DEPTH.min(self.known + 1),
        };
    }
}

/// `Σ weight · value`
pub fn weighted(weights: &[f64], values: &[f64]) -> f64 {
    weights.iter().zip(values).map(|(weight, value)| weight * value).sum()
}

/// Puts a new value in front of the earlier ones.
pub fn push(values: &mut [f64; DEPTH], value: f64) {
    *values = [value, values[0], values[1]];
}

/// A field's earlier values, the latest first.
pub struct History(pub [Vector; DEPTH]);

impl History {
    pub fn new(like: &Vector) -> Self {
        Self(std::array::from_fn(|_| like.zeros_like()))
    }

    /// `output = Σ weight · value`
    pub fn blend(&self, output: &mut Vector, weights: &[f64]) {
        output.combine(0.0, &weights.iter().copied().zip(&self.0).collect::<Vec<_>>());
    }

    /// Copies instead of rotating the buffers, so that a GPU needs few bind groups.
    pub fn push(&mut self, value: &Vector) {
        let [last, earlier, earliest] = &mut self.0;
        earliest.copy_from(earlier);
        earlier.copy_from(last);
        last.copy_from(value);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn variable_steps_are_exact_on_polynomials_of_their_order() {
        let step = Clock { time: 1.0, steps: 9, sizes: [0.3, 0.1], known: DEPTH }.step(0.2, 2);
        let (square, times) = (|t: f64| t * t, [1.0, 0.7, 0.6]);
        assert!((step.rate * square(1.2) + weighted(&step.history, &times.map(square)) - 2.4).abs() < 1e-12);
        assert!((weighted(&step.extrapolation, &times) - 1.2).abs() < 1e-12);
        assert!((weighted(&step.guess, &times.map(square)) - square(1.2)).abs() < 1e-12);
    }
}
