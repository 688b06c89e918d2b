//! Loads on faces, for fluid and solid alike.

use crate::basis::{Rule, Sample};
use crate::cell::{Cell, Nodal};
use crate::geometry::{Geometry, displaced};
use crate::language::{Field, Library, Table, parameter};
use crate::variants::Degree;

pub fn define(library: &mut Library) {
    library.add_variants("pressure_load", Degree::ALL, pressure_load);
    library.add_variants("traction_load", Degree::ALL, traction_load);
}

/// Declares a traction given per face as `[face node][3]`, so that it may jump from one face to the next.
pub fn face_traction(degree: Degree) -> Vec<Nodal> {
    let face_nodes = degree.side().pow(2);
    let table = Table::new("traction", 3 * face_nodes);
    let component =
        |c| Nodal::new(degree, (0..degree.nodes()).map(|node| table.get(3 * (node % face_nodes) + c)).collect());
    (0..3).map(component).collect()
}

/// `output += ⟨φ, (factor · pressure + level) n⟩` on the displaced face.
fn pressure_load(degree: Degree) {
    let cell = Cell::new(degree);
    let current = displaced(&cell.vector("reference"), &cell.vector("displacement"));
    let (pressure, factor, level) = (cell.scalar("pressure"), parameter("factor"), parameter("level"));
    let integrals = Rule::gauss(degree).on_face().integrate(degree, |point| {
        let load = Geometry::new(point, &current).area() * (factor * point.value(&pressure) + level);
        load.0.map(Sample::from_value).to_vec()
    });
    cell.scatter(Field::vector("output"), degree, &integrals);
}

/// `output += factor · ⟨φ, t⟩`
fn traction_load(degree: Degree) {
    let cell = Cell::new(degree);
    let (position, traction, factor) = (cell.vector("position"), face_traction(degree), parameter("factor"));
    let integrals = Rule::gauss(degree).on_face().integrate(degree, |point| {
        let load = point.vector(&traction) * (factor * Geometry::new(point, &position).area().norm());
        load.0.map(Sample::from_value).to_vec()
    });
    cell.scatter(Field::vector("output"), degree, &integrals);
}
