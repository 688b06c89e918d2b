//! One coupled time step. The paper's three schemes are this loop with more or less inside it.

use super::Context;
use super::accelerator::Accelerator;
use super::interface::Interface;
use super::lumen::LumenGauge;
use super::reaction::LoadCorrection;
use super::tolerances::{Tolerances, Watch};
use crate::backend::Vector;
use crate::case::settings::{self, Numerics, Scheme, WallAcceleration, WallLoad};
use crate::error::{Error, Result};
use crate::fem::Freedom;
use crate::fluid::{Fluid, Impedances, WallPressures};
use crate::mesh::describe;
use crate::motion::Motion;
use crate::profile::Section;
use crate::solid::Solid;
use crate::time::Step;
use nalgebra::DVector;

/// What joins the fluid and the solid.
pub struct Link {
    pub motion: Motion,
    pub interface: Interface,
    pub accelerator: Accelerator,
    pub correction: Option<LoadCorrection>,
    pub lumen: LumenGauge,
    numerics: Numerics,
    /// The solid's own acceleration in the fluid's numbering, where the pressure equation is to use it.
    acceleration: Option<Vector>,
}

impl Link {
    pub fn new(fluid: &Fluid, solid: &Solid, freedom: &Freedom, numerics: &Numerics) -> Result<Self> {
        Ok(Self {
            motion: Motion::new(&fluid.grid, freedom, numerics.size_stiffening.0)?,
            interface: Interface::new(fluid, solid),
            accelerator: Accelerator::new(numerics.accelerator, if numerics.compliance { 1.0 } else { 0.01 }),
            correction: (numerics.wall_load == WallLoad::Reaction).then(|| LoadCorrection::new(fluid, solid)),
            lumen: LumenGauge::new(fluid, solid),
            numerics: *numerics,
            acceleration: (numerics.wall_acceleration == WallAcceleration::Newmark).then(|| fluid.grid.vectors()),
        })
    }

    pub fn impedances(&self, fluid: &Fluid, solid: &Solid, step: &Step) -> Impedances {
        let (on_fluid, on_solid) = match self.numerics.interface {
            settings::Interface::DirichletNeumann => (0.0, 0.0),
            settings::Interface::RobinNeumann { fluid } => (fluid.0, 0.0),
            settings::Interface::RobinRobin { fluid, solid } => (fluid.0, solid.0),
        };
        Impedances {
            fluid: on_fluid * solid.setup.regions[0].density / step.size,
            solid: on_solid * fluid.setup.density / step.size,
        }
    }

    /// Right after the solid's refresh: tells the pressure equation how the wall yields.
    pub fn refresh_compliance(&self, fluid: &Fluid, solid: &Solid, step: &Step) -> Result<()> {
        if !self.numerics.compliance {
            return Ok(());
        }
        let gains = solid.gains(step);
        let gain = if self.acceleration.is_some() { gains.acceleration } else { step.rate * gains.velocity };
        self.interface.to_fluid(fluid.scratch(), gain, solid.unit_response()?);
        fluid.set_compliance(fluid.scratch())
    }

    pub fn pass_shear(&self, fluid: &Fluid, solid: &Solid) {
        self.interface.to_solid(&solid.fields.wall_load, &fluid.fields.wall_load);
        self.correction.iter().for_each(|correction| correction.add_to(&solid.fields.wall_load));
    }

    fn move_mesh(&self, fluid: &Fluid, wall: &Vector, step: &Step, context: &mut Context) -> Result<()> {
        context.profile.enter(Section::MeshMotion);
        self.interface.to_fluid(&self.motion.displacement, 1.0, wall);
        context.profile.count(self.motion.solve(step)?);
        context.profile.enter(Section::FluidTerms);
        fluid.move_to(&self.motion.displacement);
        fluid.update_boundaries(step, context.tolerances.last).map(drop)
    }

    fn solve_wall(&self, fluid: &Fluid, solid: &Solid, step: &Step, first: bool, context: &mut Context) -> Result<()> {
        context.profile.enter(Section::WallAssembly);
        solid.linearise(step, self.impedances(fluid, solid, step).solid, first)?;
        context.profile.enter(Section::WallSolve);
        context.profile.count(solid.correct(step, context.tolerances.inner)?);
        self.interface.to_fluid(&fluid.fields.prescribed, 1.0, &solid.fields.velocity);
        if let Some(acceleration) = &self.acceleration {
            self.interface.to_fluid(acceleration, solid.gains(step).acceleration, solid.increment());
        }
        Ok(())
    }

