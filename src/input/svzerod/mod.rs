//! The JSON files of svZeroDSolver (Menon and others 2025). Its blocks meet in wires, which become nodes here; the
//! wires of a junction become one node.

mod activation;
mod heart;
mod laws;
mod object;
mod wiring;

use crate::base::error::{Error, Result};
use crate::physics::circuit::Network;
use object::Object;
use std::path::Path;

pub const MOST_BYTES: u64 = 16 << 20;
const MOST_STEPS: f64 = 1e7;

/// The sizes of a file's units in SI. Its times are in seconds.
#[derive(Clone, Copy)]
pub struct Units {
    pub pressure: f64,
    pub volume: f64,
}

impl Units {
    pub const AS_GIVEN: Self = Self { pressure: 1.0, volume: 1.0 };
}

/// An unknown under svZeroDSolver's name for it.
pub struct Variable {
    pub name: String,
    pub unknown: usize,
}

/// How a file is to be run by itself.
pub struct Schedule {
    pub cycles: usize,
    pub steps_per_cycle: usize,
    pub starts_steady: bool,
    pub spectral_radius: f64,
    /// Cycles are added until the means change by less than this share.
    pub cycle_error: Option<f64>,
    pub interval: usize,
    pub all_cycles: bool,
    pub by_variable: bool,
    pub only_means: bool,
    pub with_rates: bool,
}

pub struct File {
    pub network: Network,
    pub period: f64,
    pub variables: Vec<Variable>,
    /// Of each unknown.
    pub initial_rates: Vec<f64>,
    /// The blocks that the table of vessels lists.
    pub listed: Vec<usize>,
    /// Names for nodes: `BLOCK.in`, `BLOCK.out`, and those of the coupling blocks.
    pub terminals: Vec<(String, usize)>,
    /// An error if it has none, as a file for a 3D solver need not.
    pub schedule: Result<Schedule, String>,
}

fn schedule(parameters: &Object) -> Result<Schedule, String> {
    if parameters.flag("coupled_simulation", false)? {
        return Err("it is made to be coupled to a 3D solver; name it in a case's `circuit`".into());
    }
    let count = |name: &str, default: Option<f64>, least: f64| match parameters.number_or(name, default)? {
        count if count >= least && count.fract() == 0.0 => Ok(count),
        count => Err(parameters.fault(format!("`{name}` must be a whole number from {least}, and is {count}"))),
    };
    let cycles = count("number_of_cardiac_cycles", None, 1.0)?;
    let steps = count("number_of_time_pts_per_cardiac_cycle", None, 2.0)? - 1.0;
    let spectral_radius = parameters.number_or("rho_infty", Some(0.5))?;
    if cycles * steps > MOST_STEPS || !(0.0..=1.0).contains(&spectral_radius) {
        return Err(parameters.fault(format!("the limits are {MOST_STEPS:e} steps, and a `rho_infty` from 0 to 1")));
    }
    let percent = parameters.number_or("sim_cycle_to_cycle_percent_error", Some(1.0))?;
    Ok(Schedule {
        cycles: cycles as usize,
        steps_per_cycle: steps as usize,
        starts_steady: parameters.flag("steady_initial", true)?,
        spectral_radius,
        cycle_error: parameters.flag("use_cycle_to_cycle_error", false)?.then_some((percent / 100.0).clamp(1e-9, 0.5)),
        interval: count("output_interval", Some(1.0), 1.0)? as usize,
        all_cycles: parameters.flag("output_all_cycles", false)?,
        by_variable: parameters.flag("output_variable_based", false)?,
        only_means: parameters.flag("output_mean_only", false)?,
        with_rates: parameters.flag("output_derivative", false)?,
    })
}

/// With `left_out`, those blocks and the coupling blocks make way for a 3D vessel.
pub fn parse(text: &str, units: Units, left_out: Option<&[String]>) -> Result<File, String> {
    let value = serde_json::from_str(text).map_err(|cause| format!("this is no JSON: {cause}"))?;
    let root = Object::new("the file".into(), &value)?;
    let parameters = root.object("simulation_parameters")?;
    wiring::read(&root, units, left_out, schedule(&parameters))
}

pub fn read(path: &Path, units: Units, left_out: Option<&[String]>) -> Result<File> {
    parse(&crate::input::read_text(path, MOST_BYTES)?, units, left_out).map_err(|cause| Error::in_file(path, cause))
}
