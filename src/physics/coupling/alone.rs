//! One time step of a fluid in a rigid vessel, or of a solid without fluid.

use super::tolerances::Settled;
use super::{Context, Convergence};
use crate::algebra::Goal;
use crate::physics::failure::{Attempt, Failure};
use crate::physics::fluid::{Fluid, Impedances};
use crate::physics::profile::Section;
use crate::physics::solid::{Drift, Solid};
use crate::physics::time::Step;

/// Passes over the pressure equation in which the Windkessels must settle.
const MOST_PASSES: usize = 30;
const NEWTON_GOAL: f64 = 1e-3;

fn settle_pressure(fluid: &mut Fluid, step: &Step, context: &mut Context) -> Attempt<Settled> {
    context.profile.enter(Section::Pressure);
    let mut test = context.tolerances.test();
    for _ in 0..MOST_PASSES {
        let pass = fluid.solve_pressure(step, context.tolerances.last)?;
        context.profile.count(pass.solve);
        if let Some(settled) = test.judge(pass.outlet_change, fluid.outlet_sizes()) {
            return Ok(settled);
        }
    }
    Err(Failure::Windkessels { passes: MOST_PASSES })
}

/// `repeat` iterates on the velocity, as the implicit schemes do.
pub fn fluid_step(
    fluid: &mut Fluid,
    step: &Step,
    impedances: Impedances,
    repeat: bool,
    context: &mut Context,
) -> Attempt<Convergence> {
    let (goal, mut test) = (context.tolerances.momentum, context.tolerances.test());
    context.profile.enter(Section::FluidTerms);
    fluid.predict(step);
    fluid.update_boundaries(step, context.tolerances.last)?;
    for iterations in 1..=context.most_iterations {
        context.profile.enter(Section::FluidTerms);
        fluid.linearise(None, step, impedances, iterations);
        let outlets = settle_pressure(fluid, step, context)?;
        context.profile.enter(Section::Momentum);
        let correction =
            context.profile.count(fluid.solve_momentum(step, impedances, iterations == 1, goal)?).correction;
        let velocity =
            if repeat { test.judge(correction, fluid.velocity_norms(&[1.0])?) } else { Some(Settled::Converged) };
        if let Some(velocity) = velocity {
            return Ok(Convergence { iterations, settled: velocity.and(outlets) });
        }
    }
    Err(Failure::Flow { iterations: context.most_iterations })
}

pub fn solid_step(solid: &mut Solid, step: &Step, context: &mut Context) -> Attempt<Convergence> {
    context.profile.enter(Section::WallAssembly);
    solid.predict(step, context.guess)?;
    let mut test = context.tolerances.test();
    for iterations in 1..=context.most_iterations {
        context.profile.enter(Section::WallAssembly);
        let linearised = solid.linearise(step, 0.0, Drift::UNKNOWN)?;
        context.profile.enter(Section::WallSolve);
        context.profile.count(linearised.correct(Goal::relative(NEWTON_GOAL))?);
        let (progress, _) = solid.read_progress(None)?;
        if let Some(settled) = test.judge(progress.correction, progress.sizes) {
            return Ok(Convergence { iterations, settled });
        }
    }
    Err(Failure::Newton { iterations: context.most_iterations })
}
