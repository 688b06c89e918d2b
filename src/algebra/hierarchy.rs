//! The levels of multigrid: their sparsity, smoother clusters and transfers.

use crate::backend::{Clusters, Device, Pattern, SparseMatrix};
use crate::base::sparse::{Graph, HostMatrix};
use std::rc::Rc;

/// A level as a mesh describes it.
pub struct HostLevel {
    /// Each node's cluster.
    pub clusters: Vec<u32>,
    /// The typical distance between clusters.
    pub spacing: f64,
    /// From the next coarser level.
    pub prolongation: Option<HostMatrix>,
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
        let mut levels = Vec::new();
        for level in host_levels {
            let (mut transfer, mut coarse) = (None, Graph::default());
            if let Some(prolongation) = level.prolongation {
                let restriction = prolongation.transpose();
                coarse = restriction.graph.product(&graph).product(&prolongation.graph);
                let [prolongation, restriction] =
                    [prolongation, restriction].map(|matrix| SparseMatrix::upload(device, &matrix));
                transfer = Some(Transfer { prolongation, restriction });
            }
            let pattern = Pattern::new(device, std::mem::replace(&mut graph, coarse));
            levels.push(Rc::new(Level {
                pattern,
                clusters: Clusters::new(device, &level.clusters),
                spacing: level.spacing,
                transfer,
            }));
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
