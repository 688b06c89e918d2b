//! One time step of a fluid in a rigid vessel, or of a solid without fluid.

use super::Context;
use crate::error::{Error, Result};
use crate::fluid::{Fluid, Impedances};
use crate::linalg::Goal;
use crate::profile::Section;
use crate::solid::Solid;
use crate::time::Step;

/// Passes over the pressure equation in which the Windkessels must settle.
const MOST_PASSES: usize = 30;

/// `repeat` iterates on the velocity, as the implicit schemes do. Returns the number of iterations.
pub fn fluid_step(
    fluid: &mut Fluid,
    step: &Step,
    impedances: Impedances,
    repeat: bool,
    most: usize,
    context: &mut Context,
) -> Result<usize> {
    let tolerances = context.tolerances;
    context.profile.enter(Section::FluidTerms);
    fluid.predict(step);
    fluid.update_boundaries(step, tolerances.last)?;
    let mut watch = tolerances.watch();
    for iteration in 1..=most {
        context.profile.enter(Section::FluidTerms);
        fluid.linearise(&fluid.grid.zero, step, impedances, iteration);
        context.profile.enter(Section::Pressure);
        let mut outlets = tolerances.watch();
        for passes in 1.. {
            let pass = fluid.solve_pressure(step, None, tolerances.last)?;
            context.profile.count(pass.solve);
            let [change, size] = fluid.outlet_scales();
            if outlets.accepts(pass.outlet_change, change, size) {
                break;
            } else if passes == MOST_PASSES {
                return Err(Error::numerical(format!("the Windkessels did not settle in {MOST_PASSES} passes")));
            }
        }
        context.profile.enter(Section::Momentum);
        let correction =
            context.profile.count(fluid.solve_momentum(step, impedances, iteration == 1, tolerances.last)?).correction;
        if !repeat || fluid.velocity_norms(&[1.0]).map(|[change, size]| watch.accepts(correction, change, size))? {
            return Ok(iteration);
        }
    }
    Err(Error::numerical(format!("the flow did not converge in {most} iterations")))
}

/// Returns the number of Newton steps.
pub fn solid_step(solid: &Solid, step: &Step, most: usize, context: &mut Context) -> Result<usize> {
    context.profile.enter(Section::WallAssembly);
    solid.predict(step)?;
    let mut watch = context.tolerances.watch();
    for iteration in 1..=most {
        context.profile.enter(Section::WallAssembly);
        solid.linearise(step, 0.0, true)?;
        context.profile.enter(Section::WallSolve);
        context.profile.count(solid.correct(step, Goal::relative(1e-3))?);
        let progress = solid.progress(&solid.norms().read()?);
        if watch.accepts(progress.correction, progress.change, progress.size) {
            return Ok(iteration);
        }
    }
    Err(Error::numerical(format!("Newton's method did not converge in {most} iterations")))
}
