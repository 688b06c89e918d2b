//! A number with its derivatives by a block's unknowns, so that a block states only its equations.

use std::ops::{Add, Mul, Sub};

pub const SLOTS: usize = 6;

#[derive(Clone, Copy, Default)]
pub struct Term {
    pub value: f64,
    pub slopes: [f64; SLOTS],
}

impl Term {
    pub fn along(slot: usize, value: f64, slope: f64) -> Self {
        Self { value, slopes: std::array::from_fn(|own| if own == slot { slope } else { 0.0 }) }
    }

    /// A function of this term, which has that value and slope here.
    fn through(self, value: f64, slope: f64) -> Self {
        Self { value, slopes: self.slopes.map(|own| slope * own) }
    }

    pub fn exp(self) -> Self {
        self.through(self.value.exp(), self.value.exp())
    }

    pub fn tanh(self) -> Self {
        self.through(self.value.tanh(), 1.0 - self.value.tanh().powi(2))
    }
}

impl Add for Term {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self { value: self.value + other.value, slopes: std::array::from_fn(|k| self.slopes[k] + other.slopes[k]) }
    }
}

impl Sub for Term {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self + other.through(-other.value, -1.0)
    }
}

impl Mul for Term {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        self.through(self.value * other.value, other.value) + other.through(0.0, self.value)
    }
}

impl Add<f64> for Term {
    type Output = Self;

    fn add(self, number: f64) -> Self {
        self.through(self.value + number, 1.0)
    }
}

impl Sub<f64> for Term {
    type Output = Self;

    fn sub(self, number: f64) -> Self {
        self.through(self.value - number, 1.0)
    }
}

impl Mul<Term> for f64 {
    type Output = Term;

    fn mul(self, term: Term) -> Term {
        term.through(self * term.value, self)
    }
}
