//! The curves along the way from the inlet to each outlet.

use super::plots::spread;
use crate::app::output::centrelines::STATIONS;
use crate::app::plot::{Curve, Plot};
use crate::base::error::{Error, Result};
use crate::case::units::MMHG;
use crate::input::{read_text, waveforms::table::split};
use std::path::Path;

struct Along {
    title: &'static str,
    column: usize,
    unit: &'static str,
    scale: f64,
}

const PRESSURE: Along = Along { title: "Mean pressure along the vessel", column: 7, unit: "mmHg", scale: 1.0 / MMHG };
const RATIO: Along = Along {
    title: "Pull-back: mean pressure over the inlet's; FFR at hyperaemia",
    column: 8,
    unit: "ratio",
    scale: 1.0,
};
const AREA: Along = Along { title: "Area along the vessel", column: 5, unit: "mm²", scale: 1e6 };
/// The ratio means nothing unless pressures count from the atmosphere's, as the inlet's shows by being above this.
const LEAST_PRESSURE: f64 = 5.0 * MMHG;

pub fn plots(folder: &Path) -> Result<Vec<Plot>> {
    let path = folder.join(STATIONS);
    let text = if path.exists() { read_text(&path, super::MOST_BYTES)? } else { return Ok(Vec::new()) };
    let rows: Vec<Vec<String>> = text.lines().skip(1).map(|line| split(line, ',')).collect();
    if let Some(place) = rows.iter().position(|row| row.len() <= RATIO.column) {
        return Err(Error::in_file(&path, format!("line {} has too few cells", place + 2)));
    }
    let value = |row: &[String], column: usize| row[column].parse().unwrap_or(f64::NAN);
    let of = |Along { title, column, unit, scale }: Along| {
        let curve = |way: &[Vec<String>]| Curve {
            name: format!("to {}", way[0][0]),
            points: way.iter().map(|row| [1e3 * value(row, 1), scale * value(row, column)]).collect(),
        };
        spread(title, ["distance from the inlet, mm", unit], rows.chunk_by(|a, b| a[0] == b[0]).map(curve).collect())
    };
    let is_absolute = rows.first().is_some_and(|row| value(row, PRESSURE.column) > LEAST_PRESSURE);
    Ok([if is_absolute { RATIO } else { PRESSURE }, AREA].into_iter().flat_map(of).collect())
}
