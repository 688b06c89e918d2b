//! Functions of time that drive the boundaries.

use crate::mesh::Point;
use crate::physics::formula::Function;
use nalgebra::Complex;
use std::f64::consts::{PI, TAU};

#[derive(Clone, Copy, Debug)]
pub struct Knot {
    pub time: f64,
    pub value: f64,
}

#[derive(Clone, Debug)]
pub enum Course {
    Constant(f64),
    SmoothPulse {
        peak: f64,
        duration: f64,
    },
    SquarePulse {
        peak: f64,
        duration: f64,
    },
    /// Rising in time over exactly one period; linear in between.
    Table(Vec<Knot>),
    /// `Re Σ cₖ exp(i k ω t)`, from k = 0.
    Fourier(Vec<Complex<f64>>),
    Formula(Function),
}

#[derive(Clone, Debug)]
pub struct Waveform {
    pub course: Course,
    pub period: Option<f64>,
    pub scale: f64,
    /// The time over which `sin²` brings the signal in.
    pub ramp: Option<f64>,
}

/// Samples per period for means, peaks and harmonics.
const SAMPLES: usize = 4096;

/// A chamber's activation as a rising and a falling Hill function (Stergiopulos and others 1996), with a peak of 1.
pub fn two_hills(period: f64, start: f64, times: [f64; 2], exponents: [f64; 2]) -> Waveform {
    let hill = |time: f64, k: usize| 1.0 / (1.0 + ((time - start).rem_euclid(period) / times[k]).powf(exponents[k]));
    let plain = Waveform::sampled(period, |time| (1.0 - hill(time, 0)) * hill(time, 1));
    Waveform { scale: 1.0 / plain.peak(period), ..plain }
}

impl Waveform {
    /// In seconds: what is shorter than this may be missed.
    pub const RESOLUTION: f64 = 1e-3;

    /// The middles of equal parts of a span, which lie no further apart than [`Self::RESOLUTION`] unless it lasts many minutes.
    pub fn times_within(from: f64, span: f64) -> impl Iterator<Item = f64> {
        let count = ((span / Self::RESOLUTION).ceil() as usize).clamp(16, 1 << 20);
        (0..count).map(move |part| from + span * (part as f64 + 0.5) / count as f64)
    }

    pub fn mean_within(&self, from: f64, span: f64) -> f64 {
        let (sum, count) =
            Self::times_within(from, span).fold((0.0, 0.0), |(sum, count), time| (sum + self.at(time), count + 1.0));
        sum / count
    }

    pub fn constant(value: f64) -> Self {
        Self { course: Course::Constant(value), period: None, scale: 1.0, ramp: None }
    }

    /// A function over one period, as a table fine enough to stand for it.
    pub fn sampled(period: f64, function: impl Fn(f64) -> f64) -> Self {
        let times = (0..=2 * SAMPLES).map(|sample| period * sample as f64 / (2 * SAMPLES) as f64);
        let knots = times.map(|time| Knot { time, value: function(time) }).collect();
        Self { course: Course::Table(knots), period: Some(period), scale: 1.0, ramp: None }
    }

    /// The least and the greatest value.
    pub fn range(&self, span: f64) -> [f64; 2] {
        let closer = Self::times_within(0.0, self.period.unwrap_or(span));
        let values = self.times(span).chain(closer).map(|time| self.unramped(time));
        values.fold([f64::MAX, f64::MIN], |[low, high], value| [low.min(value), high.max(value)])
    }

    /// How often it rises from the lowest third of its range to the upper half, in one period or else in `span`.
    pub fn upstrokes(&self, span: f64) -> usize {
        let [low, high] = self.range(span);
        let shares =
            Self::times_within(0.0, self.period.unwrap_or(span)).map(|time| (self.unramped(time) - low) / (high - low));
        let sides: Vec<bool> =
            shares.filter(|share| !(1.0 / 3.0..=0.5).contains(share)).map(|share| share > 0.5).collect();
        sides.windows(2).filter(|pair| pair == &[false, true]).count()
    }

    /// Apart from a ramp.
    pub fn is_constant(&self) -> bool {
        match &self.course {
            Course::Constant(_) => true,
            Course::Formula(function) => !function.uses("t"),
            _ => false,
        }
    }

    /// The lengths of its ramp and its pulse, where it has them.
    pub fn onset(&self) -> impl Iterator<Item = f64> + use<> {
        let pulse = match self.course {
            Course::SmoothPulse { duration, .. } | Course::SquarePulse { duration, .. } => Some(duration),
            _ => None,
        };
        self.ramp.into_iter().chain(pulse)
    }

    /// `exp(i k ω t)`
    pub fn phase(&self, harmonic: usize, time: f64) -> Complex<f64> {
        Complex::cis(TAU * harmonic as f64 * time / self.period.unwrap_or(1.0))
    }

    pub fn unramped(&self, time: f64) -> f64 {
        let wrapped = |origin: f64| self.period.map_or(time, |period| origin + (time - origin).rem_euclid(period));
        let value = match &self.course {
            Course::Constant(value) => *value,
            Course::SmoothPulse { peak, duration } => {
                peak * (PI * time / duration).sin().powi(2) * f64::from(time < *duration)
            }
            // A step that lands on the pulse's end is inside it, whichever way its time was rounded.
            Course::SquarePulse { peak, duration } => peak * f64::from(time <= duration * (1.0 + 1e-9)),
            Course::Table(knots) => {
                let time = wrapped(knots[0].time);
                let after = knots.partition_point(|knot| knot.time <= time).clamp(1, knots.len() - 1);
                let (a, b) = (knots[after - 1], knots[after]);
                a.value + (b.value - a.value) * (time - a.time) / (b.time - a.time)
            }
            Course::Fourier(terms) => terms.iter().enumerate().map(|(k, term)| (term * self.phase(k, time)).re).sum(),
            Course::Formula(function) => function.at(Point::zeros(), wrapped(0.0)),
        };
        self.scale * value
    }

    pub fn ramp_factor(&self, time: f64) -> f64 {
        self.ramp.map_or(1.0, |duration| (PI / 2.0 * (time / duration).min(1.0)).sin().powi(2))
    }

    pub fn at(&self, time: f64) -> f64 {
        self.ramp_factor(time) * self.unramped(time)
    }

    /// Times that cover one period, or `span` if there is none.
    pub fn times(&self, span: f64) -> impl Iterator<Item = f64> + use<> {
        let span = self.period.unwrap_or(span);
        (0..SAMPLES).map(move |sample| span * (sample as f64 + 0.5) / SAMPLES as f64)
    }

    /// The largest magnitude.
    pub fn peak(&self, span: f64) -> f64 {
        match &self.course {
            Course::Table(knots) => knots.iter().map(|knot| (self.scale * knot.value).abs()).fold(0.0, f64::max),
            _ => self.times(span).map(|time| self.unramped(time).abs()).fold(0.0, f64::max),
        }
    }

    pub fn mean(&self) -> f64 {
        self.harmonics(1)[0].re
    }

    /// The first `count` terms of the series `Re Σ cₖ exp(i k ω t)`.
    pub fn harmonics(&self, count: usize) -> Vec<Complex<f64>> {
        let samples: Vec<Knot> = self.times(1.0).map(|time| Knot { time, value: self.unramped(time) }).collect();
        let term =
            |k: usize| samples.iter().map(|sample| self.phase(k, -sample.time) * sample.value).sum::<Complex<f64>>();
        (0..count).map(|k| term(k) * (if k == 0 { 1.0 } else { 2.0 } / SAMPLES as f64)).collect()
    }
}
