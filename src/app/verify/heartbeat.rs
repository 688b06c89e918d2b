//! The coarse aneurysm, against what conservation and its Windkessel demand.

use super::{Expected, ITERATION_BOUND, Verifier};
use crate::base::error::Result;
use crate::case::units::MMHG;
use crate::physics::solid::Shares;

const CASE: &str = include_str!("../../../cases/aneurysm_coarse.ron");

pub fn aneurysm(verifier: &Verifier) -> Result<()> {
    let simulation = verifier.finish(CASE, &[])?;
    let Some(fluid) = &simulation.model.setup.fluid else { unreachable!("the case has a fluid") };
    let flow: f64 = fluid.inflows().map(|inflow| inflow.flow.mean()).sum();
    let resistance: f64 = fluid.circuit.network.blocks.iter().map(|block| block.law.resistance()).sum();
    let (beats, pressure) = (simulation.beats(), Expected::Near(flow * resistance / MMHG, 0.02));
    verifier.check(
        "mean outlet pressure of beat 2, mmHg",
        beats[1].boundaries[1].mean_pressure / MMHG,
        pressure,
        "mean flow × resistance",
    );
    verifier.check_mass(&simulation, "");
    verifier.check("coupling iterations a step", simulation.mean_iterations(), Expected::AtMost(4.0), ITERATION_BOUND);
    let shares = simulation.totals.preload.shares;
    for (carrier, share, large) in [
        ("the support", shares.support_share, Shares::LARGE.support_share),
        ("fixed forces", shares.held_share, Shares::LARGE.held_share),
    ] {
        let quantity = format!("prestress: load carried by {carrier}, %");
        verifier.check(&quantity, 100.0 * share, Expected::AtMost(100.0 * large), "the bound of the warning");
    }
    Ok(())
}
