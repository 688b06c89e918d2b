//! A trilinear cell's volume as a polynomial in its corners, whose gradient needs no quadrature.

use crate::cell::Nodal;
use crate::language::{Value, Vector, constant};

/// Eight vectors, at a cell's corners or as the coefficients of `ξᵃ ηᵇ ζᶜ` at the index `a + 2b + 4c`.
type Octet = [Vector; 8];

/// Applies a map of pairs along each axis in turn.
fn along_axes(values: Octet, map: impl Fn(Vector, Vector) -> [Vector; 2]) -> Octet {
    let along = |values: Octet, bit: usize| {
        std::array::from_fn(|index| map(values[index & !bit], values[index | bit])[usize::from(index & bit != 0)])
    };
    [4, 2, 1].into_iter().fold(values, along)
}

/// Eight times a field's coefficients on [−1, 1]³, apart from the constant.
fn coefficients(field: &[Nodal]) -> Octet {
    let differences: Vec<_> = field.iter().map(Nodal::differences).collect();
    let corners = std::array::from_fn(|corner| Vector::from_fn(|component| differences[component][corner]));
    along_axes(corners, |low, high| [high + low, high - low])
}

/// ∂V/∂x at the corners, which is also ∫∇φ.
pub struct VolumeGradient(Octet);

impl VolumeGradient {
    /// `V = 8 [c₁, c₂, c₄] + 8/3 ([c₁, c₃, c₅] + [c₃, c₂, c₆] + [c₅, c₆, c₄])`, in triple products of the coefficients.
    pub fn new(position: &[Nodal]) -> Self {
        let (c, mut gradient) = (coefficients(position), [Vector::zero(); 8]);
        for (factors, divisor) in [([1, 2, 4], 64.0), ([1, 3, 5], 192.0), ([3, 2, 6], 192.0), ([5, 6, 4], 192.0)] {
            for turn in 0..3 {
                let [own, next, last] = [0, 1, 2].map(|place| factors[(turn + place) % 3]);
                gradient[own] = gradient[own] + c[next].cross(c[last]) * constant(1.0 / divisor);
            }
        }
        Self(gradient)
    }

    /// ∫∇·field dV
    pub fn outflow(&self, field: &[Nodal]) -> Value {
        self.0.iter().zip(coefficients(field)).map(|(gradient, coefficient)| gradient.dot(coefficient)).sum()
    }

    /// `pressure · ∫∇φ`, as `[component][node]`.
    pub fn forces(&self, pressure: Value) -> Vec<Vec<Value>> {
        let corners = along_axes(self.0.map(|gradient| gradient * pressure), |even, odd| [even - odd, even + odd]);
        (0..3).map(|component| corners.iter().map(|corner| corner[component]).collect()).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::basis::Rule;
    use crate::geometry::Geometry;
    use crate::language::tests::{evaluate, recording};
    use crate::language::{Matrix, parameter};
    use crate::variants::Degree;

    #[test]
    fn the_closed_form_matches_quadrature_in_a_warped_cell() {
        recording(|| {
            let nodal = |_| Nodal::new(Degree::Linear, (0..8).map(|_| parameter("entry")).collect());
            let [position, field] = [0; 2].map(|_| [0; 3].map(nodal));
            let entry = |n: usize| ((n % 8) >> (n / 8 % 3) & 1) as f64 + 0.3 * ((n * n) as f64).sin();
            let (entries, rule): (Vec<f64>, _) =
                ((0..48).map(entry).collect(), Rule::gauss(Degree::Linear).unrolled(true));
            let outflow = rule.total(|point| vec![Geometry::new(point, &position).outflow(&field)]);
            let forces = rule.integrate(Degree::Linear, |point| {
                Geometry::new(point, &position).weak_vector(Vector::zero(), Matrix::identity())
            });
            let gradient = VolumeGradient::new(&position);
            let found = [vec![gradient.outflow(&field)], gradient.forces(1.0.into()).concat()].concat();
            let expected = evaluate(&[outflow, forces.concat()].concat(), &entries);
            assert!(
                evaluate(&found, &entries).iter().zip(&expected).all(|(a, b)| (a - b).abs() < 1e-14),
                "{expected:?}"
            );
        });
    }
}
