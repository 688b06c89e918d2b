//! The fluid's substeps of the split-step scheme, on a mesh that may move.

mod boundaries;
mod divergence;
mod ends;
mod extrapolation;
pub mod inflow;
mod momentum;
mod normal_flow;
mod pressure;
pub mod rheology;
mod setup;
mod start;
mod state;
#[cfg(test)]
mod tests;
mod wall;
pub mod windkessel;

pub use divergence::apparent_masses;
pub use momentum::Impedances;
pub use pressure::Pass;
pub use setup::{Condition, Load, Patch, Setup};
pub use state::Fields;
pub use wall::WallPressures;

use super::Subproblem;
use super::archive::Archive;
use super::failure::Attempt;
use super::fem::{Grid, Selection, Sizes};
use super::settings::{DivergenceDamping, Numerics, WallAcceleration};
use super::time::{self, Step};
use crate::algebra::{Goal, Outcome, Solved};
use crate::backend::{Registers, Vector, kernels};
use crate::base::error::Result;
use crate::variants::{Degree, Layout};
use boundaries::Boundaries;
use divergence::DivergencePenalty;
use ends::EndFlows;
use extrapolation::Limiter;
use momentum::MomentumEquation;
use pressure::PressureEquation;
use rheology::ViscosityProjection;
use state::State;
use std::rc::Rc;

/// The two corrections that make the velocity conserve mass.
struct Continuity {
    inside: DivergencePenalty,
    ends: EndFlows,
    /// The velocity before them.
    uncorrected: Vector,
}

pub struct Fluid {
    pub grid: Rc<Grid>,
    pub setup: Rc<Setup>,
    fields: Fields,
    state: State,
    /// χ, where the damping is kept apart from the pressure. Within a step `fields.pressure` includes it.
    damping: Option<Vector>,
    /// On the interface, where the pressure equation uses it in place of the backward difference of the wall's velocity.
    wall_acceleration: Option<Vector>,
    boundaries: Boundaries,
    interface_vertices: Selection,
    earlier_wall_pressure: Vector,
    projection: ViscosityProjection,
    pressure: PressureEquation,
    momentum: MomentumEquation,
    continuity: Option<Continuity>,
    limiter: Option<Limiter>,
    work: Vector,
    registers: Registers,
}

impl Fluid {
    pub fn new(grid: &Rc<Grid>, setup: &Rc<Setup>, numerics: &Numerics) -> Result<Self> {
        let coupled = !setup.interface.faces.is_empty();
        let boundaries = Boundaries::new(grid, setup);
        let stabilised = numerics.stabilisation.unwrap_or(grid.degree == Degree::Linear);
        let (interface_vertices, near_wall) =
            (grid.part.vertices_among(&setup.interface.nodes), grid.cells_at(&setup.wall()));
        let mut ends = ends::open_ends(setup);
        let continuity = if numerics.conserve_mass {
            let constraints = setup.constraints();
            Some(Continuity {
                inside: DivergencePenalty::new(grid, &constraints, &near_wall)?,
                ends: EndFlows::new(grid, &ends, &constraints),
                uncorrected: grid.vectors(),
            })
        } else {
            ends.truncate(setup.circuits().count());
            None
        };
        Ok(Self {
            fields: Fields::new(grid, setup),
            state: State::new(grid),
            damping: (numerics.damping == DivergenceDamping::Separate).then(|| grid.scalars()),
            wall_acceleration: (coupled && numerics.wall_acceleration == WallAcceleration::Newmark)
                .then(|| grid.vectors()),
            earlier_wall_pressure: grid.device.zeros(interface_vertices.len()),
            interface_vertices: Selection::new(&grid.device, Layout::Scalars, interface_vertices),
            projection: ViscosityProjection::new(grid, setup.rheology),
            pressure: PressureEquation::new(grid, setup, &boundaries, &ends, coupled && numerics.compliance),
            momentum: MomentumEquation::new(grid, setup, &near_wall, stabilised, coupled && numerics.robin.is_some()),
            continuity,
            limiter: numerics.limit_extrapolation.then(|| Limiter::new(grid)),
            work: grid.vectors(),
            registers: Registers::new(&grid.device),
            grid: grid.clone(),
            setup: setup.clone(),
            boundaries,
        })
    }

    pub fn fields(&self) -> &Fields {
        &self.fields
    }

    /// Takes the last step's state, on a mesh with this displacement, as the one to build preconditioners from.
    pub fn freeze(&mut self, displacement: Option<&Vector>) {
        let displacement = displacement.unwrap_or(&self.grid.zero);
        self.state.frozen_position.combine(0.0, &[(1.0, &self.grid.reference), (1.0, displacement)]);
        self.state.frozen_viscosity.copy_from(&self.state.viscosity);
    }

