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

use crate::archive::Archive;
use crate::backend::{Device, Vector};
use crate::case::settings::{Numerics, Scheme};
use crate::error::Result;
use crate::fem::{Freedom, Grid};
use crate::fluid::{self, Fluid, Impedances};
use crate::profile::{Profile, Section};
use crate::solid::{self, Solid};
use crate::time::{Clock, Step};
use crate::variants::Layout;
use fsi::Link;
use serde::{Deserialize, Serialize};
use std::rc::Rc;
use tolerances::Tolerances;

/// The subproblems, before any of them is on a device.
pub struct Setup {
    pub fluid: Option<Rc<fluid::Setup>>,
    pub solid: Option<Rc<solid::Setup>>,
    /// How the fluid's mesh may move, if both are there.
    pub mesh_freedom: Option<Freedom>,
    pub numerics: Numerics,
}

/// What every part of a step needs.
pub struct Context<'a> {
    pub clock: Clock,
    pub tolerances: Tolerances,
    pub profile: &'a mut Profile,
}

/// When the preconditioners were last built. They are a function of this and the frozen fields alone, so a resumed run
/// rebuilds the very same ones.
#[derive(Clone, Copy, Serialize, Deserialize)]
struct Frozen {
    at: usize,
    step: Step,
}

pub struct Problem {
    pub fluid: Option<Fluid>,
    pub solid: Option<Solid>,
    link: Option<Link>,
    pub clock: Clock,
    numerics: Numerics,
    tolerances: Tolerances,
    frozen: Option<Frozen>,
    /// Whether the preconditioners match `frozen`.
    fresh: bool,
}

/// The preconditioners are rebuilt when the step's size has changed by more than this factor.
const SIZE_DRIFT: f64 = 1.3;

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
        let link = match (&fluid, &solid, &setup.mesh_freedom) {
            (Some(fluid), Some(solid), Some(freedom)) => Some(Link::new(fluid, solid, freedom, &numerics)?),
            _ => None,
        };
        let clock = Clock { time: 0.0, steps: 0, sizes: [first_step; 2], known: 1 };
        Ok(Self {
            fluid,
            solid,
            link,
            clock,
            numerics,
            tolerances: Tolerances::new(&numerics, device.epsilon()),
            frozen: None,
            fresh: false,
        })
    }

    pub fn next_step(&self, size: f64) -> Step {
        self.clock.step(size, self.numerics.bdf)
    }

    /// The fluid mesh's displacement at the last accepted step.
    fn mesh_displacement<'a>(&'a self, fluid: &'a Fluid) -> &'a Vector {
        self.link.as_ref().map_or(&fluid.grid.zero, |link| &link.motion.history.0[0])
    }

    fn refresh(&mut self, step: &Step) -> Result<()> {
        let is_current = |frozen: &Frozen| {
            self.clock.steps < frozen.at + self.numerics.refresh
                && (step.rate / frozen.step.rate).ln().abs() < SIZE_DRIFT.ln()
        };
        let frozen = self.frozen.filter(is_current).unwrap_or_else(|| {
            self.fluid.iter().for_each(|fluid| fluid.freeze(self.mesh_displacement(fluid)));
            self.solid.iter().for_each(Solid::freeze);
            self.fresh = false;
            Frozen { at: self.clock.steps, step: *step }
        });
        self.frozen = Some(frozen);
        if self.fresh {
            return Ok(());
        }
        let mut impedances = Impedances::default();
        match (&self.fluid, &self.solid, &self.link) {
            (Some(fluid), Some(solid), Some(link)) => {
                impedances = link.impedances(fluid, solid, &frozen.step);
                solid.refresh(&frozen.step, impedances.solid)?;
                link.refresh_compliance(fluid, solid, &frozen.step)?;
            }
            (_, Some(solid), _) => solid.refresh(&frozen.step, 0.0)?,
            _ => {}
        }
        self.fluid.iter_mut().try_for_each(|fluid| fluid.refresh(&frozen.step, impedances))?;
        self.fresh = true;
        Ok(())
    }

    /// Computes a step without accepting it. Returns the number of coupling or Newton iterations.
    pub fn attempt(&mut self, step: &Step, profile: &mut Profile) -> Result<usize> {
        profile.enter(Section::Preconditioners);
        self.refresh(step)?;
        let (context, most) =
            (&mut Context { clock: self.clock, tolerances: self.tolerances, profile }, self.numerics.most_iterations);
        let iterations = match (&mut self.fluid, &mut self.solid, &mut self.link) {
            (Some(fluid), Some(solid), Some(link)) => link.step(fluid, solid, step, context),
            (Some(fluid), ..) => alone::fluid_step(
                fluid,
                step,
                Impedances::default(),
                self.numerics.scheme != Scheme::SemiImplicit,
                most,
                context,
            ),
            (_, Some(solid), _) => alone::solid_step(solid, step, most, context),
            _ => Ok(0),
        }?;
        if let Some(fluid) = &self.fluid {
            context.profile.enter(Section::Continuity);
            context.profile.count(fluid.conclude(step)?);
        }
        Ok(iterations)
    }

    /// See [`lumen::LumenGauge::measure`].
    pub fn measure_lumen(&self) -> Option<&Vector> {
        Some(self.link.as_ref()?.lumen.measure(self.fluid.as_ref()?, self.solid.as_ref()?))
    }

    pub fn commit(&mut self, step: &Step) {
        self.fluid.iter_mut().for_each(|fluid| fluid.commit(step));
        self.solid.iter().for_each(|solid| solid.commit(step));
        if let Some(link) = &mut self.link {
            link.motion.commit();
            link.accelerator.commit();
            link.correction.iter().zip(&self.fluid).for_each(|(correction, fluid)| correction.commit(fluid));
        }
        self.clock.advance(step);
    }

    /// Puts the last accepted step back into the subproblems' fields.
    pub fn recall(&mut self) {
        self.fluid.iter().for_each(|fluid| fluid.move_to(self.mesh_displacement(fluid)));
        self.fluid.iter_mut().for_each(Fluid::recall);
        self.solid.iter().for_each(Solid::recall);
    }

    pub fn archive(&mut self, archive: &mut Archive) -> Result<()> {
        archive.value("clock", &mut self.clock)?;
        archive.value("frozen", &mut self.frozen)?;
        self.fluid.iter_mut().try_for_each(|fluid| fluid.archive(archive))?;
        self.solid.iter().try_for_each(|solid| solid.archive(archive))?;
        if let Some(link) = &mut self.link {
            link.motion.archive(archive)?;
            link.correction.iter().try_for_each(|correction| correction.archive(archive))?;
            link.accelerator.archive(archive, link.interface.solid_vertices.nodes.len())?;
        }
        if archive.restoring {
            self.fresh = false;
            self.recall();
        }
        Ok(())
    }
}
