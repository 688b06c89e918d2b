//! Blood flow in elastic vessels: fluid–structure interaction on any desktop GPU, or on the CPU.
//!
//! Load a [`Case`], make a [`Simulation`] of it, step it, and read values and fields. All numbers are in SI.
//!
//! ```
//! use tunica::{Backend, Case, Options, Simulation};
//!
//! let mut case = Case::parse(include_str!("../cases/pressure_pulse.ron"))?;
//! case.set("mesh.cells=(around: 8, radial: 3, per_layer: 1, along: 8)")?;
//! case.set("time.end=5 ms")?;
//!
//! let mut options = Options::default();
//! options.backend = Backend::Cpu;
//! let mut simulation = Simulation::new(&case, options)?;
//! while !simulation.is_finished() {
//!     simulation.step()?;
//! }
//!
//! assert!(simulation.value("inlet.flow").is_some_and(|outward| outward < 0.0));
//! let solid = simulation.solid()?.expect("the case has a wall");
//! assert_eq!(solid.point_field("displacement").map(<[f64]>::len), Some(3 * solid.points().len()));
//! # Ok::<(), tunica::Error>(())
//! ```
#![warn(missing_docs)]
#![deny(unsafe_code, unsafe_op_in_unsafe_fn)]

// Each part uses only those before it; `tests/command/layout.rs` holds them to that.
mod base;

use tunica_kernels::variants;

#[allow(unsafe_code, reason = "SIMD kernels on raw buffers, and their threads")]
mod backend;

mod algebra;

mod mesh;

mod physics;

mod input;

mod case;

mod model;

mod simulation;

mod app;

#[cfg(test)]
mod testing;

#[doc(hidden)]
pub use app::{bindings, cli, fuzzing};
pub use backend::{Backend, Options, Precision};
pub use base::error::{Error, Result};
pub use case::Case;
pub use simulation::Simulation;
pub use simulation::dataset::Dataset;

/// As `eprintln!`, but a closed pipe does not end the run.
macro_rules! say {
    ($($argument:tt)*) => {{
        let _ = std::io::Write::write_fmt(&mut std::io::stderr(), format_args!("{}\n", format_args!($($argument)*)));
    }};
}

/// As `println!`, but a closed pipe is no panic.
macro_rules! show {
    ($($argument:tt)*) => {{
        let _ = std::io::Write::write_fmt(&mut std::io::stdout(), format_args!("{}\n", format_args!($($argument)*)));
    }};
}
pub(crate) use {say, show};
