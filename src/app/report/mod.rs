//! `report.html`: one offline page with a run's main results, a verdict, a view of the vessel, curves and settings.
//!
//! It is made from the files in the output folder alone, so it also works on a run that is still going.

mod blood;
mod ends;
pub mod frames;
mod plots;
mod pull_back;
mod scene;
mod tables;
mod verdict;
mod view;
mod wall;

pub use ends::write as write_ends;
pub use frames::{Frame, listed};
pub use plots::Columns;

use crate::app::convergence::{self, Uncertain};
use crate::app::output::{Folder, Status, Summary, escape, write_atomically};
use crate::base::error::{Error, Result};
use crate::base::figures::Figures;

use crate::input::read_text;
use std::path::{Path, PathBuf};
use tables::{beat_tables, results_table, run_table, shares_table, table};

const MOST_BYTES: u64 = 4 << 30;

fn status(summary: &Summary) -> String {
    let word = match summary.status {
        Status::Running => "Running, or killed while running; the figures are those of the last checkpoint,",
        Status::Finished => "Finished",
        Status::Stopped => "Stopped",
        Status::Failed => "Failed",
    };
    let error =
        summary.error.as_ref().map_or(String::new(), |error| format!("<pre class=\"error\">{}</pre>", escape(error)));
    format!("<p>{word} at {} s of {} s.</p>{error}", Figures(summary.time), Figures(summary.end_time))
}

/// An outlet's flow over the last beat, or else at the last step.
struct Share {
    name: String,
    flow: f64,
    share: f64,
}

fn shares(summary: &Summary, probes: &Columns) -> Vec<Share> {
    let flows: Vec<(String, f64)> = match summary.beats.last() {
        Some(beat) => summary.boundaries.iter().cloned().zip(beat.boundaries.iter().map(|own| own.mean_flow)).collect(),
        None => probes.flows_at(summary.time),
    };
    let outlets = flows.into_iter().filter(|(name, flow)| *flow > 0.0 && summary.boundaries.contains(name));
    let total: f64 = outlets.clone().map(|outlet| outlet.1).sum();
    outlets.map(|(name, flow)| Share { name, flow, share: flow / total }).collect()
}

/// What `tunica converge` has left in the folder.
fn study(folder: &Path) -> Result<Vec<Uncertain>> {
    let path = folder.join(convergence::FILE);
    if !path.exists() {
        return Ok(Vec::new());
    }
    serde_json::from_str(&read_text(&path, MOST_BYTES)?).map_err(|cause| Error::in_file(&path, cause))
}

/// Returns the page's path.
pub fn write(folder: &Path) -> Result<PathBuf> {
    let summary = Summary::read(folder)?;
    let (mut probes, steps) = (Columns::read(&folder.join("probes.csv"))?, Columns::read(&folder.join("steps.csv"))?);
    let (shares, study) = (shares(&summary, &probes), study(folder)?);
    probes.turn_inflows(&summary.boundaries);
    let clock = probes.clock().1;
    let in_time = probes
        .plots()
        .chain(steps.iterations())
        .map(|plot| format!("<figure data-clock=\"{clock}\">{}</figure>\n", plot.svg()));
    let along = pull_back::plots(folder)?.into_iter().map(|plot| format!("<figure>{}</figure>\n", plot.svg()));
    let plots: String = along.chain(in_time).collect();
    let extremes = table(&["Quantity", "Unit", "Least", "Greatest", "Last"], probes.extremes());
    let view = view::section(folder, &summary, &shares)?;
    let page = format!(
        "<!doctype html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n<meta name=\"viewport\" content=\"width=device-width\">\n\
         <title>{name} – Tunica</title>\n<style>\n{style}</style>\n<h1>{name}</h1>\n{status}\n{main}{verdict}\n{view}\n\
         <h2>Curves</h2>\n<div class=\"plots\">\n{plots}</div>\n<h2>Results</h2>\n{outlets}{further}{beats}{extremes}\n\
         <h2>Settings</h2>\n{run}<pre>{case}</pre>\n<script>\n{page}{script}</script>\n</html>\n",
        name = escape(&summary.case),
        style = include_str!("page.css"),
        status = status(&summary),
        main = results_table(&summary, &study, true),
        further = results_table(&summary, &study, false),
        outlets = shares_table(&shares),
        verdict = verdict::section(&summary, &study),
        page = include_str!("page.js"),
        script = if view.is_empty() { "" } else { view::SCRIPT },
        beats = beat_tables(&summary),
        run = run_table(&summary),
        case = escape(&read_text(&folder.join(Folder::CASE), MOST_BYTES)?),
    );
    let path = folder.join("report.html");
    write_atomically(&path, page).map(|()| path)
}
