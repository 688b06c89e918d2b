//! The levels of multigrid, as transfers and smoother clusters.
//!
//! Quadratic cells drop to trilinear ones first. Structured blocks are then halved, and anything else is aggregated.

mod aggregation;
mod halving;

use crate::algebra::HostLevel as Level;
use crate::base::sparse::{HostMatrix, Weighted};
use crate::mesh::cell::{Shape, node_indices, shapes};
use crate::mesh::lattice::Lattice;
use crate::mesh::tools::partition::Partition;
use crate::mesh::{Part, Point};
use crate::variants::Degree;
use halving::Structured;

#[derive(Clone, Copy)]
pub struct Limits {
    /// The most nodes of a cluster.
    pub cluster: usize,
    /// The same for a column through thin layers, which it costs iterations to cut.
    pub column: usize,
    /// The most nodes across a block's layers that the next level keeps.
    pub across: usize,
    /// The most nodes of the coarsest level.
    pub coarsest: usize,
}

/// An edge joins a cluster if it is shorter than this share of its cell's next axis.
const THIN: f64 = 0.5;

/// An edge whose ends should share a cluster.
struct Edge {
    /// The least comes first.
    rank: f32,
    ends: [u32; 2],
    most_nodes: u32,
}

/// Joins nodes across layers and along other short edges, thinnest cells first.
pub(super) fn level_of(points: &[Point], cells: &[u32], layered: impl Fn(usize) -> bool, limits: Limits) -> Level {
    let (mut edges, mut spacings) = (Vec::new(), Vec::new());
    for (cell, nodes) in cells.chunks(8).enumerate() {
        let axes = Shape { degree: Degree::Linear, nodes, points }.edges();
        let length = |axis: usize| axes.column(axis % 3).norm();
        let flatness = |axis: usize| length(axis) / length(axis + 1).min(length(axis + 2));
        let crosses_layers = |axis: usize| axis == 2 && layered(cell);
        let joined = |axis: usize| crosses_layers(axis) || flatness(axis) < THIN;
        for axis in (0..3).filter(|&axis| joined(axis)) {
            let rank = if crosses_layers(axis) { -1.0 / flatness(axis) } else { flatness(axis) } as f32;
            let most_nodes =
                if crosses_layers(axis) && flatness(axis) < THIN { limits.column } else { limits.cluster } as u32;
            let edge = |corner: usize| Edge { rank, ends: [nodes[corner], nodes[corner | 1 << axis]], most_nodes };
            edges.extend((0..8).filter(|corner| corner >> axis & 1 == 0).map(edge));
        }
        spacings.push((0..3).filter(|&axis| !joined(axis)).map(length).fold(f64::INFINITY, f64::min));
    }
    edges.sort_by(|a, b| a.rank.total_cmp(&b.rank));
    let (mut partition, mut sizes) = (Partition::new(points.len()), vec![1; points.len()]);
    for Edge { ends, most_nodes, .. } in edges {
        let [a, b] = ends.map(|node| partition.find(node));
        let size = sizes[a as usize] + sizes[b as usize];
        if a != b && size <= most_nodes {
            partition.join(a, b);
            sizes[a.min(b) as usize] = size;
        }
    }
    let fine_tenth = spacings.len() / 10;
    Level {
        clusters: partition.labels(),
        spacing: *spacings.select_nth_unstable_by(fine_tenth, f64::total_cmp).1,
        prolongation: None,
        is_aggregated: false,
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
            let level = level_of(&self.points, &self.sub_cells(), |sub_cell| self.layered[sub_cell / 8], limits);
            levels.push(Level { prolongation: Some(self.vertex_interpolation()), ..level });
        }
        let lattices = self.lattices.iter().map(|(_, lattice)| lattice.clone()).collect();
        let mut grid = Structured { points: self.points[..self.vertices].to_vec(), lattices };
        let mut level = level_of(&grid.points, &self.corner_cells(), |cell| self.layered[cell], limits);
        while let Some((coarse, prolongation)) =
            (grid.points.len() > limits.coarsest).then(|| grid.coarsen(&level, limits)).flatten()
        {
            levels.push(Level { prolongation: Some(prolongation), ..level });
            (level, grid) = (coarse.level(limits), coarse);
        }
        let (cells, columns) = match grid.lattices.is_empty() {
            true => (self.corner_cells(), self.layered.iter().all(|&layered| layered)),
            false => (grid.lattices.iter().flat_map(Lattice::linear_cells).collect(), false),
        };
        levels.extend(aggregation::levels(level, &grid.points, &cells, columns, limits));
        levels
    }
}
