//! What both methods work on: the fields, their boundary data, and the equations of momentum and pressure.

use super::boundaries::Boundaries;
use super::ends::{End, open_ends};
use super::method::Pass;
use super::momentum::MomentumEquation;
use super::poisson::PoissonEquation;
use super::rheology::ViscosityProjection;
use super::setup::Setup;
use super::state::{Fields, Misses, State};
use crate::backend::{Dot, Reading, Registers, Vector};
use crate::base::error::Result;
use crate::physics::circuit::Circuit;
use crate::physics::failure::Attempt;
use crate::physics::fem::{Grid, Sizes};
use crate::physics::settings::{Method, Numerics};
use crate::physics::time::{DEPTH, Step};
use std::rc::Rc;

pub struct Flow {
    pub grid: Rc<Grid>,
    pub setup: Rc<Setup>,
    pub fields: Fields,
    pub state: State,
    pub boundaries: Boundaries,
    pub circuit: Circuit,
    /// The circuit's ports first. The split step needs no others.
    pub ends: Vec<End>,
    pub viscosity: ViscosityProjection,
    pub poisson: PoissonEquation,
    pub momentum: MomentumEquation,
    pub work: Vector,
    registers: Registers,
}

impl Flow {
    pub fn new(grid: &Rc<Grid>, setup: &Rc<Setup>, numerics: &Numerics) -> Self {
        let (boundaries, mut ends) = (Boundaries::new(grid, setup), open_ends(setup));
        if numerics.method == Method::Split {
            ends.retain(|end| boundaries.openings[end.opening].is_port);
        }
        let is_compliant = !setup.interface.faces.is_empty() && numerics.compliance;
        Self {
            fields: Fields::new(grid, setup),
            state: State::new(grid),
            circuit: Circuit::new(&setup.circuit),
            viscosity: ViscosityProjection::new(grid, setup),
            poisson: PoissonEquation::new(grid, setup, &boundaries, &ends, is_compliant),
            momentum: MomentumEquation::new(grid, setup, numerics),
            work: grid.vectors(),
            registers: Registers::new(&grid.device),
            grid: grid.clone(),
            setup: setup.clone(),
            boundaries,
            ends,
        }
    }

    pub fn blend_history(&mut self, step: &Step) {
        let fields = &mut self.fields;
        self.state.velocities.blend(&mut fields.history, &step.history);
        if let Some((gravity, forcing)) = self.setup.gravity.as_ref().zip(fields.history_less_gravity.as_mut()) {
            forcing.fill_vectors(-gravity.at(Default::default(), step.time));
            forcing.add(1.0, &fields.history);
        }
    }

    /// Sets the open ends' pressures, a port's by extrapolation, and takes the level from them.
    pub fn expect_ends(&mut self, step: &Step, weights: &[f64]) {
        self.boundaries.predict_pressures(step, weights);
        let pressures = self.boundaries.openings.iter().map(|opening| opening.pressure);
        self.fields.level = pressures.min_by(|a, b| a.abs().total_cmp(&b.abs())).unwrap_or(self.state.levels[0]);
    }

    /// Derives the transport and the viscosity from the velocity.
    pub fn linearise(&mut self, pass: Pass) {
        let (fields, mesh_velocity) = (&mut self.fields, pass.mesh_velocity.unwrap_or(&self.grid.zero));
        fields.transport.combine(0.0, &[(1.0, &fields.velocity), (-1.0, mesh_velocity)]);
        self.momentum.normal_flow.iter_mut().for_each(|ends| ends.follow(&mut fields.prescribed, mesh_velocity));
        self.viscosity.project(fields, pass.number);
    }

    /// Solves the circuit with the flows that the Poisson equation's residual implied. Returns the ports' rises.
    pub fn move_ports(&mut self, step: &Step, flows: Reading) -> Attempt<Vec<f64>> {
        let Self { boundaries, poisson, circuit, .. } = self;
        circuit.solve(step, &poisson.answer(step, flows, boundaries.ports().map(|port| port.pressure).collect())?)?;
        let ports = boundaries.ports().zip(circuit.port_pressures());
        Ok(ports.map(|(port, pressure)| pressure - std::mem::replace(&mut port.pressure, pressure)).collect())
    }

    /// What [`Self::sizes`] takes, and then the square of `other`, for the caller to read along with others.
    pub fn measure_velocity(&mut self, other: Option<&Vector>) -> &Vector {
        self.work.combine(0.0, &[(1.0, &self.fields.velocity), (-1.0, &self.state.velocities.0[0])]);
        self.registers.set_squares([&self.work, &self.fields.velocity, other.unwrap_or(&self.work)]);
        &self.registers.0
    }

    pub fn sizes(squares: &[f64]) -> Sizes {
        Sizes { change: squares[0].sqrt(), value: squares[1].sqrt() }
    }

    pub fn velocity_sizes(&mut self) -> Result<Sizes> {
        self.measure_velocity(None).read().map(|squares| Self::sizes(&squares))
    }

    pub fn measure_misses(&mut self, step: &Step) -> &Vector {
        let Self { fields: Fields { velocity, .. }, state, work, registers, .. } = self;
        for order in 0..DEPTH {
            state.velocities.blend(work, &step.weights(order));
            work.add(-1.0, velocity);
            registers.set_dot(order, work, work);
        }

        work.combine(0.0, &[(1.0, velocity), (-1.0, state.frozen.velocity.get())]);
        registers.set_dots([Dot::square(Misses::VALUE, velocity), Dot::square(Misses::FROZEN, work)]);
        &registers.0
    }
}
