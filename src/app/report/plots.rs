//! The curves of a run's CSV files, in clinical units.

use crate::app::plot::{Curve, Plot};
use crate::base::error::{Error, Result};
use crate::case::units::MMHG;
use crate::input::{read_text, waveforms::table::split};
use std::path::Path;

/// The columns that share a plot.
struct Family {
    title: &'static str,
    suffixes: &'static [&'static str],
    unit: &'static str,
    scale: f64,
}

const FAMILIES: [Family; 11] = [
    Family { title: "Pressure", suffixes: &[".pressure"], unit: "mmHg", scale: 1.0 / MMHG },
    Family { title: "Flow", suffixes: &[".flow (in)", ".flow"], unit: "mL/s", scale: 1e6 },
    Family { title: "Pressure drop", suffixes: &[".drop"], unit: "mmHg", scale: 1.0 / MMHG },
    Family { title: "Flow in through the neck", suffixes: &[".neck_inflow"], unit: "mL/s", scale: 1e6 },
    Family { title: "Age of the blood", suffixes: &[".age"], unit: "s", scale: 1.0 },
    Family { title: "Dye in the lumen", suffixes: &[".amount"], unit: "mL", scale: 1e6 },
    Family { title: "Volume", suffixes: &[".volume"], unit: "mL", scale: 1e6 },
    Family { title: "Displacement at the probes", suffixes: &[".dx", ".dy", ".dz"], unit: "mm", scale: 1e3 },
    Family { title: "Velocity at the probes", suffixes: &[".ux", ".uy", ".uz"], unit: "cm/s", scale: 1e2 },
    Family { title: "Pressure at the probes", suffixes: &[".p"], unit: "mmHg", scale: 1.0 / MMHG },
    Family { title: "Force of the fluid", suffixes: &[".fx", ".fy", ".fz"], unit: "N", scale: 1.0 },
];

/// A component this much smaller than its plot's largest would only hide in the axis.
const NEGLIGIBLE: f64 = 2e-3;

/// More than this many are spread over several plots, so that no colour is used twice.
const MOST_CURVES: usize = 8;

pub fn spread(title: &str, labels: [&str; 2], mut curves: Vec<Curve>) -> Vec<Plot> {
    let count = curves.len().div_ceil(MOST_CURVES);
    let plot = |index: usize| Plot {
        title: if count > 1 { format!("{title}, {} of {count}", index + 1) } else { title.into() },
        labels: labels.map(Into::into),
        logarithmic: false,
        curves: curves.drain(..curves.len() / (count - index)).collect(),
    };
    (0..count).map(plot).collect()
}

pub struct Columns {
    names: Vec<String>,
    rows: Vec<Vec<f64>>,
}

impl Columns {
    /// A last row that is still being written is left out.
    pub fn read(path: &Path) -> Result<Self> {
        let text = read_text(path, super::MOST_BYTES)?;
        let mut lines = text.split_inclusive('\n').filter_map(|line| line.strip_suffix('\n'));
        let names: Vec<String> =
            split(lines.next().unwrap_or(""), ',').iter().map(|name| name.replace("\"\"", "\"")).collect();
        let row = |(number, line): (usize, &str)| {
            let values = line
                .split(',')
                .map(|cell| if cell.is_empty() { Some(f64::NAN) } else { cell.parse().ok() })
                .collect::<Option<Vec<f64>>>()
                .filter(|values| values.len() == names.len());
            values.ok_or_else(|| Error::in_file(path, format!("line {number} does not hold {} numbers", names.len())))
        };
        Ok(Self { rows: (2..).zip(lines).map(row).collect::<Result<_>>()?, names })
    }

    /// Each `NAME.flow` in the row nearest to a time, by its name.
    pub fn flows_at(&self, time: f64) -> Vec<(String, f64)> {
        let row = self.rows.iter().min_by(|a, b| (a[0] - time).abs().total_cmp(&(b[0] - time).abs()));
        let columns = self.names.iter().zip(row.into_iter().flatten());
        columns
            .filter_map(|(name, &flow)| Some((name.trim_start_matches('\'').strip_suffix(".flow")?.into(), flow)))
            .collect()
    }

    /// Of the `boundaries`, those through which more came in than went out count inflow as positive.
    pub fn turn_inflows(&mut self, boundaries: &[String]) {
        for (column, name) in self.names.iter_mut().enumerate() {
            let is_boundary = name.strip_suffix(".flow").is_some_and(|face| boundaries.iter().any(|name| name == face));
            if is_boundary && self.rows.iter().map(|row| row[column]).sum::<f64>() < 0.0 {
                self.rows.iter_mut().for_each(|row| row[column] = -row[column]);
                *name += " (in)";
            }
        }
    }

    /// The time axis's label, and its scale.
    pub fn clock(&self) -> (&'static str, f64) {
        if self.rows.last().is_some_and(|row| row[0] < 0.2) { ("time, ms", 1e3) } else { ("time, s", 1.0) }
    }

    fn curves(&self, family: &Family) -> Vec<Curve> {
        let chosen = self
            .names
            .iter()
            .enumerate()
            .filter(|(_, name)| family.suffixes.iter().any(|suffix| name.ends_with(suffix)));
        let points =
            |column: usize| self.rows.iter().map(|row| [row[0] * self.clock().1, row[column] * family.scale]).collect();
        chosen
            .filter(|_| !self.rows.is_empty())
            .map(|(column, name)| Curve { name: name.clone(), points: points(column) })
            .collect()
    }

    fn plots_of(&self, family: &Family) -> Vec<Plot> {
        let size = |curve: &Curve| curve.points.iter().map(|point| point[1].abs()).fold(0.0, f64::max);
        let mut curves = self.curves(family);
        let largest = curves.iter().map(size).fold(0.0, f64::max);
        curves.retain(|curve| family.suffixes.len() < 3 || size(curve) >= NEGLIGIBLE * largest);
        if curves.len() > MOST_CURVES {
            // Curves of like size share a plot.
            curves.sort_by(|a, b| size(b).total_cmp(&size(a)));
        }
        spread(family.title, [self.clock().0, family.unit], curves)
    }

    pub fn plots(&self) -> impl Iterator<Item = Plot> {
        FAMILIES.iter().flat_map(|family| self.plots_of(family))
    }

    pub fn iterations(&self) -> Vec<Plot> {
        self.plots_of(&Family {
            title: "Iterations of each step",
            suffixes: &["iterations"],
            unit: "count",
            scale: 1.0,
        })
    }

    /// For each column its name, unit, least, greatest and last value.
    pub fn extremes(&self) -> impl Iterator<Item = Vec<String>> {
        FAMILIES.iter().flat_map(|family| {
            self.curves(family).into_iter().map(|curve| {
                let values = || curve.points.iter().map(|point| point[1]);
                let figures = [values().reduce(f64::min), values().reduce(f64::max), values().next_back()]
                    .map(|value| super::tables::number(value.unwrap_or(0.0)));
                [&[curve.name.clone(), family.unit.into()], &figures[..]].concat()
            })
        })
    }
}
