//! Pressure pulses in an elastic tube.

use super::curves::Signal;
use super::{Expected, ITERATION_BOUND, Trace, Verifier, largest, shipped};
use crate::base::error::Result;

const REFERENCE: &str = "monolithic axisymmetric solver";
pub const CARREAU: &str =
    r#"fluid.rheology=Carreau(eta_0: "56 mPa s", eta_inf: "3.45 mPa s", lambda: "3.313 s", n: 0.3568)"#;

/// The columns of the reference tables after the time: the name in the results, and in the report.
const COLUMNS: [&str; 4] = ["wall.dy", "wall.dx", "axis.p", "outlet.flow"];
const QUANTITIES: [&str; 4] = ["radial wall displacement", "axial wall displacement", "axis pressure", "outlet flow"];

/// Compares at each of the table's times; `tolerance` is in % of each column's peak.
fn against_curve(
    verifier: &Verifier,
    name: &str,
    text: &str,
    assignments: &[&str],
    table: &str,
    tolerance: f64,
) -> Result<()> {
    let mut simulation = verifier.start(text, assignments)?;
    let Trace { times, columns } = simulation.trace(COLUMNS)?;
    for (column, (values, quantity)) in (1..).zip(columns.into_iter().zip(QUANTITIES)) {
        let (computed, reference) = (Signal { times: times.clone(), values }, Signal::from_table(table, column));
        let share = 100.0 * reference.distance_to(&computed) / reference.peak();
        verifier.check(&format!("{quantity}: largest error, % of peak"), share, Expected::AtMost(tolerance), REFERENCE);
        if column == 1 {
            verifier
                .plot(name, &reference.plot_with(&computed, "Radial wall displacement at mid-length", "mm", 1e3))?;
        }
    }
    verifier.check("coupling iterations a step", simulation.mean_iterations(), Expected::AtMost(5.0), ITERATION_BOUND);
    Ok(())
}

pub fn st_venant_kirchhoff(verifier: &Verifier) -> Result<()> {
    against_curve(verifier, "pulse-svk", shipped!("pulse_svk.ron"), &[], shipped!("pulse_svk.csv"), 7.0)
}

pub fn hgo(verifier: &Verifier) -> Result<()> {
    against_curve(
        verifier,
        "pulse-hgo",
        include_str!("../../../cases/pressure_pulse.ron"),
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

/// A jump has shorter waves than the smooth pulse, whose phase drifts on a coarse mesh.
pub fn square(verifier: &Verifier) -> Result<()> {
    let square = [
        "boundaries.inlet.value.shape=Square",
        "mesh.cells=(around: 64, radial: 6, per_layer: 2, along: 96)",
        "time.step=0.0625 ms",
    ];
    against_curve(verifier, "pulse-step", shipped!("pulse_svk.ron"), &square, shipped!("pulse_svk_step.csv"), 7.0)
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
