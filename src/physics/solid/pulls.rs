//! The pull of the vessel beyond an end, which cancels the pressure on the opening.
//!
//! A pull of any other size or direction bends a long, thin branch as a lever does, until its wall wrinkles.

use crate::mesh::tools::partition::Partition;
use crate::mesh::{Boundary, Part, Point};
use std::collections::{BTreeMap, BTreeSet};

struct Share {
    node: u32,
    area: f64,
}

/// The wall's cut face round one opening.
#[derive(Default)]
pub struct Ring {
    shares: Vec<Share>,
    /// The edges that it has in common with the interface.
    rim: Vec<[u32; 2]>,
    /// The opening's outward area vector.
    opening: Point,
}

impl Ring {
    /// The pieces of a boundary. `None` unless each runs all round an opening.
    pub fn all_of(part: &Part, boundary: &Boundary) -> Option<Vec<Self>> {
        let wet: BTreeSet<u32> = part.interface.iter().flat_map(|&face| part.corners(face)).collect();
        let (mut pieces, mut rings) = (Partition::new(part.node_count()), BTreeMap::<u32, Self>::new());
        for &face in &boundary.faces {
            part.face_nodes(face).for_each(|node| pieces.join(part.corners(face)[0], node));
        }
        for (&node, &area) in boundary.nodes.iter().zip(&boundary.areas) {
            rings.entry(pieces.find(node)).or_default().shares.push(Share { node, area });
        }
        for &face in &boundary.faces {
            let [a, b, c, d] = part.corners(face);
            let edges = [[a, b], [b, d], [d, c], [c, a]].into_iter();
            let ring = rings.get_mut(&pieces.find(a))?;
            ring.rim.extend(edges.filter(|edge| edge.iter().all(|node| wet.contains(node))));
        }
        rings.into_values().map(|ring| ring.closed(part)).collect()
    }

    fn closed(self, part: &Part) -> Option<Self> {
        let [starts, ends] = [0, 1].map(|k| self.rim.iter().map(|edge| edge[k]).collect::<BTreeSet<_>>());
        let origin = part.points[*starts.first()? as usize];
        let arm = |node: u32| part.points[node as usize] - origin;
        // A face's edges run anticlockwise, so those round a hole run clockwise.
        let opening = self.rim.iter().map(|&[start, end]| arm(end).cross(&arm(start)) / 2.0).sum();
        (starts == ends).then_some(Self { opening, ..self })
    }

    /// Spreads the force over the ring by area. `pressure` is that at a vertex.
    pub(super) fn add_pull(&self, forces: &mut [Point], pressure: impl Fn(u32) -> f64) {
        let mean = self.rim.iter().map(|edge| pressure(edge[0])).sum::<f64>() / self.rim.len() as f64;
        let traction = self.opening * mean / self.shares.iter().map(|share| share.area).sum::<f64>();
        self.shares.iter().for_each(|share| forces[share.node as usize] += traction * share.area);
    }
}
