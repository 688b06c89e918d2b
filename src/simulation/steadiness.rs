//! Tells when a flow under constant conditions has stopped changing.

use super::observer::{Observation, Passage};
use crate::base::error::Result;
use crate::physics::archive::Archive;
use crate::physics::time::Clock;
use serde::{Deserialize, Serialize};

/// The flow is compared with itself whenever the time has grown by this share, and by this many steps.
const INTERVAL: f64 = 0.15;
const LEAST_STEPS: usize = 5;

#[derive(Clone, Default, Serialize, Deserialize)]
struct Look {
    time: f64,
    steps: usize,
    passages: Vec<Passage>,
    /// What it found.
    change: Option<f64>,
}

pub struct Steadiness {
    last: Look,
    /// `[wall node][3]`, at that look.
    shear: Vec<f64>,
}

impl Steadiness {
    pub fn new(wall_nodes: usize) -> Self {
        Self { last: Look::default(), shear: vec![0.0; 3 * wall_nodes] }
    }

    /// How much the ends' flows and pressures, and the wall shear, would change at their last rate if the run lasted
    /// twice as long. Pressures count against their differences.
    pub fn change(&self) -> Option<f64> {
        self.last.change
    }

    pub fn observe(&mut self, clock: &Clock, Observation { passages, wall_shear, .. }: &Observation) {
        if clock.time < (1.0 + INTERVAL) * self.last.time || clock.steps < self.last.steps + LEAST_STEPS {
            return;
        }
        let shear: Vec<f64> = wall_shear.iter().flat_map(|shear| [shear.x, shear.y, shear.z]).collect();
        let flows = |passages: &[Passage]| passages.iter().map(|passage| passage.flow).collect::<Vec<_>>();
        let drops = |passages: &[Passage]| passages.iter().map(|own| own.pressure - passages[0].pressure).collect();
        let relative = |now: &Vec<f64>, before: &Vec<f64>| {
            let difference: f64 = now.iter().zip(before).map(|(now, before)| (now - before).abs()).sum();
            difference / now.iter().map(|value| value.abs()).sum::<f64>().max(f64::MIN_POSITIVE)
        };
        let of_ends = [flows, drops].map(|values| relative(&values(passages), &values(&self.last.passages)));
        let change = of_ends.into_iter().fold(relative(&shear, &self.shear), f64::max);
        let change = (self.last.steps > 0).then(|| change * clock.time / (clock.time - self.last.time));
        (self.last, self.shear) =
            (Look { time: clock.time, steps: clock.steps, passages: passages.clone(), change }, shear);
    }

    pub fn archive(&mut self, archive: &mut Archive) -> Result<()> {
        if archive.lacks("steadiness.look") {
            return Ok(());
        }
        archive.value("steadiness.look", &mut self.last)?;
        archive.array("steadiness.shear", &mut self.shear)
    }
}
