//! What the Python package needs beyond the public interface. It may change with any release.

use crate::backend::{Backend, Options};
use crate::base::error::{Error, Result, suggestion};
use crate::case::geometry::{MeshSource, VesselCells};
use crate::case::{Case, Source};
use clap::ValueEnum;

pub use super::convergence::{Estimate, Trend, estimate};
pub use super::run::interruption::stop;

fn named<T: ValueEnum>(what: &str, name: &str) -> Result<T> {
    let values = T::value_variants().iter().filter_map(T::to_possible_value);
    let names: Vec<String> = values.map(|value| value.get_name().into()).collect();
    T::from_str(name, true).map_err(|_| Error::input(format!("unknown {what} `{name}`; {}", suggestion(name, &names))))
}

/// From the words of the command line.
pub fn options(backend: &str, precision: &str, threads: Option<usize>) -> Result<Options> {
    Ok(Options {
        backend: named("backend", backend)?,
        precision: named("precision", precision)?,
        threads,
        simd_bits: None,
    })
}

/// What tells apart the GPUs that these options could use, in the order of `TUNICA_GPU`.
pub fn gpus(options: Options) -> Vec<String> {
    match options.backend {
        Backend::Cpu => Vec::new(),
        Backend::Auto if options.precision == crate::Precision::F64 => Vec::new(),
        backend => crate::backend::identities(backend == Backend::Auto),
    }
}

/// A case's text after any overrides, and the absolute path by which it finds its files.
pub fn source_of(case: &Case) -> (String, std::path::PathBuf) {
    let Source { path, text } = case.source.clone();
    (text, std::path::absolute(&path).unwrap_or(path))
}

/// What `summary.json` has as `inputs`, if the case's files are still the same.
pub fn input_checksums(case: &Case) -> Vec<u32> {
    crate::model::input_checksums(case)
}

/// The inverse of [`source_of`].
pub fn case_from(text: String, path: std::path::PathBuf) -> Result<Case> {
    Case::from_source(Source { path, text })
}

/// With steps that are `ratio` times as short.
pub fn with_finer_step(case: &Case, ratio: f64) -> Result<Case> {
    if case.fields.time.adaptive.is_some() {
        return Err(case
            .source
            .error("time.adaptive", "a study of the step needs fixed steps, or those that Tunica chooses"));
    }
    let mut finer = case.clone();
    finer.set(&match case.fields.time.step {
        Some(step) => format!("time.step={:e}", step.0 / ratio),
        None => format!("time.refine={}", case.fields.time.refine.0 + ratio.log2()),
    })?;
    Ok(finer)
}

/// With cells that are about `ratio` to the power `level` times as short. Imported cells can only be halved.
pub fn with_finer_mesh(case: &Case, ratio: f64, level: usize) -> Result<Case> {
    let factor = ratio.powi(level as i32);
    let more = |count: usize| (count as f64 * factor).round() as usize;
    let assignments = match &case.fields.mesh {
        MeshSource::Tube { cells, first_cell, .. }
        | MeshSource::Swept { cells, first_cell, .. }
        | MeshSource::Surface { cells, first_cell, .. } => {
            let VesselCells { around, radial, per_layer, along } = *cells;
            let [quarter, radial, per_layer, along] = [around / 4, radial, per_layer, along].map(more);
            let cells = format!("(around: {}, radial: {radial}, per_layer: {per_layer}, along: {along})", 4 * quarter);
            let first_cell = first_cell.map(|size| format!("mesh.first_cell={:e}", size.0 / factor));
            [format!("mesh.cells={cells}")].into_iter().chain(first_cell).collect()
        }
        MeshSource::Vessel { per_layer, .. } => vec![
            format!("mesh.across={}", crate::model::cells_across(case)?.unwrap_or_default() * factor),
            format!("mesh.per_layer={}", more(*per_layer)),
        ],
        MeshSource::Blocks { subdivide, .. } => {
            vec![format!("mesh.subdivide={}", more(*subdivide).max(subdivide + level))]
        }
        MeshSource::File { refine, .. } => vec![format!("mesh.refine={}", refine + level)],
    };
    let mut finer = case.clone();
    assignments.iter().try_for_each(|assignment| finer.set(assignment))?;
    Ok(finer)
}
