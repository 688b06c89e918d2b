//! Pressure drops, and their ratios, which at hyperaemia are FFR.

use super::{Ending, Measure, Outcome, Row};
use crate::base::error::Result;
use crate::model::Model;
use crate::physics::coupling::Problem;

pub struct Drops;

impl Measure for Drops {
    fn observe(&mut self, model: &Model, _: &mut Problem, row: &mut Row) -> Result<()> {
        for (name, drop) in model.case.fields.drops.iter() {
            row.add(name, "drop", row.get(&drop.from, "pressure") - row.get(&drop.to, "pressure"));
        }
        Ok(())
    }

    fn finish(&mut self, ending: &mut Ending, Outcome { row, means, greatest, .. }: &mut Outcome) -> Result<()> {
        for (name, drop) in ending.model.case.fields.drops.iter() {
            row.add(name, "mean_drop", means.get(name, "drop"));
            row.add(name, "greatest_drop", greatest.get(name, "drop"));
            row.add(name, "ratio", means.get(&drop.to, "pressure") / means.get(&drop.from, "pressure"));
        }
        Ok(())
    }
}
