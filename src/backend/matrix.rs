//! Sparse matrices on a device, laid out in tiles of `lanes` rows.

use super::cpu::Runs;
use super::elements::{Elements, tiled};
use super::vector::Buffer;
use super::{Device, Tiling, Vector, kernels};
use crate::base::error::Result;
use crate::base::sparse::{Graph, HostMatrix};
use crate::variants::{Layout, PACKED_WIDTHS};
use std::cell::OnceCell;
use std::rc::Rc;

/// Sliced ELLPACK sparsity: the rows of a tile are padded to one length with their last column, and stored as
/// `[entry][lane]`. Clones share the data.
#[derive(Clone)]
pub struct Pattern {
    pub(super) indices: Buffer,
    pub(super) starts: Buffer,
    /// The first entry of each tile, and the total.
    host_starts: Rc<[u32]>,
    longest_row: usize,
    tiling: Tiling,
    pub graph: Rc<Graph>,
}

/// A graph's rows in tiles, as `[entry][lane]`.
pub(super) struct Sliced {
    /// The first entry of each tile, and the total.
    pub starts: Vec<u32>,
    pub entries: Vec<u32>,
}

impl Sliced {
    /// Without a `padding`, a row's last column fills it up.
    pub fn new(graph: &Graph, lanes: usize, padding: Option<u32>) -> Self {
        let (rows, mut starts, mut entries) = (graph.rows(), vec![0], Vec::new());
        for first in (0..rows).step_by(lanes) {
            let tile: Vec<&[u32]> = (first..first + lanes).map(|row| graph.row(row.min(rows - 1))).collect();
            for entry in 0..tile.iter().map(|row| row.len()).max().unwrap_or(0) {
                entries
                    .extend(tile.iter().map(|row| *row.get(entry).or(padding.as_ref()).or(row.last()).unwrap_or(&0)));
            }
            starts.push((entries.len() / lanes) as u32);
        }
        Self { starts, entries }
    }
}

impl Pattern {
    pub fn new(device: &Device, graph: Graph) -> Self {
        let Sliced { starts, entries } = Sliced::new(&graph, device.lanes(), None);
        assert!(entries.iter().all(|&column| (column as usize) < graph.columns), "a column lies outside the matrix");
        Self {
            indices: Buffer::indices(device, &entries),
            starts: Buffer::indices(device, &starts),
            longest_row: starts.windows(2).map(|pair| (pair[1] - pair[0]) as usize).max().unwrap_or(0),
            host_starts: starts.into(),
            tiling: device.tiling(),
            graph: Rc::new(graph),
        }
    }

    pub fn device(&self) -> &Device {
        self.indices.device()
    }

    pub fn rows(&self) -> usize {
        self.graph.rows()
    }

    pub fn columns(&self) -> usize {
        self.graph.columns
    }

    /// Stored entries, padding included.
    pub fn slots(&self) -> usize {
        self.host_starts.last().map_or(0, |&entries| entries as usize * self.device().lanes())
    }

    pub fn longest_row(&self) -> usize {
        self.longest_row
    }

    /// Where column `k` of the block at `place` in `row` is stored, for blocks `size` wide.
    pub fn address(&self, row: usize, place: usize, size: usize, k: usize) -> usize {
        let (tile, lane) = self.tiling.split(row);
        self.tiling.join((self.host_starts[tile] as usize + place) * size + k, lane)
    }
}

/// A sparse matrix of square blocks, with one buffer for each row of a block.
pub struct SparseMatrix {
    pub pattern: Pattern,
    pub parts: Vec<Vector>,
}

impl SparseMatrix {
    pub fn zeros(pattern: &Pattern, size: usize) -> Self {
        Self {
            pattern: pattern.clone(),
            parts: (0..size).map(|_| pattern.device().table(pattern.slots(), size)).collect(),
        }
    }

    pub fn upload(device: &Device, host: &HostMatrix) -> Self {
        let mut matrix = Self::zeros(&Pattern::new(device, host.graph.clone()), 1);
        matrix.write(|row, place, _, _| host.weights(row)[place]);
        matrix
    }

