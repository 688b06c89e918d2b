//! The fluid mesh's motion: the wall's displacement, extended harmonically with Jacobian stiffening.

use crate::algebra::{Goal, Solved, Trust};
use crate::backend::Vector;
use crate::base::error::Result;
use crate::physics::Subproblem;
use crate::physics::archive::Archive;
use crate::physics::fem::{Constraints, Grid, Handover, Laplace, Stiffening};
use crate::physics::time::{History, Step};
use crate::variants::Space;
use std::rc::Rc;

/// Any smooth interior mesh is as right as another, so a loose solve does.
const GOAL: f64 = 0.1;

/// Errors in the history before the start would show as a velocity.
const START_GOAL: f64 = 1e-5;

pub struct Motion {
    problem: Laplace,
    stiffening: Stiffening,
    displacement: Vector,
    velocity: Vector,
    history: History,
    trust: Trust,
}

impl Motion {
    pub fn new(grid: &Rc<Grid>, constraints: &Constraints, size_stiffening: f64) -> Result<Self> {
        let stiffening = Stiffening {
            typical_volume: grid.part.volume() / grid.part.cell_count() as f64,
            exponent: size_stiffening,
        };
        let mut problem = Laplace::new(
            "mesh motion",
            grid,
            Space::NodeVectors,
            grid.device.upload_vectors(&constraints.0),
            &constraints.nodes(),
        );
        problem.precondition_reference(stiffening)?;
        Ok(Self {
            problem,
            stiffening,
            displacement: grid.vectors(),
            velocity: grid.vectors(),
            history: History::new(&grid.zero),
            trust: Trust::default(),
        })
    }

    pub fn displacement(&self) -> &Vector {
        &self.displacement
    }

    pub fn velocity(&self) -> &Vector {
        &self.velocity
    }

    /// At the last accepted step.
    pub fn accepted(&self) -> &Vector {
        &self.history.0[0]
    }

    /// Finds the mesh that goes with the wall's displacement at a time before the start, and adds it to the history.
    pub fn start_from(&mut self, wall: Handover) -> Solved {
        wall.write_to(&mut self.displacement);
        self.problem.set_stiffened_geometry(&self.history.0[0], self.stiffening);
        let outcome =
            self.problem.extend(&mut self.displacement, &mut self.velocity, None, Goal::relative(START_GOAL))?;
        self.history.push(&self.displacement);
        Ok(outcome)
    }

    pub fn predict(&mut self, step: &Step) {
        self.problem.set_stiffened_geometry(&self.history.0[0], self.stiffening);
        self.history.blend(&mut self.displacement, &step.extrapolation);
    }

    /// Follows the wall's displacement.
    pub fn solve(&mut self, step: &Step, wall: Handover) -> Solved {
        wall.write_to(&mut self.displacement);
        let extend = |goal| self.problem.extend(&mut self.displacement, &mut self.velocity, None, goal);
        let outcome = self.trust.solve(Goal::relative(GOAL), extend)?;
        let [last, before, _] = &self.history.0;
        self.velocity
            .combine(0.0, &[(step.rate, &self.displacement), (step.history[0], last), (step.history[1], before)]);
        Ok(outcome)
    }
}

impl Subproblem for Motion {
    fn commit(&mut self, _: &Step) {
        self.trust.commit();
        self.history.push(&self.displacement);
    }

    fn recall(&mut self) {
        self.trust.recall();
        self.displacement.copy_from(&self.history.0[0]);
    }

    fn archive(&mut self, archive: &mut Archive) -> Result<()> {
        archive.later_value("mesh.unchecked_solves", &mut self.trust.accepted)?;
        archive.history("mesh.displacement", &mut self.history)
    }
}
