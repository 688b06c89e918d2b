//! The age and the dyes: at each end, in each zone, and in the whole lumen.

use super::{Ending, Measure, Outcome, Row};
use crate::base::error::Result;
use crate::model::Model;
use crate::physics::coupling::Problem;

pub struct Carried;

impl Measure for Carried {
    fn observe(&mut self, model: &Model, problem: &mut Problem, row: &mut Row) -> Result<()> {
        let Some(transport) = problem.transport.as_mut() else { return Ok(()) };
        for (reading, (name, _)) in transport.read()?.into_iter().zip(&transport.setup.scalars) {
            model.monitors.openings.iter().zip(reading.at_ends).for_each(|(end, mean)| row.add(&end.name, name, mean));
            let in_zones = reading.amounts[1..].iter().zip(&reading.volumes[1..]);
            model
                .monitors
                .zones
                .iter()
                .zip(in_zones)
                .for_each(|(zone, (amount, volume))| row.add(&zone.name, name, amount / volume));
            match name.as_str() {
                "age" => row.add("lumen", "age", reading.amounts[0] / reading.volumes[0]),
                _ => row.add(name, "amount", reading.amounts[0]),
            }
        }
        Ok(())
    }

    fn finish(&mut self, Ending { model, .. }: &mut Ending, Outcome { row, means, .. }: &mut Outcome) -> Result<()> {
        for zone in model.monitors.zones.iter().filter(|_| model.case.fields.age) {
            row.add(&zone.name, "mean_age", means.get(&zone.name, "age"));
        }
        Ok(())
    }
}
