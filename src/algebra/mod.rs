//! Krylov methods and multigrid, written once for both back ends.

mod anderson;
mod cg;
mod gmres;
mod hierarchy;
pub mod host;
mod multigrid;
mod recycler;
#[cfg(test)]
mod tests;
mod trust;

pub use anderson::Anderson;
pub use cg::ConjugateGradients;
pub use gmres::Gmres;
pub use hierarchy::{Hierarchy, HostLevel};
pub use multigrid::{Multigrid, Smoother, Smoothers};
pub use recycler::Recycler;
pub use trust::Trust;

use crate::backend::Vector;
use crate::base::error::Error;

/// A linear system and its preconditioner.
pub struct System<'a> {
    /// Names the problem in messages.
    pub name: &'static str,
    /// Both are called as `(output, input)`.
    pub operator: &'a dyn Fn(&mut Vector, &Vector),
    pub preconditioner: &'a mut dyn FnMut(&mut Vector, &Vector),
    /// 1 at the free unknowns, 0 at the fixed.
    pub mask: &'a Vector,
}

/// A solve ends once its error is below `relative` times its correction, or below `absolute`, in the method's norm.
#[derive(Clone, Copy)]
pub struct Goal {
    pub relative: f64,
    pub absolute: f64,
    /// CG's last steps fade out over this share of the squared goal, so that a rough solution does not jump where the
    /// count of iterations does. The residual that is left is then not the solution's.
    pub fade: f64,
    /// CG takes one iteration for enough, and the host does not wait for it.
    pub is_trusted: bool,
}

impl Goal {
    pub const fn relative(relative: f64) -> Self {
        Self { relative, absolute: 0.0, fade: 0.0, is_trusted: false }
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Outcome {
    pub iterations: usize,
    /// The size of the correction, in the method's norm.
    pub correction: f64,
}

const MOST_ITERATIONS: usize = 2000;

#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
pub enum Breakdown {
    #[error("met a value that is not a number")]
    NotANumber,
    #[error("met a system that is not positive definite")]
    Indefinite,
    #[error("did not converge in {MOST_ITERATIONS} iterations")]
    OutOfIterations,
}

/// Why a solve ended without a solution.
#[derive(Debug, thiserror::Error)]
pub enum SolveError {
    #[error("the {system} solver {reason}")]
    Breakdown { system: &'static str, reason: Breakdown },
    #[error(transparent)]
    Device(#[from] Error),
}

pub type Solved = Result<Outcome, SolveError>;

impl System<'_> {
    fn failure(&self, reason: Breakdown) -> Solved {
        Err(SolveError::Breakdown { system: self.name, reason })
    }
}

/// The solves of a step that are told apart.
const TURNS: usize = 8;

/// Decides when a solver looks at its progress. Where that stalls the device, it first runs as long as the like solve of
/// the last step did. Iterations past convergence are discarded, so this changes no result.
#[derive(Default)]
struct Pacing {
    /// Of the last step's solves, as far as this step's have not replaced them.
    counts: Vec<usize>,
    turn: usize,
    next_look: usize,
}

impl Pacing {
    fn begin(&mut self) {
        self.next_look = self.counts.get(self.turn).or(self.counts.last()).copied().unwrap_or(0);
    }

    fn is_due(&self, vector: &Vector, iterations: usize) -> bool {
        !vector.device().reads_are_costly() || iterations >= self.next_look
    }

    /// After a look that found the error reduced by one factor where another is needed. It is taken to go on falling so.
    fn foresee(&mut self, iterations: usize, reached: f64, needed: f64) {
        let more = iterations as f64 * (needed.ln() / reached.ln() - 1.0);
        self.next_look = iterations + (more.ceil() as usize).clamp(1, iterations + 1);
    }

    fn end(&mut self, iterations: usize) {
        self.counts.resize(self.counts.len().max(self.turn + 1), 0);
        self.counts[self.turn] = iterations;
        self.turn = (self.turn + 1).min(TURNS);
    }
}
