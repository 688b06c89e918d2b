//! Turns a case's signals into waveforms, reading their tables.

use crate::base::error::Result;
use crate::base::figures::Figures;
use crate::case::conditions::{Level, PulseShape, Sign, Signal};
use crate::case::formula::Formula;
use crate::case::units::{Dimension, Flow, Quantity, Speed, Time};
use crate::input::waveforms::heading::{Measure, Unit};
use crate::input::waveforms::table::{Sample, Table};
use crate::input::waveforms::{self, Choices};
use crate::model::builder::Builder;
use crate::model::loads::headings::{self, Reading, Stated};
use crate::physics::signal::{Course, Knot, Waveform};
use nalgebra::Complex;

/// Sorts by time and drops repeats. Returns the lines that were out of order.
fn put_in_order(samples: &mut Vec<Sample>) -> Result<Vec<String>, String> {
    let late =
        samples.windows(2).filter(|pair| pair[1].time < pair[0].time).map(|pair| pair[1].line.to_string()).collect();
    samples.sort_by(|a, b| a.time.total_cmp(&b.time));
    samples.dedup_by(|a, b| a.time == b.time && a.value == b.value);
    match samples.windows(2).find(|pair| pair[0].time == pair[1].time) {
        Some([a, b]) => Err(format!("lines {} and {} give different values for the time {}", a.line, b.line, a.time)),
        _ if samples.len() < 2 => Err("a table needs at least two different times".into()),
        _ => Ok(late),
    }
}