    /// Returns the number of coupling iterations.
    pub fn step(&mut self, fluid: &mut Fluid, solid: &mut Solid, step: &Step, context: &mut Context) -> Result<usize> {
        let (scheme, tolerances, impedances) =
            (self.numerics.scheme, context.tolerances, self.impedances(fluid, solid, step));

        // Extrapolate, and move the mesh to where the wall is expected.
        context.profile.enter(Section::FluidTerms);
        fluid.predict(step);
        solid.predict(step)?;
        self.motion.predict(step);
        self.move_mesh(fluid, solid.extrapolate(step.size, context.clock.sizes[0]), step, context)?;
        let mut pressure = WallPressure::new(fluid.read_wall_pressures()?, fluid.fields.level);
        solid.fields.level = fluid.fields.level;
        self.accelerator.begin();
        let [mut pressure_watch, mut wall_watch, mut velocity_watch] = [tolerances; 3].map(Tolerances::watch);

        for iteration in 1..=self.numerics.most_iterations {
            let first = iteration == 1;
            if scheme == Scheme::Implicit && !first {
                self.move_mesh(fluid, &solid.fields.displacement, step, context)?;
            }

            // Viscosity projection, pressure boundary projection, and the shear on the wall.
            context.profile.enter(Section::FluidTerms);
            if scheme != Scheme::SemiImplicit || first {
                fluid.linearise(&self.motion.velocity, step, impedances, iteration);
                self.pass_shear(fluid, solid);
            }

            // One Newton step of the wall under the interface pressure, then the pressure that its motion causes.
            self.interface.solid_vertices.set_scalars(&solid.fields.pressure, pressure.on_wall().as_slice());
            fluid.set_wall_pressure(pressure.input.as_slice());
            self.solve_wall(fluid, solid, step, first, context)?;
            context.profile.enter(Section::Pressure);
            let pass = fluid.solve_pressure(step, self.acceleration.as_ref(), tolerances.inner)?;
            context.profile.count(pass.solve);

            let mut velocity_settled = true;
            if scheme != Scheme::SemiImplicit {
                context.profile.enter(Section::Momentum);
                let correction =
                    context.profile.count(fluid.solve_momentum(step, impedances, first, tolerances.inner)?).correction;
                let [change, size] = fluid.velocity_norms(&[1.0])?;
                velocity_settled = velocity_watch.accepts(correction, change, size);
            }

            context.profile.enter(Section::Coupling);
            let [output, norms] =
                fluid.grid.device.read([fluid.interface().collect(&fluid.fields.pressure), solid.norms()])?;
            let (output, wall) = (DVector::from(output), solid.progress(&norms));
            self.accelerator.record(&pressure.input, &output);
            // What an inexact Newton step leaves is a share of its correction.
            let wall_settled = wall_watch.accepts(tolerances.inner.relative * wall.correction, wall.change, wall.size);
            if pressure.has_settled(&output, &mut pressure_watch) && wall_settled && velocity_settled {
                if scheme == Scheme::SemiImplicit {
                    context.profile.enter(Section::Momentum);
                    context.profile.count(fluid.solve_momentum(step, impedances, true, tolerances.last)?);
                }
                return Ok(iteration);
            }
            pressure.residual = &output - &pressure.input;
            pressure.input = self.accelerator.next(&pressure.input, &output);
        }
        let worst = fluid.grid.part.points[fluid.interface().nodes[pressure.residual.iamax()] as usize];
        Err(Error::numerical(format!(
            "the coupling did not converge in {} iterations; the pressure is furthest off, by {:.2e} Pa, at {}",
            self.numerics.most_iterations,
            pressure.residual.amax(),
            describe(worst)
        )))
    }
}

/// The unknown of the coupling iteration: the pressure at the interface's vertices, above `level`.
struct WallPressure {
    input: DVector<f64>,
    residual: DVector<f64>,
    /// At the last step, but with this step's damping.
    before: DVector<f64>,
    damping: DVector<f64>,
    level: f64,
}

impl WallPressure {
    fn new(read: WallPressures, level: f64) -> Self {
        let [input, before, damping] = [read.now, read.before, read.damping].map(DVector::from);
        Self { residual: input.scale(0.0), input, before: before + &damping, damping, level }
    }

    fn on_wall(&self) -> DVector<f64> {
        &self.input - &self.damping
    }

    fn has_settled(&self, output: &DVector<f64>, watch: &mut Watch) -> bool {
        watch.accepts(
            (output - &self.input).norm(),
            (output - &self.before).norm(),
            output.add_scalar(self.level).norm(),
        )
    }
}