    fn check(&self, device: &Device, shape: [usize; 2], size: usize) {
        assert_eq!([self.pattern.rows(), self.pattern.columns()], shape, "a matrix has the wrong shape");
        assert!(matches!(size, 1 | 3) && self.parts.len() == size, "a matrix has the wrong blocks");
        let fits = |part: &Vector| part.device().is(device) && part.len() >= self.pattern.slots() * size;
        assert!(self.pattern.device().is(device) && self.parts.iter().all(fits), "a matrix is too short, or elsewhere");
    }

    /// Its values and column indices, padding included.
    pub(super) fn numbers(&self) -> usize {
        self.pattern.slots() * (1 + self.parts.len().pow(2))
    }

    pub fn clear(&mut self) {
        self.parts.iter_mut().for_each(|part| part.fill(0.0));
    }

    /// Sets each block entry to `value(row, place in the row, i, j)`.
    pub fn write(&mut self, value: impl Fn(usize, usize, usize, usize) -> f64) {
        let size = self.parts.len();
        for (i, part) in self.parts.iter_mut().enumerate() {
            let mut values = vec![0.0; part.len()];
            for row in 0..self.pattern.rows() {
                for place in 0..self.pattern.graph.row(row).len() {
                    (0..size).for_each(|j| values[self.pattern.address(row, place, size, j)] = value(row, place, i, j));
                }
            }
            part.write(&values);
        }
    }

    /// Fetches a small matrix whole.
    pub fn read_dense(&self) -> Result<nalgebra::DMatrix<f64>> {
        let (size, pattern) = (self.parts.len(), &self.pattern);
        let parts = Vector::read_all(&self.parts.iter().collect::<Vec<_>>())?;
        let mut dense = nalgebra::DMatrix::zeros(pattern.rows() * size, pattern.columns() * size);
        for row in 0..pattern.rows() {
            for (place, &column) in pattern.graph.row(row).iter().enumerate() {
                for (i, j) in (0..size * size).map(|k| (k / size, k % size)) {
                    dense[(row * size + i, column as usize * size + j)] =
                        parts[i][pattern.address(row, place, size, j)];
                }
            }
        }
        Ok(dense)
    }

    /// `output = keep · output + self · input`
    pub fn product(&self, layout: Layout, keep: f64, output: &mut Vector, input: &Vector) {
        kernels::SparseProduct { rows: &self.pattern, matrix: &self.parts, input, output, keep }.run(layout);
    }

    /// `output = right_side − self · input`
    pub fn residual(&self, layout: Layout, output: &mut Vector, right_side: &Vector, input: &Vector) {
        kernels::SparseResidual { rows: &self.pattern, matrix: &self.parts, input, right_side, output }.run(layout);
    }
}

/// A copy of a matrix of 3 × 3 blocks, to 3·10⁻⁵ of each block's largest number, in little more than half the bytes.
pub struct PackedMatrix {
    pattern: Pattern,
    parts: [Vector; 2],
}

impl PackedMatrix {
    pub fn new(pattern: &Pattern) -> Self {
        Self {
            pattern: pattern.clone(),
            parts: PACKED_WIDTHS.map(|width| pattern.device().zeros(pattern.slots() * width)),
        }
    }

    pub fn copy_from(&mut self, matrix: &SparseMatrix) {
        kernels::PackBlocks { rows: &self.pattern, matrix: &matrix.parts, packed: &mut self.parts }.run();
    }

    /// `output = right_side − self · input`
    pub fn residual(&self, output: &mut Vector, right_side: &Vector, input: &Vector) {
        kernels::PackedResidual { rows: &self.pattern, packed: &self.parts, input, right_side, output }.run();
    }
}

/// Elements that know where each pair of their nodes lies in a pattern.
pub struct Assembly {
    pub elements: Elements,
    pub(super) pattern: Pattern,
    /// `[tile][row node][column node][lane]`, 16 bits each: the entry's place in its row.
    pub(super) places: Buffer,
    /// How the CPU shares the elements out, by the tiles of rows that they reach.
    pub(super) runs: OnceCell<Runs>,
}

