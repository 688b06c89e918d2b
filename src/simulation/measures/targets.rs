//! Holds each beat against the targets of tuning. It corrects the outlets, and warns of a miss that stays.

use super::{Ending, Measure, Outcome};
use crate::base::error::Result;
use crate::case::units::MMHG;
use crate::physics::archive::Archive;
use crate::physics::circuit::tuning::{Pressures, Reading, Tuning};
use crate::physics::coupling::Start;
use crate::physics::failure::Failure;
use serde::{Deserialize, Serialize};

/// Of the whole flow.
const SHARE_TOLERANCE: f64 = 0.01;
/// A miss is corrected only down to this share of its tolerance, so that the beats differ no more than they must.
const LEFT_ALONE: f64 = 0.5;
const MOST_CORRECTED_BEATS: usize = 6;

#[derive(Default, Serialize, Deserialize)]
pub struct Targets {
    has_warned: bool,
}

fn describe_miss(tuning: &Tuning, reading: &Reading) -> String {
    let [high, low, mean] = [reading.systolic, reading.diastolic, reading.mean].map(|pressure| pressure / MMHG);
    let worst = tuning.outlets.iter().zip(tuning.share_misses(reading)).max_by(|a, b| a.1.abs().total_cmp(&b.1.abs()));
    let share = worst.map_or(String::new(), |(outlet, miss)| {
        format!(", and `{}` is {:+.1} points from its share of the flow", outlet.name, 100.0 * miss)
    });
    format!("the outlets miss their targets: `{}` has {high:.0}/{low:.0} mmHg (mean {mean:.0}){share}", tuning.place)
}

impl Measure for Targets {
    fn finish(&mut self, ending: &mut Ending, outcome: &mut Outcome) -> Result<()> {
        let Some(circuit) = ending.problem.circuit_mut().filter(|_| ending.wall.is_some()) else { return Ok(()) };
        let Some(tuning) = circuit.tuning() else { return Ok(()) };
        let [systolic, diastolic, mean] =
            [&outcome.greatest, &outcome.least, &outcome.means].map(|row| row.get(&tuning.place, "pressure"));
        let flows = tuning.outlets.iter().map(|outlet| outcome.means.get(&outlet.name, "flow")).collect();
        let reading = Reading { systolic, diastolic, mean, flows };
        let misses = tuning.share_misses(&reading).map(|miss| miss.abs() / SHARE_TOLERANCE);
        let miss = misses.fold(tuning.pressure_miss(&reading) / Pressures::TOLERANCE, f64::max);
        // A run from rest is still filling, which no tuning should make up for.
        let is_corrected = matches!(ending.model.start, Start::Periodic { period: Some(_) });
        let may_correct = is_corrected && ending.number <= MOST_CORRECTED_BEATS;
        if miss > 1.0
            && (ending.is_last || (is_corrected && !may_correct))
            && !std::mem::replace(&mut self.has_warned, true)
        {
            let remedy = if may_correct {
                "More beats may bring them nearer"
            } else {
                "The vessel or the start may not allow them"
            };
            outcome.warnings.push(format!("{}. {remedy}", describe_miss(tuning, &reading)));
        }
        if may_correct && miss > LEFT_ALONE {
            let eased = tuning.eased(&reading, 1.0 - LEFT_ALONE / miss);
            circuit.correct(&eased).map_err(Failure::from)?;
        }
        Ok(())
    }

    fn archive(&mut self, archive: &mut Archive) -> Result<()> {
        archive.value("measures.targets", self)
    }
}
