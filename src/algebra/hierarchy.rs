//! The levels of multigrid: their sparsity, smoother clusters and transfers.

use crate::backend::{Clusters, Device, Pattern, SparseMatrix};
use crate::base::sparse::{Graph, HostMatrix, Weighted};
use std::rc::Rc;

/// A level as a mesh describes it.
pub struct HostLevel {
    /// Each node's cluster.
    pub clusters: Vec<u32>,
    /// The typical distance between clusters.
    pub spacing: f64,
    /// From the next coarser level.
    pub prolongation: Option<HostMatrix>,
    /// Whether the nodes are aggregates, which no field outside the multigrid refers to.
    pub is_aggregated: bool,
}

/// Aggregates are sorted within runs of this many, so that neighbours stay near in memory.
const SORTED_RUN: usize = 512;

/// The rows of a tile are padded to one length, which among aggregates would double the matrix. So they are renumbered
/// in the order of their rows' lengths. Returns the graph and the prolongation from the level, in the new numbers.
fn sort_by_row_length(level: &mut HostLevel, graph: &Graph, prolongation: &HostMatrix) -> (Graph, HostMatrix) {
    let mut order: Vec<usize> = (0..graph.rows()).collect();
    order.chunks_mut(SORTED_RUN).for_each(|run| run.sort_by_key(|&node| graph.row(node).len()));
    let mut numbers = vec![0; order.len()];
    (0..).zip(&order).for_each(|(number, &node)| numbers[node] = number);
    level.clusters = order.iter().map(|&node| level.clusters[node]).collect();
    if let Some(next) = &mut level.prolongation {
        *next = HostMatrix::from_rows(next.graph.columns, order.iter().map(|&node| next.row(node).collect()));
    }
    let rows = order.iter().map(|&node| graph.row(node).iter().map(|&column| numbers[column as usize]));
    let parents = |row| prolongation.row(row).map(|old| Weighted { node: numbers[old.node as usize], ..old }).collect();
    (
        Graph::from_rows(order.len(), rows),
        HostMatrix::from_rows(order.len(), (0..prolongation.graph.rows()).map(parents)),
    )
}

pub(super) struct Transfer {
    pub(super) prolongation: SparseMatrix,
    pub(super) restriction: SparseMatrix,
}

pub(super) struct Level {
    pub(super) pattern: Pattern,
    pub(super) clusters: Clusters,
    pub(super) spacing: f64,
    pub(super) transfer: Option<Transfer>,
}

/// Sparsity and transfers of each level, which all operators on one mesh share.
#[derive(Clone)]
pub struct Hierarchy {
    pub(super) levels: Vec<Rc<Level>>,
    /// Full, for the coarsest level's inverse.
    pub(super) dense: Pattern,
}

impl Hierarchy {
    /// `graph` is the finest level's sparsity.
    pub fn new(device: &Device, mut graph: Graph, host_levels: Vec<HostLevel>) -> Self {
        let (mut levels, mut host_levels) = (Vec::new(), host_levels.into_iter().peekable());
        let mut longest_restriction = 0;
        while let Some(level) = host_levels.next() {
            let (mut transfer, mut coarse) = (None, Graph::default());
            if let Some(mut prolongation) = level.prolongation {
                coarse = prolongation.graph.transpose().product(&graph).product(&prolongation.graph);
                if let Some(next) = host_levels.peek_mut().filter(|next| next.is_aggregated) {
                    (coarse, prolongation) = sort_by_row_length(next, &coarse, &prolongation);
                }
                let restriction = prolongation.transpose();
                let [prolongation, restriction] =
                    [prolongation, restriction].map(|matrix| SparseMatrix::upload(device, &matrix));
                transfer = Some(Transfer { prolongation, restriction });
            }
            let pattern = Pattern::new(device, std::mem::replace(&mut graph, coarse));
            let clusters = Clusters::new(device, &level.clusters, pattern.longest_row().max(longest_restriction));
            longest_restriction = transfer.as_ref().map_or(0, |own: &Transfer| own.restriction.pattern.longest_row());
            levels.push(Rc::new(Level { pattern, clusters, spacing: level.spacing, transfer }));
        }
        let nodes = levels[levels.len() - 1].pattern.rows();
        Self { levels, dense: Pattern::new(device, Graph::from_rows(nodes, (0..nodes).map(|_| 0..nodes as u32))) }
    }

    /// The same without its finest `count` levels.
    pub fn below(&self, count: usize) -> Self {
        Self { levels: self.levels[count..].to_vec(), dense: self.dense.clone() }
    }

    pub fn pattern(&self) -> &Pattern {
        &self.levels[0].pattern
    }

    /// The prolongation onto the finest level.
    pub fn prolongation(&self) -> Option<&SparseMatrix> {
        self.levels[0].transfer.as_ref().map(|transfer| &transfer.prolongation)
    }
}
