//! The fluid's iterate, and the state that it has accepted.

use super::Setup;
use super::poisson::PoissonEquation;
use crate::backend::Vector;
use crate::base::error::Result;
use crate::physics::archive::Archive;
use crate::physics::fem::Grid;
use crate::physics::revocable::Revocable;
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
    /// The force of the stacks' own pressure, where the method has one.
    pub(super) stack_force: Vector,
    /// What the wall feels at its nodes besides the pressure.
    pub wall_load: Vector,
    /// On each wall node, the viscous force as the momentum equation balances it.
    pub viscous_reaction: Vector,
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
            stack_force: grid.vectors(),
            wall_load: grid.vectors(),
            viscous_reaction: grid.vectors(),
        }
    }

    /// h − g
    pub(super) fn forcing(&self) -> &Vector {
        self.history_less_gravity.as_ref().unwrap_or(&self.history)
    }
}

/// The norms of a step's velocity, and of its distance from other fields.
#[derive(Clone, Copy, Default)]
pub struct Misses {
    /// From the extrapolation of each order.
    pub extrapolations: [f64; DEPTH],
    pub value: f64,
    /// From the velocity for which the preconditioners were built.
    pub frozen: f64,
}

impl Misses {
    /// The registers that follow those of the extrapolations.
    pub(super) const VALUE: usize = DEPTH;
    pub(super) const FROZEN: usize = DEPTH + 1;

    pub fn new(squares: &[f64]) -> Self {
        let norm = |slot: usize| squares[slot].sqrt();
        Self { extrapolations: std::array::from_fn(norm), value: norm(Self::VALUE), frozen: norm(Self::FROZEN) }
    }

    /// Of equally good ones, the highest.
    pub(super) fn best_order(&self) -> usize {
        (0..DEPTH).rev().min_by(|&a, &b| self.extrapolations[a].total_cmp(&self.extrapolations[b])).unwrap_or(0)
    }
}

/// The earlier state from which the preconditioners were last built.
pub struct Frozen {
    pub position: Revocable,
    pub viscosity: Revocable,
    pub velocity: Revocable,
}

impl Frozen {
    fn parts(&mut self) -> [(&'static str, &mut Revocable); 3] {
        let Self { position, viscosity, velocity } = self;
        [
            ("fluid.frozen_position", position),
            ("fluid.frozen_viscosity", viscosity),
            ("fluid.frozen_velocity", velocity),
        ]
    }
}

pub struct State {
    pub velocities: History,
    /// Without χ.
    pub pressures: History,
    pub levels: [f64; DEPTH],
    pub viscosity: Vector,
    /// Of the extrapolation that came nearest in the last step.
    pub best_order: usize,
    pub frozen: Frozen,
}

impl State {
    pub fn new(grid: &Grid) -> Self {
        let [position, viscosity, velocity] = [grid.vectors(), grid.scalars(), grid.vectors()].map(Revocable::new);
        Self {
            velocities: History::new(&grid.zero),
            pressures: History::new(&grid.scalars()),
            levels: [0.0; DEPTH],
            viscosity: grid.scalars(),
            best_order: DEPTH - 1,
            frozen: Frozen { position, viscosity, velocity },
        }
    }

    pub fn freeze(&mut self, reference: &Vector, displacement: &Vector) {
        self.frozen.position.edit().combine(0.0, &[(1.0, reference), (1.0, displacement)]);
        self.freeze_flow();
    }

    pub fn freeze_flow(&mut self) {
        self.frozen.viscosity.edit().copy_from(&self.viscosity);
        self.frozen.velocity.edit().copy_from(&self.velocities.0[0]);
    }

    /// `output = Σ weight · pressure`, above `level`.
    pub fn blend_pressures(&self, output: &mut Vector, weights: &[f64], level: f64, poisson: &PoissonEquation) {
        self.pressures.blend(output, weights);
        poisson.shift(output, time::weighted(weights, &self.levels) - level);
    }

    pub fn push(&mut self, fields: &Fields) {
        self.velocities.push(&fields.velocity);
        self.pressures.push(&fields.pressure);
        self.viscosity.copy_from(&fields.viscosity);
        time::push(&mut self.levels, fields.level);
        self.frozen.parts().into_iter().for_each(|(_, part)| part.commit());
    }

    pub fn restore(&mut self, fields: &mut Fields) {
        fields.velocity.copy_from(&self.velocities.0[0]);
        fields.pressure.copy_from(&self.pressures.0[0]);
        fields.viscosity.copy_from(&self.viscosity);
        fields.level = self.levels[0];
        for (_, part) in self.frozen.parts() {
            part.recall();
        }
    }

    pub fn archive(&mut self, archive: &mut Archive) -> Result<()> {
        archive.history("fluid.velocity", &mut self.velocities)?;
        archive.history("fluid.pressure", &mut self.pressures)?;
        archive.value("fluid.levels", &mut self.levels)?;
        archive.later_value("fluid.best_order", &mut self.best_order)?;
        archive.vector("fluid.viscosity", &mut self.viscosity)?;
        self.frozen.parts().into_iter().try_for_each(|(name, part)| part.archive(name, archive))
    }
}
