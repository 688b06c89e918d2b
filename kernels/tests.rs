//! Runs the unit tests of the build script, which cargo does not.
#![allow(dead_code, unused_imports, reason = "the kernels that use the rest are left out")]

mod basis;
mod cell;
mod eddies;
mod geometry;
mod language;
mod materials;
mod trilinear;
mod variants;
