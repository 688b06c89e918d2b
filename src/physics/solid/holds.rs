//! Stiffness that the prestress adds in places, so that a twig or a weak spot does not set the pace of the whole wall.

use super::setup::{Condition, Setup};
use crate::mesh::tools::triangles::TriangleTree;
use crate::mesh::{Part, Point};

/// The most by which a narrow branch's restraint exceeds the usual one.
const NARROWEST: f64 = 20.0;
/// By this a grip grows each time that its node gives way.
const TIGHTENING: f64 = 4.0;

/// Each list is `[node]`. An area times a stiffness per area is a node's spring.
pub struct Holds {
    /// The lumen's mean one.
    pub(super) radius: f64,
    /// On the interface or a support.
    areas: Vec<f64>,
    /// `area · (mean radius/own radius − 1)`, and at least 0. A narrow branch then moves by the same share of its radius.
    narrow: Vec<f64>,
    /// Where the wall gave way. The support is preloaded with their force.
    grips: Vec<f64>,
    /// The forces on the ends that the support's preload includes.
    pub(super) pulls: Vec<Point>,
}

/// For each node, the most that a move changes an edge of one of its cells, over that edge's length.
pub fn distortions(part: &Part, moves: &[Point]) -> Vec<f64> {
    let edges = (0..24).map(|n| [n / 3, (n / 3) | 1 << (n % 3)]).filter(|[start, end]| start != end);
    let edges: Vec<[usize; 2]> = edges.map(|edge| edge.map(|corner| part.degree.corner(corner))).collect();
    let mut most = vec![0.0; moves.len()];
    for nodes in part.cells.chunks(part.degree.nodes()) {
        let square = |edge: &[usize; 2]| {
            let [a, b] = edge.map(|local| nodes[local] as usize);
            (moves[a] - moves[b]).norm_squared() / (part.points[a] - part.points[b]).norm_squared()
        };
        let own = edges.iter().map(square).fold(0.0, f64::max).sqrt();
        nodes.iter().for_each(|&node| most[node as usize] = own.max(most[node as usize]));
    }
    most
}

impl Holds {
    pub fn new(setup: &Setup, radius: f64) -> Self {
        let Setup { part, interface, patches, .. } = setup;
        let [mut areas, mut narrow, grips] = [0; 3].map(|_| vec![0.0; part.node_count()]);
        let supports = patches.iter().filter(|patch| matches!(patch.condition, Condition::Support { .. }));
        for boundary in supports.map(|patch| &patch.boundary).chain([interface]) {
            boundary.nodes.iter().zip(&boundary.areas).for_each(|(&node, area)| areas[node as usize] += area);
        }
        let lumen = TriangleTree::new(interface.faces.iter().flat_map(|&face| part.halves(face)));
        for ((&node, area), inward) in interface.nodes.iter().zip(&interface.areas).zip(&interface.area_vectors) {
            let (direction, clearance) = (inward.normalize(), 0.5 * radius / NARROWEST);
            let across = lumen.hit(part.points[node as usize] + clearance * direction, direction);
            let narrowness = across.map_or(1.0, |found| 2.0 * radius / (clearance + found.distance));
            narrow[node as usize] = area * (narrowness.clamp(1.0, NARROWEST) - 1.0);
        }
        Self { radius, areas, narrow, grips, pulls: vec![Point::zeros(); part.node_count()] }
    }

    /// Grips the nodes that are distorted by more than `limit`.
    pub(super) fn tighten(&mut self, distortions: &[f64], limit: f64) {
        for node in (0..self.grips.len()).filter(|&node| distortions[node] > limit) {
            self.grips[node] = (TIGHTENING * self.grips[node]).max(self.areas[node] + self.narrow[node]);
        }
    }

    /// From the restraint's and the least grip's stiffness per area.
    pub(super) fn springs(&self, restraint: f64, grip: f64) -> Vec<Point> {
        let spring = |(narrow, own): (&f64, &f64)| Point::repeat(restraint * narrow + grip * own);
        self.narrow.iter().zip(&self.grips).map(spring).collect()
    }
}
