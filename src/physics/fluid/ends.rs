//! The open boundaries as the pressure equation tells them apart, and what closes their flows.

use super::setup::{Condition, Setup};
use crate::backend::{Registers, Vector};
use crate::base::error::Result;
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
    /// `[end][node]`: the velocity that carries a unit of flow.
    profiles: Vec<Vec<Point>>,
    registers: Vec<Registers>,
}

impl Closure {
    pub fn new(grid: &Grid, setup: &Setup, ends: &[End]) -> Self {
        let constraints = setup.constraints();
        let profile = |End { boundary, .. }: &End| {
            let free = |(&node, normal): (&u32, Point)| normal.component_mul(&constraints.0[node as usize]);
            let directions: Vec<Point> = boundary.nodes.iter().zip(boundary.end_normals()).map(free).collect();
            let flow: f64 = directions.iter().zip(&boundary.area_vectors).map(|(along, area)| along.dot(area)).sum();
            directions.iter().map(|along| along * if flow > 0.0 { 1.0 / flow } else { 0.0 }).collect()
        };
        let nodes = ends.iter().flat_map(|end| end.boundary.nodes.iter().copied()).collect();
        Self {
            nodes: Selection::new(&grid.device, Layout::Vectors, nodes),
            profiles: ends.iter().map(profile).collect(),
            registers: ends.chunks(Registers::SLOTS).map(|_| Registers::new(&grid.device)).collect(),
        }
    }

    /// Sets `output` to the velocity that carries each lift's product with `lacking`.
    pub fn find<'a>(
        &mut self,
        mut lifts: impl Iterator<Item = &'a Vector>,
        lacking: &'a Vector,
        output: &mut Vector,
    ) -> Result<()> {
        output.fill(0.0);
        if self.profiles.is_empty() {
            return Ok(());
        }
        for registers in &mut self.registers {
            registers.set_products(lacking, lifts.by_ref().take(Registers::SLOTS));
        }
        let flows =
            Vector::read_all(&self.registers.iter().map(|registers| &registers.0).collect::<Vec<_>>())?;
        let ends = self.profiles.iter().zip(flows.into_iter().flatten());
        let velocities: Vec<Point> =
            ends.flat_map(|(profile, flow)| profile.iter().map(move |unit| unit * flow)).collect();
        self.nodes.set_vectors(output, &velocities);
        Ok(())
    }
}
