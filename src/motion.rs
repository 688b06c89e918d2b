//! The fluid mesh's motion: the wall's displacement, extended harmonically with Jacobian stiffening.

use crate::archive::Archive;
use crate::backend::Vector;
use crate::error::Result;
use crate::fem::{Freedom, Grid, Laplace, Stiffening};
use crate::linalg::{Goal, Outcome};
use crate::time::{History, Step};
use crate::variants::Space;
use std::rc::Rc;

/// Any smooth interior mesh is as right as another, so a loose solve does.
const GOAL: f64 = 0.1;

pub struct Motion {
    problem: Laplace,
    stiffening: Stiffening,
    /// The caller sets its values on the interface between [`Self::predict`] and [`Self::solve`].
    pub displacement: Vector,
    pub velocity: Vector,
    pub history: History,
}

impl Motion {
    pub fn new(grid: &Rc<Grid>, freedom: &Freedom, size_stiffening: f64) -> Result<Self> {
        let stiffening = Stiffening {
            typical_volume: grid.part.volume() / grid.part.cell_count() as f64,
            exponent: size_stiffening,
        };
        let problem = Laplace::new(
            "mesh motion",
            grid,
            Space::NodeVectors,
            grid.device.upload_vectors(&freedom.0),
            &freedom.nodes(),
        );
        problem.precondition_reference(stiffening)?;
        Ok(Self {
            problem,
            stiffening,
            displacement: grid.vectors(),
            velocity: grid.vectors(),
            history: History::new(&grid.zero),
        })
    }

    /// Finds the mesh that goes with the interface values of a time before the start, and adds it to the history.
    pub fn start_from(&self) -> Result<()> {
        self.problem.set_stiffened_geometry(&self.history.0[0], self.stiffening);
        self.problem.extend(&self.displacement, &self.velocity, None, Goal::relative(1e-5))?;
        self.commit();
        Ok(())
    }

    pub fn predict(&self, step: &Step) {
        self.problem.set_stiffened_geometry(&self.history.0[0], self.stiffening);
        self.history.blend(&self.displacement, &step.extrapolation);
    }

    pub fn solve(&self, step: &Step) -> Result<Outcome> {
        let outcome = self.problem.extend(&self.displacement, &self.velocity, None, Goal::relative(GOAL))?;
        let [last, before, _] = &self.history.0;
        self.velocity
            .combine(0.0, &[(step.rate, &self.displacement), (step.history[0], last), (step.history[1], before)]);
        Ok(outcome)
    }

    pub fn commit(&self) {
        self.history.push(&self.displacement);
    }

    pub fn archive(&self, archive: &mut Archive) -> Result<()> {
        archive.history("mesh.displacement", &self.history)
    }
}
