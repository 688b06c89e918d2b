//! Advances the subproblems together. A step changes the accepted state only when it is committed.

mod accelerator;
mod fsi;
mod interface;
mod lumen;
mod start;
mod steady;
mod step;
mod tolerances;

pub use start::{Preload, Seed, Start};

pub use tolerances::Settled;

use super::Subproblem;
use super::archive::Archive;
use super::failure::Attempt;
use super::fem::{Constraints, Grid, Sizes};
use super::fluid::{self, Fluid, Impedances, Misses};
use super::profile::{Profile, Section};
use super::settings::{Method, Numerics};
use super::solid::{self, Solid};
use super::time::{Clock, Guess, Step};
use super::transport::{self, Transport};
use crate::backend::{Device, Vector};
use crate::base::error::Result;
use crate::variants::Layout;
use fsi::{Coupling, Wall};
use serde::{Deserialize, Serialize};
use std::rc::Rc;
use tolerances::Tolerances;

/// The subproblems, before any of them is on a device.
pub struct Setup {
    pub fluid: Option<Rc<fluid::Setup>>,
    pub solid: Option<Rc<solid::Setup>>,
    /// How the fluid's mesh may move, if both are there.
    pub mesh_constraints: Option<Constraints>,
    pub transport: Option<Rc<transport::Setup>>,
    pub numerics: Numerics,
}

/// What every part of a step needs.
struct Context<'a> {
    clock: Clock,
    tolerances: Tolerances,
    numerics: Numerics,
    guess: Guess,
    profile: &'a mut Profile,
}

/// How a step's iteration ended.
#[derive(Clone, Copy)]
pub struct Convergence {
    /// Of the coupling, or of Newton's method.
    pub iterations: usize,
    /// Of the fluid.
    pub passes: usize,
    pub settled: Settled,
}

/// When the preconditioners were last built. They are a function of this and the frozen fields alone, so a resumed run
/// rebuilds the very same ones.
#[derive(Clone, Copy, Serialize, Deserialize)]
struct Frozen {
    at: usize,
    step: Step,
}

/// What the incremental method takes from the last step's flow.
#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
enum Regime {
    #[default]
    Gentle,
    Convective,
    /// Convective, and far from the flow that the preconditioners were built for.
    Outrun,
}

/// What the preconditioners stand on, and how they have fared.
#[derive(Clone, Copy, Default)]
struct Preconditioning {
    frozen: Option<Frozen>,
    /// In all that were built.
    zeroed_pivots: usize,
    regime: Regime,
}

pub struct Problem {
    fluid: Option<Fluid>,
    solid: Option<Solid>,
    coupling: Option<Coupling>,
    pub transport: Option<Transport>,
    clock: Clock,
    numerics: Numerics,
    tolerances: Tolerances,
    /// At the last accepted step, and in this one.
    accepted: Preconditioning,
    preconditioning: Preconditioning,
    /// Whether the preconditioners match the latter.
    fresh: bool,
}

/// The preconditioners are rebuilt when the step's size has changed by more than this factor.
const SIZE_DRIFT: f64 = 1.3;
/// Until the wall has strained or turned this far, they may wait for this many times `refresh` steps.
const FAR: f64 = 0.03;
const LONGEST_WAIT: usize = 4;
/// Above this Courant number they depend on the flow, and are rebuilt once that has changed by this share.
const CONVECTIVE_COURANT: f64 = 3.0;
const FLOW_DRIFT: f64 = 0.5;

impl Problem {
    pub fn new(device: &Device, setup: &Setup, first_step: f64) -> Result<Self> {
        let numerics = setup.numerics;
        let parts = setup.fluid.iter().map(|fluid| &fluid.part).chain(setup.solid.iter().map(|solid| &solid.part));
        parts.for_each(|part| device.expect(part.degree));
        let fluid = setup
            .fluid
            .as_ref()
            .map(|fluid| Fluid::new(&Grid::new(device, &fluid.part, Layout::Scalars), fluid, &numerics));
        let mut solid = setup
            .solid
            .as_ref()
            .map(|solid| Solid::new(&Grid::new(device, &solid.part, Layout::Blocks), solid, numerics.integrator))
            .transpose()?;
        let coupling = match (&fluid, &mut solid, &setup.mesh_constraints) {
            (Some(fluid), Some(solid), Some(constraints)) => Some(Coupling::new(fluid, solid, constraints, &numerics)?),
            _ => None,
        };
        let clock = Clock { time: 0.0, steps: 0, sizes: [first_step; 2], known: 1 };
        Ok(Self {
            transport: fluid
                .as_ref()
                .zip(setup.transport.as_ref())
                .map(|(fluid, own)| Transport::new(&fluid.grid, own)),
            fluid,
            solid,
            coupling,
            clock,
            numerics,
            tolerances: Tolerances::new(&numerics, device.epsilon()),
            accepted: Preconditioning::default(),
            preconditioning: Preconditioning::default(),
            fresh: false,
        })
    }

