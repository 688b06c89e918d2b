//! The carotid, aorta and bifurcation of Boileau et al. (2015): prestressed linear walls and a Windkessel.

use super::curves::Signal;
use super::{Expected, Trace, Verifier, shipped};
use crate::base::error::Result;
use crate::case::units::MMHG;

use crate::simulation::Simulation;

/// Compares the last beat; `tolerance` is in % of the pulse pressure.
fn artery(verifier: &Verifier, name: &str, mut simulation: Simulation, table: &str, tolerance: f64) -> Result<()> {
    let Trace { times, columns: [values] } = simulation.trace(["axis.p"])?;
    let start = simulation.time() - simulation.model.schedule.period.unwrap_or(f64::NAN);
    let computed = Signal { times: times.iter().map(|time| time - start).collect(), values };
    let reference = Signal::from_table(table, 1);
    verifier.check(
        "mid-length pressure: largest error, % of pulse pressure",
        100.0 * reference.distance_to(&computed) / reference.swing(),
        Expected::AtMost(tolerance),
        "Boileau et al. 2015",
    );
    verifier.check_mass(&simulation, "");
    verifier.plot(name, &reference.plot_with(&computed, "Pressure at mid-length", "mmHg", 1.0 / MMHG))
}

pub fn carotid(verifier: &Verifier) -> Result<()> {
    artery(
        verifier,
        "boileau-carotid",
        verifier.start(shipped!("boileau_carotid.ron"), &[])?,
        shipped!("boileau_carotid.csv"),
        5.0,
    )
}

pub fn aorta(verifier: &Verifier) -> Result<()> {
    artery(
        verifier,
        "boileau-aorta",
        verifier.start(shipped!("boileau_aorta.ron"), &[])?,
        shipped!("boileau_aorta.csv"),
        8.0,
    )
}

pub fn bifurcation(verifier: &Verifier) -> Result<()> {
    let simulation =
        verifier.start_on(shipped!("boileau_bifurcation.ron"), "bifurcation.obj", super::bifurcation::obj_text())?;
    artery(verifier, "boileau-bifurcation", simulation, shipped!("boileau_bifurcation.csv"), 5.0)
}
