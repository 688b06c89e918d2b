//! The generalised-α family: `M ((1 − αₘ) aⁿ⁺¹ + αₘ aⁿ) = (1 − α_f) fⁿ⁺¹ + α_f fⁿ`, with Newmark's formulas.
//!
//! The unknown is the increment δ = β Δt² aⁿ⁺¹ over the predicted displacement, so that no acceleration is ever found
//! by differencing displacements.

use crate::physics::settings::Integrator;

/// `first · x + second · y`, for the two rates of the last step.
#[derive(Clone, Copy, Default)]
pub struct Blend {
    pub velocity: f64,
    pub acceleration: f64,
}

#[derive(Clone, Copy, Default)]
pub struct Coefficients {
    /// What the old rates add to the displacement, and make of the velocity, before δ.
    pub displacement: Blend,
    pub velocity: Blend,
    /// The new velocity and acceleration per δ.
    pub velocity_gain: f64,
    pub acceleration_gain: f64,
    /// `M⁻¹ fⁿ⁺¹ = mass · δ + old_acceleration · aⁿ + old_force · M⁻¹ fⁿ`
    pub mass: f64,
    pub old_acceleration: f64,
    pub old_force: f64,
    /// The first guess of δ.
    pub guess: Blend,
}

impl Coefficients {
    pub fn new(integrator: Integrator, size: f64) -> Self {
        let (alpha_m, alpha_f) = match integrator {
            Integrator::Static => return Self { velocity_gain: 1.0 / size, ..Self::default() },
            Integrator::Newmark => (0.0, 0.0),
            Integrator::Hht(rho) => (0.0, (1.0 - rho) / (1.0 + rho)),
            Integrator::Wbz(rho) => ((rho - 1.0) / (1.0 + rho), 0.0),
            Integrator::ChungHulbert(rho) => ((2.0 * rho - 1.0) / (1.0 + rho), rho / (1.0 + rho)),
        };
        let (gamma, beta) = (0.5 - alpha_m + alpha_f, (1.0 - alpha_m + alpha_f).powi(2) / 4.0);
        let acceleration_gain = 1.0 / (beta * size * size);
        Self {
            displacement: Blend { velocity: size, acceleration: (0.5 - beta) * size * size },
            velocity: Blend { velocity: 1.0, acceleration: (1.0 - gamma) * size },
            velocity_gain: gamma * size * acceleration_gain,
            acceleration_gain,
            mass: (1.0 - alpha_m) / (1.0 - alpha_f) * acceleration_gain,
            old_acceleration: alpha_m / (1.0 - alpha_f),
            old_force: -alpha_f / (1.0 - alpha_f),
            guess: Blend { velocity: 0.0, acceleration: 1.0 / acceleration_gain },
        }
    }
}
