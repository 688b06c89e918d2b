//! `report.html`: one offline page with a run's warnings, a view of the vessel, curves, figures and settings.
//!
//! It is made from the files in the output folder alone, so it also works on a run that is still going.

mod blood;
mod ends;
mod frames;
mod plots;
mod scene;
mod view;
mod wall;

pub use ends::write as write_ends;
pub use frames::{Frame, listed};
pub use plots::Columns;

use crate::app::output::{Folder, Status, Summary, escape, write_atomically};
use crate::base::error::Result;
use crate::base::figures::{Figures, span};
use crate::case::units::MMHG;
use crate::input::read_text;
use crate::simulation::beats::Beat;
use std::path::{Path, PathBuf};

const MOST_BYTES: u64 = 4 << 30;

fn table(header: &[&str], rows: impl IntoIterator<Item = Vec<String>>) -> String {
    let row = |tag: &str, cells: &[&str]| {
        format!(
            "<tr>{}</tr>\n",
            cells.iter().map(|cell| format!("<{tag}>{}</{tag}>", escape(cell))).collect::<String>()
        )
    };
    let body: String =
        rows.into_iter().map(|cells| row("td", &cells.iter().map(String::as_str).collect::<Vec<_>>())).collect();
    if body.is_empty() { body } else { format!("<table>\n{}{body}</table>\n", row("th", header)) }
}

fn number(value: f64) -> String {
    Figures(value).to_string()
}

fn beat_tables(summary: &Summary) -> String {
    let totals = |(index, beat): (usize, &Beat)| {
        let values = [1e6 * beat.inflow, 100.0 * beat.mass_error, beat.tawss, beat.osi].map(number);
        [&[(index + 1).to_string()], &values[..], &[beat.change.map_or("–".into(), |change| number(100.0 * change))]]
            .concat()
    };
    let header = ["Beat", "Inflow, mL", "Mass error, %", "Mean TAWSS, Pa", "Mean OSI", "Change from last beat, %"];
    let last = summary.beats.last().into_iter().flat_map(|beat| summary.boundaries.iter().zip(&beat.boundaries)).map(
        |(name, means)| {
            let values = [
                1e6 * means.mean_flow,
                means.greatest_pressure / MMHG,
                means.least_pressure / MMHG,
                means.mean_pressure / MMHG,
            ];
            [std::slice::from_ref(name), &values.map(number)[..]].concat()
        },
    );
    table(&header, summary.beats.iter().enumerate().map(totals))
        + &table(&["Last beat at", "Mean outflow, mL/s", "Systolic, mmHg", "Diastolic, mmHg", "Mean, mmHg"], last)
}

fn run_table(summary: &Summary) -> String {
    let steps = summary.steps.max(1) as f64;
    let rows = [
        ("Computed on", format!("{} ({}), {}", summary.backend, summary.adapter, summary.precision)),
        ("Cells", format!("{} in the fluid, {} in the solid", summary.fluid_cells, summary.solid_cells)),
        ("Steps", format!("{}, with {:.2} iterations each", summary.steps, summary.coupling_iterations as f64 / steps)),
        (
            "Time taken",
            format!("{} of set-up, {} of stepping", span(summary.setup_seconds), span(summary.stepping_seconds)),
        ),
        ("Starting pressure", format!("{:.1} mmHg", summary.start.pressure / MMHG)),
        ("Version", format!("Tunica {}", summary.version)),
    ];
    let stress = summary.wall_stress.map(|peak| {
        let [greatest, most] = [peak.greatest, peak.percentile_99].map(|stress| Figures(stress / 1e3));
        ("Wall stress, but where thinned", format!("at most {greatest:.3} kPa; 99 % of it below {most:.3} kPa"))
    });
    table(&["Run", ""], rows.into_iter().chain(stress).map(|(name, value)| vec![name.into(), value]))
}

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

/// The mass balance and the warnings.
fn checks(summary: &Summary) -> String {
    let balance = summary.mass_error.map_or(String::new(), |error| {
        format!(
            "Mass balance: inflow, outflow and the lumen's growth differ by at most {:.2} % of the peak inflow. \
             The largest Courant number is {:.2}. ",
            Figures(100.0 * error),
            Figures(summary.courant)
        )
    });
    let of_cuts = summary.section_error.map(|error| {
        format!(
            "Cuts through the vessel differ by at most {:.2} % of the peak inflow in what they carry. ",
            Figures(100.0 * error)
        )
    });
    let of_steps = (summary.time_error)
        .map(|error| format!("The time steps add an error of about {:.1} %. ", Figures(100.0 * error)));
    let balance: String = [balance].into_iter().chain(of_cuts).chain(of_steps).collect();
    let warnings: String = summary.warnings.iter().map(|text| format!("<li>{}</li>\n", escape(text))).collect();
    match (warnings.is_empty(), balance.is_empty()) {
        (true, true) => String::new(),
        (true, false) => format!("<p>{balance}There were no warnings.</p>"),
        _ => format!("<p>{balance}Warnings:</p>\n<ul class=\"warnings\">\n{warnings}</ul>"),
    }
}

/// Returns the page's path.
pub fn write(folder: &Path) -> Result<PathBuf> {
    let summary = Summary::read(folder)?;
    let (mut probes, steps) = (Columns::read(&folder.join("probes.csv"))?, Columns::read(&folder.join("steps.csv"))?);
    probes.turn_inflows(&summary.boundaries);
    let plots: String = probes.plots().chain(steps.iterations()).map(|plot| plot.svg()).collect();
    let extremes = table(&["Quantity", "Unit", "Least", "Greatest", "Last"], probes.extremes());
    let page = format!(
        "<!doctype html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n<meta name=\"viewport\" content=\"width=device-width\">\n\
         <title>{name} – Tunica</title>\n<style>\n{style}</style>\n<h1>{name}</h1>\n{status}\n{checks}\n{view}\n\
         <h2>Curves</h2>\n<div class=\"plots\">\n{plots}</div>\n<h2>Results</h2>\n{beats}{extremes}\n\
         <h2>Settings</h2>\n{run}<pre>{case}</pre>\n</html>\n",
        name = escape(&summary.case),
        style = include_str!("page.css"),
        status = status(&summary),
        checks = checks(&summary),
        view = view::section(folder, &summary)?,
        beats = beat_tables(&summary),
        run = run_table(&summary),
        case = escape(&read_text(&folder.join(Folder::CASE), MOST_BYTES)?),
    );
    let path = folder.join("report.html");
    write_atomically(&path, page).map(|()| path)
}
