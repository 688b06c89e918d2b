//! The `tunica` command: its arguments, the run loop, the files that it writes, and its self-checks.

pub mod bench;
pub mod bindings;
pub mod cli;
mod convergence;
pub mod fuzzing;
mod headlines;
mod meter;
mod output;
mod plot;
mod report;
mod run;
mod verify;
