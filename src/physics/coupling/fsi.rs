//! The wall's part in a step: it moves the mesh, and answers each pressure until the two agree.

use super::Context;
use super::accelerator::Accelerator;
use super::interface::Interface;
use super::lumen::LumenGauge;
use super::tolerances::{ConvergenceTest, Settled};
use crate::backend::{Reading, Vector};
use crate::base::error::Result;
use crate::physics::archive::Archive;
use crate::physics::failure::{Attempt, Failure};
use crate::physics::fem::{Constraints, Sizes};
use crate::physics::fluid::{Fluid, Impedances, WallPressures, WallPressuresReading, own_wall_nodes};
use crate::physics::motion::Motion;
use crate::physics::profile::Section;
use crate::physics::settings::{Method, Numerics, Scheme, WallAcceleration};
use crate::physics::solid::{Drift, ProgressReading, Solid};
use crate::physics::time::{Guess, Step};
use nalgebra::DVector;

/// The first relaxation of a pressure that the compliance does not precondition, and the added mass amplifies.
const CAUTIOUS_RELAXATION: f64 = 0.01;

/// The share of its correction that a Newton step leaves, while its tangent is within the limit.
const INEXACT_NEWTON: f64 = 0.1;

/// The tangent lacks the pressure's stiffness, so at a very thin spot each Newton step can undo the last. One that undoes
/// this share and outruns the tangent is cut short, if the pressure is within this share of its change, and so not the cause.
const SWINGING: f64 = 0.6;
const CALM: f64 = 0.02;

/// What joins the fluid and the solid.
pub struct Coupling {
    pub motion: Motion,
    pub interface: Interface,
    pub lumen: LumenGauge,
    accelerator: Accelerator,
    numerics: Numerics,
}

impl Coupling {
    pub fn new(fluid: &Fluid, solid: &mut Solid, constraints: &Constraints, numerics: &Numerics) -> Result<Self> {
        if numerics.method == Method::Incremental {
            solid.set_robin_weights(own_wall_nodes(&fluid.setup).map(|node| node.own * node.mass));
        }
        Ok(Self {
            motion: Motion::new(&fluid.grid, constraints, numerics.size_stiffening)?,
            interface: Interface::new(fluid, solid),
            lumen: LumenGauge::new(fluid, solid),
            accelerator: Accelerator::new(
                numerics.accelerator,
                if numerics.compliance { 1.0 } else { CAUTIOUS_RELAXATION },
            ),
            numerics: *numerics,
        })
    }

    pub fn impedances(&self, fluid: &Fluid, solid: &Solid, step: &Step) -> Impedances {
        if self.numerics.method == Method::Incremental {
            return Impedances { fluid: 0.0, solid: step.rate };
        }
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
            fluid.set_compliance(self.interface.to_fluid(gain, refreshed.unit_response()?));
        }
        Ok(zeroed + fluid.refresh(step, impedances)?)
    }

    pub fn pass_shear(&self, fluid: &Fluid, solid: &mut Solid) {
        solid.set_forces(self.interface.to_solid(&fluid.fields().wall_load));
    }

    fn move_mesh(&mut self, fluid: &mut Fluid, wall: &Vector, step: &Step, context: &mut Context) -> Attempt<()> {
        context.profile.enter(Section::MeshMotion);
        context.profile.count(self.motion.solve(step, self.interface.to_fluid(1.0, wall))?);
        context.profile.enter(Section::FluidTerms);
        fluid.move_to(self.motion.displacement());
        fluid.update_boundaries(step, context.tolerances.last)
    }

    pub fn commit(&mut self) {
        self.accelerator.commit();
    }

    pub fn archive(&mut self, archive: &mut Archive, fluid: &Fluid) -> Result<()> {
        self.accelerator.archive(archive, fluid.interface_vertices().len())
    }
}

/// How long the wall and the pressure go on answering each other within a pass.
#[derive(Clone, Copy, PartialEq)]
pub enum Persistence {
    Once,
    UntilSettled,
}

/// What a coupling iteration made of the wall, and the pressure that it caused.
struct Outcome {
    progress: ProgressReading,
    output: Reading,
}

/// The wall during one step. It waits for a reading only when it needs the numbers, by when another read-back has mostly
/// brought them.
pub struct Wall<'a> {
    coupling: &'a mut Coupling,
    solid: &'a mut Solid,
    pressure: WallPressure,
    drift: Drift,
    pressure_test: ConvergenceTest,
    wall_test: ConvergenceTest,
    iterations: usize,
    /// The pressures and the drift before the first iteration.
    expected: Option<(WallPressuresReading, Reading)>,
    /// The next iteration's input, if a pass has given it that on the device.
    restart: Option<Reading>,
    /// Of an iteration that is judged once its pass is closed.
    unjudged: Option<Outcome>,
}

