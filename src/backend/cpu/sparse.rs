//! The twins of `matrix_product.wgsl` and `invert_clusters.wgsl`.

use super::{Cpu, Shared, pointer};
use crate::backend::{ClusterInversion, Galerkin, SparseMatrix};
use std::ops::Range;
use tunica_kernels::Scalar;

/// A matrix as worker threads see it.
#[derive(Clone, Copy)]
struct View<T, const SIZE: usize> {
    columns: *const u32,
    starts: *const u32,
    parts: [*mut T; SIZE],
    lanes: usize,
}

#[allow(unsafe_op_in_unsafe_fn, reason = "each method needs a row and an entry of this matrix, and nothing else")]
impl<T: Scalar, const SIZE: usize> View<T, SIZE> {
    fn new(matrix: &SparseMatrix) -> Self {
        Self {
            columns: pointer(&matrix.pattern.indices),
            starts: pointer(&matrix.pattern.starts),
            parts: std::array::from_fn(|part| pointer(matrix.parts[part].buffer())),
            lanes: matrix.pattern.device().lanes(),
        }
    }

    // The number of lanes is a power of two.
    unsafe fn entries(&self, row: usize) -> Range<usize> {
        let tile = self.starts.add(row >> self.lanes.trailing_zeros());
        *tile as usize..*tile.add(1) as usize
    }

    unsafe fn column(&self, row: usize, entry: usize) -> usize {
        *self.columns.add(entry * self.lanes + (row & (self.lanes - 1))) as usize
    }

    unsafe fn value(&self, row: usize, entry: usize, i: usize, j: usize) -> *mut T {
        self.parts[i].add((entry * SIZE + j) * self.lanes + (row & (self.lanes - 1)))
    }

    unsafe fn block(&self, row: usize, entry: usize) -> [[f64; SIZE]; SIZE] {
        std::array::from_fn(|i| std::array::from_fn(|j| (*self.value(row, entry, i, j)).into()))
    }
}

fn add_scaled<const SIZE: usize>(total: &mut [[f64; SIZE]; SIZE], factor: f64, block: &[[f64; SIZE]; SIZE]) {
    total.as_flattened_mut().iter_mut().zip(block.as_flattened()).for_each(|(sum, value)| *sum += factor * value);
}

impl Cpu {
    pub(super) fn galerkin_as<T: Scalar, const SIZE: usize>(&self, product: &Galerkin) {
        let (rows, fine_rows) = (product.coarse.pattern.rows(), product.fine.pattern.rows());
        let transfers = [product.restriction, product.prolongation].map(View::<T, 1>::new);
        let views = Shared((transfers, [product.fine, &*product.coarse].map(View::<T, SIZE>::new)));
        self.split(rows, 4 * product.fine.numbers(), &|range| {
            let ([restriction, prolongation], [fine, coarse]) = *views.get();
            let zero = [[0.0; SIZE]; SIZE];
            // One row of R·A, with the place of each of its columns; then one row of (R·A)·P.
            let (mut partial, mut place) = (Vec::new(), vec![u32::MAX; fine_rows]);
            let mut totals = vec![zero; rows];
            for row in range {
                // SAFETY: `Galerkin::check` matched the patterns, which give the rows and entries, and no other thread writes this coarse row.
                unsafe {
                    for r in restriction.entries(row) {
                        let (i, weight) = (restriction.column(row, r), restriction.block(row, r)[0][0]);
                        for a in fine.entries(i).filter(|_| weight != 0.0) {
                            let j = fine.column(i, a);
                            if place[j] == u32::MAX {
                                place[j] = partial.len() as u32;
                                partial.push((j, zero));
                            }
                            add_scaled(&mut partial[place[j] as usize].1, weight, &fine.block(i, a));
                        }
                    }
                    for (j, block) in partial.drain(..) {
                        place[j] = u32::MAX;
                        for p in prolongation.entries(j) {
                            add_scaled(&mut totals[prolongation.column(j, p)], prolongation.block(j, p)[0][0], &block);
                        }
                    }
                    for c in coarse.entries(row) {
                        let total = std::mem::replace(&mut totals[coarse.column(row, c)], zero);
                        (0..SIZE * SIZE).for_each(|k| {
                            *coarse.value(row, c, k / SIZE, k % SIZE) = T::from_f64(total[k / SIZE][k % SIZE])
                        });
                    }
                }
            }
        });
    }

    pub(super) fn invert_clusters_as<T: Scalar, const SIZE: usize>(&self, inversion: &ClusterInversion) {
        let list: *const [u32; 2] = pointer(&inversion.clusters.list);
        let views = Shared((list, [inversion.matrix, &*inversion.inverse].map(View::<T, SIZE>::new)));
        let (count, shift) = (inversion.clusters.count, inversion.shift);
        self.split(count, 8 * inversion.inverse.numbers(), &|range| {
            let (list, [matrix, inverse]) = *views.get();
            let (mut dense, mut members) = (Vec::new(), Vec::new());
            for cluster in range {
                // SAFETY: `ClusterInversion::check` matched the patterns, and clusters share no row.
                unsafe {
                    let [first, nodes] = (*list.add(cluster)).map(|number| number as usize);
                    let unknowns = nodes * SIZE;
                    members.clear();
                    members.extend(inverse.entries(first).take(nodes).map(|entry| inverse.column(first, entry)));
                    dense.clear();
                    dense.resize(unknowns * unknowns, 0.0);
                    let index = |row: usize, column: usize, k: usize| {
                        (row * SIZE + k / SIZE) * unknowns + column * SIZE + k % SIZE
                    };
                    for (row, &node) in members.iter().enumerate() {
                        let mut entries = matrix.entries(node).peekable();
                        for (column, &other) in members.iter().enumerate() {
                            while entries.next_if(|&entry| matrix.column(node, entry) < other).is_some() {}
                            if let Some(entry) = entries.next_if(|&entry| matrix.column(node, entry) == other) {
                                (0..SIZE * SIZE).for_each(|k| {
                                    dense[index(row, column, k)] =
                                        (*matrix.value(node, entry, k / SIZE, k % SIZE)).into()
                                });
                            }
                        }
                    }
                    crate::base::dense::invert_in_place(&mut dense, unknowns, shift);
                    for (row, &node) in members.iter().enumerate() {
                        for (column, entry) in inverse.entries(node).take(nodes).enumerate() {
                            (0..SIZE * SIZE).for_each(|k| {
                                *inverse.value(node, entry, k / SIZE, k % SIZE) =
                                    T::from_f64(dense[index(row, column, k)])
                            });
                        }
                    }
                }
            }
        });
    }
}
