//! Finite volumes that carry two scalars with the blood. A cell's state is its carrier's density and the scalars.

use crate::basis::Rule;
use crate::cell::Cell;
use crate::geometry::Geometry;
use crate::language::{Elements, Field, Library, Table, Value, Vector, if_less, parameter};
use crate::variants::{Degree, STENCIL};

pub fn define(library: &mut Library) {
    library.add("face_flows", face_flows);
    library.add("carry", carry);
    library.add("dilute", || {
        let state = Field::vector("carried");
        let [density, first, second] = state.own_vector().0;
        state.set(&[density * Field::scalar("dilution").own(), first, second]);
    });
    // Each scalar's amount in the cell.
    library.add("weigh_carried", || {
        let (state, volume) = (Field::vector("carried").own_vector(), Field::scalar("volumes").own());
        Field::scalar("first").set(&[volume * state[0] * state[1]]);
        Field::scalar("second").set(&[volume * state[0] * state[2]]);
    });
}

/// What leaves a trilinear cell through each side that is `open`, and the share of the cell that does so in unit time.
/// `volumes` becomes the new volume, and `dilution` the old one over that.
fn face_flows() {
    let cell = Cell::new(Degree::Linear);
    let [position, velocity, mesh] = ["position", "velocity", "mesh_velocity"].map(|name| cell.vector(name));
    let place = |corner: usize| Vector::from_fn(|axis| position[axis].values[corner]);
    let speed = |corner: usize| Vector::from_fn(|axis| velocity[axis].values[corner] - mesh[axis].values[corner]);
    let (open, flows) = (Table::new("open", 6), Table::new("flows", 6));
    let flow = |side: usize| {
        let [own, first, second] = [0, 1, 2].map(|turn| 1 << ((side / 2 + turn) % 3));
        let ring = [0, first, first + second, second].map(|corner| corner + side % 2 * own);
        // The area element is bilinear, so its value at a corner weighs the speeds by 4 : 2 : 1 : 2.
        let at_corner = |k: usize| {
            let [here, next, far, last] = [0, 1, 2, 3].map(|turn| ring[(k + turn) % 4]);
            let weighed = speed(here) * Value::from(4.0) + (speed(next) + speed(last)) * Value::from(2.0) + speed(far);
            (place(next) - place(here)).cross(place(last) - place(here)).dot(weighed)
        };
        let flow = (0..4).map(at_corner).sum::<Value>() * open.get(side) * [-1.0 / 36.0, 1.0 / 36.0][side % 2];
        flows.set(side, flow);
        flow.max(0.0)
    };
    let outflow: Value = (0..6).map(flow).sum();
    let volume = Rule::gauss(Degree::Linear).total(|point| vec![Geometry::new(point, &position).volume()])[0];
    let volumes = Table::new("volumes", 1);
    Table::new("dilution", 1).set(0, volumes.get(0) / volume);
    volumes.set(0, volume);
    Table::new("rates", 1).set(0, outflow / volume);
}

/// One explicit step of `size`. The element lists the cell, its six neighbours, and the cell beyond each.
///
/// The carrier crosses a face with the flow, and `evening · link` times its difference. That evens out what the flows
/// lack of continuity, so the scalars are both conserved and bounded. They cross at the upwind cell's value, with van
/// Leer's slope.
fn carry() {
    let (elements, input) = (Elements::new(STENCIL), Field::vector("carried"));
    let state = |slot: usize| input.vector_at(&elements.node(slot));
    let (own, flows, links) = (state(0), Table::new("flows", 6), Table::new("links", 6));
    let (size, evening) = (parameter("size"), parameter("evening"));
    let mut losses = [Value::from(0.0); 3];
    for side in 0..6 {
        let (near, far, behind, flow) = (state(1 + side), state(7 + side), state(1 + (side ^ 1)), flows.get(side));
        let leaving = flow * if_less(0.0, flow, own[0], near[0]) + evening * links.get(side) * (own[0] - near[0]);
        losses[0] = losses[0] + leaving;
        for k in 1..3 {
            let across = near[k] - own[k];
            let upwind = if_less(0.0, leaving, own[k] - behind[k], far[k] - near[k]);
            let half_slope = if_less(0.0, across * upwind, across * upwind / (across + upwind), 0.0);
            losses[k] = losses[k] + leaving * if_less(0.0, leaving, half_slope, across - half_slope);
        }
    }
    let share = size / Table::new("divisor", 1).get(0);
    let density = (own[0] - share * losses[0]).max(0.01);
    // The bounds only stop rounding.
    let scalar =
        |k: usize, source: Value, most| (own[k] + (size * source - share * losses[k] / density)).max(0.0).min(most);
    let first = scalar(1, parameter("source"), parameter("most"));
    Field::vector("output").set(&[density, first, scalar(2, 0.0.into(), 1.0.into())]);
}
