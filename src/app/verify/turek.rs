//! The flag behind a cylinder of Turek and Hron (2006), with the values of FeatFlow's later tables.

use super::{Expected, Trace, Verifier, shipped};
use crate::app::plot::{Curve, Plot};
use crate::base::error::Result;

const SOURCE: &str = "Turek and Hron";
const DEPTH: f64 = 0.02;

/// A column's last value, in the benchmark's unit.
struct Target {
    quantity: &'static str,
    column: &'static str,
    scale: f64,
    expected: Expected,
}

const fn displacement(quantity: &'static str, column: &'static str, value: f64, tolerance: f64) -> Target {
    Target { quantity, column, scale: 1e3, expected: Expected::Near(value, tolerance) }
}

const fn forces(drag: f64, lift: f64) -> [Target; 2] {
    [
        Target { quantity: "drag, N/m", column: "body.fx", scale: 1.0 / DEPTH, expected: Expected::Near(drag, 0.02) },
        Target { quantity: "lift, N/m", column: "body.fy", scale: 1.0 / DEPTH, expected: Expected::Near(lift, 0.05) },
    ]
}

fn steady(verifier: &Verifier, text: &str, targets: impl IntoIterator<Item = Target>) -> Result<()> {
    let simulation = verifier.finish(text, &[])?;
    targets.into_iter().for_each(|target| {
        verifier.check(target.quantity, target.scale * simulation.known(target.column), target.expected, SOURCE)
    });
    Ok(())
}

pub fn csm1(verifier: &Verifier) -> Result<()> {
    steady(
        verifier,
        shipped!("turek_csm1.ron"),
        [displacement("ux, mm", "tip.dx", -7.18767, 0.01), displacement("uy, mm", "tip.dy", -66.1023, 0.01)],
    )
}

pub fn cfd2(verifier: &Verifier) -> Result<()> {
    steady(verifier, shipped!("turek_cfd2.ron"), forces(136.700, 10.5343))
}

pub fn fsi1(verifier: &Verifier) -> Result<()> {
    let tip = [displacement("ux, mm", "tip.dx", 0.022_704_9, 0.02), displacement("uy, mm", "tip.dy", 0.820_877, 0.02)];
    steady(verifier, shipped!("turek_fsi1.ron"), tip.into_iter().chain(forces(14.294_26, 0.763_746)))
}

/// The mean of the extremes, and half their distance.
fn swing(values: &[f64]) -> [f64; 2] {
    let (low, high) =
        values.iter().fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), &value| (low.min(value), high.max(value)));
    [(high + low) / 2.0, (high - low) / 2.0]
}

/// A published `mean ± amplitude`.
struct Oscillation {
    name: &'static str,
    /// From SI to the benchmark's unit.
    scale: f64,
    mean: Expected,
    amplitude: Expected,
}

/// A mean near zero is judged against 2 % of the amplitude.
const fn about_zero(mean: f64, amplitude: f64) -> Expected {
    Expected::Between(mean - 0.02 * amplitude, mean + 0.02 * amplitude)
}

/// ux and the drag's swing go with the square of uy, and so get twice its tolerance.
const FSI3: [Oscillation; 4] = [
    Oscillation { name: "uy, mm", scale: 1e3, mean: about_zero(1.47, 34.99), amplitude: Expected::Near(34.99, 0.05) },
    Oscillation { name: "ux, mm", scale: 1e3, mean: Expected::Near(-2.88, 0.1), amplitude: Expected::Near(2.72, 0.1) },
    Oscillation {
        name: "drag, N/m",
        scale: 1.0 / DEPTH,
        mean: Expected::Near(460.5, 0.02),
        amplitude: Expected::Near(27.74, 0.1),
    },
    Oscillation {
        name: "lift, N/m",
        scale: 1.0 / DEPTH,
        mean: about_zero(2.5, 153.91),
        amplitude: Expected::Near(153.91, 0.05),
    },
];

/// Measured over the last half second.
pub fn fsi3(verifier: &Verifier) -> Result<()> {
    let mut simulation = verifier.start(shipped!("turek_fsi3.ron"), &[])?;
    let Trace { times, columns } = simulation.trace(["tip.dy", "tip.dx", "body.fx", "body.fy"])?;
    let first = times.partition_point(|&time| time < simulation.time() - 0.5);
    let (vertical, [mean, _]) = (&columns[0], swing(&columns[0][first..]));
    let rising = (first..times.len() - 1).filter(|&k| vertical[k] < mean && vertical[k + 1] >= mean);
    let crossings: Vec<f64> = rising
        .map(|k| times[k] + (times[k + 1] - times[k]) * (mean - vertical[k]) / (vertical[k + 1] - vertical[k]))
        .collect();
    let frequency = crossings
        .first()
        .zip(crossings.last())
        .map_or(f64::NAN, |(first, last)| (crossings.len() - 1) as f64 / (last - first));
    verifier.check("frequency, Hz", frequency, Expected::Near(5.46, 0.05), SOURCE);
    for (values, published) in columns.iter().zip(FSI3) {
        let [mean, amplitude] = swing(&values[first..]).map(|value| published.scale * value);
        verifier.check(&format!("mean of {}", published.name), mean, published.mean, SOURCE);
        verifier.check(&format!("amplitude of {}", published.name), amplitude, published.amplitude, SOURCE);
    }
    verifier.remark(&format!("{:.1} coupling iterations a step", simulation.mean_iterations()));
    let curves = vec![Curve {
        name: "uy at the tip".into(),
        points: times.iter().zip(vertical).map(|(&time, value)| [time, 1e3 * value]).collect(),
    }];
    verifier.plot(
        "fsi3",
        &Plot {
            title: "Turek–Hron FSI3".into(), labels: ["time, s".into(), "mm".into()], logarithmic: false, curves
        },
    )
}
