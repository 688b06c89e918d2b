//! The state at time zero: prestress, circuit and initial values.

use super::steady::{self, Search};
use super::{Context, Problem, step};
use crate::mesh::Point;
use crate::physics::circuit::tuning::Pressures;
use crate::physics::circuit::{Circuit, Forecast};
use crate::physics::failure::Attempt;
use crate::physics::fluid::{Fluid, Impedances};
use crate::physics::profile::Profile;
use crate::physics::solid::{Holds, Shares, Solid};
use crate::physics::time::{DEPTH, Step};
use serde::{Deserialize, Serialize};

/// The most passes of each step at time zero that sets the fluid in motion. The first takes up the impulse, and in the
/// others the flow spreads over the outlets and grows a boundary layer.
const SPIN_UP_PASSES: [usize; 12] = [4, 4, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2];
/// Another run's flow needs only so many, and of the least size. More would let its boundary layers grow out of phase.
const SEEDED_STEPS: usize = 4;
/// As a share of the beat. The circuit looks no further ahead.
const LEAST_SPIN_UP_STEP: f64 = 0.002;

#[derive(Clone, Copy, Debug)]
pub enum Start {
    Rest,
    /// No period: the inflows are constant.
    Periodic {
        period: Option<f64>,
    },
    Pressurised(f64),
    /// Sought until an iteration changes the velocity by less than this share.
    Steady(f64),
}

/// Where a run of the same vessel on another mesh ended: after a whole beat, or in a steady flow.
pub struct Seed {
    /// At this mesh's nodes.
    pub velocities: Vec<Point>,
    pub circuit: Circuit,
    pub time: f64,
}

/// What the start found.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Preload {
    pub pressure: f64,
    /// The wall's, in m³/Pa.
    pub compliance: f64,
    /// How far the prestressed wall would still move without the forces that hold it, in m.
    pub drift: f64,
    /// The least and the greatest pressure that tuning came to, if it missed its targets.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub missed_pressures: Option<[f64; 2]>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub steady: Option<Search>,
    /// The time of the other run that this one started from.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub from_time: Option<f64>,
    #[serde(flatten)]
    pub shares: Shares,
}

/// The lumen's radius is that of the tube with its volume and wall.
fn new_holds(fluid: &Fluid, solid: &Solid) -> Holds {
    Holds::new(&solid.setup, 2.0 * fluid.grid.part.volume() / solid.setup.interface.area())
}

/// What leaves the lumen beyond its inflow at time zero.
fn surplus(forecast: &Forecast, seed: Option<&Seed>) -> f64 {
    let in_seed = |name: &str| {
        let circuit = &seed?.circuit;
        circuit.network.ports.iter().find(|port| port.name == name).map(|port| circuit.values()[port.flow])
    };
    forecast.surrogate.taps.iter().map(|tap| in_seed(&tap.name).unwrap_or(forecast.cycle.start()[tap.flow])).sum()
}

impl Problem {
    /// Solves for the flow under the boundary values of time zero, with the mesh standing still.
    fn spin_up(&mut self, period: Option<f64>, is_seeded: bool) -> Attempt<()> {
        let Some(fluid) = &mut self.fluid else { return Ok(()) };
        let least = period.map(|period| LEAST_SPIN_UP_STEP * period);
        let size = least.filter(|&least| is_seeded || least > self.clock.sizes[0]).unwrap_or(self.clock.sizes[0]);
        fluid.circuit_mut().span = least;
        let step = Step::first(0.0, size);
        let coupled = self.coupling.as_ref().zip(self.solid.as_ref());
        let on_fluid = coupled.map_or(0.0, |(coupling, solid)| coupling.impedances(fluid, solid, &step).fluid);
        let impedances = Impedances { fluid: on_fluid, solid: 0.0 };
        let context = &mut Context {
            guess: super::Guess::Extrapolated,
            clock: self.clock,
            tolerances: self.tolerances,
            numerics: self.numerics,
            profile: &mut Profile::new(&fluid.grid.device),
        };
        fluid.start_from(0.0)?;
        fluid.freeze(None);
        fluid.refresh(&step, impedances)?;
        for passes in SPIN_UP_PASSES.into_iter().take(if is_seeded { SEEDED_STEPS } else { usize::MAX }) {
            context.tolerances = self.tolerances.for_spin_up(passes);
            step::fluid_step(fluid, None, &step, impedances, context)?;
            fluid.hold(&step);
        }
        fluid.circuit_mut().span = None;
        Ok(())
    }

    /// Prestresses the wall for the fluid's loads as they stand. `holds` are those of an earlier prestress.
    fn carry_fluid(&mut self, preload: &mut Preload, holds: Option<Holds>) -> Attempt<()> {
        let (Some(fluid), Some(solid), Some(coupling)) = (&mut self.fluid, &mut self.solid, &self.coupling) else {
            return Ok(());
        };
        solid.set_pressure(fluid.fields().level, &fluid.collect_wall_pressure().read()?);
        coupling.pass_shear(fluid, solid);
        let prestressed = solid.prestress(&mut holds.unwrap_or_else(|| new_holds(fluid, solid)))?;
        preload.drift = prestressed.drift;
        preload.shares = prestressed.hold_still()?;
        Ok(())
    }

