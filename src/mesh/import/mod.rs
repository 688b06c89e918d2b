//! From the elements of a user's file to hexahedra with named faces.

mod outside;
pub mod soup;
mod split;