impl<'a> Wall<'a> {
    pub fn new(coupling: &'a mut Coupling, solid: &'a mut Solid, context: &Context) -> Self {
        let [pressure_test, wall_test] = [0; 2].map(|_| context.tolerances.test());
        let (pressure, drift) = (WallPressure::default(), Drift::UNKNOWN);
        let (expected, restart, unjudged) = (None, None, None);
        Self { coupling, solid, pressure, drift, pressure_test, wall_test, iterations: 0, expected, restart, unjudged }
    }

    pub fn mesh_velocity(&self) -> &Vector {
        self.coupling.motion.velocity()
    }

    pub fn iterations(&self) -> usize {
        self.iterations
    }

    /// Extrapolates, and moves the mesh to where the wall is expected.
    pub fn begin(&mut self, fluid: &mut Fluid, step: &Step, context: &mut Context) -> Attempt<()> {
        let Self { coupling, solid, .. } = self;
        solid.predict(step, context.guess)?;
        coupling.motion.predict(step);
        coupling.move_mesh(fluid, solid.extrapolate(step.size, context.clock.sizes[0]), step, context)?;
        fluid.guess_wall_velocity();
        self.expected = Some((fluid.request_wall_pressures(), solid.measure_drift().request()));
        Ok(())
    }

    fn take_expected(&mut self, level: f64, guess: Guess) -> Result<()> {
        let Some((pressures, drifts)) = self.expected.take() else { return Ok(()) };
        (self.pressure, self.drift) = (WallPressure::new(pressures.wait()?, level), Drift::among(&drifts.wait()?));
        self.coupling.accelerator.begin();
        if guess == Guess::Cautious {
            self.pressure.input.copy_from(&self.pressure.before);
            self.coupling.accelerator.forget();
        }
        Ok(())
    }

    /// Before a further pass, the implicit scheme moves the mesh to where the wall now is.
    pub fn follow(&mut self, fluid: &mut Fluid, step: &Step, context: &mut Context) -> Attempt<()> {
        if context.numerics.scheme == Scheme::Implicit {
            self.coupling.move_mesh(fluid, &self.solid.fields().displacement, step, context)?;
        }
        fluid.guess_wall_velocity();
        Ok(())
    }

    /// One Newton step of the wall under the interface pressure, then the pressure that its motion causes.
    fn iterate(&mut self, fluid: &mut Fluid, step: &Step, impedance: f64, context: &mut Context) -> Attempt<Outcome> {
        let (Self { coupling, solid, pressure, drift, restart, .. }, goal) = (&mut *self, context.tolerances.inner);
        if restart.is_none() {
            solid.set_pressure(pressure.level, pressure.on_wall().as_slice());
            fluid.set_wall_pressure(pressure.input.as_slice());
        }
        context.profile.enter(Section::WallAssembly);
        let (linearised, interface) = (solid.linearise(step, impedance, *drift)?, &coupling.interface);
        context.profile.enter(Section::WallSolve);
        context.profile.count(linearised.correct(goal, |velocity| {
            fluid.set_wall_velocity(interface.to_fluid(1.0, velocity));
            fluid.pose_pressure(step);
        })?);
        if let Some(input) = restart.take() {
            pressure.input = DVector::from(input.wait()?);
        }
        fluid.set_wall_acceleration(interface.to_fluid(solid.gains(step).acceleration, &solid.fields().increment));
        fluid.solve_pressure(step, goal, context.profile)?;
        context.profile.enter(Section::Coupling);
        let outcome = Outcome { progress: solid.request_progress(), output: fluid.collect_wall_pressure().request() };
        self.iterations += 1;
        Ok(outcome)
    }

