//! Keeps a prestressed wall from starting in an unstable equilibrium.
//!
//! The prestress holds the given shape, so it can compress a thin wall beyond the stress at which that would wrinkle:
//! at the foot of a twig that its parent drags along, or in a crease. Such cells lose their prestrain.

use super::Solid;
use crate::algebra::{Goal, SolveError};
use crate::base::error::Result;
use crate::mesh::Point;
use crate::physics::failure::Attempt;

/// Compressive stresses beyond the blood's pressure, over the shear modulus. A tube whose wall is 0.15 of its radius
/// wrinkles near 0.27. Each is tried in turn, until the wall is stable.
pub const COMPRESSIONS: [f64; 3] = [0.3, 0.15, 0.075];
/// An added stiffness, in pressures per thickness. An artery has about 1.
const RESTRAINT: f64 = 0.03;
const GOAL: Goal = Goal::relative(0.01);

impl Solid {
    /// Takes the prestrain from the cells that are compressed by more than `limit`. Returns whether there were any.
    pub(super) fn release(&mut self, limit: f64) -> Result<bool> {
        let (stresses, part) = (self.equation.body.stresses(&self.grid.zero)?.in_cells(), &self.grid.part);
        let mut released = vec![false; part.cell_count()];
        for region in &self.setup.regions {
            for (&cell, constants) in region.cells.iter().zip(&region.constants) {
                let bearable =
                    limit * constants.shear * f64::from(part.thickness_shares[cell]) + self.fields.level.abs();
                let margin = stresses[cell].cauchy + nalgebra::Matrix3::identity() * bearable;
                released[cell] = margin.cholesky().is_none();
            }
        }
        self.equation.body.clear_prestrain_where(&released);
        Ok(released.contains(&true))
    }

    /// Conjugate gradients meet any direction of negative stiffness, if the load is rough enough to hold them all.
    fn is_stable(&mut self) -> Attempt<bool> {
        self.take_own_tangent(RESTRAINT)?;
        let equation = &mut self.equation;
        let rough = |node: usize| Point::from_fn(|axis, _| ((3 * node + axis) as f64).powi(2).sin());
        equation.residual.write_vectors(&Vec::from_iter((0..self.grid.part.node_count()).map(rough)));
        match equation.solve(GOAL) {
            Err(SolveError::Breakdown { .. }) => Ok(false),
            other => Ok(other.map(|_| true)?),
        }
    }

    pub(super) fn stabilise(&mut self) -> Attempt<()> {
        let mut has_changed = true;
        for limit in COMPRESSIONS {
            if self.equation.is_linear || (has_changed && self.is_stable()?) {
                break;
            }
            has_changed = self.release(limit)?;
        }
        Ok(())
    }
}
