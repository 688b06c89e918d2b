//! Geometric coarse levels, by halving structured blocks along their finest axes.
//!
//! The smoother relaxes whole columns across layers, so these are halved only while they are long.

use crate::base::sparse::{HostMatrix, Weighted};
use crate::mesh::Point;
use crate::mesh::cell::shapes;
use crate::mesh::lattice::{Lattice, indices};
use crate::mesh::levels::{Level, Limits, level_of};
use crate::mesh::tools::partition::Partition;
use crate::variants::Degree;
use std::collections::HashMap;

/// An axis is halved if its spacing is within this factor of the finest axis's.
const ISOTROPY: f64 = 1.7;

/// The indices that stay when `cells` cells are halved. An odd one out goes to the middle, so that blocks agree
/// whichever way they count.
fn halved(cells: usize) -> Vec<usize> {
    let front: Vec<usize> = (0..=(cells.max(1) - 1) / 2).step_by(2).collect();
    match cells % 2 {
        0 => (0..=cells).step_by(2).collect(),
        _ => front.iter().copied().chain(front.iter().rev().map(|index| cells - index)).collect(),
    }
}

pub struct Structured {
    pub points: Vec<Point>,
    pub lattices: Vec<Lattice>,
}

impl Structured {
    pub fn level(&self, limits: Limits) -> Level {
        let cells: Vec<u32> = self.lattices.iter().flat_map(Lattice::linear_cells).collect();
        let layered: Vec<bool> =
            self.lattices.iter().flat_map(|l| vec![l.layered; l.size.iter().map(|n| n - 1).product()]).collect();
        level_of(&self.points, &cells, |cell| layered[cell], limits)
    }

    /// For each `3 · lattice + axis`, the first of the axes that must be halved along with it.
    fn families(&self) -> Vec<u32> {
        let mut families = Partition::new(3 * self.lattices.len());
        let mut owners: HashMap<[u32; 2], u32> = HashMap::new();
        for (number, lattice) in self.lattices.iter().enumerate() {
            for (axis, corner) in (0..3).flat_map(|axis| indices([2; 3]).map(move |corner| (axis, corner))) {
                let start = [0, 1, 2].map(|a| corner[a] * (lattice.size[a] - 1));
                let mut next = start;
                next[axis] = if corner[axis] == 0 { 1 } else { start[axis] - 1 };
                let own = (3 * number + axis) as u32;
                families.join(own, *owners.entry([lattice.node(start), lattice.node(next)]).or_insert(own));
            }
        }
        families.labels()
    }

    fn distance(&self, lattice: &Lattice, mut index: [usize; 3], axis: usize, to: usize) -> f64 {
        let from = self.points[lattice.node(index) as usize];
        index[axis] = to;
        (self.points[lattice.node(index) as usize] - from).norm()
    }

    /// Whether some column across the layers is beyond the limit, or lies in more than one of the level's clusters.
    fn has_long_columns(&self, level: &Level, limits: Limits) -> bool {
        self.lattices.iter().filter(|lattice| lattice.layered).any(|lattice| {
            let cluster = |index| level.clusters[lattice.node(index) as usize];
            let is_cut = |[i, j, k]: [usize; 3]| cluster([i, j, k]) != cluster([i, j, 0]);
            lattice.size[2] > limits.across || indices(lattice.size).any(is_cut)
        })
    }

