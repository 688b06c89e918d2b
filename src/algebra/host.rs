//! A solver for the small systems of set-up, which stay on the host.

use nalgebra::{ComplexField, DVector};

/// The share of its first size to which the preconditioned residual must fall.
const GOAL: f64 = 1e-10;
/// In exact arithmetic there would be one iteration for each unknown.
const ITERATIONS_PER_UNKNOWN: usize = 4;
const MOST_ITERATIONS: usize = 20_000;

pub struct HostSolution<T> {
    pub values: DVector<T>,
    pub converged: bool,
}

/// Solves a small symmetric system, real or complex, by conjugate (orthogonal) gradients with a diagonal
/// preconditioner. Unknowns whose `scaling` is zero stay zero.
pub fn conjugate_gradients<T: ComplexField<RealField = f64> + Copy>(
    operator: &dyn Fn(&DVector<T>) -> DVector<T>,
    scaling: &DVector<T>,
    mut residual: DVector<T>,
) -> HostSolution<T> {
    let (mut solution, mut direction) = (DVector::zeros(residual.len()), scaling.component_mul(&residual));
    let (mut square, goal) = (residual.dot(&direction), GOAL * direction.norm());
    let mut converged = goal == 0.0;
    for _ in 0..(ITERATIONS_PER_UNKNOWN * residual.len()).min(MOST_ITERATIONS) {
        let product = operator(&direction);
        let length = square / direction.dot(&product);
        if !length.is_finite() {
            break;
        }
        solution += &direction * length;
        residual -= product * length;
        let scaled = scaling.component_mul(&residual);
        converged = scaled.norm() <= goal;
        if converged {
            break;
        }
        let previous = std::mem::replace(&mut square, residual.dot(&scaled));
        direction = scaled + direction * (square / previous);
    }
    HostSolution { values: solution, converged }
}
