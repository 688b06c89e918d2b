//! Continues each open end by a straight tube, in which the end's flow Q is developed.
//!
//! That tube's velocity is ū = Σ aₖ wₖ n, with `∂aₖ/∂t + ν λₖ aₖ = cₖ G`, where cₖ is a mode's flow and the pressure gradient
//! G makes Σ cₖ aₖ = Q. The end feels the tube's shear μ ∇(ū·n), and entering blood is drawn toward ū by
//! `−β ρ |u·n|₋ (u − ū)`. So developed flow passes untouched, and any other cannot feed on the energy that it brings in.

use super::cross_section::CrossSection;
use super::setup::{Condition, Patch, Setup};
use crate::backend::{SparseMatrix, Vector};
use crate::base::error::Result;
use crate::base::sparse::{HostMatrix, Weighted};
use crate::mesh::Point;
use crate::physics::archive::Archive;
use crate::physics::fem::{Grid, Selection};
use crate::physics::time::{History, Step};
use crate::variants::Layout;
use std::ops::Range;

/// Of a shear-thinning fluid the tube has the viscosity at this shear rate, in 1/s.
const SHEAR_RATE: f64 = 100.0;

pub struct Extensions {
    /// Those of one end after another.
    nodes: Selection,
    /// Each end's modes, and each mode's cₖ and ν λₖ.
    ends: Vec<Range<usize>>,
    flows: Vec<f64>,
    decays: Vec<f64>,
    /// Give each mode its end's flow: from the velocity at the nodes, and from the amplitudes.
    flow_of_nodes: SparseMatrix,
    flow_of_modes: SparseMatrix,
    /// From the amplitudes, ū and ⟨φ, μ ∇(ū·n)⟩ at the nodes.
    velocity_of_modes: SparseMatrix,
    shear_of_modes: SparseMatrix,
    /// The α₀ for which these hold: 1/(α₀ + ν λₖ), and the amplitudes' response to a unit of Q.
    rate: Option<f64>,
    inverses: Vector,
    responses: Vector,
    /// The step's amplitudes where Q = 0.
    unforced: Vector,
    amplitudes: Vector,
    history: History,
    /// Without a past, the tubes' flow is steady.
    has_past: bool,
    flow: Vector,
    developed: Vector,
}

/// Whether it has the backflow traction, and is bounded by the wall or planes of symmetry alone.
fn is_extended(setup: &Setup, patch: &Patch) -> bool {
    matches!(patch.condition, Condition::Open { backflow, .. } if backflow > 0.0)
        && !setup.ends().any(|other| other.name != patch.name && other.boundary.touches(&patch.boundary))
}

fn entries(weights: impl IntoIterator<Item = (usize, f64)>) -> Vec<Weighted> {
    weights.into_iter().map(|(node, weight)| Weighted { node: node as u32, weight }).collect()
}

/// As a vector field is stored.
fn padded(vector: Point) -> [f64; 4] {
    vector.push(0.0).into()
}

