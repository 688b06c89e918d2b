//! Tunica's kernels as the build script printed them, and the SIMD types that their machine code is made of.
//!
//! They are a crate of their own so that an edit of the solver does not compile them again. Only `tunica` uses it.
#![deny(unsafe_op_in_unsafe_fn)]

#[cfg(target_arch = "x86_64")]
mod avx;
#[cfg(target_arch = "x86_64")]
mod avx512;
mod description;
mod entry;
mod lanes;
#[path = "../variants.rs"]
pub mod variants;

pub use description::{Argument, Extent, Kernel, Scatter, Shape};
pub use entry::{Arguments, Entry, Instructions, Native};
pub use lanes::Scalar;

/// A module for each variant of each kernel.
#[allow(unused, clippy::all, reason = "generated code")]
pub mod generated {
    use crate::description::{Argument, Extent, Kernel, Scatter, Shape};
    use crate::entry::{Arguments, native};
    use crate::lanes::{Entries, Lanes};
    use std::ops::Range;
    include!(concat!(env!("OUT_DIR"), "/kernels.rs"));
}
