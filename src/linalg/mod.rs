//! Krylov methods and multigrid, written once for both back ends.

mod cg;
mod gmres;
pub mod host;
mod multigrid;

pub use cg::ConjugateGradients;
pub use gmres::Gmres;
pub use multigrid::{Hierarchy, Multigrid, Smoother};

use crate::backend::Vector;
use crate::error::{Error, Result};
use std::cell::Cell;

/// A linear system and its preconditioner.
pub struct System<'a> {
    /// Names the problem in messages.
    pub name: &'static str,
    /// Both are called as `(output, input)`.
    pub operator: &'a dyn Fn(&Vector, &Vector),
    pub preconditioner: &'a dyn Fn(&Vector, &Vector),
    /// 1 at the free unknowns, 0 at the fixed.
    pub mask: &'a Vector,
}

/// A solve ends once its error is below `relative` times its correction, or below `absolute`, in the method's norm.
#[derive(Clone, Copy)]
pub struct Goal {
    pub relative: f64,
    pub absolute: f64,
}

impl Goal {
    pub fn relative(relative: f64) -> Self {
        Self { relative, absolute: 0.0 }
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Outcome {
    pub iterations: usize,
    /// The size of the correction, in the method's norm.
    pub correction: f64,
}

const MOST_ITERATIONS: usize = 2000;

impl System<'_> {
    fn failure<T>(&self, what: &str) -> Result<T> {
        Err(Error::numerical(format!("the {} solver {what}", self.name)))
    }

    fn out_of_iterations<T>(&self) -> Result<T> {
        self.failure(&format!("did not converge in {MOST_ITERATIONS} iterations"))
    }
}

/// Decides when a solver looks at its progress. Where that stalls the device, it first runs about as long as the last
/// solve did. Iterations past convergence are discarded, so this changes no result.
#[derive(Default)]
struct Pacing {
    expected: Cell<usize>,
}

impl Pacing {
    fn is_due(&self, vector: &Vector, iterations: usize) -> bool {
        let expected = self.expected.get();
        !vector.device().reads_are_costly()
            || (iterations >= expected && (iterations - expected).is_multiple_of(1 + iterations / 5))
    }

    fn note(&self, iterations: usize) {
        self.expected.set(iterations);
    }
}
