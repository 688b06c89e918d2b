//! Finds the prestrain with which the given shape carries a pressure.
//!
//! The modified updated Lagrangian method of Gee, Förster and Wall: load the wall, move the strain that results into
//! the prestrain, put the nodes back, and repeat until they no longer move. The support stays unloaded, so the wall
//! carries the whole pressure. An added mass holds each move to a small strain, and fades as the moves shrink.

use super::{Solid, Weights};
use crate::backend::Vector;
use crate::error::{Error, Result};
use crate::linalg::Goal;
use crate::mesh::Point;

/// The largest move of one iteration, as a share of the lumen's radius.
const STRIDE: f64 = 0.04;
/// The drift at which the iteration ends, and the largest that is accepted, as shares of the wall's thickness.
const SOUGHT: f64 = 1e-3;
const ACCEPTED: f64 = 1e-2;
const MOST_ITERATIONS: usize = 150;
const GOAL: Goal = Goal { relative: 0.03, absolute: 0.0 };

fn largest(field: &Vector) -> Result<f64> {
    Ok(field.read_vectors()?.iter().map(Point::norm).fold(0.0, f64::max))
}

impl Solid {
    /// The wall's volume over the interface's area.
    pub fn thickness(&self) -> f64 {
        self.grid.part.volume() / self.setup.interface.area()
    }

    /// The move under the unbalanced load, with the given parts of the tangent.
    fn unbalanced_move(&self, weights: Weights) -> Result<f64> {
        self.compute_residual(0.0, 0.0);
        self.assemble(self.iterate(), weights);
        self.refresh_levels()?;
        self.solve_linear(GOAL)?;
        largest(&self.correction)
    }

    /// Brings the wall into equilibrium with `pressure`, from whatever prestrain it has. Returns how far the supported
    /// wall would still move.
    pub fn prestress(&mut self, pressure: f64, radius: f64) -> Result<f64> {
        self.fields.level = pressure;
        self.recall();
        self.boundaries.update(0.0, &self.fields.predicted, &self.work)?;
        self.fields.inertia.fill_vectors(-self.gravity(0.0));
        let (stride, thickness) = (STRIDE * radius, self.thickness());
        let area_density = thickness * self.setup.regions[0].density;
        let (mut mass, mut drift) = (pressure.abs().max(1.0) / (stride * area_density), f64::INFINITY);
        for iteration in 1..=MOST_ITERATIONS {
            let moved = match self.unbalanced_move(Weights { stiffness: 1.0, mass, ..Weights::default() }) {
                Err(Error::Numerical(_)) => f64::INFINITY,
                other => other?,
            };
            if std::env::var_os("TRACE").is_some() { eprintln!("prestress {iteration} mass {:.3e} moved {moved:.3e} drift {drift:.3e}", mass*area_density); }
            if moved > 2.0 * stride {
                mass *= 4.0;
                continue;
            }
            self.body.absorb(&self.correction);
            mass *= (moved / stride).max(0.4);
            if moved < 0.1 * thickness && iteration % 3 == 0 {
                drift = self.unbalanced_move(Weights { stiffness: 1.0, springs: 1.0, ..Weights::default() }).unwrap_or(f64::INFINITY);
                if drift < SOUGHT * thickness {
                    break;
                }
            }
        }
        if drift < ACCEPTED * thickness {
            return Ok(drift);
        }
        Err(Error::numerical(format!(
            "no prestress lets the given shape carry {pressure:.0} Pa; check the wall's stiffness and thickness, give it a `Support`, or use `start: Rest`"
        )))
    }

    /// Right after [`Self::prestress`]: the lumen's change of volume per pressure.
    pub fn chamber_compliance(&self) -> Result<f64> {
        let response = self.respond_to_unit_pressure(&self.grid.zero, Goal::relative(1e-3))?;
        self.work.fill(0.0);
        self.boundaries.interface.add_normal(&self.work, &self.grid.zero, -1.0);
        self.registers.dot(&self.work, response)
    }
}