    fn start_periodic(&mut self, period: Option<f64>, seed: Option<Seed>) -> Attempt<Preload> {
        let Some(fluid) = &mut self.fluid else { return Ok(Preload::default()) };
        let Some(mut forecast) = fluid.circuit_mut().forecast(1.0)? else { return Ok(Preload::default()) };
        // The pressure depends on the wall's compliance, and that on the prestress; two rounds do.
        let (mut inflation, mut holds) = (None, None);
        if let Some(solid) = &mut self.solid {
            solid.set_pressure(forecast.pressure(), &vec![0.0; fluid.interface_vertices().len()]);
            let holds = holds.insert(new_holds(fluid, solid));
            inflation = Some(solid.prestress(holds)?.inflation()?).filter(|inflation| inflation.compliance > 0.0);
            let by_rings = forecast.surrogate.compliance(forecast.pressure());
            let factor = inflation.as_ref().map_or(0.0, |inflation| inflation.compliance / by_rings);
            forecast = fluid.circuit_mut().forecast(factor)?.unwrap_or(forecast);
        }
        let compliance = inflation.as_ref().map_or(0.0, |inflation| inflation.compliance);
        let missed_pressures = fluid.circuit().tuning().and_then(|tuning| {
            let reading = tuning.read(&forecast.surrogate.network, &forecast.cycle);
            (tuning.pressure_miss(&reading) > Pressures::TOLERANCE).then_some([reading.diastolic, reading.systolic])
        });
        let mut preload = Preload { pressure: forecast.pressure(), compliance, missed_pressures, ..Preload::default() };
        fluid.start_at(forecast.pressure());
        fluid.circuit_mut().start_from(forecast.cycle.start());
        let (surplus, is_seeded) = (surplus(&forecast, seed.as_ref()), seed.is_some());
        seed.into_iter().for_each(|seed| fluid.start_with(&seed.velocities, seed.circuit));

        // What leaves beyond the inflow comes from the ramps, or else from a shrinking lumen.
        let mut wall_velocity = None;
        if fluid.setup.initial_velocity.is_none() {
            let is_ramped = fluid.start_ramps(if is_seeded { 0.0 } else { surplus }) && !is_seeded;
            if let (false, Some(inflation), Some(coupling)) = (is_ramped, inflation, &self.coupling) {
                let velocity = wall_velocity.insert(inflation.displacement.zeros_like());
                velocity.add(-surplus / compliance, &inflation.displacement);
                fluid.set_wall_velocity(coupling.interface.to_fluid(1.0, velocity));
            }
            self.spin_up(period, is_seeded)?;
        }
        self.carry_fluid(&mut preload, holds)?;
        self.solid.iter_mut().zip(wall_velocity).for_each(|(solid, velocity)| solid.start_moving(&velocity));
        Ok(preload)
    }

    fn preload(&mut self, start: Start, seed: Option<Seed>) -> Attempt<Preload> {
        if let Some(fluid) = self
            .fluid
            .as_mut()
            .filter(|fluid| fluid.setup.circuit.tuning.is_some() && !matches!(start, Start::Periodic { .. }))
        {
            fluid.circuit_mut().forecast(1.0)?;
            fluid.circuit_mut().forecast(1.0)?;
        }
        match (start, &mut self.fluid) {
            (Start::Periodic { period }, _) => self.start_periodic(period, seed),
            (Start::Pressurised(pressure), Some(fluid)) => {
                fluid.start_at(pressure);
                fluid.circuit_mut().pressurise(pressure);
                let mut preload = Preload { pressure, ..Preload::default() };
                self.carry_fluid(&mut preload, None).map(|()| preload)
            }
            (Start::Steady(goal), Some(fluid)) => {
                seed.into_iter().for_each(|seed| fluid.start_with(&seed.velocities, seed.circuit));
                let steady = Some(steady::find_flow(fluid, goal, self.clock, self.tolerances, self.numerics)?);
                let mut preload = Preload { pressure: fluid.fields().level, steady, ..Preload::default() };
                self.carry_fluid(&mut preload, None).map(|()| preload)
            }
            _ => Ok(Preload::default()),
        }
    }

    pub fn start(&mut self, start: Start, seed: Option<Seed>) -> Attempt<Preload> {
        let preload = Preload { from_time: seed.as_ref().map(|seed| seed.time), ..self.preload(start, seed)? };
        let span = self.clock.sizes[0];
        self.solid.iter_mut().for_each(|solid| solid.start(span));
        let Some(fluid) = &mut self.fluid else {
            return self.solid.as_mut().map_or(Ok(()), Solid::start_acceleration).map(|()| preload);
        };
        for time in (0..DEPTH).rev().map(|age| -(age as f64) * span) {
            let displaced = self.solid.as_mut().filter(|solid| solid.setup.initial_displacement.is_some());
            if let Some((coupling, solid)) = self.coupling.as_mut().zip(displaced) {
                coupling.motion.start_from(coupling.interface.to_fluid(1.0, solid.extrapolate(time, span)))?;
                fluid.move_to(coupling.motion.displacement());
            }
            fluid.start_from(time)?;
        }
        if fluid.setup.initial_velocity.as_ref().is_some_and(|formula| formula.uses("t")) {
            self.clock.known = DEPTH;
        }
        Ok(preload)
    }
}
