//! What a beat's results take from every step.

use crate::basis::Rule;
use crate::cell::Cell;
use crate::geometry::Geometry;
use crate::language::{Field, Library, Matrix, Table, Value, Vector, parameter};
use crate::variants::Degree;

pub fn define(library: &mut Library) {
    library.add_variants("add_flow_integrals", Degree::ALL, add_flow_integrals);
    library.add_variants("raise_wall_peaks", Degree::ALL, raise_wall_peaks);
    library.add("raise_peak", || {
        let output = Field::scalar("output");
        output.set(&[output.own().max(Field::scalar("input").own() + parameter("level"))]);
    });
}

/// A trilinear cell's centre stands for it.
fn rule(degree: Degree) -> Rule {
    if degree == Degree::Linear { Rule::centre() } else { Rule::gauss(degree) }
}

/// `integrals += weight · ∫(2 μ D:D, u·ω, |u·ω|, 1) dV` in each cell, whose volume goes into `volumes`.
fn add_flow_integrals(degree: Degree) {
    let cell = Cell::new(degree);
    let (position, velocity, viscosity) = (cell.vector("position"), cell.vector("velocity"), cell.scalar("viscosity"));
    let totals = rule(degree).total(|point| {
        let geometry = Geometry::new(point, &position);
        let gradient = geometry.gradient(&velocity);
        let vorticity = Vector::from_fn(|k| gradient[(k + 2) % 3][(k + 1) % 3] - gradient[(k + 1) % 3][(k + 2) % 3]);
        let (rate, helicity) = (gradient.symmetric(), vorticity.dot(point.vector(&velocity)));
        let loss = 2.0 * point.value(&viscosity) * rate.contract(rate);
        [loss, helicity, helicity.max(-helicity), 1.0.into()].map(|density| density * geometry.volume()).to_vec()
    });
    let (integrals, weight) = (Table::new("integrals", 4), parameter("weight"));
    (0..4).for_each(|slot| integrals.set(slot, integrals.get(slot) + weight * totals[slot]));
    Table::new("volumes", 1).set(0, totals[3]);
}

/// Of a symmetric matrix, to 0.1 % of its deviator.
fn greatest_eigenvalue(matrix: Matrix) -> Value {
    let deviator = matrix.deviator();
    let size = (deviator.contract(deviator) / 6.0).sqrt().max(1e-12);
    // A polynomial in s = √((1 + r)/2) stands for 2 cos(acos(r)/3).
    let s = (0.5 + 0.25 * (deviator * (1.0 / size)).determinant()).max(0.0).min(1.0).sqrt();
    matrix.trace() / 3.0 + size * (1.0 + s * (1.1547 + s * (-0.2200 + s * (0.0840 - 0.0187 * s))))
}

/// Raises each cell's peaks of the von Mises stress, from its `means`, and of the greatest principal stretch less 1.
fn raise_wall_peaks(degree: Degree) {
    let cell = Cell::new(degree);
    let (position, displacement, means) =
        (cell.vector("position"), cell.vector("displacement"), Table::new("means", 12));
    let stress = Matrix::from_fn(|i, j| means.get([[0, 3, 5], [3, 1, 4], [5, 4, 2]][i][j])).deviator();
    let centre = Rule::centre().point([0; 3]);
    let gradient = Geometry::new(&centre, &position).gradient(&displacement);
    let squared = greatest_eigenvalue(gradient + gradient.transpose() + gradient.transpose() * gradient);
    let peaks = Table::new("peaks", 2);
    peaks.set(0, peaks.get(0).max((1.5 * stress.contract(stress)).sqrt()));
    peaks.set(1, peaks.get(1).max(squared / (1.0 + (1.0 + squared).max(0.0).sqrt())));
}
