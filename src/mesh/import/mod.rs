//! From the elements of a user's file to hexahedra with named faces.

mod outside;
mod pyramids;
pub mod soup;
mod split;