impl Assembly {
    pub fn new(elements: &Elements, pattern: &Pattern) -> Self {
        let mut places: Vec<u16> = Vec::with_capacity(elements.nodes.len() * elements.width());
        for nodes in elements.nodes.chunks(elements.width()) {
            for &row in nodes {
                let columns = pattern.graph.row(row as usize);
                let place = |column| columns.binary_search(column).ok().and_then(|place| u16::try_from(place).ok());
                places.extend(nodes.iter().map(|column| place(column).expect("the pattern holds the elements")));
            }
        }
        let places = tiled(&places, elements.width().pow(2), pattern.device().lanes());
        let words: Vec<u32> = places.chunks(2).map(|pair| u32::from(pair[0]) | u32::from(pair[1]) << 16).collect();
        Self {
            elements: elements.clone(),
            pattern: pattern.clone(),
            places: Buffer::indices(pattern.device(), &words),
            runs: OnceCell::new(),
        }
    }

    /// The diagonal entries of the given rows.
    pub fn diagonal(pattern: &Pattern, rows: &[u32]) -> Self {
        Self::new(&Elements::new(pattern.device(), 1, rows), pattern)
    }
}

/// A partition of the nodes into small clusters, which a smoother relaxes whole.
pub struct Clusters {
    /// Joins each node to all of its cluster.
    pub pattern: Pattern,
    /// `[cluster][first node, number of nodes]`, clusters of one size together
    pub(super) list: Buffer,
    pub(super) count: usize,
    /// Among the matrices that are applied [`Self::together`].
    pub(super) longest_row: usize,
}

impl Clusters {
    /// The most unknowns in a cluster. A GPU inverts two such in a workgroup.
    pub const MOST_UNKNOWNS: usize = 27;

    /// `labels` gives each node's cluster, as a number below the count of nodes.
    pub fn new(device: &Device, labels: &[u32], longest_row: usize) -> Self {
        let members = Graph::from_elements(labels, 1, labels.len()).transpose();
        let graph =
            Graph::from_rows(labels.len(), labels.iter().map(|&label| members.row(label as usize).iter().copied()));
        let occupied = (0..members.rows()).map(|label| members.row(label)).filter(|nodes| !nodes.is_empty());
        let mut list: Vec<[u32; 2]> = occupied.map(|nodes| [nodes[0], nodes.len() as u32]).collect();
        list.sort_by_key(|&[first, size]| (size, first));
        Self {
            pattern: Pattern::new(device, graph),
            list: Buffer::indices(device, list.as_flattened()),
            count: list.len(),
            longest_row,
        }
    }

    /// Has a GPU give each workgroup the rows of whole clusters, so that a product and a relaxation of it are one dispatch.
    /// The launches must be over matrices with a row for each node.
    pub fn together(&self, launches: impl FnOnce()) {
        let engine = &self.pattern.device().0;
        engine.deal_by(Some(self));
        launches();
        engine.deal_by(None);
    }
}

/// One Galerkin product, `coarse = restriction · fine · prolongation`.
pub struct Galerkin<'a> {
    pub restriction: &'a SparseMatrix,
    pub fine: &'a SparseMatrix,
    pub prolongation: &'a SparseMatrix,
    pub coarse: &'a mut SparseMatrix,
}

/// The inverses of a matrix's parts within clusters of nodes, its diagonal first raised by the factor `1 + shift`.
pub struct ClusterInversion<'a> {
    pub matrix: &'a SparseMatrix,
    pub clusters: &'a Clusters,
    pub inverse: &'a mut SparseMatrix,
    pub shift: f64,
}

impl Galerkin<'_> {
    /// Makes sure that the product stays within its matrices.
    pub(super) fn check(&self, device: &Device) {
        let (fine, coarse, size) = (self.fine.pattern.rows(), self.coarse.pattern.rows(), self.fine.parts.len());
        self.restriction.check(device, [coarse, fine], 1);
        self.fine.check(device, [fine, fine], size);
        self.prolongation.check(device, [fine, coarse], 1);
        self.coarse.check(device, [coarse, coarse], size);
    }
}

impl ClusterInversion<'_> {
    /// Makes sure that the inversion stays within its matrices.
    pub(super) fn check(&self, device: &Device) {
        let (nodes, size) = (self.clusters.pattern.rows(), self.matrix.parts.len());
        self.matrix.check(device, [nodes, nodes], size);
        self.inverse.check(device, [nodes, nodes], size);
        assert!(
            Rc::ptr_eq(&self.inverse.pattern.graph, &self.clusters.pattern.graph),
            "the inverse has another pattern"
        );
        assert!(self.inverse.pattern.longest_row() * size <= Clusters::MOST_UNKNOWNS, "a cluster is too large");
    }
}
