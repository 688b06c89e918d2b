//! Spares a run's rough solves the iteration that only shows that the one before it was enough.

use super::{Goal, Solved};

/// After a solve of two iterations, this many take only one.
const UNCHECKED_SOLVES: usize = 7;

#[derive(Default)]
pub struct Trust {
    left: usize,
    /// At the last accepted step.
    pub accepted: usize,
}

impl Trust {
    /// Hands `solve` the goal as it is, or cut to one iteration.
    pub fn solve(&mut self, goal: Goal, solve: impl FnOnce(Goal) -> Solved) -> Solved {
        let is_trusted = self.left > 0;
        let outcome = solve(Goal { is_trusted, ..goal })?;
        self.left = if is_trusted { self.left - 1 } else { UNCHECKED_SOLVES * usize::from(outcome.iterations == 2) };
        Ok(outcome)
    }

    pub fn commit(&mut self) {
        self.accepted = self.left;
    }

    pub fn recall(&mut self) {
        self.left = self.accepted;
    }
}