impl Builder<'_> {
    fn table<D: Dimension>(&self, path: &str, signal: &Signal<D>, is_inflow: bool) -> Result<Waveform> {
        let Signal::Table { file, points, unit, time_unit, columns, decimal, sheet, period, sign } = signal else {
            unreachable!("called for tables")
        };
        let scale = self.check.unit::<D>(&format!("{path}.unit"), unit)?;
        self.check.require(file.is_some() == points.is_empty(), path, "give either `file` or `points`")?;
        let origin = file.as_ref().map_or("points".into(), |file| self.case.source.resolve(file).display().to_string());
        let fault = |cause: String| self.check.error(path, format!("{origin}: {cause}"));
        let mut table = match file {
            Some(file) => {
                let choices = Choices { columns: columns.as_ref(), decimal: *decimal, sheet: sheet.as_deref() };
                waveforms::read(&self.case.source.resolve(file), choices)
                    .map_err(|cause| self.check.error(path, cause.to_string()))?
            }
            None => {
                let samples = (1..)
                    .zip(points)
                    .map(|(line, (time, value))| Sample { line, time: time.0, value: value.0 })
                    .collect();
                Table { samples, ..Table::default() }
            }
        };
        let late = put_in_order(&mut table.samples).map_err(fault)?;
        if !late.is_empty() {
            let shown = late[..late.len().min(20)].join(", ");
            self.check.warn(format!(
                "{origin}: the rows were sorted by time; out of order were the lines {shown}{}",
                if late.len() > 20 { ", …" } else { "" }
            ));
        }
        table.notes.iter().for_each(|note| self.check.warn(format!("{origin}: {note}")));
        let (first, last) = (table.samples[0], table.samples[table.samples.len() - 1]);
        let measure = match D::POWERS {
            Flow::POWERS => Measure::Flow,
            Speed::POWERS => Measure::Velocity,
            _ => Measure::Pressure,
        };
        let stated = Stated {
            unit: Unit { measure, size: scale },
            words: &format!("{} in {unit}", D::NAME),
            time_unit: time_unit
                .as_ref()
                .map(|unit| self.check.scale::<Time>(&format!("{path}.time_unit"), unit))
                .transpose()?,
        };
        let Reading { seconds, warnings } = headings::read(&table, &stated, last.time - first.time).map_err(fault)?;
        warnings.iter().for_each(|warning| self.check.warn(format!("{origin}: {warning}")));
        let mut knots: Vec<Knot> =
            table.samples.iter().map(|sample| Knot { time: sample.time * seconds, value: sample.value }).collect();
        self.add_to_checksum(knots.iter().flat_map(|knot| [knot.time, knot.value]));
        let span = (last.time - first.time) * seconds;
        let period = period.map_or(span, |period| period.0);
        self.check.require(
            period >= span * (1.0 - 1e-9),
            &format!("{path}.period"),
            &format!("the table itself spans {span} s"),
        )?;
        let largest = knots.iter().map(|knot| knot.value.abs()).fold(0.0, f64::max);
        if period > span * (1.0 + 1e-9) {
            knots.push(Knot { time: knots[0].time + period, value: first.value });
        } else if (last.value - first.value).abs() > 0.05 * largest {
            self.check.warn(format!("{origin}: the table ends at {} but begins at {}, so each beat starts with a jump; a longer `period` bridges it", last.value, first.value));
        }
        let rows = table.samples.len();
        let mut waveform = Waveform { course: Course::Table(knots), period: Some(period), scale, ramp: None };
        let negative = is_inflow && waveform.mean() < -1e-3 * largest * scale;
        if *sign == Sign::Reversed || (*sign == Sign::Auto && negative) {
            waveform.scale = -scale;
        }
        if *sign == Sign::Auto && negative {
            self.check.note(format!("{origin}: the mean is negative, as SimVascular writes inflow, so the sign is reversed; `sign: AsGiven` keeps it"));
        }
        self.check.note(format!(
            "{origin}: {rows} rows, period {period:.4} s, mean {:.5} {unit}, peak {:.5} {unit}",
            Figures(waveform.mean() / scale),
            Figures(largest)
        ));
        Ok(waveform)
    }

    pub fn level<D: Dimension>(&self, path: &str, level: &Level<D>) -> Result<Waveform> {
        match level {
            Level::Plain(Formula::Constant(value, _)) => Ok(Waveform::constant(*value)),
            Level::Plain(value) => {
                self.waveform(path, &Signal::Formula { value: value.clone(), period: None }, None, false)
            }
            Level::Signal(signal) => self.waveform(path, signal, None, false),
        }
    }

    pub fn waveform<D: Dimension>(
        &self,
        path: &str,
        signal: &Signal<D>,
        ramp: Option<Quantity<Time>>,
        is_inflow: bool,
    ) -> Result<Waveform> {
        let positive = |field: &str, time: Quantity<Time>| self.check.positive(&format!("{path}.{field}"), time);
        let plain = |course, period| Waveform { course, period, scale: 1.0, ramp: None };
        let waveform = match signal {
            Signal::Constant(value) => Waveform::constant(value.0),
            Signal::Pulse { peak, duration, shape } => {
                let (peak, duration) = (peak.0, positive("duration", *duration)?);
                plain(
                    if *shape == PulseShape::Smooth {
                        Course::SmoothPulse { peak, duration }
                    } else {
                        Course::SquarePulse { peak, duration }
                    },
                    None,
                )
            }
            Signal::Table { .. } => self.table(path, signal, is_inflow)?,
            Signal::Fourier { period, mean, cosines, sines } => {
                let count = self.check.within(&format!("{path}.cosines"), cosines.len().max(sines.len()), 0..=1000)?;
                let term =
                    |k: usize| Complex::new(cosines.get(k).map_or(0.0, |a| a.0), sines.get(k).map_or(0.0, |b| -b.0));
                plain(
                    Course::Fourier([mean.0.into()].into_iter().chain((0..count).map(term)).collect()),
                    Some(positive("period", *period)?),
                )
            }
            Signal::Formula { value, period } => {
                let function = self.function(&format!("{path}.value"), value, &["t"])?;
                plain(Course::Formula(function), period.map(|period| positive("period", period)).transpose()?)
            }
        };
        if let Some(time) = waveform.times(self.fields.time.end.0).find(|&time| !waveform.unramped(time).is_finite()) {
            return Err(self.check.error(path, format!("the signal is not a number at t = {time:.4e} s")));
        }
        let ramp_path = format!("{}.ramp", path.rsplit_once('.').map_or(path, |parts| parts.0));
        Ok(Waveform { ramp: self.ramp(&ramp_path, ramp)?, ..waveform })
    }

    /// A steady start needs none.
    pub fn ramp(&self, path: &str, ramp: Option<Quantity<Time>>) -> Result<Option<f64>> {
        let ramp = ramp.map(|ramp| self.check.positive(path, ramp)).transpose()?;
        Ok(ramp.filter(|_| !matches!(self.fields.start, crate::case::settings::Start::Steady { .. })))
    }
}
