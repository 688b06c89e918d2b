//! Finds the steady flow under constant conditions, without following how it comes about.
//!
//! Each iteration is one pass of a long step, in which an added inertia holds every cell near one Courant number. So a
//! jet and a slow branch settle together. The inertia acts on corrections alone, and the answer is that of the time steps.

use super::tolerances::Tolerances;
use super::{Context, step};
use crate::base::figures::Figures;
use crate::base::progress;
use crate::physics::failure::{Attempt, Failure};
use crate::physics::fluid::{Fluid, Impedances, Misses};
use crate::physics::profile::Profile;
use crate::physics::settings::Numerics;
use crate::physics::time::{Clock, Guess, Step};
use serde::{Deserialize, Serialize};

const COURANT: f64 = 6.0;
/// The step, which alone limits still blood, as a Courant number at the median node.
const MEDIAN_COURANT: f64 = 10.0;
/// The first step and the longest, as shares of the time in which viscosity crosses the lumen's radius.
const FIRST_STEP: f64 = 0.01;
const LONGEST_STEP: f64 = 1.0;
/// The inertia and the preconditioners follow the flow once it has changed by this share.
const FLOW_DRIFT: f64 = 0.5;
/// In s: a step in which every capacitor fills, while a closed loop still keeps its blood.
const FOR_EVER: f64 = 1e6;
const MOST_ITERATIONS: usize = 500;
/// The change is the largest of so many iterations, since a single one can dip.
const JUDGED_ITERATIONS: usize = 3;
/// The shares of those Courant numbers that are tried. Each lasts until so many iterations in a row have not lowered the
/// change by a tenth.
const PACES: [f64; 3] = [1.0, 0.4, 0.16];
const PATIENCE: usize = 12;
/// The change need not fall while the start is still being carried downstream. So a pace also lasts for as many
/// iterations as the blood needs, at the full pace, to pass the vessel this often.
const TRANSITS: f64 = 1.5;
const MOST_PATIENCE: usize = 80;

/// How the search ended.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Search {
    pub iterations: usize,
    /// Of the velocity in one of the last, as a share of it, and as if at the full pace.
    pub change: f64,
    pub is_settled: bool,
}

impl Search {
    pub fn warning(self) -> Option<String> {
        (!self.is_settled).then(|| {
            format!(
                "no steady flow was found: after {} iterations each still changes the velocity by {:.2} %. The flow may be \
                 unsteady, as behind a tight narrowing; let the run go on, and take means over time",
                self.iterations,
                Figures(100.0 * self.change)
            )
        })
    }
}

/// Iterates until the velocity changes by less than the share `goal`. The mesh stands still.
pub(super) fn find_flow(
    fluid: &mut Fluid,
    goal: f64,
    clock: Clock,
    tolerances: Tolerances,
    numerics: Numerics,
) -> Attempt<Search> {
    let viscous_time = fluid.setup.viscous_time();
    let (mut step, impedances) = (Step::first(0.0, FIRST_STEP * viscous_time), Impedances::default());
    let context = &mut Context {
        guess: Guess::Extrapolated,
        clock,
        tolerances: tolerances.for_steady_flow(),
        numerics,
        profile: &mut Profile::new(&fluid.grid.device),
    };
    fluid.circuit_mut().span = Some(FOR_EVER);
    let given = fluid.setup.given_pressures().next().map_or(0.0, |signal| signal.at(0.0));
    fluid.start_at(given);
    fluid.start_from(0.0)?;
    let (mut search, mut changes) = (Search { iterations: 0, change: 1.0, is_settled: false }, Vec::new());
    for pace in PACES {
        let (mut has_drifted, mut best, mut patience) = (true, search, PATIENCE);
        while !search.is_settled && search.iterations < MOST_ITERATIONS.min(best.iterations + patience) {
            if has_drifted {
                fluid.freeze(None);
                let crossings = fluid.restrain(pace * COURANT)?;
                if crossings > 0.0 {
                    step = Step::first(0.0, pace * (MEDIAN_COURANT / crossings).min(LONGEST_STEP * viscous_time));
                }
                fluid.refresh(&step, impedances)?;
            }
            step::fluid_step(fluid, None, &step, impedances, context)?;
            let misses = Misses::new(&fluid.measure_misses(&step).read()?);
            fluid.hold(&step);
            if !misses.value.is_finite() {
                return Err(Failure::NotANumber("steady flow"));
            }
            let transit = fluid.setup.transit_time(misses.value / (fluid.grid.part.node_count() as f64).sqrt());
            patience = ((TRANSITS * transit * pace / step.size) as usize).clamp(PATIENCE, MOST_PATIENCE);
            has_drifted = misses.frozen > FLOW_DRIFT * misses.value;
            changes.push(misses.extrapolations[0] / (pace * misses.value).max(f64::MIN_POSITIVE));
            let change = changes.iter().rev().take(JUDGED_ITERATIONS).copied().fold(0.0, f64::max);
            search = Search { iterations: changes.len(), change, is_settled: change < goal };
            best = if change < 0.9 * best.change { search } else { best };
            progress::report("seeking the steady flow", (best.change.ln() / goal.ln()).clamp(0.0, 1.0));
        }
    }
    fluid.release();
    Ok(search)
}