    /// Rebuilds the preconditioners. Returns the number of zeroed pivots.
    pub fn refresh(&mut self, step: &Step, impedances: Impedances) -> Attempt<usize> {
        let State { frozen_position, frozen_viscosity, .. } = &self.state;
        Ok(self.pressure.refresh(frozen_position)?
            + self.momentum.refresh(frozen_position, frozen_viscosity, step, impedances)?)
    }

    /// Extrapolates the velocity and the pressure.
    pub fn predict(&mut self, step: &Step) {
        self.boundaries.predict_pressures(step);
        let (fields, state) = (&mut self.fields, &self.state);
        let pressures = self.boundaries.openings.iter().map(|opening| opening.pressure);
        fields.level = pressures.min_by(|a, b| a.abs().total_cmp(&b.abs())).unwrap_or(state.levels[0]);
        state.pressures.blend(&mut fields.pressure, &step.guess);
        self.damping.iter_mut().for_each(|potential| potential.fill(0.0));
        self.pressure.shift(&mut fields.pressure, time::weighted(&step.guess, &state.levels) - fields.level);
        state.velocities.blend(&mut fields.velocity, &step.extrapolation);
        state.velocities.blend(&mut fields.history, &step.history);
        if let Some((gravity, forcing)) = self.setup.gravity.as_ref().zip(fields.history_less_gravity.as_mut()) {
            forcing.fill_vectors(-gravity.at(Default::default(), step.time));
            forcing.add(1.0, &fields.history);
        }
    }

    /// Evaluates the boundary data on the mesh as it now stands, and the damping if that is kept apart.
    pub fn update_boundaries(&mut self, step: &Step, goal: Goal) -> Attempt<()> {
        self.boundaries.update(&mut self.fields, step.time)?;
        let Some(potential) = &mut self.damping else { return Ok(()) };
        // χ leaps after a jump in the load, and the wall does not feel it. So the rest is what is extrapolated.
        self.fields.pressure.add(-1.0, potential);
        self.pressure.solve_damping(potential, &self.fields, &self.boundaries, goal)?;
        self.fields.pressure.add(1.0, potential);
        Ok(())
    }

    /// Derives from the current velocity the viscosity, the pressure's boundary values and source, and the wall's shear.
    /// A step's iterations count from 1.
    pub fn linearise(&mut self, mesh_velocity: Option<&Vector>, step: &Step, impedances: Impedances, iteration: usize) {
        let (fields, mesh_velocity) = (&mut self.fields, mesh_velocity.unwrap_or(&self.grid.zero));
        match self.limiter.as_ref().filter(|_| iteration == 1) {
            Some(limiter) => limiter.apply(fields, &self.state.velocities.0[0], mesh_velocity, step),
            None => fields.transport.combine(0.0, &[(1.0, &fields.velocity), (-1.0, mesh_velocity)]),
        }
        self.momentum.normal_flow.iter_mut().for_each(|ends| ends.follow(&mut fields.prescribed, mesh_velocity));
        self.projection.project(fields, iteration);
        self.pressure.prepare(fields, &self.boundaries);
        let (Fields { position, velocity, viscosity, wall_load, .. }, elements) =
            (fields, &self.boundaries.interface.elements);
        if elements.count() > 0 {
            match &self.momentum.robin {
                // η_s grows as 1/Δt, so second order needs the extrapolation of third.
                Some(robin) if iteration == 1 => {
                    self.state.velocities.blend(&mut self.work, &step.guess);
                    wall_load.multiply(0.0, impedances.solid, &robin.areas, &self.work);
                }
                Some(robin) => wall_load.multiply(0.0, impedances.solid, &robin.areas, velocity),
                None => wall_load.fill(0.0),
            }
            kernels::ViscousLoad { elements, position, velocity, viscosity, factor: -1.0, output: wall_load }
                .run(self.grid.degree);
        }
    }

    /// One pass over the pressure equation.
    pub fn solve_pressure(&mut self, step: &Step, goal: Goal) -> Attempt<Pass> {
        let Self { fields, work, boundaries, .. } = self;
        let boundary_velocity = self.wall_acceleration.as_ref().map(|acceleration| {
            work.copy_from(&fields.prescribed);
            boundaries.interface_nodes.clear(work);
            boundaries.interface_nodes.add(work, 1.0 / step.rate, acceleration);
            boundaries.interface_nodes.add(work, -1.0 / step.rate, &fields.history);
            &*work
        });
        self.pressure.solve(fields, boundaries, step, boundary_velocity, goal)
    }

    /// The pressures that the case gives to open ends in this step.
    pub fn given_pressures(&self) -> impl Iterator<Item = f64> {
        self.boundaries.openings.iter().filter(|opening| opening.windkessel.is_none()).map(|opening| opening.pressure)
    }

    /// The largest among the Windkessels' pressures, with the change in this step.
    pub fn outlet_sizes(&self) -> Sizes {
        self.boundaries.openings.iter().fold(Sizes::default(), |largest, opening| match opening.windkessel {
            Some(windkessel) => Sizes {
                change: largest.change.max((opening.pressure - windkessel.state.pressure[0]).abs()),
                value: largest.value.max(opening.pressure.abs()),
            },
            None => largest,
        })
    }

