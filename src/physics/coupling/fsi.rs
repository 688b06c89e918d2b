//! One coupled time step. The paper's three schemes are this loop with more or less inside it.

use super::accelerator::Accelerator;
use super::interface::Interface;
use super::lumen::LumenGauge;
use super::reaction::LoadCorrection;
use super::tolerances::{ConvergenceTest, Settled, Tolerances};
use super::{Context, Convergence};
use crate::backend::Vector;
use crate::base::error::Result;
use crate::physics::archive::Archive;
use crate::physics::failure::{Attempt, Failure};
use crate::physics::fem::{Constraints, Sizes};
use crate::physics::fluid::{Fluid, Impedances, WallPressures};
use crate::physics::motion::Motion;
use crate::physics::profile::Section;
use crate::physics::settings::{Numerics, Scheme, WallAcceleration, WallLoad};
use crate::physics::solid::{Drift, Solid};
use crate::physics::time::{Guess, Step};
use nalgebra::DVector;

/// The first relaxation of a pressure that the compliance does not precondition, and the added mass amplifies.
const CAUTIOUS_RELAXATION: f64 = 0.01;

/// The share of its correction that a Newton step leaves, while its tangent is within the limit.
const INEXACT_NEWTON: f64 = 0.1;

/// What joins the fluid and the solid.
pub struct Coupling {
    pub motion: Motion,
    pub interface: Interface,
    pub lumen: LumenGauge,
    accelerator: Accelerator,
    correction: Option<LoadCorrection>,
    numerics: Numerics,
}

impl Coupling {
    pub fn new(fluid: &Fluid, solid: &Solid, constraints: &Constraints, numerics: &Numerics) -> Result<Self> {
        Ok(Self {
            motion: Motion::new(&fluid.grid, constraints, numerics.size_stiffening)?,
            interface: Interface::new(fluid, solid),
            lumen: LumenGauge::new(fluid, solid),
            accelerator: Accelerator::new(
                numerics.accelerator,
                if numerics.compliance { 1.0 } else { CAUTIOUS_RELAXATION },
            ),
            correction: (numerics.wall_load == WallLoad::Reaction).then(|| LoadCorrection::new(fluid, solid)),
            numerics: *numerics,
        })
    }

    pub fn impedances(&self, fluid: &Fluid, solid: &Solid, step: &Step) -> Impedances {
        self.numerics.robin.map_or(Impedances::default(), |lengths| Impedances {
            fluid: lengths.fluid * solid.density / step.size,
            solid: lengths.solid * fluid.setup.density / step.size,
        })
    }

    /// Rebuilds the preconditioners, and tells the pressure equation how the wall yields. Returns the number of zeroed
    /// pivots.
    pub fn refresh(&self, fluid: &mut Fluid, solid: &mut Solid, step: &Step) -> Attempt<usize> {
        let (impedances, gains) = (self.impedances(fluid, solid, step), solid.gains(step));
        let refreshed = solid.refresh(step, impedances.solid)?;
        let zeroed = refreshed.zeroed_pivots;
        if self.numerics.compliance {
            let gain = match self.numerics.wall_acceleration {
                WallAcceleration::Newmark => gains.acceleration,
                WallAcceleration::Bdf => step.rate * gains.velocity,
            };
            fluid.set_compliance(self.interface.to_fluid(gain, refreshed.unit_response()?))?;
        }
        Ok(zeroed + fluid.refresh(step, impedances)?)
    }

    pub fn pass_shear(&self, fluid: &Fluid, solid: &mut Solid) {
        solid.set_forces(
            self.interface.to_solid(&fluid.fields().wall_load),
            self.correction.iter().flat_map(LoadCorrection::forces),
        );
    }

    fn move_mesh(&mut self, fluid: &mut Fluid, wall: &Vector, step: &Step, context: &mut Context) -> Attempt<()> {
        context.profile.enter(Section::MeshMotion);
        context.profile.count(self.motion.solve(step, self.interface.to_fluid(1.0, wall))?);
        context.profile.enter(Section::FluidTerms);
        fluid.move_to(self.motion.displacement());
        fluid.update_boundaries(step, context.tolerances.last)
    }

    fn solve_wall(
        &self,
        fluid: &mut Fluid,
        solid: &mut Solid,
        step: &Step,
        drift: Drift,
        context: &mut Context,
    ) -> Attempt<()> {
        context.profile.enter(Section::WallAssembly);
        let impedance = self.impedances(fluid, solid, step).solid;
        let linearised = solid.linearise(step, impedance, drift)?;
        context.profile.enter(Section::WallSolve);
        context.profile.count(linearised.correct(context.tolerances.inner)?);
        fluid.set_wall_velocity(self.interface.to_fluid(1.0, &solid.fields().velocity));
        fluid.set_wall_acceleration(self.interface.to_fluid(solid.gains(step).acceleration, &solid.fields().increment));
        Ok(())
    }

