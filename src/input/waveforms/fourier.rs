//! SimVascular's `.fcs` waveforms: the start t₀, the period T, q₀, a slope s, the number of modes, and each mode's a and b.
//!
//! With τ = t − t₀ and k from 0, `q = q₀ + s τ + Σ aₖ cos(2πkτ/T) − bₖ sin(2πkτ/T)`.

use crate::input::waveforms::table::{Sample, Table};

const MOST_MODES: usize = 1000;
/// Straight lines between so many miss the 20th harmonic by 10⁻⁴ of its size.
const SAMPLES: usize = 4096;

pub fn parse(text: &str) -> Result<Table, String> {
    let (comments, lines): (Vec<_>, Vec<_>) =
        (1..).zip(text.lines()).partition(|line| line.1.trim_start().starts_with(['#', '!']));
    let mut numbers = Vec::new();
    for (number, line) in lines {
        let read = crate::input::fortran_numbers(line.split(['#', '!']).next().unwrap_or(""));
        numbers.extend(read.ok_or_else(|| format!("line {number} holds something that is no number"))?);
    }
    let [start, period, first, slope, count, ref modes @ ..] = numbers[..] else {
        return Err("expected the start, the period, the first value, the slope and the number of modes".into());
    };
    if count.fract() != 0.0 {
        return Err(format!("the number of modes is {count}, and must be whole"));
    } else if modes.len() as f64 != 2.0 * count || modes.len() > 2 * MOST_MODES {
        return Err(format!(
            "{count} modes of two numbers each are announced, and {} numbers follow; the limit is {MOST_MODES} modes",
            modes.len()
        ));
    } else if period <= 0.0 {
        return Err(format!("the period is {period}, and must be positive"));
    }
    let sample = |line: usize| {
        let share = line as f64 / SAMPLES as f64;
        let mode = |(k, pair): (usize, &[f64])| {
            let (sine, cosine) = (std::f64::consts::TAU * k as f64 * share).sin_cos();
            pair[0] * cosine - pair[1] * sine
        };
        let value = first + slope * share * period + modes.chunks(2).enumerate().map(mode).sum::<f64>();
        Sample { line, time: start + share * period, value }
    };
    let remarks = comments.iter().take(20).map(|line| line.1.chars().take(200).collect()).collect();
    Ok(Table { samples: (0..=SAMPLES).map(sample).collect(), remarks, ..Table::default() })
}
