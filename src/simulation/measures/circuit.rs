//! The circuit's states. A plain Windkessel has none beyond its outlet's flow and pressure.

use super::{Ending, Measure, Outcome, Row};
use crate::base::error::Result;
use crate::model::Model;
use crate::physics::circuit::blocks::Law;
use crate::physics::coupling::Problem;

pub struct States;

impl Measure for States {
    fn observe(&mut self, model: &Model, problem: &mut Problem, row: &mut Row) -> Result<()> {
        let Some(circuit) = problem.fluid().map(|fluid| fluid.circuit()) else { return Ok(()) };
        let (blocks, beds, values) = (&circuit.network.blocks, &circuit.setup.beds, circuit.values());
        for block in beds.iter().map(|&bed| &blocks[bed]).filter(|block| matches!(block.law, Law::Coronary(_))) {
            row.add(&block.name, "myocardial_volume", block.state().map_or(0.0, |state| values[state]));
        }
        let written = &blocks[..beds.first().copied().unwrap_or(blocks.len())];
        // A junction or a bed of a file is several blocks of one name.
        for block in written.chunk_by(|a, b| a.name == b.name).map(|same| &same[0]) {
            let (name, volume) = (format!("circuit.{}", block.name), block.volume(values));
            row.add(&name, "inflow", values[block.inflow()]);
            row.add(&name, "inlet_pressure", values[block.nodes[0]]);
            if block.law.holds_blood() {
                row.add(&name, "volume", volume);
            }
        }
        if model.case.fields.circuit.is_some() {
            row.add("circuit", "volume", blocks.iter().map(|block| block.volume(values)).sum());
        }
        Ok(())
    }

    fn finish(&mut self, _: &mut Ending, _: &mut Outcome) -> Result<()> {
        Ok(())
    }
}
