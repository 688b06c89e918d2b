//! The report's tables.

use super::Share;
use crate::app::convergence::Uncertain;
use crate::app::headlines::{self, Headline};
use crate::app::output::{Summary, escape};
use crate::base::figures::{Figures, span};
use crate::case::units::MMHG;
use crate::simulation::beats::Beat;

pub fn table(header: &[&str], rows: impl IntoIterator<Item = Vec<String>>) -> String {
    let row = |tag: &str, cells: &[&str]| {
        format!(
            "<tr>{}</tr>\n",
            cells.iter().map(|cell| format!("<{tag}>{}</{tag}>", escape(cell))).collect::<String>()
        )
    };
    let body: String =
        rows.into_iter().map(|cells| row("td", &cells.iter().map(String::as_str).collect::<Vec<_>>())).collect();
    if body.is_empty() {
        body
    } else {
        format!("<div class=\"wide\"><table>\n{}{body}</table></div>\n", row("th", header))
    }
}

pub fn number(value: f64) -> String {
    Figures(value).to_string()
}

pub fn beat_tables(summary: &Summary) -> String {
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

pub fn run_table(summary: &Summary) -> String {
    let steps = summary.steps.max(1) as f64;
    let rows = [
        ("Computed on", format!("{} ({}), {}", summary.backend, summary.adapter, summary.precision)),
        ("Cells", format!("{} in the fluid, {} in the solid", summary.fluid_cells, summary.solid_cells)),
        ("Steps", format!("{}, with {:.2} iterations each", summary.steps, summary.coupling_iterations as f64 / steps)),
        (
            "Time taken",
            format!("{} of set-up, {} of stepping", span(summary.setup_seconds), span(summary.stepping_seconds)),
        ),
        ("Largest Courant number", format!("{:.2}", Figures(summary.courant))),
        ("Starting pressure", format!("{:.1} mmHg", summary.start.pressure / MMHG)),
        ("Version", format!("Tunica {}", summary.version)),
    ];
    let stress = summary.wall_stress.map(|peak| {
        let [greatest, most] = [peak.greatest, peak.percentile_99].map(|stress| Figures(stress / 1e3));
        ("Wall stress, but where thinned", format!("at most {greatest:.3} kPa; 99 % of it below {most:.3} kPa"))
    });
    table(&["Run", ""], rows.into_iter().chain(stress).map(|(name, value)| vec![name.into(), value]))
}

/// The main results, or else the further ones. Those that `study` has get their uncertainty.
pub fn results_table(summary: &Summary, study: &[Uncertain], are_main: bool) -> String {
    let count = if are_main && !study.is_empty() { 5 } else { 4 };
    let row = |Headline { column, label, unit, value, .. }: Headline| {
        let error = study.iter().find(|own| own.column == column).map_or(String::new(), |own| {
            let sum = Figures(own.whole());
            format!("{}{sum:.2}", if own.diverges { "at least " } else { "" })
        });
        [label, column, number(value), unit.into(), error][..count].to_vec()
    };
    let header = [if are_main { "Main result" } else { "Further result" }, "Column", "Value", "Unit", "Uncertainty"];
    table(&header[..count], headlines::of(summary).into_iter().filter(|own| own.is_main == are_main).map(row))
}

pub fn shares_table(shares: &[Share]) -> String {
    let row = |own: &Share| vec![own.name.clone(), number(1e6 * own.flow), number(100.0 * own.share)];
    table(&["Outlet", "Flow, mL/s", "Share of the outflow, %"], shares.iter().map(row))
}
