//! The fluid's face kernels, on the moved mesh.

use crate::basis::{Rule, Sample};
use crate::cell::Cell;
use crate::geometry::Geometry;
use crate::language::{Field, Library, Matrix, Table, Vector, parameter};
use crate::surface::face_traction;
use crate::variants::Degree;

pub fn define(library: &mut Library) {
    library.add_variants("boundary_flux", Degree::ALL, boundary_flux);
    library.add_variants("boundary_vorticity", Degree::ALL, boundary_vorticity);
    library.add_variants("project_boundary_pressure", Degree::ALL, project_boundary_pressure);
    library.add_variants("viscous_load", Degree::ALL, viscous_load);
    library.add_variants("backflow_drag", Degree::ALL, backflow_drag);
    library.add_variants("face_integrals", Degree::ALL, face_integrals);
}

/// `output += factor · ⟨φ, n·field⟩`
fn boundary_flux(degree: Degree) {
    let cell = Cell::new(degree);
    let (position, field, factor) = (cell.vector("position"), cell.vector("field"), parameter("factor"));
    let integrals = Rule::gauss(degree).on_face().integrate(Degree::Linear, |point| {
        vec![Sample::from_value(factor * Geometry::new(point, &position).area().dot(point.vector(&field)))]
    });
    cell.scatter(Field::scalar("output"), Degree::Linear, &integrals);
}

/// `output += ⟨n × ∇φ, μ ∇ × u⟩`, the viscous part of the consistent pressure condition.
fn boundary_vorticity(degree: Degree) {
    let cell = Cell::new(degree);
    let (position, velocity, viscosity) = (cell.vector("position"), cell.vector("velocity"), cell.scalar("viscosity"));
    let integrals = Rule::gauss(degree).on_face().integrate(Degree::Linear, |point| {
        let geometry = Geometry::new(point, &position);
        let gradient = geometry.gradient(&velocity);
        let vorticity = Vector::from_fn(|i| gradient[(i + 2) % 3][(i + 1) % 3] - gradient[(i + 1) % 3][(i + 2) % 3]);
        let flux = vorticity.cross(geometry.area()) * point.value(&viscosity);
        // The flux lies in the face, so it has no part along the cell's third axis.
        let slope = geometry.to_gradient().transpose() * flux;
        vec![Sample::from_slope(Vector([slope[0], slope[1], 0.0.into()]))]
    });
    cell.scatter(Field::scalar("output"), Degree::Linear, &integrals);
}

/// The lumped projection of `ζ = −μ ∇·u + n·(2μ ∇ˢu n − t)`: `sums += (⟨φ, ζ⟩, ⟨φ, 1⟩, 0)`, where
/// `t = traction − level · n − β ρ |u·n|₋ u`. Sampling at the corners reproduces any continuous ζ exactly.
fn project_boundary_pressure(degree: Degree) {
    let cell = Cell::new(degree);
    let (position, velocity, viscosity) = (cell.vector("position"), cell.vector("velocity"), cell.scalar("viscosity"));
    let (traction, level, drag) = (face_traction(degree), parameter("level"), parameter("drag"));
    let integrals = Rule::corners().on_face().integrate(Degree::Linear, |point| {
        let geometry = Geometry::new(point, &position);
        let (gradient, normal, area) =
            (geometry.gradient(&velocity), geometry.area().normalised(), geometry.area().norm());
        let viscous = point.value(&viscosity) * (2.0 * normal.dot(gradient * normal) - gradient.trace());
        let inward = point.vector(&velocity).dot(normal).min(0.0);
        let zeta = viscous - normal.dot(point.vector(&traction)) + level - drag * inward * inward;
        [zeta * area, area, 0.0.into()].map(Sample::from_value).to_vec()
    });
    cell.scatter(Field::vector("sums"), Degree::Linear, &integrals);
}

/// ∇ˢu with its normal entry taken from ∇·u = 0. That entry then needs derivatives along the face only, which are
/// second-order accurate where the one-sided derivative across it is first-order.
fn strain_rate_at_face(gradient: Matrix, normal: Vector) -> Matrix {
    gradient.symmetric() - normal.outer(normal) * gradient.trace()
}

/// `output += factor · ⟨φ, 2 μ ∇ˢu n⟩`
fn viscous_load(degree: Degree) {
    let cell = Cell::new(degree);
    let (position, velocity, viscosity) = (cell.vector("position"), cell.vector("velocity"), cell.scalar("viscosity"));
    let factor = parameter("factor");
    let integrals = Rule::gauss(degree).on_face().integrate(degree, |point| {
        let geometry = Geometry::new(point, &position);
        let load = strain_rate_at_face(geometry.gradient(&velocity), geometry.area().normalised())
            * geometry.area()
            * (2.0 * factor * point.value(&viscosity));
        load.0.map(Sample::from_value).to_vec()
    });
    cell.scatter(Field::vector("output"), degree, &integrals);
}

/// The backflow traction as a lumped drag: `diagonal += ⟨φ, β ρ |u·n|₋⟩`.
fn backflow_drag(degree: Degree) {
    let cell = Cell::new(degree);
    let (position, velocity, drag) = (cell.vector("position"), cell.vector("velocity"), parameter("drag"));
    let integrals = Rule::gauss(degree).on_face().integrate(degree, |point| {
        let inflow = -Geometry::new(point, &position).area().dot(point.vector(&velocity)).min(0.0);
        vec![Sample::from_value(drag * inflow); 3]
    });
    cell.scatter(Field::vector("diagonal"), degree, &integrals);
}

/// For each face: the outward flow, the area, ∫ p, and the force ∫ (p + level) n.
fn face_integrals(degree: Degree) {
    let cell = Cell::new(degree);
    let (position, velocity, pressure) = (cell.vector("position"), cell.vector("velocity"), cell.scalar("pressure"));
    let level = parameter("level");
    let totals = Rule::gauss(degree).on_face().total(|point| {
        let (area, p) = (Geometry::new(point, &position).area(), point.value(&pressure));
        [[area.dot(point.vector(&velocity)), area.norm(), area.norm() * p], (area * (p + level)).0].concat()
    });
    Table::new("integrals", 6).set_all(&totals);
}