    /// Reads how the iteration went, and chooses the next one's pressure.
    fn judge(
        &mut self,
        outcome: Outcome,
        step: &Step,
        persistence: Persistence,
        rounding: f64,
    ) -> Result<Option<Settled>> {
        let (progress, output) = (outcome.progress.wait()?, outcome.output.wait()?);
        let (pressure, accelerator) = (&mut self.pressure, &mut self.coupling.accelerator);
        (pressure.output, self.drift) = (DVector::from(output), progress.drift);
        let earlier = std::mem::replace(&mut pressure.residual, &pressure.output - &pressure.input);
        // A column that is made of rounding would stall later steps far above it.
        if (earlier - &pressure.residual).norm() <= rounding * pressure.output.norm() {
            accelerator.skip();
        }
        let left = (INEXACT_NEWTON * self.drift.excess()).min(1.0);
        let wall = self.wall_test.judge(left * progress.correction, progress.sizes);
        let settled = pressure.judge(&mut self.pressure_test).zip(wall).map(|(pressure, wall)| pressure.and(wall));
        if settled.is_none()
            && self.iterations > 1
            && pressure.is_calm()
            && self.drift.excess() > 1.0
            && progress.undone > SWINGING
        {
            // Aitken's limit of corrections that swing by this factor. The swings have spoilt the columns.
            let swing = progress.undone.min(2.0);
            self.solid.take_back(swing / (1.0 + swing), step);
            accelerator.forget();
            return Ok(None);
        }
        match settled {
            Some(_) if persistence == Persistence::UntilSettled => {
                accelerator.record(&pressure.input, &pressure.output)
            }
            _ => pressure.input = accelerator.next(&pressure.input, &pressure.output),
        }
        Ok(settled)
    }

    /// A further pass has moved the pressure, and the map that is iterated with it. The first keeps the extrapolation.
    pub fn restart(&mut self, fluid: &mut Fluid, context: &Context) {
        if self.iterations > 0 {
            let input = fluid.restart_wall_pressure();
            self.solid.take_pressure(self.pressure.level, input);
            self.restart = Some(input.request());
            self.coupling.accelerator.skip();
            [self.pressure_test, self.wall_test] = [0; 2].map(|_| context.tolerances.test());
        }
    }

    /// To a pass that the fluid has opened. `persistence` is asked after the first iteration. `None` if that is all, and
    /// [`Self::conclude_pass`] is to judge it.
    pub fn answer(
        &mut self,
        fluid: &mut Fluid,
        step: &Step,
        impedances: Impedances,
        persistence: impl FnOnce() -> Result<Persistence>,
        context: &mut Context,
    ) -> Attempt<Option<Settled>> {
        context.profile.enter(Section::Coupling);
        self.take_expected(fluid.fields().level, context.guess)?;
        self.coupling.pass_shear(fluid, self.solid);
        let mut persistence = Some(persistence);
        while self.iterations < context.numerics.most_iterations {
            let outcome = self.iterate(fluid, step, impedances.solid, context)?;
            if persistence.take().map(|ask| ask()).transpose()? == Some(Persistence::Once) {
                self.unjudged = Some(outcome);
                return Ok(None);
            } else if let Some(settled) =
                self.judge(outcome, step, Persistence::UntilSettled, context.tolerances.rounding)?
            {
                return Ok(Some(settled));
            }
        }
        Err(self.failure(fluid))
    }

    /// `None` if the wall and the pressure do not yet agree.
    pub fn conclude_pass(&mut self, step: &Step, context: &mut Context) -> Result<Option<Settled>> {
        context.profile.enter(Section::Coupling);
        let Some(outcome) = self.unjudged.take() else { return Ok(None) };
        self.judge(outcome, step, Persistence::Once, context.tolerances.rounding)
    }

    pub fn failure(&self, fluid: &Fluid) -> Failure {
        let residual = &self.pressure.residual;
        let place = fluid.grid.part.points[fluid.interface_vertices()[residual.iamax()] as usize];
        Failure::Coupling { iterations: self.iterations, residual: residual.amax(), place }
    }
}

/// The unknown of the coupling iteration: the pressure at the interface's vertices, above `level`.
#[derive(Default)]
struct WallPressure {
    input: DVector<f64>,
    output: DVector<f64>,
    residual: DVector<f64>,
    /// At the last step, but with this step's damping.
    before: DVector<f64>,
    damping: DVector<f64>,
    level: f64,
}

impl WallPressure {
    fn new(read: WallPressures, level: f64) -> Self {
        let [input, before, damping] = [read.now, read.before, read.damping].map(DVector::from);
        Self { residual: input.scale(0.0), output: input.clone(), input, before: before + &damping, damping, level }
    }

    fn on_wall(&self) -> DVector<f64> {
        &self.input - &self.damping
    }

    fn is_calm(&self) -> bool {
        self.residual.norm() < CALM * (&self.output - &self.before).norm()
    }

    fn judge(&self, test: &mut ConvergenceTest) -> Option<Settled> {
        let (change, value) = ((&self.output - &self.before).norm(), self.output.add_scalar(self.level).norm());
        test.judge(self.residual.norm(), Sizes { change, value })
    }
}
