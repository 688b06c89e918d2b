//! A small language for data-parallel kernels, embedded in Rust.
//!
//! A kernel is an ordinary function over [`Value`]s. Running it records a graph, which is then printed
//! as WGSL with one invocation per item, or as Rust with one SIMD lane per item.

mod buffers;
mod derivative;
mod graph;
mod host;
mod rust;
mod schedule;
mod tensor;
#[cfg(test)]
pub mod tests;
mod value;
mod wgsl;

pub use buffers::*;
pub use derivative::Tangent;
pub use graph::{
    Counter, Link, Slot, Target, Value, for_row_nodes, shares, stage, sum, sum_at_depth_of, sum_unrolled, target,
    together,
};
pub use host::Library;
pub use tensor::{Matrix, Vector};
pub use value::{constant, if_less};
