//! The FDA's nozzle, against the means over its laboratories (Hariharan et al. 2011).

use super::{Expected, Verifier, nozzle_mesh, shipped};
use crate::base::error::Result;

const SOURCE: &str = "the FDA's laboratories";
const LEVEL: usize = 2;
/// The probes on the axis, in mm from the expansion.
const PLACES: [f64; 9] = [0.0, 8.0, 16.0, 24.0, 32.0, 40.0, 48.0, 60.0, 80.0];
/// The measured pressures count from the mean of these probes'.
const REFERENCE: [&str; 4] = ["x8.p", "x16.p", "x24.p", "x32.p"];
/// Means are taken over this last share of the run.
const AVERAGED: f64 = 0.5;

struct Sample {
    pressure: f64,
    speeds: [f64; PLACES.len()],
}

pub fn nozzle(verifier: &Verifier) -> Result<()> {
    let (mut simulation, mut samples) =
        (verifier.start_on(shipped!("nozzle.ron"), "nozzle.msh", nozzle_mesh::gmsh_text(LEVEL))?, Vec::new());
    while !simulation.is_finished() {
        simulation.step()?;
        if simulation.time() > (1.0 - AVERAGED) * simulation.model.case.fields.time.end.0 {
            let reference = REFERENCE.iter().map(|column| simulation.known(column)).sum::<f64>() / 4.0;
            let speeds = PLACES.map(|place| simulation.known(&format!("x{place}.ux")));
            samples.push(Sample { pressure: simulation.known("tap.p") - reference, speeds });
        }
    }
    let mean = |value: &dyn Fn(&Sample) -> f64| samples.iter().map(value).sum::<f64>() / samples.len() as f64;
    let speeds: Vec<f64> = (0..PLACES.len()).map(|probe| mean(&|sample| sample.speeds[probe])).collect();
    let unrest = mean(&|sample| (sample.speeds[0] / speeds[0] - 1.0).powi(2)).sqrt();
    verifier.check("fluctuation on the throat's axis, %", 100.0 * unrest, Expected::AtMost(1.0), "a laminar throat");
    verifier.check(
        "pressure at the first tap, kPa",
        mean(&|sample| sample.pressure) / 1e3,
        Expected::Near(7.96, 0.05),
        SOURCE,
    );
    let halved = speeds.iter().position(|&speed| speed < speeds[0] / 2.0).map_or(f64::INFINITY, |after| {
        let share = (speeds[after] - speeds[0] / 2.0) / (speeds[after] - speeds[after - 1]);
        PLACES[after] - share * (PLACES[after] - PLACES[after - 1])
    });
    verifier.check("the speed on the axis has halved at, mm", halved, Expected::Between(35.0, 55.0), SOURCE);
    Ok(())
}
