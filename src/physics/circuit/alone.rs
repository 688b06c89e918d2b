//! Steps a network by the generalised-α method of Jansen, Whiting and Hulbert (2000), as svZeroDSolver does. With that
//! method a file's `rho_infty` and initial rates mean what they mean there.

use super::network::Network;
use super::newton::{Fault, Rates};

#[derive(Clone)]
pub struct Moment {
    pub values: Vec<f64>,
    pub rates: Vec<f64>,
}

impl Moment {
    /// From `time` by `size`, with the spectral radius ρ∞.
    pub fn advance(&mut self, network: &Network, time: f64, size: f64, radius: f64) -> Result<(), Fault> {
        let (alpha_m, alpha_f) = (0.5 * (3.0 - radius) / (1.0 + radius), 1.0 / (1.0 + radius));
        let gamma = 0.5 + alpha_m - alpha_f;
        let gain = alpha_m / (alpha_f * gamma * size);
        let offset = |(value, rate): (&f64, &f64)| rate * (1.0 - alpha_m / gamma) - gain * value;
        let offsets = self.values.iter().zip(&self.rates).map(offset).collect();
        let mut between = self.values.clone();
        network.solve(&mut between, &Rates { time: time + alpha_f * size, gain, offsets }, None)?;
        for ((value, rate), between) in self.values.iter_mut().zip(&mut self.rates).zip(between) {
            let change = (between - *value) / alpha_f;
            (*value, *rate) = (*value + change, *rate + (change / size - *rate) / gamma);
        }
        Ok(())
    }
}
