//! Connectivity on a device, laid out in tiles of `lanes` items.

use super::cpu::Runs;
use super::vector::Buffer;
use super::{Device, Vector, kernels};
use crate::variants::Layout;
use std::cell::OnceCell;
use std::rc::Rc;

/// Rearranges `[item][width]` as `[tile][width][lane]`. The last item fills the last tile.
pub(super) fn tiled<T: Copy>(values: &[T], width: usize, lanes: usize) -> Vec<T> {
    let count = values.len() / width;
    let slots = (0..count.div_ceil(lanes)).flat_map(|tile| (0..width).map(move |slot| (tile, slot)));
    slots
        .flat_map(|(tile, slot)| {
            (0..lanes).map(move |lane| values[(tile * lanes + lane).min(count - 1) * width + slot])
        })
        .collect()
}

/// Items that each list the same number of nodes. Clones share the data.
#[derive(Clone)]
pub struct Elements {
    pub(super) indices: Buffer,
    /// `[item][width]`
    pub(super) nodes: Rc<[u32]>,
    /// For each slot, one more than its largest node.
    bounds: Rc<[usize]>,
    /// How the CPU shares them out.
    pub(super) runs: Rc<OnceCell<Runs>>,
}

impl Elements {
    pub fn new(device: &Device, width: usize, nodes: &[u32]) -> Self {
        let bound = |slot| nodes.iter().skip(slot).step_by(width).max().map_or(0, |&node| node as usize + 1);
        Self {
            indices: Buffer::indices(device, &tiled(nodes, width, device.lanes())),
            nodes: nodes.into(),
            bounds: (0..width).map(bound).collect(),
            runs: Rc::default(),
        }
    }

    /// Pairs for [`Self::transfer`]. No node may be the target of two.
    pub fn pairs(device: &Device, from: impl IntoIterator<Item = u32>, to: impl IntoIterator<Item = u32>) -> Self {
        Self::new(device, 2, &from.into_iter().zip(to).flat_map(|(from, to)| [from, to]).collect::<Vec<_>>())
    }

    /// `output[to] = keep · output[to] + factor · input[from]` for each pair.
    pub fn transfer(&self, layout: Layout, keep: f64, output: &mut Vector, factor: f64, input: &Vector) {
        kernels::Transfer { elements: self, input, output, keep, factor }.run(layout);
    }

    /// `output[to] = input[from]` for each pair.
    pub fn copy(&self, layout: Layout, output: &mut Vector, input: &Vector) {
        self.transfer(layout, 0.0, output, 1.0, input);
    }

    pub fn width(&self) -> usize {
        self.bounds.len()
    }

    pub fn count(&self) -> usize {
        self.nodes.len() / self.width()
    }

    pub(super) fn node_bound(&self, slots: u32) -> usize {
        let chosen = self.bounds.iter().enumerate().filter(|(slot, _)| slots >> slot & 1 == 1);
        chosen.map(|(_, &bound)| bound).max().unwrap_or(0)
    }
}
