//! The open boundaries as the pressure equation tells them apart, and what closes their flows.

use super::setup::{Condition, Setup};
use crate::backend::{Registers, SparseMatrix, Vector};
use crate::base::sparse::{HostMatrix, Weighted};
use crate::mesh::{Boundary, Point};
use crate::physics::fem::{Grid, Selection};
use crate::variants::Layout;

/// A port of the circuit, or other open faces that touch one another.
pub struct End {
    pub boundary: Boundary,
    /// Its first face's number among the openings.
    pub opening: usize,
}

pub fn open_ends(setup: &Setup) -> Vec<End> {
    let (mut outlets, mut others) = (Vec::new(), Vec::<End>::new());
    let open = setup.patches.iter().filter(|patch| matches!(patch.condition, Condition::Open { .. }));
    for (opening, patch) in open.enumerate() {
        if patch.condition.is_port() {
            outlets.push(End { boundary: setup.part.boundary(&patch.boundary.faces), opening });
            continue;
        }
        let touching: Vec<End> = others.extract_if(.., |other| other.boundary.touches(&patch.boundary)).collect();
        let faces = touching.iter().flat_map(|other| &other.boundary.faces).chain(&patch.boundary.faces);
        others.push(End {
            boundary: setup.part.boundary(&faces.copied().collect::<Vec<_>>()),
            opening: touching.first().map_or(opening, |first| first.opening),
        });
    }
    outlets.into_iter().chain(others).collect()
}

/// Gives each end, as a uniform speed, the flow that the last pass's inexact solves left it short of. That vanishes as the
/// passes converge. A circuit would otherwise take a little more or less than its outlet gives.
pub struct Closure {
    /// The nodes of one end after another.
    nodes: Selection,
    velocities: Vector,
    /// For as many ends as registers hold at a time: their flows, and the velocities that carry a unit of each.
    groups: Vec<(Registers, SparseMatrix)>,
}

impl Closure {
    pub fn new(grid: &Grid, setup: &Setup, ends: &[End]) -> Self {
        let constraints = setup.constraints();
        let profile = |End { boundary, .. }: &End| {
            let free = |(&node, normal): (&u32, Point)| normal.component_mul(&constraints.0[node as usize]);
            let directions: Vec<Point> = boundary.nodes.iter().zip(boundary.end_normals()).map(free).collect();
            let flow: f64 = directions.iter().zip(&boundary.area_vectors).map(|(along, area)| along.dot(area)).sum();
            Vec::from_iter(directions.iter().map(|along| along * if flow > 0.0 { 1.0 / flow } else { 0.0 }))
        };
        let (device, profiles) = (&grid.device, Vec::from_iter(ends.iter().map(profile)));
        let group = |group: usize| {
            let rows = profiles.iter().enumerate().flat_map(|(end, profile)| {
                let (node, is_in) = ((end % Registers::SLOTS) as u32, end / Registers::SLOTS == group);
                let weights = profile.iter().flat_map(|unit| [unit.x, unit.y, unit.z, 0.0]);
                weights.map(move |weight| Vec::from_iter(is_in.then_some(Weighted { node, weight })))
            });
            (Registers::new(device), SparseMatrix::upload(device, &HostMatrix::from_rows(Registers::SLOTS, rows)))
        };
        let nodes: Vec<u32> = ends.iter().flat_map(|end| end.boundary.nodes.iter().copied()).collect();
        Self {
            velocities: device.vectors(nodes.len()),
            nodes: Selection::new(device, Layout::Vectors, nodes),
            groups: (0..ends.len().div_ceil(Registers::SLOTS)).map(group).collect(),
        }
    }

    /// Sets `output` to the velocity that carries each lift's product with `lacking`.
    pub fn find<'a>(&mut self, mut lifts: impl Iterator<Item = &'a Vector>, lacking: &'a Vector, output: &mut Vector) {
        for (group, (flows, profiles)) in self.groups.iter_mut().enumerate() {
            flows.set_products(lacking, lifts.by_ref().take(Registers::SLOTS));
            profiles.product(Layout::Scalars, f64::from(group > 0), &mut self.velocities, &flows.0);
        }
        output.fill(0.0);
        self.nodes.spread(output, &self.velocities);
    }
}
