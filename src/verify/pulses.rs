//! Pressure pulses in an elastic tube.

use super::{Expected, Trace, Verifier, largest, shipped};
use crate::error::Result;
use crate::plot::{Curve, Plot};

const REFERENCE: &str = "monolithic axisymmetric solver";
pub const CARREAU: &str =
    r#"fluid.rheology=Carreau(eta_0: "56 mPa s", eta_inf: "3.45 mPa s", lambda: "3.313 s", n: 0.3568)"#;

/// Compares at each of the reference curve's times; `tolerance` is in % of its peak.
fn against_curve(
    verifier: &Verifier,
    name: &str,
    text: &str,
    assignments: &[&str],
    curve: &str,
    tolerance: f64,
) -> Result<()> {
    let mut simulation = verifier.start(text, assignments)?;
    let Trace { times, columns } = simulation.trace(["wall.dy", "axis.p"])?;
    let rows: Vec<Vec<f64>> = curve
        .lines()
        .skip(1)
        .map(|line| line.split(',').map(|cell| cell.trim().parse().unwrap_or(f64::NAN)).collect())
        .collect();
    for (computed, (column, quantity)) in columns.iter().zip([(1, "radial wall displacement"), (3, "axis pressure")]) {
        let error =
            largest(rows.iter().map(|row| computed[times.partition_point(|&time| time < row[0] - 1e-9)] - row[column]));
        let share = 100.0 * error / largest(rows.iter().map(|row| row[column]));
        verifier.check(&format!("{quantity}: largest error, % of peak"), share, Expected::AtMost(tolerance), REFERENCE);
    }
    verifier.check("coupling iterations a step", simulation.mean_iterations(), Expected::AtMost(5.0), "design goal");
    let curves = vec![
        Curve {
            name: "Tunica".into(),
            points: times.iter().zip(&columns[0]).map(|(time, radial)| [1e3 * time, 1e3 * radial]).collect(),
        },
        Curve { name: "reference".into(), points: rows.iter().map(|row| [1e3 * row[0], 1e3 * row[1]]).collect() },
    ];
    verifier.plot(
        name,
        &Plot {
            title: "Radial wall displacement at mid-length".into(),
            labels: ["time, ms".into(), "mm".into()],
            logarithmic: false,
            curves,
        },
    )
}

pub fn st_venant_kirchhoff(verifier: &Verifier) -> Result<()> {
    against_curve(verifier, "pulse-svk", shipped!("pulse_svk.ron"), &[], shipped!("pulse_svk.csv"), 7.0)
}

pub fn hgo(verifier: &Verifier) -> Result<()> {
    against_curve(
        verifier,
        "pulse-hgo",
        include_str!("../../cases/pressure_pulse.ron"),
        &[],
        shipped!("pulse_hgo.csv"),
        7.0,
    )
}

pub fn refined(verifier: &Verifier) -> Result<()> {
    let halved = [
        "mesh.cells=(around: 64, radial: 12, per_layer: 4, along: 96)",
        "mesh.first_cell=20 um",
        "time.step=0.0625 ms",
    ];
    against_curve(verifier, "pulse-refined", shipped!("pulse_svk.ron"), &halved, shipped!("pulse_svk.csv"), 2.5)
}

pub fn classic(verifier: &Verifier) -> Result<()> {
    let [radial] = verifier.start(shipped!("classic_pulse.ron"), &[])?.trace(["wall.dy"])?.columns;
    verifier.check(
        "peak radial displacement, mm",
        1e3 * largest(radial),
        Expected::Near(0.157, 0.03),
        "Tuković et al. 2018",
    );
    Ok(())
}
