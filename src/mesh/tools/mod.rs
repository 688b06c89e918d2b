//! What the meshers share: searches, groupings and threads.

pub mod merge;
pub mod parallel;
pub mod partition;
pub mod surface_field;
pub mod triangles;
pub mod ways;
