//! The σ eddy viscosity of Nicoud, Baya Toda, Cabrit, Bose and Lee (2011).

use crate::basis::{Rule, Sample};
use crate::cell::Cell;
use crate::geometry::Geometry;
use crate::language::{Field, Library, Matrix, Value, constant, parameter};
use crate::variants::Degree;

/// Keeps quotients finite where their numerator vanishes too.
const TINY: f64 = 1e-18;

pub fn define(library: &mut Library) {
    library.add_variants("project_eddy_viscosity", Degree::ALL, project_eddy_viscosity);
}

/// `cos(acos(x)/3)`. With `y = √((1 + x)/2)` it is the root of `(2c − 1) √((1 + c)/2) = y`, which is nearly linear.
fn third_of_angle(x: Value) -> Value {
    let y = ((1.0 + x.max(-1.0).min(1.0)) * 0.5).sqrt();
    let improve = |c: Value, _| {
        let root = ((1.0 + c) * 0.5).sqrt();
        c - ((2.0 * c - 1.0) * root - y) / (2.0 * root + (2.0 * c - 1.0) / (4.0 * root))
    };
    (0..3).fold(0.5 + 0.5 * y, improve)
}

/// The largest eigenvalue of `A Aᵀ`.
fn largest_square(matrix: Matrix) -> Value {
    let square = matrix * matrix.transpose();
    let spread = (square.deviator().contract(square.deviator()) / 6.0).sqrt().max(TINY);
    let cosine = (square.deviator() * (1.0 / spread)).determinant() * 0.5;
    square.trace() / 3.0 + 2.0 * spread * third_of_angle(cosine)
}

/// `σ₃ (σ₁ − σ₂)(σ₂ − σ₃)/σ₁²` of the gradient's singular values. The cofactor's largest is σ₁σ₂ and the determinant
/// σ₁σ₂σ₃, which give the small ones without cancellation.
fn eddy_rate(gradient: Matrix) -> Value {
    let size = gradient.contract(gradient).sqrt().max(TINY);
    let unit = gradient * (1.0 / size);
    let [first, two] = [unit, unit.cofactor()].map(|matrix| largest_square(matrix).sqrt().max(1e-9));
    let second = two / first;
    let third = (unit.determinant().max(-unit.determinant()) / two).min(second);
    size * (third * (first - second) * (second - third) / (first * first)).max(0.0)
}

/// `sums₀ += ⟨φ, strength · Δ² D_σ⟩`, where Δ³ is the volume that a node has to itself.
fn project_eddy_viscosity(degree: Degree) {
    let cell = Cell::new(degree);
    let (position, velocity, strength) = (cell.vector("position"), cell.vector("velocity"), parameter("strength"));
    let volume = Geometry::new(&Rule::centre().point([0; 3]), &position).determinant;
    let factor = strength * volume.max(1e-30).pow(2.0 / 3.0) / (degree as usize).pow(2) as f64;
    let integrals = Rule::gauss(degree).integrate(Degree::Linear, |point| {
        let geometry = Geometry::new(point, &position);
        let viscosity = factor * eddy_rate(geometry.gradient(&velocity)) * geometry.volume();
        [viscosity, constant(0.0), constant(0.0)].map(Sample::from_value).to_vec()
    });
    cell.scatter(Field::vector("sums"), Degree::Linear, &integrals);
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::language::tests::{evaluate, recording};

    #[test]
    fn the_rate_follows_the_singular_values_and_vanishes_in_laminar_flows() {
        recording(|| {
            let rate = eddy_rate(Matrix::from_fn(|_, _| parameter("entry")));
            let of = |entries: [f64; 9]| evaluate(&[rate], &entries)[0];
            // A rotation times diag(5, 3, −1).
            let general = of([3.0, -2.4, 0.0, 4.0, 1.8, 0.0, 0.0, 0.0, -1.0]);
            assert!((general - 1.0 * 2.0 * 2.0 / 25.0).abs() < 1e-9, "{general}");
            let shear = [0.0, 7.0, 2.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0];
            let plane = [1.0, 7.0, 0.0, -3.0, -1.0, 0.0, 0.0, 0.0, 0.0];
            let contraction = [2.0, 0.0, 0.0, 0.0, -1.0, 0.0, 0.0, 0.0, -1.0];
            assert!([shear, plane, contraction, [0.0; 9]].iter().all(|&gradient| of(gradient).abs() < 1e-7));
        });
    }
}
