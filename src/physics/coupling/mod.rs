//! Advances the subproblems together. A step changes the accepted state only when it is committed.

mod accelerator;
mod alone;
mod fsi;
mod interface;
mod lumen;
mod reaction;
mod start;
mod tolerances;

pub use start::{Preload, Start};

pub use tolerances::Settled;

use super::Subproblem;
use super::archive::Archive;
use super::failure::Attempt;
use super::fem::{Constraints, Grid, Sizes};
use super::fluid::{self, Fluid, Impedances};
use super::profile::{Profile, Section};
use super::settings::{Numerics, Scheme};
use super::solid::{self, Solid};
use super::time::{Clock, Guess, Step};
use crate::backend::{Device, Vector};
use crate::base::error::Result;
use crate::variants::Layout;
use fsi::Coupling;
use serde::{Deserialize, Serialize};
use std::rc::Rc;
use tolerances::Tolerances;

/// The subproblems, before any of them is on a device.
pub struct Setup {
    pub fluid: Option<Rc<fluid::Setup>>,
    pub solid: Option<Rc<solid::Setup>>,
    /// How the fluid's mesh may move, if both are there.
    pub mesh_constraints: Option<Constraints>,
    pub numerics: Numerics,
}

/// What every part of a step needs.
struct Context<'a> {
    clock: Clock,
    tolerances: Tolerances,
    most_iterations: usize,
    guess: Guess,
    profile: &'a mut Profile,
}

/// How a step's iteration ended.
#[derive(Clone, Copy)]
pub struct Convergence {
    /// Of the coupling, or of Newton's method.
    pub iterations: usize,
    pub settled: Settled,
}

/// When the preconditioners were last built. They are a function of this and the frozen fields alone, so a resumed run
/// rebuilds the very same ones.
#[derive(Clone, Copy, Serialize, Deserialize)]
struct Frozen {
    at: usize,
    step: Step,
}

pub struct Problem {
    fluid: Option<Fluid>,
    solid: Option<Solid>,
    coupling: Option<Coupling>,
    clock: Clock,
    /// In all the preconditioners that were built.
    zeroed_pivots: usize,
    numerics: Numerics,
    tolerances: Tolerances,
    frozen: Option<Frozen>,
    /// Whether the preconditioners match `frozen`.
    fresh: bool,
}

/// The preconditioners are rebuilt when the step's size has changed by more than this factor.
const SIZE_DRIFT: f64 = 1.3;
/// Until the wall has strained or turned this far, they may wait for this many times `refresh` steps.
const FAR: f64 = 0.03;
const LONGEST_WAIT: usize = 4;

impl Problem {
    pub fn new(device: &Device, setup: &Setup, first_step: f64) -> Result<Self> {
        let numerics = setup.numerics;
        let fluid = setup
            .fluid
            .as_ref()
            .map(|fluid| Fluid::new(&Grid::new(device, &fluid.part, Layout::Scalars), fluid, &numerics))
            .transpose()?;
        let solid = setup
            .solid
            .as_ref()
            .map(|solid| Solid::new(&Grid::new(device, &solid.part, Layout::Blocks), solid, numerics.integrator))
            .transpose()?;
        let coupling = match (&fluid, &solid, &setup.mesh_constraints) {
            (Some(fluid), Some(solid), Some(constraints)) => Some(Coupling::new(fluid, solid, constraints, &numerics)?),
            _ => None,
        };
        let clock = Clock { time: 0.0, steps: 0, sizes: [first_step; 2], known: 1 };
        Ok(Self {
            fluid,
            solid,
            coupling,
            zeroed_pivots: 0,
            clock,
            numerics,
            tolerances: Tolerances::new(&numerics, device.epsilon()),
            frozen: None,
            fresh: false,
        })
    }

    pub fn fluid(&self) -> Option<&Fluid> {
        self.fluid.as_ref()
    }

    pub fn solid(&self) -> Option<&Solid> {
        self.solid.as_ref()
    }

    pub fn clock(&self) -> &Clock {
        &self.clock
    }

    pub fn zeroed_pivots(&self) -> usize {
        self.zeroed_pivots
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
        let current = self.frozen.filter(is_current);
        if current.is_none() {
            let mesh = self.coupling.as_ref().map(|coupling| coupling.motion.accepted());
            self.fluid.iter_mut().for_each(|fluid| fluid.freeze(mesh));
            self.solid.iter_mut().for_each(Solid::freeze);
            self.fresh = false;
        }
        let step = &self.frozen.insert(current.unwrap_or(Frozen { at: self.clock.steps, step: *step })).step;
        if !self.fresh {
            let zeroed = match (&mut self.fluid, &mut self.solid, &self.coupling) {
                (Some(fluid), Some(solid), Some(coupling)) => coupling.refresh(fluid, solid, step)?,
                (Some(fluid), ..) => fluid.refresh(step, Impedances::default())?,
                (_, Some(solid), _) => solid.refresh(step, 0.0)?.zeroed_pivots,
                _ => 0,
            };
            // A resumed run builds again what it has counted before.
            self.zeroed_pivots += if current.is_none() { zeroed } else { 0 };
            self.fresh = true;
        }
        Ok(())
    }

