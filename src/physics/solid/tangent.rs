//! Keeps the assembled tangent until the wall has strained or turned too far from where it was taken.

use super::body::Deformation;
use super::equation::{Equation, Weights};
use crate::backend::{Vector, kernels};
use crate::base::error::Result;
use crate::physics::archive::Archive;
use crate::physics::fem::{Grid, Maximum};
use crate::physics::revocable::Revocable;

/// The largest |∇(d − d₀)| in any cell, between an iterate and the tangent's displacement.
#[derive(Clone, Copy)]
pub struct Drift(f64);

impl Drift {
    /// Over this, the stiffest fibres stiffen by about a tenth.
    const LIMIT: f64 = 0.005;
    /// Asks for the exact tangent.
    pub const UNKNOWN: Self = Self(f64::INFINITY);

    /// From what [`LaggingTangent::measure`] returned.
    pub fn among(candidates: &[f64]) -> Self {
        Self(candidates.iter().copied().fold(0.0, f64::max))
    }

    /// How many times it is beyond the limit; at least 1.
    pub fn excess(self) -> f64 {
        (self.0 / Self::LIMIT).max(1.0)
    }
}

pub struct LaggingTangent {
    /// d₀
    displacement: Revocable,
    /// Those with which matrix and smoother were made at d₀, if they still hold.
    weights: Option<Weights>,
    /// The sum of the drifts since the wall was frozen.
    pub travelled: f64,
    accepted_travel: f64,
    drifts: Maximum,
}

impl LaggingTangent {
    pub fn new(grid: &Grid) -> Self {
        let drifts = Maximum::new(&grid.device, grid.part.cell_count());
        Self {
            displacement: Revocable::new(grid.vectors()),
            weights: None,
            travelled: 0.0,
            accepted_travel: 0.0,
            drifts,
        }
    }

    /// For the caller to read along with others.
    pub fn measure(&mut self, grid: &Grid, displacement: &Vector) -> &Vector {
        let (elements, position, earlier) = (&grid.cells, &grid.reference, self.displacement.get());
        kernels::MeasureDrift { elements, position, displacement, earlier, drift: &mut self.drifts.values }
            .run(grid.degree);
        self.drifts.candidates()
    }

    /// To be called when the matrix has been used for something else.
    pub fn forget(&mut self) {
        self.weights = None;
    }

    /// Makes the equation's matrix and finest smoother fit to correct an iterate. Returns whether they were renewed.
    pub fn follow(
        &mut self,
        equation: &mut Equation,
        grid: &Grid,
        iterate: &Vector,
        drift: Drift,
        weights: Weights,
    ) -> bool {
        if drift.excess() > 1.0 {
            self.displacement.edit().copy_from(iterate);
            self.travelled += drift.0.min(1.0);
            self.weights.take_if(|_| !equation.is_linear);
        }
        let is_stale = self.weights.replace(weights) != Some(weights);
        if is_stale {
            equation.assemble(Deformation { displacement: self.displacement.get(), increment: &grid.zero }, weights);
            equation.multigrid.refresh_smoother();
        }
        is_stale
    }

    pub fn commit(&mut self) {
        self.displacement.commit();
        self.accepted_travel = self.travelled;
    }

    pub fn recall(&mut self) {
        if self.displacement.recall() {
            self.forget();
        }
        self.travelled = self.accepted_travel;
    }

    pub fn archive(&mut self, archive: &mut Archive) -> Result<()> {
        archive.later_value("solid.travelled", &mut self.accepted_travel)?;
        self.displacement.archive("solid.tangent_displacement", archive)
    }
}
