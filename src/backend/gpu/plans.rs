//! Lists that tell invocations what is theirs. Each is derived once from a mesh's connectivity.

use super::programs::{LANES, LONG_WORKGROUP, SHORT_WORKGROUP};
use super::queue::Queue;
use super::storage::Storage;
use crate::backend::matrix::Sliced;
use crate::backend::{Clusters, Elements};
use crate::base::sparse::Graph;

/// `none` of `prelude.wgsl`
const NONE: u32 = u32::MAX;
/// A row is shared until no invocation has more entries than the first count; and while the device has idle ones, down
/// to the second.
const MOST_TURNS: usize = 64;
const LEAST_TURNS: usize = 4;
/// A workgroup then still loads whole sectors of 32 bytes.
const MOST_SLICE_BITS: u32 = 5;

/// The logarithm of the number of invocations that share each row. `busy` invocations fill the device.
pub fn slice_bits(rows: usize, longest_row: usize, busy: usize) -> u32 {
    let is_enough =
        |&bits: &u32| longest_row.div_ceil(1 << bits) <= if rows << bits < busy { LEAST_TURNS } else { MOST_TURNS };
    (0..MOST_SLICE_BITS).find(is_enough).unwrap_or(MOST_SLICE_BITS)
}

/// A graph as sliced ELLPACK.
pub struct Lists {
    pub entries: Storage,
    pub starts: Storage,
    pub rows: usize,
    pub slots: usize,
    pub longest: usize,
}

impl Lists {
    fn new(queue: &mut Queue, graph: &Graph, padding: Option<u32>) -> Self {
        let Sliced { starts, entries } = Sliced::new(graph, LANES, padding);
        Self {
            rows: graph.rows(),
            slots: entries.len(),
            longest: (0..graph.rows()).map(|row| graph.row(row).len()).max().unwrap_or(0),
            entries: queue.indices(&entries),
            starts: queue.indices(&starts),
        }
    }

    /// For each node, the elements that have it in one of these slots. A term's number is its address among the element
    /// vectors, `[tile][slot][lane]`.
    pub fn of_terms(queue: &mut Queue, elements: &Elements, slots: &[usize]) -> Self {
        let node_of = |term: usize| {
            let item = term / (LANES * slots.len()) * LANES + term % LANES;
            elements.nodes.get(item * elements.width() + slots[term / LANES % slots.len()]).copied()
        };
        let addresses = 0..elements.count().next_multiple_of(LANES) * slots.len();
        let bound = elements.node_bound(slots.iter().map(|slot| 1 << slot).sum());
        Self::new(queue, &Graph::from_rows(bound, addresses.map(node_of)).transpose(), Some(NONE))
    }

    pub fn of_product(queue: &mut Queue, left: &Graph, right: &Graph) -> Self {
        Self::new(queue, &left.product(right), None)
    }
}

/// Each cluster's nodes.
fn members(clusters: &Clusters) -> impl Iterator<Item = &[u32]> {
    let graph = &clusters.pattern.graph;
    (0..graph.rows()).filter(|&node| graph.row(node)[0] as usize == node).map(|node| graph.row(node))
}

/// Lays lists end to end, with `idle` in between so that none crosses a multiple of `size`.
fn packed<T: Copy>(lists: impl Iterator<Item = impl ExactSizeIterator<Item = T>>, size: usize, idle: T) -> Vec<T> {
    let mut all = Vec::new();
    for list in lists {
        if all.len() % size + list.len() > size {
            all.resize(all.len().next_multiple_of(size), idle);
        }
        all.extend(list);
    }
    all.resize(all.len().next_multiple_of(size), idle);
    all
}

/// Rows in an order that gives each workgroup whole clusters.
pub struct Teams {
    pub rows: Storage,
    /// With the idle places, and without.
    pub count: usize,
    pub nodes: usize,
    pub slice_bits: u32,
}

impl Teams {
    pub fn new(queue: &mut Queue, clusters: &Clusters, busy: usize) -> Self {
        let most_bits = (SHORT_WORKGROUP / clusters.pattern.longest_row()).ilog2();
        let slice_bits = slice_bits(clusters.pattern.rows(), clusters.longest_row, busy).min(most_bits);
        let size = SHORT_WORKGROUP >> slice_bits;
        let mut rows = packed(members(clusters).map(|nodes| nodes.iter().copied()), size, NONE);
        // Neighbouring invocations then load neighbouring words.
        rows.chunks_mut(size).for_each(<[u32]>::sort_unstable);
        Self { rows: queue.indices(&rows), count: rows.len(), nodes: clusters.pattern.rows(), slice_bits }
    }
}

/// The `unknowns` of `invert_clusters.wgsl`, for `size` at each node.
pub struct Unknowns {
    pub list: Storage,
    pub count: usize,
}

impl Unknowns {
    pub fn new(queue: &mut Queue, clusters: &Clusters, size: usize) -> Self {
        let mut all: Vec<&[u32]> = members(clusters).collect();
        all.sort_by_key(|nodes| nodes.len());
        let unknowns = all.into_iter().map(|nodes| {
            let count = nodes.len() * size;
            (0..count).map(move |unknown| [nodes[unknown / size], (256 * count + unknown) as u32])
        });
        let list = packed(unknowns, LONG_WORKGROUP, [0; 2]);
        Self { list: queue.indices(list.as_flattened()), count: list.len() }
    }
}