    pub fn fluid(&self) -> Option<&Fluid> {
        self.fluid.as_ref()
    }

    pub fn circuit_mut(&mut self) -> Option<&mut super::circuit::Circuit> {
        self.fluid.as_mut().map(Fluid::circuit_mut)
    }

    pub fn solid(&self) -> Option<&Solid> {
        self.solid.as_ref()
    }

    pub fn clock(&self) -> &Clock {
        &self.clock
    }

    pub fn zeroed_pivots(&self) -> usize {
        self.preconditioning.zeroed_pivots
    }

    fn subproblems(&mut self) -> impl Iterator<Item = &mut dyn Subproblem> {
        let fluid = self.fluid.as_mut().map(|fluid| fluid as &mut dyn Subproblem);
        let solid = self.solid.as_mut().map(|solid| solid as &mut dyn Subproblem);
        let motion = self.coupling.as_mut().map(|coupling| &mut coupling.motion as &mut dyn Subproblem);
        [fluid, solid, motion].into_iter().flatten()
    }

    pub fn next_step(&self, size: f64) -> Step {
        self.clock.step(size, self.numerics.bdf)
    }

    fn refresh(&mut self, step: &Step) -> Attempt<()> {
        let (least, has_moved) = (self.numerics.refresh, self.solid.iter().any(|solid| solid.travelled() > FAR));
        let is_current = |frozen: &Frozen| {
            // The flow changes most at the start.
            let interval = if has_moved { least } else { frozen.at.clamp(least, least.saturating_mul(LONGEST_WAIT)) };
            self.clock.steps - frozen.at < interval && (step.rate / frozen.step.rate).ln().abs() < SIZE_DRIFT.ln()
        };
        let current = self.accepted.frozen.filter(is_current);
        if current.is_none() {
            let mesh = self.coupling.as_ref().map(|coupling| coupling.motion.accepted());
            self.fluid.iter_mut().for_each(|fluid| fluid.freeze(mesh));
            self.solid.iter_mut().for_each(Solid::freeze);
            self.fresh = false;
        }
        let frozen = current.unwrap_or(Frozen { at: self.clock.steps, step: *step });
        self.preconditioning = Preconditioning { frozen: Some(frozen), ..self.accepted };
        let step = &frozen.step;
        if !self.fresh {
            let zeroed = match (&mut self.fluid, &mut self.solid, &self.coupling) {
                (Some(fluid), Some(solid), Some(coupling)) => coupling.refresh(fluid, solid, step)?,
                (Some(fluid), ..) => fluid.refresh(step, Impedances::default())?,
                (_, Some(solid), _) => solid.refresh(step, 0.0)?.zeroed_pivots,
                _ => 0,
            };
            // A resumed run builds again what it has counted before.
            self.preconditioning.zeroed_pivots += if current.is_none() { zeroed } else { 0 };
            self.fresh = true;
        }
        if let Some(fluid) = self.fluid.as_mut().filter(|_| current.is_some() && self.accepted.regime == Regime::Outrun)
        {
            self.preconditioning.zeroed_pivots += fluid.follow_flow(step)?;
        }
        Ok(())
    }

