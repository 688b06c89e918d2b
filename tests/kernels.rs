//! Runs the unit tests of the build script, which cargo does not.
#![allow(dead_code, unused_imports, reason = "the kernels that use the rest are left out")]

#[path = "../kernels/basis.rs"]
mod basis;
#[path = "../kernels/cell.rs"]
mod cell;
#[path = "../kernels/geometry.rs"]
mod geometry;
#[path = "../kernels/language/mod.rs"]
mod language;
#[path = "../kernels/materials.rs"]
mod materials;
#[path = "../kernels/trilinear.rs"]
mod trilinear;
#[path = "../kernels/variants.rs"]
mod variants;