impl Extensions {
    /// `None` if no end has one.
    pub fn new(grid: &Grid, setup: &Setup) -> Option<Self> {
        let (device, viscosity) = (&grid.device, setup.rheology.viscosity(SHEAR_RATE));
        let (mut nodes, mut ends, mut flows, mut decays) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        let [mut flow_of_nodes, mut flow_of_modes, mut velocities, mut shears] = [0; 4].map(|_| Vec::new());
        for Patch { boundary, .. } in setup.patches.iter().filter(|patch| is_extended(setup, patch)) {
            let section = CrossSection::new(&setup.part, boundary, |node| setup.wall().place_of(node).is_some());
            let (modes, normals) = (section.modes(), Vec::from_iter(boundary.end_normals()));
            let own = flows.len()..flows.len() + modes.len();
            for mode in &modes {
                let parts = normals.iter().zip(&boundary.area_vectors).zip(&mode.speeds);
                flows.push(parts.map(|((normal, area), speed)| speed * normal.dot(area)).sum());
                decays.push((viscosity / setup.density * mode.eigenvalue).max(1e-30));
                flow_of_nodes
                    .push(entries((4 * nodes.len()..).zip(boundary.area_vectors.iter().copied().flat_map(padded))));
            }
            flow_of_modes.extend(own.clone().map(|_| entries(own.clone().map(|mode| (mode, flows[mode])))));
            for (place, normal) in normals.iter().enumerate() {
                let values = Vec::from_iter(modes.iter().map(|mode| {
                    [normal * mode.speeds[place], section.gradient(place, &mode.speeds) * viscosity].map(padded)
                }));
                for (kind, rows) in [&mut velocities, &mut shears].into_iter().enumerate() {
                    rows.extend(
                        (0..4).map(|axis| entries(own.clone().zip(values.iter().map(|both| both[kind][axis])))),
                    );
                }
            }
            nodes.extend(&boundary.nodes);
            ends.push(own);
        }
        let upload = |columns, rows| SparseMatrix::upload(device, &HostMatrix::from_rows(columns, rows));
        let (count, zeros) = (flows.len(), || device.zeros(decays.len()));
        (count > 0).then(|| Self {
            flow_of_nodes: upload(4 * nodes.len(), flow_of_nodes),
            flow_of_modes: upload(count, flow_of_modes),
            velocity_of_modes: upload(count, velocities),
            shear_of_modes: upload(count, shears),
            rate: None,
            inverses: zeros(),
            responses: zeros(),
            unforced: zeros(),
            amplitudes: zeros(),
            history: History::new(&zeros()),
            has_past: false,
            flow: zeros(),
            developed: device.vectors(nodes.len()),
            nodes: Selection::new(device, Layout::Vectors, nodes),
            ends,
            flows,
            decays: decays.clone(),
        })
    }

    pub fn begin_step(&mut self, step: &Step) {
        let (rate, history) = if self.has_past { (step.rate, step.history) } else { (0.0, [0.0; 2]) };
        if self.rate.replace(rate) != Some(rate) {
            let inverses = Vec::from_iter(self.decays.iter().map(|decay| 1.0 / (rate + decay)));
            let responses = self.ends.iter().flat_map(|end| {
                let (inverses, flows) = (&inverses, &self.flows);
                let total: f64 = end.clone().map(|mode| flows[mode].powi(2) * inverses[mode]).sum();
                end.clone().map(move |mode| flows[mode] * inverses[mode] / total)
            });
            self.responses.write(&Vec::from_iter(responses));
            self.inverses.write(&inverses);
        }
        self.history.blend(&mut self.unforced, &history.map(|weight| -weight));
        self.unforced.mask(&self.inverses);
        self.flow_of_modes.product(Layout::Scalars, 0.0, &mut self.flow, &self.unforced);
        self.unforced.multiply(1.0, -1.0, &self.responses, &self.flow);
    }

    /// Adds `drag · ū` and the shear, for the flows that `velocity` has.
    pub fn add_traction(&mut self, output: &mut Vector, velocity: &Vector, drag: &Vector) {
        self.flow_of_nodes.product(Layout::Scalars, 0.0, &mut self.flow, self.nodes.collect(velocity));
        self.amplitudes.copy_from(&self.unforced);
        self.amplitudes.multiply(1.0, 1.0, &self.responses, &self.flow);
        self.velocity_of_modes.product(Layout::Scalars, 0.0, &mut self.developed, &self.amplitudes);
        self.developed.mask(self.nodes.collect(drag));
        self.shear_of_modes.product(Layout::Scalars, 1.0, &mut self.developed, &self.amplitudes);
        self.nodes.spread_onto(output, &self.developed);
    }

    /// `has_lasted` is false for a step during which time stood still.
    pub fn commit(&mut self, has_lasted: bool) {
        if !self.has_past {
            self.history.push(&self.amplitudes);
        }
        self.history.push(&self.amplitudes);
        self.has_past = has_lasted;
    }

    pub fn archive(&mut self, archive: &mut Archive) -> Result<()> {
        archive.later_value("fluid.extensions_have_past", &mut self.has_past)?;
        if self.has_past { archive.history("fluid.extensions", &mut self.history) } else { Ok(()) }
    }
}
