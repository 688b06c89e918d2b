//! A solver for the small systems of set-up, which stay on the host.

use nalgebra::{ComplexField, DVector};

/// Solves a small symmetric system, real or complex, by conjugate (orthogonal) gradients with a diagonal
/// preconditioner. Unknowns whose `scaling` is zero stay zero.
pub fn conjugate_gradients<T: ComplexField<RealField = f64> + Copy>(
    operator: &dyn Fn(&DVector<T>) -> DVector<T>,
    scaling: &DVector<T>,
    mut residual: DVector<T>,
) -> DVector<T> {
    let (mut solution, mut direction) = (DVector::zeros(residual.len()), scaling.component_mul(&residual));
    let (mut square, goal) = (residual.dot(&direction), 1e-10 * direction.norm());
    for _ in 0..(4 * residual.len()).min(20_000) {
        let product = operator(&direction);
        let length = square / direction.dot(&product);
        if !length.is_finite() {
            break;
        }
        solution += &direction * length;
        residual -= product * length;
        let scaled = scaling.component_mul(&residual);
        if scaled.norm() <= goal {
            break;
        }
        let previous = std::mem::replace(&mut square, residual.dot(&scaled));
        direction = scaled + direction * (square / previous);
    }
    solution
}
