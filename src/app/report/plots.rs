//! The curves of a run's CSV files, in clinical units.

use crate::app::plot::{Curve, Plot};
use crate::base::error::{Error, Result};
use crate::case::units::MMHG;
use crate::input::{read_text, table::split};
use std::path::Path;

/// The columns that share a plot.
struct Family {
    title: &'static str,
    suffixes: &'static [&'static str],
    unit: &'static str,
    scale: f64,
}

const FAMILIES: [Family; 6] = [
    Family { title: "Pressure at the boundaries", suffixes: &[".pressure"], unit: "mmHg", scale: 1.0 / MMHG },
    Family { title: "Flow out of the vessel", suffixes: &[".flow"], unit: "mL/s", scale: 1e6 },
    Family { title: "Displacement at the probes", suffixes: &[".dx", ".dy", ".dz"], unit: "mm", scale: 1e3 },
    Family { title: "Velocity at the probes", suffixes: &[".ux", ".uy", ".uz"], unit: "cm/s", scale: 1e2 },
    Family { title: "Pressure at the probes", suffixes: &[".p"], unit: "mmHg", scale: 1.0 / MMHG },
    Family { title: "Force of the fluid", suffixes: &[".fx", ".fy", ".fz"], unit: "N", scale: 1.0 },
];

/// A curve this much smaller than its plot's largest would only hide in the axis.
const NEGLIGIBLE: f64 = 2e-3;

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
                .map(|cell| cell.parse().ok())
                .collect::<Option<Vec<f64>>>()
                .filter(|values| values.len() == names.len());
            values.ok_or_else(|| Error::in_file(path, format!("line {number} does not hold {} numbers", names.len())))
        };
        Ok(Self { rows: (2..).zip(lines).map(row).collect::<Result<_>>()?, names })
    }

    /// The time axis's label, and its scale.
    fn clock(&self) -> (&'static str, f64) {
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

    fn plot(&self, family: &Family) -> Option<Plot> {
        let size = |curve: &Curve| curve.points.iter().map(|point| point[1].abs()).fold(0.0, f64::max);
        let mut curves = self.curves(family);
        let largest = curves.iter().map(size).reduce(f64::max)?;
        curves.retain(|curve| family.suffixes.len() == 1 || size(curve) >= NEGLIGIBLE * largest);
        Some(Plot {
            title: family.title.into(),
            labels: [self.clock().0.into(), family.unit.into()],
            logarithmic: false,
            curves,
        })
    }

    pub fn plots(&self) -> Vec<Plot> {
        FAMILIES.iter().filter_map(|family| self.plot(family)).collect()
    }

    pub fn iterations(&self) -> Option<Plot> {
        self.plot(&Family { title: "Iterations of each step", suffixes: &["iterations"], unit: "count", scale: 1.0 })
    }

    /// For each column its name, unit, least, greatest and last value.
    pub fn extremes(&self) -> impl Iterator<Item = Vec<String>> {
        FAMILIES.iter().flat_map(|family| {
            self.curves(family).into_iter().map(|curve| {
                let values = || curve.points.iter().map(|point| point[1]);
                let figures = [values().reduce(f64::min), values().reduce(f64::max), values().next_back()]
                    .map(|value| super::number(value.unwrap_or(0.0)));
                [&[curve.name.clone(), family.unit.into()], &figures[..]].concat()
            })
        })
    }
}
