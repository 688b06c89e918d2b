//! The calls of which the fluid's step is made. A step is one or more passes, and a pass solves the pressure one or
//! more times, so that a wall can answer it in between.

use super::momentum::Impedances;
use super::{Fields, Flow};
use crate::algebra::Goal;
use crate::backend::Vector;
use crate::base::error::Result;
use crate::physics::archive::Archive;
use crate::physics::failure::Attempt;
use crate::physics::profile::Profile;
use crate::physics::time::Step;

#[derive(Clone, Copy)]
pub struct Pass<'a> {
    pub step: &'a Step,
    /// Counts from 1 in each step.
    pub number: usize,
    pub impedances: Impedances,
    /// `None` where the mesh stands still.
    pub mesh_velocity: Option<&'a Vector>,
    pub momentum_goal: Goal,
    /// Whether the Courant number is so large that the step takes several passes anyway.
    pub is_convective: bool,
}

pub trait Method {
    /// Rebuilds its preconditioners from the frozen state. Returns the number of zeroed pivots.
    fn refresh(&mut self, flow: &mut Flow, step: &Step, impedances: Impedances) -> Attempt<usize>;
    /// The same for those alone that depend on the frozen velocity.
    fn follow_flow(&mut self, _flow: &mut Flow, _step: &Step) -> Attempt<usize> {
        Ok(0)
    }

    /// Makes the first iterate.
    fn predict(&mut self, flow: &mut Flow, step: &Step);
    /// Follows a new mesh and its boundary values.
    fn follow_mesh(&mut self, flow: &mut Flow, goal: Goal) -> Attempt<()>;
    /// Prepares the pressure's source and the wall's load.
    fn open_pass(&mut self, flow: &mut Flow, pass: Pass, profile: &mut Profile) -> Attempt<()>;

    /// If that has moved the velocity, what [`Flow::measure_velocity`] gives for the move.
    fn measure_opening<'a>(&mut self, _flow: &'a mut Flow) -> Option<&'a Vector> {
        None
    }
    /// Launches what a solve of the pressure first needs to read, for the wall's present velocity. It may be called again.
    fn pose_pressure(&mut self, _flow: &mut Flow, _step: &Step) {}
    /// Once it is posed. Returns the largest change of a port's pressure that may need another solve.
    fn solve_pressure(&mut self, flow: &mut Flow, step: &Step, goal: Goal, profile: &mut Profile) -> Attempt<f64>;
    /// Brings the velocity in line with the pressure. Returns the pass's change, unless one pass is all there is.
    fn close_pass(&mut self, flow: &mut Flow, pass: Pass, profile: &mut Profile) -> Attempt<Option<Change>>;
    /// Makes the iterate from which a further pass sets out.
    fn prepare_next_pass(&mut self, _flow: &mut Flow) {}
    /// After the last pass.
    fn conclude(&mut self, _flow: &mut Flow, _step: &Step, _profile: &mut Profile) -> Attempt<()> {
        Ok(())
    }
    /// The best guess of the pressure that the wall will feel, before the first pass.
    fn expected_pressure<'a>(&'a self, fields: &'a Fields) -> &'a Vector;
    /// The part of the pressure that the wall does not feel.
    fn damping(&self) -> Option<&Vector> {
        None
    }
    /// Where the wall's own acceleration is wanted.
    fn wall_acceleration(&mut self) -> Option<&mut Vector> {
        None
    }
    fn commit(&mut self, flow: &mut Flow);
    fn archive(&mut self, _archive: &mut Archive) -> Result<()> {
        Ok(())
    }
}

/// Norms of the velocity: what a pass found amiss in it, its change over the step, and itself.
#[derive(Clone, Copy)]
pub struct Change {
    pub residual: f64,
    pub sizes: crate::physics::fem::Sizes,
}
