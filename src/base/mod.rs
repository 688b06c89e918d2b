//! What all other parts may use: errors, numbers in messages, and matrices on the host.

pub mod dense;
pub mod elimination;
pub mod error;
pub mod figures;
pub mod guard;
pub mod progress;
pub mod sparse;
