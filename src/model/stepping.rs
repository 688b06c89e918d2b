//! Checks `time`, and finds the bounds within which steps are chosen.

use crate::base::error::Result;
use crate::model::builder::Builder;
use crate::physics::coupling::Setup;

use crate::physics::signal::Waveform;

const MOST_STEPS: f64 = 1e8;
/// Own steps, as shares of a beat or else of the run: the first, the longest, and the longest that may pass over eddies.
const FIRST: f64 = 1.0 / 1000.0;
const LONGEST: f64 = 1.0 / 60.0;
const LONGEST_AMONG_EDDIES: f64 = 1.0 / 400.0;
/// In seconds. A longer signal is searched for beats.
const LONGEST_BEAT: f64 = 2.0;
/// The first is also at most this share of a ramp or a pulse.
const FIRST_IN_ONSET: f64 = 1.0 / 30.0;
/// The shortest, as a share of the first.
const SHORTEST: f64 = 1e-3;

/// `time.adaptive`, in SI.
#[derive(Clone, Copy, Debug)]
pub struct Adaptive {
    pub tolerance: f64,
    pub least: f64,
    pub most: f64,
}

/// Steps are fixed unless they are adaptive or Tunica's own.
#[derive(Clone, Copy, Debug)]
pub struct Stepping {
    pub first: f64,
    pub adaptive: Option<Adaptive>,
    pub is_own: bool,
    /// What `time.refine` makes of own steps.
    pub scale: f64,
    /// Before that: the longest, and the longest that may pass over eddies.
    pub longest: f64,
    pub eddy_step: f64,
    pub has_beats: bool,
}

impl Stepping {
    /// An own step's local error, as a share of the largest norm of the velocity so far.
    pub const TOLERANCE: f64 = 1e-3;
    /// Eddies of the size of the cells are the mesh's error whatever the step. So own steps need not fall below this
    /// Courant number.
    pub const EDDY_COURANT: f64 = 8.0;
    /// Below this one a step follows even those, so its error has another cause, such as a wave in the wall.
    pub const CALM_COURANT: f64 = 1.0;

    /// The least and the most; `None` for fixed steps.
    pub fn bounds(&self) -> Option<[f64; 2]> {
        let own = self.is_own.then_some([SHORTEST * self.first, self.scale * self.longest]);
        self.adaptive.map(|adaptive| [adaptive.least, adaptive.most]).or(own)
    }
}

pub fn signals(setup: &Setup) -> impl Iterator<Item = &Waveform> {
    setup.fluid.iter().flat_map(|fluid| fluid.signals())
}

impl Builder<'_> {
    pub fn require_few_steps(&self, path: &str, steps: f64) -> Result<()> {
        self.check.require(
            steps <= MOST_STEPS,
            path,
            &format!("makes {steps:.1e} steps, and the limit is {MOST_STEPS:e}"),
        )
    }

    pub fn timing(&self) -> Result<()> {
        let time = &self.fields.time;
        let step = time.step.map(|step| self.check.positive("time.step", step)).transpose()?;
        let end = self.check.positive("time.end", time.end)?;
        if let Some(step) = step {
            self.check.require(
                step <= end * (1.0 + 1e-9),
                "time.step",
                &format!("is longer than the whole run of {end} s"),
            )?;
            self.require_few_steps("time.step", end / step)?;
        }
        if let Some(adaptive) = time.adaptive {
            self.check.within("time.adaptive.tolerance", adaptive.tolerance.0, 1e-10..=0.1)?;
            self.check.within("time.adaptive.least", adaptive.least.0, end / MOST_STEPS..=step.unwrap_or(end))?;
            self.check.within("time.adaptive.most", adaptive.most.0, step.unwrap_or(adaptive.least.0)..=1e30)?;
        }
        self.check.within("time.refine", time.refine.0, -2.0..=8.0)?;
        self.check.require(
            time.refine.0 == 0.0 || (step.is_none() && time.adaptive.is_none()),
            "time.refine",
            "is for the steps that Tunica chooses; leave out `step` and `adaptive`",
        )?;
        for (path, change) in [("time.until_periodic", time.until_periodic), ("time.until_steady", time.until_steady)] {
            change.map(|change| self.check.within(path, change.0, 1e-12..=1.0)).transpose()?;
        }
        Ok(())
    }

    pub fn stepping(&self, setup: &Setup, period: Option<f64>) -> Stepping {
        let time = &self.fields.time;
        let (whole, scale) = (period.unwrap_or(time.end.0), time.scale());
        let beat_of = |signal: &Waveform| {
            let upstrokes = signal.upstrokes(whole);
            (upstrokes > 1).then(|| signal.period.unwrap_or(whole) / upstrokes as f64)
        };
        let recorded = signals(setup).filter(|_| whole > LONGEST_BEAT).filter_map(beat_of).reduce(f64::max);
        let span = recorded.unwrap_or(whole).min(whole);
        let onsets = signals(setup).flat_map(Waveform::onset).map(|onset| FIRST_IN_ONSET * onset);
        let own = scale * onsets.fold(FIRST * span, f64::min);
        let adaptive = time.adaptive.map(|given| Adaptive {
            tolerance: given.tolerance.0,
            least: given.least.0,
            most: given.most.0,
        });
        let first = adaptive.map_or(own, |adaptive| own.clamp(adaptive.least, adaptive.most));
        Stepping {
            first: time.step.map_or(first, |step| step.0),
            adaptive,
            is_own: time.step.is_none() && adaptive.is_none(),
            scale,
            longest: LONGEST * span,
            eddy_step: LONGEST_AMONG_EDDIES * span,
            has_beats: recorded.or(period).is_some(),
        }
    }
}
