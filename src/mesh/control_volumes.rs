//! The trilinear cells between a part's nodes as finite volumes, with their neighbours.

use super::cell::{Shape, side_corners};
use super::{Boundary, Part};
use crate::variants::Degree;

pub struct ControlVolumes {
    /// `[volume][8]`
    pub nodes: Vec<u32>,
    pub volumes: Vec<f64>,
    /// For `6 · volume + side`, the same of the side that meets it.
    pub meeting: Vec<Option<u32>>,
}

impl ControlVolumes {
    pub fn new(part: &Part) -> Self {
        let nodes = part.sub_cells();
        let volume =
            |nodes: &[u32]| Shape { degree: Degree::Linear, nodes, points: &part.points }.edges().determinant();
        let mut own =
            Self { volumes: nodes.chunks(8).map(volume).collect(), meeting: vec![None; nodes.len() / 8 * 6], nodes };
        let mut sides: Vec<([u32; 4], u32)> =
            (0..own.meeting.len()).map(|side| (own.corners(side), side as u32)).collect();
        sides.sort_unstable();
        for two in sides.windows(2).filter(|two| two[0].0 == two[1].0) {
            (own.meeting[two[0].1 as usize], own.meeting[two[1].1 as usize]) = (Some(two[1].1), Some(two[0].1));
        }
        own
    }

    /// Sorted.
    fn corners(&self, side: usize) -> [u32; 4] {
        let mut corners =
            side_corners(Degree::Linear, (side % 6) as u8).map(|corner| self.nodes[side / 6 * 8 + corner]);
        corners.sort_unstable();
        corners
    }

    pub fn sides_on(&self, boundary: &Boundary) -> Vec<usize> {
        let outer = (0..self.meeting.len()).filter(|&side| self.meeting[side].is_none());
        outer.filter(|&side| self.corners(side).iter().all(|&node| boundary.place_of(node).is_some())).collect()
    }

    /// At each node, the mean by volume of values in the volumes round it.
    pub fn at_nodes(&self, values: impl Iterator<Item = f64>, node_count: usize) -> Vec<f64> {
        let mut sums = vec![[0.0; 2]; node_count];
        for ((nodes, volume), value) in self.nodes.chunks(8).zip(&self.volumes).zip(values) {
            nodes.iter().for_each(|&node| {
                sums[node as usize] = [sums[node as usize][0] + volume * value, sums[node as usize][1] + volume]
            });
        }
        sums.into_iter().map(|[sum, volume]| sum / volume).collect()
    }
}
