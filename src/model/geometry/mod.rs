//! From a case's `mesh` to the mesh, its parts and its centrelines.

pub mod anatomy;
pub mod arrays;
pub mod generated;
pub mod imported;
pub mod memory;
pub mod outline;
pub mod parts;
pub mod pieces;
pub mod recipe;
pub mod segmentation;
pub mod shared_faces;
pub mod skeleton;
pub mod vessel;
