//! Meshes from a few numbers or from a surface, and changes to a finished mesh.

pub mod blocks;
mod boundary_layers;
mod extrude;
pub mod grow;
mod resample;
mod strata;
pub mod surface;
pub mod swept;
mod thinning;
