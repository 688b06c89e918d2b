//! The likely cause of a failed step, and the setting that cures it.

use super::observer::Passage;
use crate::base::figures::Figures;
use crate::case::units::MMHG;
use crate::model::Model;
use crate::physics::coupling::{Problem, Start};
use crate::physics::failure::Failure;
use crate::physics::solid::{self, Solid};
use crate::physics::time::Step;

/// A failure within this many steps is put down to the start.
const FIRST_STEPS: usize = 10;
/// In Pa. A wall at rest does not take a jump to this pressure lightly.
const LARGE_JUMP: f64 = 20.0 * MMHG;
const LARGE_COURANT: f64 = 50.0;
/// Of the lumen's volume.
const LEAST_SHRINKING: f64 = 1e-3;

/// If the run has just begun, and a wall at rest meets a high pressure at every open end.
pub fn against_jump(model: &Model, problem: &Problem) -> Option<String> {
    let is_early =
        problem.clock().steps < FIRST_STEPS && matches!(model.start, Start::Rest) && problem.solid().is_some();
    let pressure =
        problem.fluid()?.given_pressures().reduce(f64::min).filter(|&least| is_early && least > LARGE_JUMP)?;
    Some(format!(
        "the wall starts without stress and meets {0:.0} mmHg at once: set `start: Pressurised(\"{0:.0} mmHg\")`, or give \
         the pressures a `ramp`",
        pressure / MMHG
    ))
}

/// If the last good step left a shrunken lumen, with less pressure at an end than there is outside the wall.
pub fn collapse(model: &Model, passages: &[Passage], time: f64, growth: f64) -> Option<String> {
    let outside = |patch: &solid::Patch| match &patch.condition {
        solid::Condition::Pressure(signal) => signal.at(time),
        solid::Condition::Support { pressure, .. } => pressure.iter().copied().fold(0.0, f64::max),
        _ => 0.0,
    };
    let outside = model.setup.solid.as_ref()?.patches.iter().map(outside).fold(0.0, f64::max);
    let excess = outside - passages.iter().map(|passage| passage.pressure).reduce(f64::min)?;
    (excess > 0.0 && growth < -LEAST_SHRINKING * model.setup.fluid.as_ref()?.part.volume()).then(|| format!(
"The vessel collapses: the pressure outside it is {:.3} mmHg above that inside. Tunica cannot follow a wall that \
buckles; raise the pressure inside, lower that outside, or give the wall a `Support`", Figures(excess / MMHG)))
}

/// `courant` is that of the last good step.
pub fn advice(failure: &Failure, model: &Model, problem: &Problem, step: &Step, courant: f64) -> String {
    let is_static = problem.solid().is_some_and(Solid::is_static);
    let shorter = match model.schedule.stepping {
        stepping if stepping.is_own => "a larger `time.refine`",
        _ => "a smaller `time.step` or none",
    };
    match (failure, against_jump(model, problem)) {
        (Failure::Formula { .. }, _) => {
            format!("Mend the formula, which must have a value everywhere at t = {} s", Figures(step.time))
        }
        _ if is_static && problem.solid().is_some_and(|solid| !solid.setup.is_held()) => {
            "Nothing holds the solid against moving as a whole, which `Static` needs: clamp a face, add planes of \
             `Symmetry`, or give it a `Support`"
                .into()
        }
        (_, Some(jump)) => format!("The likely cause is that {jump}"),
        _ if is_static => format!(
            "The load grows too much in one step, or the solid buckles. Try {shorter}, with a load that grows in time"
        ),
        (Failure::Diverged { .. }, _) => format!(
            "The flow is unstable there. Try {shorter}, or a finer mesh; at an open end, `normal_flow: true` or a larger \
             `backflow`"
        ),
        _ if courant > LARGE_COURANT => format!(
            "The Courant number had reached {courant:.0}, at which an unsteady jet can grow without bound. Try {shorter}"
        ),
        (Failure::Coupling { .. }, _) => format!(
            "The wall may be too soft or too light for this step. Try {shorter}, a `Support`, or a larger \
             `numerics.most_iterations`"
        ),
        _ => format!(
            "Try {shorter}, a `ramp` on the load, or a finer mesh there; and check the units of the loads and moduli"
        ),
    }
}
