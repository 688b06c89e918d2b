//! The likely cause of a failed step, and the setting that cures it.

use crate::base::figures::Figures;
use crate::case::units::MMHG;
use crate::model::Model;
use crate::physics::coupling::{Problem, Start};
use crate::physics::failure::Failure;
use crate::physics::solid::Solid;
use crate::physics::time::Step;

/// A failure within this many steps is put down to the start.
const FIRST_STEPS: usize = 10;
/// In Pa. A wall at rest does not take a jump to this pressure lightly.
const LARGE_JUMP: f64 = 20.0 * MMHG;
const LARGE_COURANT: f64 = 50.0;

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
