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

pub fn advice(failure: &Failure, model: &Model, problem: &Problem, step: &Step) -> String {
    let is_static = problem.solid().is_some_and(Solid::is_static);
    let is_early =
        problem.clock().steps < FIRST_STEPS && matches!(model.start, Start::Rest) && problem.solid().is_some();
    let jump = problem.fluid().and_then(|fluid| fluid.given_pressures().reduce(f64::min));
    match (failure, jump) {
        (Failure::Formula { .. }, _) => {
            format!("Mend the formula, which must have a value everywhere at t = {} s", Figures(step.time))
        }
        _ if is_static && problem.solid().is_some_and(|solid| !solid.setup.is_held()) => {
            "Nothing holds the solid against moving as a whole, which `Static` needs: clamp a face, add planes of \
             `Symmetry`, or give it a `Support`"
                .into()
        }
        (_, Some(pressure)) if is_early && pressure > LARGE_JUMP => format!(
            "The wall starts without stress and meets {0:.0} mmHg at once: set `start: Pressurised(\"{0:.0} mmHg\")`, or \
             give the pressures a `ramp`",
            pressure / MMHG
        ),
        _ if is_static => "The load grows too much in one step, or the solid buckles. Try a smaller `time.step` or \
             `time.adaptive`, with a load that grows in time"
            .into(),
        (Failure::Diverged { .. }, _) => {
            "The flow is unstable there. Try a smaller `time.step` or a finer mesh; at an open \
             end, `normal_flow: true` or a larger `backflow`"
                .into()
        }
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
