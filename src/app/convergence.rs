//! How far a result depends on the mesh or the step, by Celik and others, J. Fluids Eng. 130 (2008) 078001.

use serde::{Deserialize, Serialize};

/// Roache's factors of safety: for an order that was observed, and for one that is assumed to be 1.
const SAFETY: f64 = 1.25;
const SAFETY_ASSUMED: f64 = 3.0;
/// A higher observed order than the scheme's is luck, and would shrink the index.
const MOST_ORDER: f64 = 2.0;
/// A smaller share of a value is within the solvers' tolerances.
const UNCHANGED: f64 = 1e-6;
pub const FILE: &str = "convergence.json";

/// How a result moves from level to level.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Trend {
    /// Ever less, and in one direction.
    Monotone,
    /// Ever less, to and fro.
    Oscillating,
    /// No less than before.
    Diverging,
    /// By no more than the solvers' tolerances.
    Unchanged,
    /// Two levels cannot tell.
    Unknown,
}

/// What is not known is NaN.
#[derive(Clone, Copy)]
pub struct Estimate {
    /// The last, as a share of the finest value.
    pub change: f64,
    /// Of the changes.
    pub trend: Trend,
    /// As observed.
    pub order: f64,
    /// By Richardson.
    pub extrapolated: f64,
    /// The grid convergence index, as a share of the finest value.
    pub gci: f64,
}

/// A main result as the case gives it, and by how much its mesh and its steps may put it off, in its own unit.
#[derive(Serialize, Deserialize)]
pub struct Uncertain {
    pub column: String,
    pub label: String,
    pub unit: String,
    pub value: f64,
    pub of_mesh: Option<f64>,
    pub of_step: Option<f64>,
    /// Whether finer runs change it ever more, so that the figures are too small.
    pub diverges: bool,
}

impl Uncertain {
    pub fn whole(&self) -> f64 {
        self.of_mesh.unwrap_or(0.0) + self.of_step.unwrap_or(0.0)
    }
}

/// Solves `|quotient| = r₁ᵖ (r₀ᵖ − s)/(r₁ᵖ − s)`, where s is its sign and r the ratios. `None` if the changes do not fall.
fn observed_order(quotient: f64, [coarse, fine]: [f64; 2]) -> Option<f64> {
    let (sign, mut bounds) = (quotient.signum(), [1e-6, 30.0]);
    let is_below =
        |order: f64| fine.powf(order) * (coarse.powf(order) - sign) / (fine.powf(order) - sign) < quotient.abs();
    is_below(bounds[0]).then_some(())?;
    for _ in 0..60 {
        let middle = (bounds[0] + bounds[1]) / 2.0;
        bounds[usize::from(!is_below(middle))] = middle;
    }
    Some(bounds[0])
}

/// From two or three levels, the coarsest first.
pub fn estimate(sizes: &[f64], values: &[f64]) -> Option<Estimate> {
    let (&[.., before, finest], &[.., coarser, fine]) = (values, sizes) else { return None };
    let (difference, ratio) = (finest - before, coarser / fine);
    let change = if finest == 0.0 { f64::NAN } else { difference / finest.abs() };
    let plain = |trend: Trend, gci: f64| Estimate { change, trend, order: f64::NAN, extrapolated: f64::NAN, gci };
    if values.iter().all(|value| (value - finest).abs() <= UNCHANGED * finest.abs()) {
        let change = if finest == 0.0 { 0.0 } else { change };
        return Some(Estimate { change, extrapolated: finest, ..plain(Trend::Unchanged, change.abs()) });
    } else if values.len() == 2 || difference == 0.0 {
        return Some(plain(Trend::Unknown, SAFETY_ASSUMED * change.abs() / (ratio - 1.0)));
    }
    let quotient = (values[1] - values[0]) / difference;
    let Some(order) = observed_order(quotient, [sizes[0] / sizes[1], ratio]) else {
        return Some(plain(Trend::Diverging, f64::NAN));
    };
    let gain = ratio.powf(order.min(MOST_ORDER)) - 1.0;
    let (trend, extrapolated) =
        if quotient < 0.0 { (Trend::Oscillating, f64::NAN) } else { (Trend::Monotone, finest + difference / gain) };
    Some(Estimate { order, extrapolated, ..plain(trend, SAFETY * change.abs() / gain) })
}
