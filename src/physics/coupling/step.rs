//! One time step: of a fluid, in a rigid vessel or an elastic one; and of a solid without fluid.

use super::fsi::{Persistence, Wall};
use super::tolerances::Settled;
use super::{Context, Convergence};
use crate::algebra::Goal;
use crate::physics::failure::{Attempt, Failure};
use crate::physics::fluid::{Fluid, Impedances, Opened, Pass};
use crate::physics::profile::Section;
use crate::physics::settings::{Method, Scheme};
use crate::physics::solid::{Drift, Solid};
use crate::physics::time::Step;

/// Solves of the pressure in which the ports must settle.
const MOST_SOLVES: usize = 30;
/// About how many times a pass corrects the velocity as much as its opening does.
const WHOLE_PASS: f64 = 1.5;
const NEWTON_GOAL: f64 = 1e-3;

fn settle_outlets(fluid: &mut Fluid, step: &Step, context: &mut Context) -> Attempt<Settled> {
    let mut test = context.tolerances.test();
    for _ in 0..MOST_SOLVES {
        fluid.pose_pressure(step);
        let change = fluid.solve_pressure(step, context.tolerances.rigid_pressure, context.profile)?;
        if let Some(settled) = test.judge(change, fluid.outlet_sizes()) {
            return Ok(settled);
        }
    }
    Err(Failure::Windkessels { passes: MOST_SOLVES })
}

/// Passes of the fluid, with the wall's or the outlets' answer to the pressure inside each.
pub fn fluid_step(
    fluid: &mut Fluid,
    mut wall: Option<Wall>,
    step: &Step,
    impedances: Impedances,
    context: &mut Context,
) -> Attempt<Convergence> {
    let (tolerances, numerics) = (context.tolerances, context.numerics);
    let (is_split, is_semi_implicit) = (numerics.method == Method::Split, numerics.scheme == Scheme::SemiImplicit);
    let momentum_goal =
        if wall.is_some() && is_split && !is_semi_implicit { tolerances.inner } else { tolerances.momentum };
    context.profile.enter(Section::FluidTerms);
    fluid.predict(step);
    match &mut wall {
        Some(wall) => wall.begin(fluid, step, context)?,
        None => fluid.update_boundaries(step, tolerances.last)?,
    }
    let (mut test, mut remainder) = (tolerances.test_of_passes(), tolerances.remainder());
    for number in 1..=numerics.most_iterations {
        if number > 1 {
            fluid.prepare_next_pass();
            wall.iter_mut().try_for_each(|wall| wall.follow(fluid, step, context))?;
        }
        let pass = Pass {
            step,
            number,
            impedances,
            mesh_velocity: None,
            momentum_goal,
            is_convective: tolerances.is_convective,
        };
        fluid.open_pass(Pass { mesh_velocity: wall.as_ref().map(Wall::mesh_velocity), ..pass }, context.profile)?;
        let mut surroundings = match &mut wall {
            Some(wall) => {
                let opened = fluid.request_opening();
                if opened.is_some() {
                    wall.restart(fluid, context);
                }
                // Only a pass that can be the last needs the wall exactly, unless one iteration leaves it far off.
                let persistence = || {
                    let is_thorough = opened.map(Opened::wait).transpose()?.map_or(is_semi_implicit, |change| {
                        !numerics.compliance
                            || number >= tolerances.most_passes
                            || test.admits(WHOLE_PASS * remainder.share * change.residual, change.sizes)
                    });
                    Ok(if is_thorough { Persistence::UntilSettled } else { Persistence::Once })
                };
                wall.answer(fluid, step, impedances, persistence, context)?
            }
            None => Some(settle_outlets(fluid, step, context)?),
        };
        let change = fluid.close_pass(pass, context.profile)?;
        if let Some(wall) = wall.as_mut().filter(|_| surroundings.is_none()) {
            surroundings = wall.conclude_pass(step, context)?;
        }
        let flow = change
            .map_or(Some(Settled::Converged), |change| test.judge(remainder.after(change.residual), change.sizes));
        let flow = flow.or((number >= tolerances.most_passes).then_some(Settled::Unsettled));
        if let Some((flow, surroundings)) = flow.zip(surroundings) {
            fluid.conclude(step, context.profile)?;
            let iterations = wall.as_ref().map_or(number, Wall::iterations);
            return Ok(Convergence { iterations, passes: number, settled: flow.and(surroundings) });
        }
    }
    Err(wall.map_or(Failure::Flow { iterations: numerics.most_iterations }, |wall| wall.failure(fluid)))
}

pub fn solid_step(solid: &mut Solid, step: &Step, context: &mut Context) -> Attempt<Convergence> {
    context.profile.enter(Section::WallAssembly);
    solid.predict(step, context.guess)?;
    let mut test = context.tolerances.test();
    for iterations in 1..=context.numerics.most_iterations {
        context.profile.enter(Section::WallAssembly);
        let linearised = solid.linearise(step, 0.0, Drift::UNKNOWN)?;
        context.profile.enter(Section::WallSolve);
        context.profile.count(linearised.correct(Goal::relative(NEWTON_GOAL), |_| {})?);
        let progress = solid.request_progress().wait()?;
        if let Some(settled) = test.judge(progress.correction, progress.sizes) {
            return Ok(Convergence { iterations, passes: 0, settled });
        }
    }
    Err(Failure::Newton { iterations: context.numerics.most_iterations })
}