    /// Computes a step without accepting it.
    pub fn attempt(&mut self, step: &Step, guess: Guess, profile: &mut Profile) -> Attempt<Convergence> {
        profile.enter(Section::Preconditioners);
        self.refresh(step)?;
        let Self { clock, tolerances, numerics, .. } = *self;
        let is_gentle = self.accepted.regime == Regime::Gentle || numerics.method == Method::Split;
        let tolerances = if is_gentle { tolerances } else { tolerances.convective() };
        let context = &mut Context { clock, tolerances, numerics, guess, profile };
        match (&mut self.fluid, &mut self.solid, &mut self.coupling) {
            (Some(fluid), Some(solid), Some(coupling)) => {
                let impedances = coupling.impedances(fluid, solid, step);
                step::fluid_step(fluid, Some(Wall::new(coupling, solid, context)), step, impedances, context)
            }
            (Some(fluid), ..) => step::fluid_step(fluid, None, step, Impedances::default(), context),
            (_, Some(solid), _) => step::solid_step(solid, step, context),
            _ => Ok(Convergence { iterations: 0, passes: 0, settled: Settled::Converged }),
        }
    }

    /// For the caller to read along with others: [`lumen::LumenGauge::measure`], and with a step [`Fluid::measure_misses`].
    pub fn measure(&mut self, step: Option<&Step>) -> [Option<&Vector>; 2] {
        let Some(fluid) = &mut self.fluid else { return [None; 2] };
        let coupled = self.coupling.as_mut().zip(self.solid.as_ref());
        [
            coupled.map(|(coupling, solid)| coupling.lumen.measure(fluid, solid)),
            step.map(|step| fluid.measure_misses(step)),
        ]
    }

    /// The estimated local error of an attempted step in the solid's displacement.
    pub fn solid_error(&mut self, step: &Step) -> Result<Option<Sizes>> {
        self.solid.as_mut().map(|solid| solid.error_norms(step)).transpose()
    }

    /// `courant` is the step's largest Courant number.
    pub fn commit(&mut self, step: &Step, misses: Misses, courant: f64) {
        self.subproblems().for_each(|subproblem| subproblem.commit(step));
        self.fluid.iter_mut().for_each(|fluid| fluid.learn(misses));
        self.coupling.iter_mut().for_each(Coupling::commit);
        self.preconditioning.regime = match self.numerics.method == Method::Incremental && courant > CONVECTIVE_COURANT
        {
            true if misses.frozen > FLOW_DRIFT * misses.value => Regime::Outrun,
            true => Regime::Convective,
            false => Regime::Gentle,
        };
        self.accepted = self.preconditioning;
        self.clock.advance(step);
    }

    /// Lets the blood carry its age and its dyes through the step that was just committed.
    pub fn carry(&mut self, step: &Step) -> Result<()> {
        let Some((transport, fluid)) = self.transport.as_mut().zip(self.fluid.as_ref()) else { return Ok(()) };
        let mesh_velocity = self.coupling.as_ref().map_or(&fluid.grid.zero, |coupling| coupling.motion.velocity());
        transport.advance(step, &fluid.fields().position, &fluid.fields().velocity, mesh_velocity)
    }

    /// Puts the last accepted step back into the subproblems' fields.
    pub fn recall(&mut self) {
        self.subproblems().for_each(|subproblem| subproblem.recall());
        let built = |state: Preconditioning| state.frozen.map(|frozen| (frozen.at, frozen.step.rate));
        // The next attempt follows an outrun flow again.
        self.fresh &= built(self.preconditioning) == built(self.accepted);
        self.preconditioning = self.accepted;
        if let Some(fluid) = &mut self.fluid {
            let grid = fluid.grid.clone();
            fluid.move_to(self.coupling.as_ref().map_or(&grid.zero, |coupling| coupling.motion.accepted()));
        }
    }

    /// `total += factor · γ̇`, with the last step's shear rate.
    pub fn add_shear_rate(&mut self, total: &mut Vector, factor: f64) {
        self.fluid.iter_mut().for_each(|fluid| fluid.add_shear_rate(total, factor));
    }

    pub fn archive(&mut self, archive: &mut Archive) -> Result<()> {
        archive.value("clock", &mut self.clock)?;
        archive.value("frozen", &mut self.accepted.frozen)?;
        archive.later_value("zeroed_pivots", &mut self.accepted.zeroed_pivots)?;
        archive.later_value("regime", &mut self.accepted.regime)?;
        self.subproblems().try_for_each(|subproblem| subproblem.archive(archive))?;
        self.coupling.iter_mut().zip(&self.fluid).try_for_each(|(coupling, fluid)| coupling.archive(archive, fluid))?;
        self.transport.iter_mut().try_for_each(|transport| transport.archive(archive))?;
        if archive.restoring {
            self.fresh = false;
            self.recall();
        }
        Ok(())
    }
}
