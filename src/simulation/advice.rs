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
        _ if is_static => "The load grows too much in one step, or the solid buckles. Try a smaller `time.step` or \
             `time.adaptive`, with a load that grows in time"
            .into(),
        (Failure::Diverged { .. }, _) => {
            "The flow is unstable there. Try a smaller `time.step` or a finer mesh; at an open \
             end, `normal_flow: true` or a larger `backflow`"
                .into()
        }
        _ if courant > LARGE_COURANT => format!(
            "The Courant number had reached {courant:.0}, at which an unsteady jet can grow without bound. Try a smaller \
             `time.step`, or `time.adaptive`"
        ),
        (Failure::Coupling { .. }, _) => {
            "The wall may be too soft or too light for this step. Try a smaller `time.step`, a \
             `Support`, or a larger `numerics.most_iterations`"
                .into()
        }
        _ => {
            "Try a smaller `time.step` or `time.adaptive`, a `ramp` on the load, or a finer mesh there; and check the \
             units of the loads and moduli"
                .into()
        }
    }
}