    /// Computes a step without accepting it.
    pub fn attempt(&mut self, step: &Step, guess: Guess, profile: &mut Profile) -> Attempt<Convergence> {
        profile.enter(Section::Preconditioners);
        self.refresh(step)?;
        let (clock, tolerances, most_iterations) = (self.clock, self.tolerances, self.numerics.most_iterations);
        let context = &mut Context { clock, tolerances, most_iterations, guess, profile };
        let repeat = self.numerics.scheme != Scheme::SemiImplicit;
        let convergence = match (&mut self.fluid, &mut self.solid, &mut self.coupling) {
            (Some(fluid), Some(solid), Some(coupling)) => coupling.step(fluid, solid, step, context)?,
            (Some(fluid), ..) => alone::fluid_step(fluid, step, Impedances::default(), repeat, context)?,
            (_, Some(solid), _) => alone::solid_step(solid, step, context)?,
            _ => Convergence { iterations: 0, settled: Settled::Converged },
        };
        if let Some(fluid) = &mut self.fluid {
            context.profile.enter(Section::Continuity);
            context.profile.count(fluid.conclude(step)?);
        }
        Ok(convergence)
    }

    /// See [`lumen::LumenGauge::measure`].
    pub fn measure_lumen(&mut self) -> Option<&Vector> {
        Some(self.coupling.as_mut()?.lumen.measure(self.fluid.as_ref()?, self.solid.as_ref()?))
    }

    /// The estimated local errors of an attempted step: in the fluid's velocity, and in the solid's displacement.
    pub fn local_errors(&mut self, step: &Step) -> Result<[Sizes; 2]> {
        /// The local error of BDF2 as a share of the distance from the quadratic extrapolation (Milne's device).
        const BDF_ERROR: f64 = 2.0 / 11.0;
        let fluid = self.fluid.as_mut().map(|fluid| fluid.error_norms(step)).transpose()?.unwrap_or_default();
        let solid = self.solid.as_mut().map(|solid| solid.error_norms(step)).transpose()?.unwrap_or_default();
        Ok([Sizes { change: BDF_ERROR * fluid.change, ..fluid }, solid])
    }

    /// `crossing_rate` is the most node spacings that the step's flow crosses in unit time.
    pub fn commit(&mut self, step: &Step, crossing_rate: f64) {
        self.subproblems().for_each(|subproblem| subproblem.commit(step));
        if let Some(fluid) = &mut self.fluid {
            fluid.set_crossing_rate(crossing_rate);
            self.coupling.iter_mut().for_each(|coupling| coupling.commit(fluid));
        }
        self.clock.advance(step);
    }

    /// Puts the last accepted step back into the subproblems' fields.
    pub fn recall(&mut self) {
        self.subproblems().for_each(|subproblem| subproblem.recall());
        if let Some(fluid) = &mut self.fluid {
            let grid = fluid.grid.clone();
            fluid.move_to(self.coupling.as_ref().map_or(&grid.zero, |coupling| coupling.motion.accepted()));
        }
    }

    /// `total += factor · γ̇`, with the last step's shear rate.
    pub fn add_shear_rate(&mut self, total: &mut Vector, factor: f64) {
        self.fluid.iter_mut().for_each(|fluid| fluid.add_shear_rate(total, factor));
    }

    /// Launches what only a hard step would.
    pub fn rehearse(&mut self) {
        self.fluid.iter_mut().for_each(Fluid::rehearse);
    }

    pub fn archive(&mut self, archive: &mut Archive) -> Result<()> {
        archive.value("clock", &mut self.clock)?;
        archive.value("frozen", &mut self.frozen)?;
        archive.later_value("zeroed_pivots", &mut self.zeroed_pivots)?;
        self.subproblems().try_for_each(|subproblem| subproblem.archive(archive))?;
        self.coupling.iter_mut().zip(&self.fluid).try_for_each(|(coupling, fluid)| coupling.archive(archive, fluid))?;
        if archive.restoring {
            self.fresh = false;
            self.recall();
        }
        Ok(())
    }
}