    /// `first` starts from an extrapolation in place of the last iterate.
    pub fn solve_momentum(&mut self, step: &Step, impedances: Impedances, first: bool, goal: Goal) -> Solved {
        self.momentum.prepare(&self.fields, &self.boundaries, step, impedances);
        if first {
            self.state.velocities.blend(&mut self.fields.velocity, &step.guess);
        }
        self.work.combine(0.0, &[(1.0, &self.fields.velocity), (-1.0, &self.state.velocities.0[0])]);
        // The correction of mass changes little from step to step, and is most of what extrapolation misses.
        if first && self.continuity.is_some() {
            self.fields.velocity.add(1.0, &self.state.excess);
        }
        self.momentum.solve(&mut self.fields, impedances, goal, &self.work)
    }

    /// Ends a step whose pressure and momentum are solved: takes the reactions, then makes the velocity conserve mass.
    pub fn conclude(&mut self, step: &Step) -> Solved {
        let (fields, inertia) = (&mut self.fields, self.setup.density * step.rate);
        self.momentum.find_reaction(fields, step);
        let Some(Continuity { inside, ends, uncorrected }) = &mut self.continuity else {
            return Ok(Outcome::default());
        };
        uncorrected.copy_from(&fields.velocity);
        let courant = self.state.crossing_rate.map_or(f64::INFINITY, |rate| rate * step.size);
        let outcome = inside.apply(fields, courant, inertia, self.momentum.normal_flow.as_ref(), &mut self.work)?;
        if self.boundaries.openings.is_empty() {
            return Ok(outcome);
        }
        let mut wanted = ends.collect(fields).to_vec();
        wanted.extend(self.pressure.implied_flows(fields, &self.boundaries, step));
        let mut read = self.grid.device.read_all(&wanted)?.into_iter();
        let nodal = std::array::from_fn(|_| read.next().unwrap_or_default());
        let outlets = self.boundaries.openings.iter().filter_map(|opening| {
            let windkessel = opening.windkessel?;
            Some(windkessel.circuit.response(&windkessel.state, step).flow(opening.pressure))
        });
        let others = read.flatten().map(|product| product / inertia);
        ends.tie(&mut fields.velocity, nodal, &outlets.chain(others).collect::<Vec<_>>());
        Ok(outcome)
    }

    /// The norms of the velocity's distance from `Σ weight · earlier value`, and of the velocity.
    pub fn velocity_norms(&mut self, weights: &[f64]) -> Result<Sizes> {
        self.state.velocities.blend(&mut self.work, weights);
        self.work.add(-1.0, &self.fields.velocity);
        self.norms_of_work()
    }

    /// The same from the step's first guess. What ties the ends' flows is left out: it grows with the step, and would
    /// pass every change of the step's size off as an error.
    pub fn error_norms(&mut self, step: &Step) -> Result<Sizes> {
        self.state.velocities.blend(&mut self.work, &step.guess);
        self.work.add(-1.0, &self.fields.velocity);
        self.continuity.iter_mut().for_each(|continuity| continuity.ends.clear(&mut self.work));
        self.norms_of_work()
    }

    fn norms_of_work(&mut self) -> Result<Sizes> {
        self.registers.set_dot(0, &self.work, &self.work);
        self.registers.set_dot(1, &self.fields.velocity, &self.fields.velocity);
        self.registers.read().map(|squares| Sizes { change: squares[0].sqrt(), value: squares[1].sqrt() })
    }

    /// The most node spacings that the accepted flow crosses in unit time.
    pub fn set_crossing_rate(&mut self, rate: f64) {
        self.state.crossing_rate = Some(rate);
    }

    pub fn add_shear_rate(&mut self, total: &mut Vector, factor: f64) {
        self.projection.add_shear_rate(&self.fields, total, factor);
    }

    pub fn rehearse(&mut self) {
        self.momentum.rehearse();
    }
}

impl Subproblem for Fluid {
    /// From here on `fields.pressure` is the one to report.
    fn commit(&mut self, step: &Step) {
        if let Some(potential) = &self.damping {
            self.fields.pressure.add(-1.0, potential);
        }
        if let Some(Continuity { uncorrected, .. }) = &self.continuity {
            self.state.excess.combine(0.0, &[(1.0, uncorrected), (-1.0, &self.fields.velocity)]);
        }
        self.state.push(&self.fields);
        self.boundaries.commit(step);
    }

    fn recall(&mut self) {
        self.state.restore(&mut self.fields);
    }

    fn archive(&mut self, archive: &mut Archive) -> Result<()> {
        self.state.archive(archive)?;
        self.continuity.iter_mut().try_for_each(|continuity| continuity.inside.archive(archive))?;
        self.boundaries.archive(archive)
    }
}
