//! The fluid's step on a mesh that may move: a few named calls, and two methods behind them.

mod boundaries;
mod continuity;
mod cross_section;
mod ends;
mod extension;
mod flow;
mod incremental;
pub mod inflow;
mod method;
mod momentum;
mod momentum_cells;
mod normal_flow;
mod poisson;
mod projection;
mod restraint;
pub mod rheology;
mod setup;
mod split;
mod stack_pressure;
mod start;
mod state;
#[cfg(test)]
mod tests;
mod wall;

pub use method::{Change, Pass};
pub use momentum::Impedances;
pub use setup::{Condition, Load, Patch, Setup};
pub use state::{Fields, Misses};
pub use wall::{Opened, WallPressures, WallPressuresReading, own_wall_nodes};

use super::Subproblem;
use super::archive::Archive;
use super::circuit::Circuit;
use super::failure::Attempt;
use super::fem::{Grid, Selection, Sizes};
use super::profile::{Profile, Section};
use super::settings::{self, Numerics};
use super::time::Step;
use crate::algebra::Goal;
use crate::backend::Vector;
use crate::base::error::Result;
use crate::variants::Layout;
use flow::Flow;
use incremental::Incremental;
use method::Method;
use split::Split;
use std::rc::Rc;

pub struct Fluid {
    pub grid: Rc<Grid>,
    pub setup: Rc<Setup>,
    flow: Flow,
    method: Box<dyn Method>,
    interface_vertices: Selection,
}

impl Fluid {
    pub fn new(grid: &Rc<Grid>, setup: &Rc<Setup>, numerics: &Numerics) -> Self {
        let (flow, interface) = (Flow::new(grid, setup, numerics), grid.part.vertices_among(&setup.interface.nodes));
        Self {
            method: match numerics.method {
                settings::Method::Incremental => Box::new(Incremental::new(&flow)),
                settings::Method::Split => Box::new(Split::new(&flow, numerics)),
            },
            flow,
            interface_vertices: Selection::new(&grid.device, Layout::Scalars, interface),
            grid: grid.clone(),
            setup: setup.clone(),
        }
    }

    pub fn circuit(&self) -> &Circuit {
        &self.flow.circuit
    }

    pub fn circuit_mut(&mut self) -> &mut Circuit {
        &mut self.flow.circuit
    }

    pub fn fields(&self) -> &Fields {
        &self.flow.fields
    }

    /// Takes the last step's state, on a mesh with this displacement, as the one to build preconditioners from.
    pub fn freeze(&mut self, displacement: Option<&Vector>) {
        self.flow.state.freeze(&self.grid.reference, displacement.unwrap_or(&self.grid.zero));
    }

    /// Rebuilds the preconditioners. Returns the number of zeroed pivots.
    pub fn refresh(&mut self, step: &Step, impedances: Impedances) -> Attempt<usize> {
        self.method.refresh(&mut self.flow, step, impedances)
    }

    /// Freezes the last step's velocity alone, and rebuilds what depends on it. Returns the number of zeroed pivots.
    pub fn follow_flow(&mut self, step: &Step) -> Attempt<usize> {
        self.flow.state.freeze_flow();
        self.method.follow_flow(&mut self.flow, step)
    }

    /// Extrapolates the velocity and the pressure.
    pub fn predict(&mut self, step: &Step) {
        self.flow.blend_history(step);
        self.flow.momentum.begin_step(step);
        self.method.predict(&mut self.flow, step);
    }

    /// Evaluates the boundary data on the mesh as it now stands.
    pub fn update_boundaries(&mut self, step: &Step, goal: Goal) -> Attempt<()> {
        self.flow.boundaries.update(&mut self.flow.fields, step.time)?;
        self.method.follow_mesh(&mut self.flow, goal)
    }

    /// See [`Method::open_pass`].
    pub fn open_pass(&mut self, pass: Pass, profile: &mut Profile) -> Attempt<()> {
        self.method.open_pass(&mut self.flow, pass, profile)
    }

    /// See [`Method::pose_pressure`].
    pub fn pose_pressure(&mut self, step: &Step) {
        self.method.pose_pressure(&mut self.flow, step);
    }

    /// See [`Method::solve_pressure`].
    pub fn solve_pressure(&mut self, step: &Step, goal: Goal, profile: &mut Profile) -> Attempt<f64> {
        profile.enter(Section::Pressure);
        self.method.solve_pressure(&mut self.flow, step, goal, profile)
    }

    /// See [`Method::close_pass`].
    pub fn close_pass(&mut self, pass: Pass, profile: &mut Profile) -> Attempt<Option<Change>> {
        self.method.close_pass(&mut self.flow, pass, profile)
    }

    pub fn prepare_next_pass(&mut self) {
        self.method.prepare_next_pass(&mut self.flow);
    }

    /// Ends a step whose passes are done, and takes the reactions.
    pub fn conclude(&mut self, step: &Step, profile: &mut Profile) -> Attempt<()> {
        profile.enter(Section::Continuity);
        self.method.conclude(&mut self.flow, step, profile)?;
        self.flow.momentum.find_reaction(&mut self.flow.fields, &self.flow.boundaries, step);
        Ok(())
    }

    /// The pressures that the case gives to open ends in this step.
    pub fn given_pressures(&self) -> impl Iterator<Item = f64> {
        let openings = self.flow.boundaries.openings.iter();
        openings.filter(|opening| !opening.is_port).map(|opening| opening.pressure)
    }

    /// The largest among the ports' pressures, with the change in this step.
    pub fn outlet_sizes(&self) -> Sizes {
        let ports = self.flow.boundaries.openings.iter().filter(|opening| opening.is_port);
        ports.fold(Sizes::default(), |largest, opening| Sizes {
            change: largest.change.max((opening.pressure - opening.earlier.unwrap_or_default()[0]).abs()),
            value: largest.value.max(opening.pressure.abs()),
        })
    }

    /// What [`Misses::new`] takes, for the caller to read along with others.
    pub fn measure_misses(&mut self, step: &Step) -> &Vector {
        self.flow.measure_misses(step)
    }

    /// Lets the next step extrapolate by the order that would have served this one best.
    pub fn learn(&mut self, misses: Misses) {
        self.flow.state.best_order = misses.best_order();
    }

    pub fn add_shear_rate(&mut self, total: &mut Vector, factor: f64) {
        self.flow.viscosity.add_shear_rate(&self.flow.fields, total, factor);
    }
}

impl Fluid {
    fn commit_flow(&mut self, step: &Step, has_lasted: bool) {
        self.method.commit(&mut self.flow);
        self.flow.momentum.commit(&self.flow.fields, step, has_lasted);
        self.flow.state.push(&self.flow.fields);
        self.flow.boundaries.commit();
    }
}

impl Subproblem for Fluid {
    fn commit(&mut self, step: &Step) {
        self.commit_flow(step, true);
        self.flow.circuit.commit();
    }

    fn recall(&mut self) {
        self.flow.state.restore(&mut self.flow.fields);
        self.flow.circuit.recall();
    }

    fn archive(&mut self, archive: &mut Archive) -> Result<()> {
        self.flow.state.archive(archive)?;
        self.method.archive(archive)?;
        self.flow.momentum.archive(archive)?;
        self.flow.boundaries.archive(archive)?;
        let older = self.flow.circuit.archive(archive)?;
        self.flow.boundaries.ports().zip(older).for_each(|(port, pressures)| port.earlier = Some(pressures));
        Ok(())
    }
}
