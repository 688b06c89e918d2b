//! Gives each open end the flow that the pressure equation implies for it.
//!
//! The pressure is prescribed there, so nothing else tests continuity in the last layer of cells. Only an end's total
//! is tied, by a uniform normal velocity; tying each node is unstable under backflow.

use super::Fields;
use super::setup::{Condition, Load, Setup};
use crate::backend::Vector;
use crate::mesh::{Boundary, Point};
use crate::physics::fem::{Constraints, Grid, NodeAreas, Selection};
use crate::variants::Layout;
use std::rc::Rc;

/// The open boundaries as the pressure equation tells them apart: first each Windkessel's, then the others, of which
/// those that touch count as one.
pub fn open_ends(setup: &Setup) -> Vec<Boundary> {
    let (mut outlets, mut others) = (Vec::new(), Vec::<Boundary>::new());
    for patch in &setup.patches {
        match patch.condition {
            Condition::Open { load: Load::Windkessel(_), .. } => {
                outlets.push(setup.part.boundary(&patch.boundary.faces))
            }
            Condition::Open { .. } => {
                let touching = others.extract_if(.., |other| other.touches(&patch.boundary));
                let faces: Vec<_> =
                    touching.flat_map(|other| other.faces).chain(patch.boundary.faces.clone()).collect();
                others.push(setup.part.boundary(&faces));
            }
            _ => {}
        }
    }
    outlets.into_iter().chain(others).collect()
}

pub struct EndFlows {
    /// The nodes of one end after another.
    velocities: Selection,
    areas: NodeAreas,
    /// `[end][node]`: the unit normal, without its fixed components.
    directions: Vec<Vec<Point>>,
}

impl EndFlows {
    pub fn new(grid: &Rc<Grid>, ends: &[Boundary], constraints: &Constraints) -> Self {
        let nodes: Vec<u32> = ends.iter().flat_map(|end| end.nodes.iter().copied()).collect();
        let directions = |end: &Boundary| {
            end.nodes
                .iter()
                .zip(end.end_normals())
                .map(|(&node, normal)| normal.component_mul(&constraints.0[node as usize]))
                .collect()
        };
        Self {
            velocities: Selection::new(&grid.device, Layout::Vectors, nodes.clone()),
            areas: NodeAreas::new(
                grid,
                &ends.iter().flat_map(|end| end.faces.iter().copied()).collect::<Vec<_>>(),
                nodes,
            ),
            directions: ends.iter().map(directions).collect(),
        }
    }

    /// The velocity and ⟨φ, n⟩ at the ends' nodes, for the caller to read along with others.
    pub fn collect(&mut self, fields: &Fields) -> [&Vector; 2] {
        [self.velocities.collect(&fields.velocity), self.areas.measure(&fields.displacement)]
    }

    pub fn clear(&mut self, field: &mut Vector) {
        self.velocities.clear(field);
    }

    /// `read` is what [`Self::collect`] gave, and `flows` the outward flow that each end is to have.
    pub fn tie(&mut self, velocity: &mut Vector, read: [Vec<f64>; 2], flows: &[f64]) {
        let [mut values, areas] = read.map(|values| Vector::unpack(&values));
        let mut first = 0;
        for (directions, flow) in self.directions.iter().zip(flows) {
            let flow_of = |field: &[Point]| field.iter().zip(&areas[first..]).map(|(u, area)| u.dot(area)).sum::<f64>();
            let own = &mut values[first..][..directions.len()];
            let per_speed = flow_of(directions);
            if per_speed > 0.0 {
                let speed = (flow - flow_of(own)) / per_speed;
                own.iter_mut().zip(directions).for_each(|(value, direction)| *value += direction * speed);
            }
            first += directions.len();
        }
        self.velocities.set_vectors(velocity, &values);
    }
}