    /// For each `3 · lattice + axis`, whether to halve it.
    fn choose_axes(&self, halve_layers: bool) -> Vec<bool> {
        let families = self.families();
        let (mut logarithms, mut counts) = (vec![0.0; families.len()], vec![0.0; families.len()]);
        let mut across_layers = vec![false; families.len()];
        for (own, &family) in families.iter().enumerate() {
            let (lattice, axis, family) = (&self.lattices[own / 3], own % 3, family as usize);
            across_layers[family] |= lattice.layered && axis == 2;
            for index in indices(lattice.size).filter(|index| index[axis] > 0 && lattice.size[axis] > 2) {
                logarithms[family] += self.distance(lattice, index, axis, index[axis] - 1).ln();
                counts[family] += 1.0;
            }
        }
        let only_layers_left = (0..families.len()).all(|family| counts[family] == 0.0 || across_layers[family]);
        let open = |family: &usize| counts[*family] > 0.0 && (only_layers_left || !across_layers[*family]);
        let spacing = |family: usize| (logarithms[family] / counts[family]).exp();
        let mut candidates: Vec<usize> = (0..families.len()).filter(open).collect();
        candidates.sort_by(|&a, &b| spacing(a).total_cmp(&spacing(b)));
        // The finest axis that matters: a few small ones must not hold all the others back.
        let mut skipped = 0.3 * candidates.iter().map(|&family| counts[family]).sum::<f64>();
        let finest = candidates.iter().find(|&&family| {
            skipped -= counts[family];
            skipped <= 0.0
        });
        let limit = finest.map_or(0.0, |&family| ISOTROPY * spacing(family));
        let is_halved = |family: usize| match open(&family) {
            true => spacing(family) <= limit,
            false => halve_layers && counts[family] > 0.0,
        };
        families.iter().map(|&family| is_halved(family as usize)).collect()
    }

    /// The next level and the prolongation from it, unless nothing is left to halve.
    pub fn coarsen(&self, level: &Level, limits: Limits) -> Option<(Self, HostMatrix)> {
        let chosen = self.choose_axes(self.has_long_columns(level, limits));
        chosen.contains(&true).then_some(())?;
        let kept_of = |(number, lattice): (usize, &Lattice)| {
            [0, 1, 2].map(|axis| {
                if chosen[3 * number + axis] {
                    halved(lattice.size[axis] - 1)
                } else {
                    (0..lattice.size[axis]).collect()
                }
            })
        };
        let kept: Vec<[Vec<usize>; 3]> = self.lattices.iter().enumerate().map(kept_of).collect();
        let thin_out = |(lattice, kept): (&Lattice, &[Vec<usize>; 3])| {
            Lattice::from_fn([0, 1, 2].map(|axis| kept[axis].len()), lattice.layered, |index| {
                lattice.node([0, 1, 2].map(|a| kept[a][index[a]]))
            })
        };
        let mut lattices: Vec<Lattice> = self.lattices.iter().zip(&kept).map(thin_out).collect();
        let mut survivors: Vec<u32> = lattices.iter().flat_map(|lattice| lattice.nodes.iter().copied()).collect();
        survivors.sort_unstable();
        survivors.dedup();
        let mut rows: Vec<Vec<Weighted>> = vec![Vec::new(); self.points.len()];
        (0..).zip(&survivors).for_each(|(node, &old)| rows[old as usize].push(Weighted { node, weight: 1.0 }));
        lattices
            .iter_mut()
            .flat_map(|lattice| &mut lattice.nodes)
            .for_each(|node| *node = rows[*node as usize][0].node);
        for ((fine, coarse), kept) in self.lattices.iter().zip(&lattices).zip(&kept) {
            for index in indices(fine.size) {
                let row = &mut rows[fine.node(index) as usize];
                if !row.is_empty() {
                    continue;
                }
                let below = [0, 1, 2]
                    .map(|axis| kept[axis].partition_point(|&k| k <= index[axis]).min(kept[axis].len() - 1) - 1);
                let share = |axis: usize| {
                    let [back, ahead] =
                        [0, 1].map(|end| self.distance(fine, index, axis, kept[axis][below[axis] + end]));
                    back / (back + ahead)
                };
                let corners = indices([2; 3]).zip(shapes(Degree::Linear, Point::new(share(0), share(1), share(2))));
                let parent = |(corner, weight): ([usize; 3], f64)| Weighted {
                    node: coarse.node([0, 1, 2].map(|a| below[a] + corner[a])),
                    weight,
                };
                *row = corners.filter(|corner| corner.1 > 0.0).map(parent).collect();
            }
        }
        let points = survivors.iter().map(|&node| self.points[node as usize]).collect();
        Some((Self { points, lattices }, HostMatrix::from_rows(survivors.len(), rows)))
    }
}
