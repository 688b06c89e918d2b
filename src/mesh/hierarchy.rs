//! The levels of multigrid, as transfers and smoother clusters.
//!
//! Quadratic cells drop to trilinear ones first. Structured blocks are then halved along their finest axes, but not
//! across layers, whose columns the smoother relaxes whole. Anything else is aggregated.

use super::aggregation;
use super::cell::{Shape, node_indices, shapes};
use super::lattice::{Lattice, indices};
use super::{Part, Point};
use crate::sparse::{HostMatrix, Partition, Weighted};
use crate::variants::Degree;
use std::collections::HashMap;

pub struct Level {
    /// Each node's cluster.
    pub clusters: Vec<u32>,
    /// The typical distance between clusters.
    pub spacing: f64,
    /// From the next coarser level.
    pub prolongation: Option<HostMatrix>,
}

#[derive(Clone, Copy)]
pub struct Limits {
    /// The most nodes of a cluster.
    pub cluster: usize,
    /// The most nodes of the coarsest level.
    pub coarsest: usize,
}

/// An axis is halved if its spacing is within this factor of the finest axis's.
const ISOTROPY: f64 = 1.7;
/// An edge joins a cluster if it is shorter than this share of its cell's next axis.
const THIN: f64 = 0.5;

/// Joins nodes across layers and along other short edges, thinnest cells first.
fn level_of(points: &[Point], cells: &[u32], layered: impl Fn(usize) -> bool, most: usize) -> Level {
    let mut links: Vec<(f32, [u32; 2])> = Vec::new();
    let mut spacings = Vec::new();
    for (cell, nodes) in cells.chunks(8).enumerate() {
        let edges = Shape { degree: Degree::Linear, nodes, points }.edges();
        let length = |axis: usize| edges.column(axis % 3).norm();
        let across = |axis: usize| length(axis + 1).min(length(axis + 2));
        let joined = |axis: usize| (axis == 2 && layered(cell)) || length(axis) < THIN * across(axis);
        for axis in (0..3).filter(|&axis| joined(axis)) {
            let urgency =
                if axis == 2 && layered(cell) { -across(axis) / length(axis) } else { length(axis) / across(axis) };
            links.extend(
                (0..8).filter(|c| c >> axis & 1 == 0).map(|c| (urgency as f32, [nodes[c], nodes[c | 1 << axis]])),
            );
        }
        spacings.push((0..3).filter(|&axis| !joined(axis)).map(length).fold(f64::INFINITY, f64::min));
    }
    links.sort_by(|a, b| a.0.total_cmp(&b.0));
    let (mut partition, mut sizes) = (Partition::new(points.len()), vec![1; points.len()]);
    for (_, ends) in links {
        let [a, b] = ends.map(|node| partition.find(node));
        let size = sizes[a as usize] + sizes[b as usize];
        if a != b && size <= most {
            partition.join(a, b);
            sizes[a.min(b) as usize] = size;
        }
    }
    let fine_tenth = spacings.len() / 10;
    Level {
        clusters: partition.labels(),
        spacing: *spacings.select_nth_unstable_by(fine_tenth, f64::total_cmp).1,
        prolongation: None,
    }
}

/// The indices that stay when `cells` cells are halved. An odd one out goes to the middle, so that blocks agree
/// whichever way they count.
fn halved(cells: usize) -> Vec<usize> {
    let front: Vec<usize> = (0..=(cells.max(1) - 1) / 2).step_by(2).collect();
    match cells % 2 {
        0 => (0..=cells).step_by(2).collect(),
        _ => front.iter().copied().chain(front.iter().rev().map(|index| cells - index)).collect(),
    }
}

struct Structured {
    points: Vec<Point>,
    lattices: Vec<Lattice>,
}

impl Structured {
    fn level(&self, most: usize) -> Level {
        let cells: Vec<u32> = self.lattices.iter().flat_map(Lattice::linear_cells).collect();
        let layered: Vec<bool> =
            self.lattices.iter().flat_map(|l| vec![l.layered; l.size.iter().map(|n| n - 1).product()]).collect();
        level_of(&self.points, &cells, |cell| layered[cell], most)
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

    /// For each `3 · lattice + axis`, whether to halve it.
    fn choose_axes(&self) -> Vec<bool> {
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
        families.iter().map(|&family| family as usize).map(|family| open(&family) && spacing(family) <= limit).collect()
    }

    /// The next level and the prolongation from it, unless nothing is left to halve.
    fn coarsen(&self) -> Option<(Self, HostMatrix)> {
        let chosen = self.choose_axes();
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

impl Part {
    /// Interpolates a trilinear field at all nodes.
    pub fn vertex_interpolation(&self) -> HostMatrix {
        let mut rows: Vec<Vec<Weighted>> = vec![Vec::new(); self.node_count()];
        for nodes in self.cells.chunks(self.degree.nodes()) {
            for (local, &node) in nodes.iter().enumerate() {
                if rows[node as usize].is_empty() {
                    let at = Point::from(
                        node_indices(self.degree, local).map(|index| index as f64 / (self.degree as usize) as f64),
                    );
                    let corners = shapes(Degree::Linear, at).enumerate().filter(|corner| corner.1 > 0.0);
                    rows[node as usize] = corners
                        .map(|(corner, weight)| Weighted { node: nodes[self.degree.corner(corner)], weight })
                        .collect();
                }
            }
        }
        HostMatrix::from_rows(self.vertices, rows)
    }

    /// The levels from the finest to the coarsest. For quadratic cells the second is that of the vertices.
    pub fn levels(&self, limits: Limits) -> Vec<Level> {
        let mut levels = Vec::new();
        if self.degree == Degree::Quadratic {
            let level =
                level_of(&self.points, &self.sub_cells(), |sub_cell| self.layered[sub_cell / 8], limits.cluster);
            levels.push(Level { prolongation: Some(self.vertex_interpolation()), ..level });
        }
        let lattices = self.lattices.iter().map(|(_, lattice)| lattice.clone()).collect();
        let mut grid = Structured { points: self.points[..self.vertices].to_vec(), lattices };
        let mut level = level_of(&grid.points, &self.corner_cells(), |cell| self.layered[cell], limits.cluster);
        while let Some((coarse, prolongation)) = (grid.points.len() > limits.coarsest).then(|| grid.coarsen()).flatten()
        {
            levels.push(Level { prolongation: Some(prolongation), ..level });
            (level, grid) = (coarse.level(limits.cluster), coarse);
        }
        let (cells, columns) = match grid.lattices.is_empty() {
            true => (self.corner_cells(), self.layered.iter().all(|&layered| layered)),
            false => (grid.lattices.iter().flat_map(Lattice::linear_cells).collect(), false),
        };
        levels.extend(aggregation::levels(level, &grid.points, &cells, columns, limits));
        levels
    }
}
