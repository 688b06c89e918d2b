//! Reference curves, from the tables in `cases/verification`.

use super::largest;
use crate::app::plot::{Curve, Plot};

/// A quantity against time.
pub struct Signal {
    pub times: Vec<f64>,
    pub values: Vec<f64>,
}

impl Signal {
    /// A column of a table whose first row is a heading and whose first column is the time.
    pub fn from_table(text: &str, column: usize) -> Self {
        let read = |column: usize| {
            let cell = |line: &str| line.split(',').nth(column)?.trim().parse().ok();
            text.lines().skip(1).map(|line| cell(line).unwrap_or(f64::NAN)).collect()
        };
        Self { times: read(0), values: read(column) }
    }

    fn at(&self, time: f64) -> f64 {
        let after = self.times.partition_point(|&own| own < time).clamp(1, self.times.len() - 1);
        let share = (time - self.times[after - 1]) / (self.times[after] - self.times[after - 1]);
        self.values[after - 1] + share * (self.values[after] - self.values[after - 1])
    }

    /// The largest difference from another at this one's times.
    pub fn distance_to(&self, other: &Self) -> f64 {
        largest(self.times.iter().zip(&self.values).map(|(&time, value)| other.at(time) - value))
    }

    pub fn peak(&self) -> f64 {
        largest(self.values.iter().copied())
    }

    /// From its least value to its greatest.
    pub fn swing(&self) -> f64 {
        let least = self.values.iter().copied().fold(f64::INFINITY, f64::min);
        largest(self.values.iter().map(|value| value - least))
    }

    /// This reference beside a computed signal, against milliseconds. `scale` turns SI into `unit`.
    pub fn plot_with(&self, computed: &Self, title: &str, unit: &str, scale: f64) -> Plot {
        let curve = |name: &str, signal: &Self| {
            let points = signal.times.iter().zip(&signal.values).filter(|point| *point.0 >= 0.0);
            Curve { name: name.into(), points: points.map(|(time, value)| [1e3 * time, scale * value]).collect() }
        };
        Plot {
            title: title.into(),
            labels: ["time, ms".into(), unit.into()],
            logarithmic: false,
            curves: vec![curve("Tunica", computed), curve("reference", self)],
        }
    }
}
