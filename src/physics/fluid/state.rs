//! The fluid's iterate, and the state that it has accepted.

use super::Setup;
use crate::backend::Vector;
use crate::base::error::Result;
use crate::physics::archive::Archive;
use crate::physics::fem::Grid;
use crate::physics::time::{self, DEPTH, History};

/// The current iterate and what is derived from it.
pub struct Fields {
    /// The mesh's.
    pub displacement: Vector,
    pub position: Vector,
    pub velocity: Vector,
    /// w = u − uₘ
    pub transport: Vector,
    /// h = Σⱼ₌₁ αⱼ uⁿ⁺¹⁻ʲ
    pub history: Vector,
    /// h − g, if there is gravity.
    pub(super) history_less_gravity: Option<Vector>,
    pub viscosity: Vector,
    /// Above `level`, which is kept in f64 so that f32 has its digits for the variation.
    pub pressure: Vector,
    pub level: f64,
    /// uⁿ⁺¹ where it is given, the wall's velocity included.
    pub prescribed: Vector,
    /// What the wall feels at its nodes besides the pressure.
    pub wall_load: Vector,
    /// On each wall node when a step has ended: the viscous force as the momentum equation balances it, and the force
    /// of the pressure that makes the velocity conserve mass.
    pub viscous_reaction: Vector,
    pub continuity_force: Vector,
}

impl Fields {
    pub(super) fn new(grid: &Grid, setup: &Setup) -> Self {
        Self {
            displacement: grid.vectors(),
            position: grid.reference.duplicate(),
            velocity: grid.vectors(),
            transport: grid.vectors(),
            history: grid.vectors(),
            history_less_gravity: setup.gravity.as_ref().map(|_| grid.vectors()),
            viscosity: grid.device.upload(&vec![setup.rheology.viscosity(1.0); grid.part.vertices]),
            pressure: grid.scalars(),
            level: 0.0,
            prescribed: grid.vectors(),
            wall_load: grid.vectors(),
            viscous_reaction: grid.vectors(),
            continuity_force: grid.vectors(),
        }
    }

    /// h − g
    pub(super) fn forcing(&self) -> &Vector {
        self.history_less_gravity.as_ref().unwrap_or(&self.history)
    }
}

pub(super) struct State {
    pub velocities: History,
    /// The momentum equation's solution less the velocity, which was then made to conserve mass.
    pub excess: Vector,
    /// Without χ.
    pub pressures: History,
    pub levels: [f64; DEPTH],
    pub viscosity: Vector,
    /// The most node spacings that the flow crossed in unit time.
    pub crossing_rate: Option<f64>,
    /// The earlier state from which the preconditioners were last built.
    pub frozen_position: Vector,
    pub frozen_viscosity: Vector,
}

impl State {
    pub fn new(grid: &Grid) -> Self {
        Self {
            velocities: History::new(&grid.zero),
            excess: grid.vectors(),
            pressures: History::new(&grid.scalars()),
            levels: [0.0; DEPTH],
            viscosity: grid.scalars(),
            crossing_rate: None,
            frozen_position: grid.vectors(),
            frozen_viscosity: grid.scalars(),
        }
    }

    pub fn push(&mut self, fields: &Fields) {
        self.velocities.push(&fields.velocity);
        self.pressures.push(&fields.pressure);
        self.viscosity.copy_from(&fields.viscosity);
        time::push(&mut self.levels, fields.level);
    }

    pub fn restore(&self, fields: &mut Fields) {
        fields.velocity.copy_from(&self.velocities.0[0]);
        fields.pressure.copy_from(&self.pressures.0[0]);
        fields.viscosity.copy_from(&self.viscosity);
        fields.level = self.levels[0];
    }

    pub fn archive(&mut self, archive: &mut Archive) -> Result<()> {
        archive.history("fluid.velocity", &mut self.velocities)?;
        archive.later_vector("fluid.excess", &mut self.excess)?;
        archive.history("fluid.pressure", &mut self.pressures)?;
        archive.value("fluid.levels", &mut self.levels)?;
        archive.later_value("fluid.crossing_rate", &mut self.crossing_rate)?;
        archive.vector("fluid.viscosity", &mut self.viscosity)?;
        archive.vector("fluid.frozen_position", &mut self.frozen_position)?;
        archive.vector("fluid.frozen_viscosity", &mut self.frozen_viscosity)
    }
}
