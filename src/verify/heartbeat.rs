//! The coarse aneurysm, against what conservation and its Windkessel demand.

use super::{Expected, Verifier, largest};
use crate::case::units::MMHG;
use crate::error::Result;

const CASE: &str = include_str!("../../cases/aneurysm_coarse.ron");
const WALL_THICKNESS: f64 = 1.5e-3;

pub fn aneurysm(verifier: &Verifier) -> Result<()> {
    let simulation = verifier.finish(CASE, &[])?;
    let Some(fluid) = &simulation.model.setup.fluid else { unreachable!("the case has a fluid") };
    let flow: f64 = fluid.inflows().map(|inflow| inflow.flow.mean()).sum();
    let resistance: f64 = fluid.circuits().map(|circuit| circuit.proximal + circuit.distal).sum();
    let (beats, pressure) = (simulation.beats(), Expected::Near(flow * resistance / MMHG, 0.02));
    verifier.check(
        "mean outlet pressure of beat 2, mmHg",
        beats[1].boundaries[1].mean_pressure / MMHG,
        pressure,
        "mean flow × resistance",
    );
    verifier.check(
        "largest mass error of a beat, % of inflow",
        100.0 * largest(beats.iter().map(|beat| beat.mass_error)),
        Expected::AtMost(0.5),
        "conservation",
    );
    verifier.check("coupling iterations a step", simulation.mean_iterations(), Expected::AtMost(4.0), "design goal");

    let at_rest = [
        "start=Pressurised(\"85 mmHg\")",
        "boundaries.inlet=NoSlip",
        "boundaries.outlet=Pressure(value: Constant(\"85 mmHg\"))",
        "time.end=0.2",
    ];
    let wall = verifier.finish(CASE, &at_rest)?.solid()?;
    let moves = wall.iter().filter_map(|wall| wall.point_field("displacement")).flat_map(|field| field.chunks(3));
    let drift = largest(moves.map(|shift| shift[0].hypot(shift[1]).hypot(shift[2])));
    verifier.check(
        "prestressed at rest: largest move, % of the wall",
        100.0 * drift / WALL_THICKNESS,
        Expected::AtMost(1.0),
        "equilibrium",
    );
    Ok(())
}