    pub fn step(
        &mut self,
        fluid: &mut Fluid,
        solid: &mut Solid,
        step: &Step,
        context: &mut Context,
    ) -> Attempt<Convergence> {
        let (scheme, tolerances, impedances) =
            (self.numerics.scheme, context.tolerances, self.impedances(fluid, solid, step));

        // Extrapolate, and move the mesh to where the wall is expected.
        context.profile.enter(Section::FluidTerms);
        fluid.predict(step);
        solid.predict(step, context.guess)?;
        self.motion.predict(step);
        self.move_mesh(fluid, solid.extrapolate(step.size, context.clock.sizes[0]), step, context)?;
        let (pressures, drifts) = fluid.read_wall_pressures(solid.measure_drift())?;
        let (mut pressure, mut drift) = (WallPressure::new(pressures, fluid.fields().level), Drift::among(&drifts));
        self.accelerator.begin();
        if context.guess == Guess::Cautious {
            pressure.input.copy_from(&pressure.before);
            self.accelerator.forget();
        }
        let [mut pressure_test, mut wall_test, mut velocity_test] = [tolerances; 3].map(Tolerances::test);

        for iterations in 1..=context.most_iterations {
            let first = iterations == 1;
            if scheme == Scheme::Implicit && !first {
                self.move_mesh(fluid, &solid.fields().displacement, step, context)?;
            }

            // Viscosity projection, pressure boundary projection, and the shear on the wall.
            context.profile.enter(Section::FluidTerms);
            if scheme != Scheme::SemiImplicit || first {
                fluid.linearise(Some(self.motion.velocity()), step, impedances, iterations);
                self.pass_shear(fluid, solid);
            }

            // One Newton step of the wall under the interface pressure, then the pressure that its motion causes.
            solid.set_pressure(pressure.level, pressure.on_wall().as_slice());
            fluid.set_wall_pressure(pressure.input.as_slice());
            self.solve_wall(fluid, solid, step, drift, context)?;
            context.profile.enter(Section::Pressure);
            context.profile.count(fluid.solve_pressure(step, tolerances.inner)?.solve);

            let mut velocity = Some(Settled::Converged);
            if scheme != Scheme::SemiImplicit {
                context.profile.enter(Section::Momentum);
                let outcome = context.profile.count(fluid.solve_momentum(step, impedances, first, tolerances.inner)?);
                velocity = velocity_test.judge(outcome.correction, fluid.velocity_norms(&[1.0])?);
            }

            context.profile.enter(Section::Coupling);
            let (progress, output) = solid.read_progress(Some(fluid.collect_wall_pressure()))?;
            let output = DVector::from(output);
            drift = progress.drift;
            let left = (INEXACT_NEWTON * drift.excess()).min(1.0);
            let wall = wall_test.judge(left * progress.correction, progress.sizes);
            if let (Some(settled), Some(wall), Some(velocity)) =
                (pressure.judge(&output, &mut pressure_test), wall, velocity)
            {
                self.accelerator.record(&pressure.input, &output);
                if scheme == Scheme::SemiImplicit {
                    context.profile.enter(Section::Momentum);
                    context.profile.count(fluid.solve_momentum(step, impedances, true, tolerances.momentum)?);
                }
                return Ok(Convergence { iterations, settled: settled.and(wall).and(velocity) });
            }
            pressure.residual = &output - &pressure.input;
            pressure.input = self.accelerator.next(&pressure.input, &output);
        }
        let place = fluid.grid.part.points[fluid.interface_vertices()[pressure.residual.iamax()] as usize];
        Err(Failure::Coupling { iterations: context.most_iterations, residual: pressure.residual.amax(), place })
    }

    pub fn commit(&mut self, fluid: &mut Fluid) {
        self.accelerator.commit();
        self.correction.iter_mut().for_each(|correction| correction.commit(fluid));
    }

    pub fn archive(&mut self, archive: &mut Archive, fluid: &Fluid) -> Result<()> {
        self.correction.iter_mut().try_for_each(|correction| correction.archive(archive))?;
        self.accelerator.archive(archive, fluid.interface_vertices().len())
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

    fn judge(&self, output: &DVector<f64>, test: &mut ConvergenceTest) -> Option<Settled> {
        let sizes = Sizes { change: (output - &self.before).norm(), value: output.add_scalar(self.level).norm() };
        test.judge((output - &self.input).norm(), sizes)
    }
}
