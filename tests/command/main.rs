//! The binary, as users and their scripts see it.

mod bad_input;
mod circuits;
mod documents;
mod ends;
mod files;
mod flow;
mod gpu;
mod harness;
mod layout;
mod masks;
mod measures;
mod meshes;
mod outputs;
mod physics;
// Its stored fields have the rounding of AVX2.
#[cfg(target_arch = "x86_64")]
mod regression;
mod resume;
mod signals;
mod stale;
mod starts;
mod steps;
mod vessels;
mod walls;
mod waveforms;
