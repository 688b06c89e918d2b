//! Cuts a lumen across, along the cells' faces, into slabs at even distances from one end.

use super::tools::partition::Partition;
use super::{Face, Part};
use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// The cuts between the end and the place farthest from it.
const CUTS: usize = 31;

/// Slabs are numbered so that each comes after its parent.
pub struct Slabs {
    pub of_cell: Vec<usize>,
    /// The slab through which each is reached from the end.
    pub parents: Vec<Option<usize>>,
}

/// A cell on its shortest way from the end.
#[derive(Clone, Copy)]
struct Reached {
    distance: f64,
    from: Option<usize>,
}

impl Slabs {
    /// Cells that no way joins to the end make slabs without a parent.
    pub fn new(part: &Part, end: &[Face]) -> Self {
        let (count, neighbours) = (part.cell_count(), part.neighbours());
        let centres: Vec<_> = (0..count).map(|cell| part.shape(cell).centre()).collect();
        let next_to = |cell: usize| {
            let neighbours = &neighbours;
            (0..6).filter_map(move |side| Some(neighbours.of(Face { cell: cell as u32, side })?.cell as usize))
        };
        // The bits of numbers that are not negative sort as they do.
        let mut waiting: BinaryHeap<_> = end.iter().map(|face| Reverse((0, face.cell as usize, None))).collect();
        let (mut reached, mut order) = (vec![None; count], Vec::new());
        while let Some(Reverse((bits, cell, from))) = waiting.pop() {
            if reached[cell].is_none() {
                let distance = f64::from_bits(bits);
                reached[cell] = Some(Reached { distance, from });
                order.push(cell);
                let onward = |next: usize| (distance + (centres[next] - centres[cell]).norm()).to_bits();
                let unreached = next_to(cell).filter(|&next| reached[next].is_none());
                waiting.extend(unreached.map(|next| Reverse((onward(next), next, Some(cell)))));
            }
        }
        let farthest = reached.iter().flatten().map(|cell| cell.distance).fold(f64::MIN_POSITIVE, f64::max);
        let band = |cell: usize| reached[cell].map(|cell| (cell.distance / farthest * (CUTS as f64 + 0.99)) as usize);
        let mut pieces = Partition::new(count);
        for cell in 0..count {
            next_to(cell)
                .filter(|&next| band(next) == band(cell))
                .for_each(|next| pieces.join(cell as u32, next as u32));
        }
        let (labels, mut numbers) = (pieces.labels(), vec![None; count]);
        let mut slabs = Self { of_cell: vec![0; count], parents: Vec::new() };
        for cell in order.into_iter().chain((0..count).filter(|&cell| reached[cell].is_none())) {
            slabs.of_cell[cell] = *numbers[labels[cell] as usize].get_or_insert_with(|| {
                slabs.parents.push(reached[cell].and_then(|cell| cell.from).map(|from| slabs.of_cell[from]));
                slabs.parents.len() - 1
            });
        }
        slabs
    }

    /// The largest magnitude of a sum of `values`: over a slab, over all behind a cut, or over all before one.
    pub fn largest_sum(&self, values: &[f64]) -> f64 {
        let (mut behind, total) = (values.to_vec(), values.iter().sum::<f64>());
        for (slab, parent) in self.parents.iter().enumerate().rev() {
            parent.iter().for_each(|&parent| behind[parent] += behind[slab]);
        }
        let before = behind.iter().map(|sum| total - sum);
        values.iter().chain(&behind).copied().chain(before).map(f64::abs).fold(0.0, f64::max)
    }
}
