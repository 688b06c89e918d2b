//! The wall's iterate, and the state that it has accepted.

use super::body::Deformation;
use super::integrator::{Blend, Coefficients};
use crate::backend::Vector;
use crate::base::error::Result;
use crate::physics::archive::Archive;
use crate::physics::fem::Grid;
use crate::physics::revocable::Revocable;

/// The current iterate.
pub struct Fields {
    pub(super) predicted: Vector,
    /// δ
    pub increment: Vector,
    pub displacement: Vector,
    pub velocity: Vector,
    /// What the mass matrix multiplies, less gravity.
    pub(super) inertia: Vector,
    /// From the fluid: the pressure above `level` on the interface's vertices, and all other nodal forces.
    pub(super) pressure: Vector,
    pub(super) level: f64,
    pub(super) wall_load: Vector,
}

impl Fields {
    pub(super) fn new(grid: &Grid) -> Self {
        let [predicted, increment, displacement, velocity, inertia, wall_load] = [0; 6].map(|_| grid.vectors());
        Self { predicted, increment, displacement, velocity, inertia, pressure: grid.scalars(), level: 0.0, wall_load }
    }

    pub(super) fn deformation(&self) -> Deformation<'_> {
        Deformation { displacement: &self.predicted, increment: &self.increment }
    }
}

/// At the last step.
pub struct State {
    pub displacement: Vector,
    pub velocity: Vector,
    pub(super) acceleration: Vector,
    /// M⁻¹ f, for the integrators with α_f ≠ 0.
    pub(super) force: Vector,
    pub(super) earlier_velocity: Vector,
    /// The earlier displacement from which the coarse levels were last built.
    pub(super) frozen: Revocable,
}

impl State {
    pub(super) fn new(grid: &Grid) -> Self {
        let [displacement, velocity, acceleration, force, earlier_velocity, frozen] = [0; 6].map(|_| grid.vectors());
        Self { displacement, velocity, acceleration, force, earlier_velocity, frozen: Revocable::new(frozen) }
    }

    pub(super) fn rates(&self, blend: Blend) -> [(f64, &Vector); 2] {
        [(blend.velocity, &self.velocity), (blend.acceleration, &self.acceleration)]
    }

    /// `output` is the velocity that goes with this increment.
    pub(super) fn find_velocity(&self, output: &mut Vector, c: &Coefficients, increment: &Vector) {
        output.combine(0.0, &[&self.rates(c.velocity)[..], &[(c.velocity_gain, increment)]].concat());
    }

    pub(super) fn archive(&mut self, archive: &mut Archive) -> Result<()> {
        archive.vector("solid.displacement", &mut self.displacement)?;
        archive.vector("solid.velocity", &mut self.velocity)?;
        archive.vector("solid.earlier_velocity", &mut self.earlier_velocity)?;
        archive.vector("solid.acceleration", &mut self.acceleration)?;
        archive.vector("solid.force", &mut self.force)?;
        self.frozen.archive("solid.frozen_displacement", archive)
    }
}
