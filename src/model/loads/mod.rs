//! The signals and profiles that drive the boundaries, and the patterns that name those.

pub mod headings;
pub mod measured;
pub mod patterns;
pub mod signals;
