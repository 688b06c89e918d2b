//! Sparse matrix-vector products, each fused with what multigrid does next.

use crate::language::{Elements, Field, Library, Link, Sparse, Value, constant, parameter, sum_over_row};
use crate::variants::Layout;

const LAYOUTS: [Layout; 3] = [Layout::Scalars, Layout::Vectors, Layout::Blocks];

pub fn define(library: &mut Library) {
    library.add_variants("sparse_product", LAYOUTS, sparse_product);
    library.add_variants("sparse_residual", LAYOUTS, sparse_residual);
    library.add_variants("relax", LAYOUTS, relax);
    library.add_variants("add_diagonal", LAYOUTS, add_diagonal);
}

fn row_times_input(layout: Layout) -> Vec<Value> {
    let (matrix, input) = (Sparse::new("matrix", layout.block_size()), Field::new("input", layout.components()));
    sum_over_row(|entry| {
        let x = input.at(&entry.column());
        match layout {
            Layout::Blocks => (0..3).map(|i| (0..3).map(|j| matrix.get(entry, i, j) * x[j]).sum()).collect(),
            _ => x.into_iter().map(|component| matrix.get(entry, 0, 0) * component).collect(),
        }
    })
}

/// `field = keep · field + addition`
fn accumulate(field: Field, keep: Value, addition: Vec<Value>) {
    field.set(&field.at(&Link::Item).into_iter().zip(addition).map(|(a, b)| a.kept(keep) + b).collect::<Vec<_>>());
}

/// `output = keep · output + A input`
fn sparse_product(layout: Layout) {
    let product = row_times_input(layout);
    accumulate(Field::new("output", layout.components()), parameter("keep"), product);
}

/// `output = right_side − A input`
fn sparse_residual(layout: Layout) {
    let product = row_times_input(layout);
    let right_side = Field::new("right_side", layout.components()).at(&Link::Item);
    let residual: Vec<Value> = right_side.into_iter().zip(product).map(|(b, ax)| b - ax).collect();
    Field::new("output", layout.components()).set(&residual);
}

/// A Chebyshev step, which overwrites the iterate before the current one:
/// `next = keep · next + weight · current + gain · D⁻¹ input`
fn relax(layout: Layout) {
    let (correction, gain) = (row_times_input(layout), parameter("gain"));
    let (current, weight) = (Field::new("current", layout.components()).at(&Link::Item), parameter("weight"));
    let step = current.into_iter().zip(correction).map(|(x, correction)| x.kept(weight) + gain * correction);
    accumulate(Field::new("next", layout.components()), parameter("keep"), step.collect());
}

/// Adds a field to the matrix's diagonal. Where all components share the matrix, the first stands for them.
fn add_diagonal(layout: Layout) {
    let node = Elements::assembling(1).node(0);
    let size = layout.block_size();
    let (matrix, diagonal) = (Sparse::new("matrix", size), Field::new("diagonal", layout.components()).at(&node));
    let factor = parameter("factor");
    for (row, &entry) in diagonal.iter().enumerate().take(size) {
        matrix.add(&node, 0, row, (0..size).map(|k| if k == row { factor * entry } else { constant(0.0) }).collect());
    }
}
