//! Grouping of points and of numbers.

pub mod merge;
pub mod partition;
