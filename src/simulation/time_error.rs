//! Estimates what the size of the steps does to a run's results, and warns if that is too much.
//!
//! The error of a second-order scheme goes with the square of the step. So each step is compared with the one that
//! Tunica would choose in its place, whose error is known roughly.

use crate::base::figures::Figures;
use crate::physics::time::Step;
use serde::{Deserialize, Serialize};

/// In mean wall shear and in pressure drops.
const OF_OWN_STEPS: f64 = 0.01;
pub const TOO_LARGE: f64 = 0.03;

/// Means over time, in which fast flow counts for more.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
struct Window {
    weight: f64,
    /// Of the square of each step's excess.
    squares: f64,
    /// The shortest step that Tunica would have chosen.
    shortest: Option<f64>,
}

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct TimeError {
    running: Window,
    last_beat: Option<Window>,
    warned: bool,
}

impl TimeError {
    /// `excess` is how many times the step is as long as Tunica's own, and `size` the norm of what it solves for.
    /// Without beats the start counts for little, since a flow forgets it.
    pub fn add(&mut self, step: &Step, excess: f64, size: f64, has_beats: bool) {
        let weight = step.size * size * if has_beats { 1.0 } else { step.time * step.time };
        let own = step.size / excess.max(f64::MIN_POSITIVE);
        self.running.weight += weight;
        self.running.squares += weight * excess * excess;
        self.running.shortest =
            Some(self.running.shortest.map_or(own, |shortest| shortest.min(own))).filter(|own| own.is_finite());
    }

    pub fn end_beat(&mut self) {
        self.last_beat = Some(std::mem::take(&mut self.running));
    }

    fn window(&self) -> Window {
        self.last_beat.unwrap_or(self.running)
    }

    /// Of the last whole beat, or else of the run so far.
    pub fn estimate(&self) -> Option<f64> {
        let window = self.window();
        (window.weight > 0.0).then(|| OF_OWN_STEPS * window.squares / window.weight)
    }

    /// Given once.
    pub fn warning(&mut self, is_own: bool) -> Option<String> {
        let (error, shortest) = (self.estimate().filter(|&error| error > TOO_LARGE)?, self.window().shortest?);
        let remedy = match is_own {
            true => "Raise `time.refine`".into(),
            false => format!(
                "Leave out `time.step`, so that Tunica chooses the steps, or set it to about {:.2} ms",
                Figures(1e3 * shortest)
            ),
        };
        (!std::mem::replace(&mut self.warned, true)).then(|| {
            format!(
                "the time steps are too long for how fast this flow changes. Pressure drops and wall shear may be off by \
                 about {:.0} %, so do not rely on them yet. {remedy}",
                100.0 * error
            )
        })
    }
}
