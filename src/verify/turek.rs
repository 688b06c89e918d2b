//! The flag behind a cylinder of Turek and Hron (2006), with the values of FeatFlow's later tables.

use super::{Expected, Trace, Verifier, shipped};
use crate::error::Result;
use crate::plot::{Curve, Plot};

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
    let tip = [displacement("ux, mm", "tip.dx", 0.022_704_9, 0.05), displacement("uy, mm", "tip.dy", 0.820_877, 0.02)];
    steady(verifier, shipped!("turek_fsi1.ron"), tip.into_iter().chain(forces(14.294_26, 0.763_746)))
}

/// The mean of the extremes, and half their distance.
fn swing(values: &[f64]) -> [f64; 2] {
    let (low, high) =
        values.iter().fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), &value| (low.min(value), high.max(value)));
    [(high + low) / 2.0, (high - low) / 2.0]
}

/// Measured over the last half second.
pub fn fsi3(verifier: &Verifier) -> Result<()> {
    let mut simulation = verifier.start(shipped!("turek_fsi3.ron"), &[])?;
    let Trace { times, columns } = simulation.trace(["tip.dy", "tip.dx", "body.fx", "body.fy"])?;
    let first = times.partition_point(|&time| time < simulation.time() - 0.5);
    let (vertical, [mean, amplitude]) = (&columns[0], swing(&columns[0][first..]));
    let rising = (first..times.len() - 1).filter(|&k| vertical[k] < mean && vertical[k + 1] >= mean);
    let crossings: Vec<f64> = rising
        .map(|k| times[k] + (times[k + 1] - times[k]) * (mean - vertical[k]) / (vertical[k + 1] - vertical[k]))
        .collect();
    let frequency = crossings
        .first()
        .zip(crossings.last())
        .map_or(f64::NAN, |(first, last)| (crossings.len() - 1) as f64 / (last - first));
    verifier.check("amplitude of uy, mm", 1e3 * amplitude, Expected::Near(34.99, 0.05), SOURCE);
    verifier.check("frequency, Hz", frequency, Expected::Near(5.46, 0.05), SOURCE);
    let others = [
        ("uy", 1e3, "1.47 ± 34.99 mm"),
        ("ux", 1e3, "-2.88 ± 2.72 mm"),
        ("drag", 1.0 / DEPTH, "460.5 ± 27.74 N/m"),
        ("lift", 1.0 / DEPTH, "2.50 ± 153.91 N/m"),
    ];
    for (values, (name, scale, published)) in columns.iter().zip(others) {
        let [mean, amplitude] = swing(&values[first..]).map(|value| scale * value);
        verifier.remark(&format!("{name}: {mean:.2} ± {amplitude:.2}, published {published}"));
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
