//! The binary, as users and their scripts see it.

mod bad_input;
mod documents;
mod files;
mod flow;
mod harness;
mod layout;
mod masks;
mod meshes;
mod outputs;
mod physics;
mod regression;
mod resume;
mod steps;
mod vessels;
mod walls;
mod waveforms;
