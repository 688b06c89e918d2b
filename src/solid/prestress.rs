//! Finds the prestrain with which the given shape carries a pressure.
//!
//! The modified updated Lagrangian method of Gee, Förster and Wall: load the wall, move the deformation that results
//! into the prestrain, put the nodes back, and repeat until they no longer move.
//!
//! At first the support is left out, so that the wall takes up the pressure; an added stiffness keeps each move
//! small. A thin wall cannot hold just any shape, though. Once it carries nearly all of the mean load, the support
//! joins in and is preloaded with the rest. At high stress the iteration can stall short of zero; fixed nodal forces
//! then balance the little that remains.

use super::{Solid, Weights};
use crate::backend::Vector;
use crate::error::{Error, Result};
use crate::linalg::Goal;
use crate::mesh::Point;
use serde::{Deserialize, Serialize};

/// The first move, as a share of the lumen's radius.
const STRIDE: f64 = 0.04;
/// The shares of the mean pressure that may be left to a support: each is tried if the wall cannot carry the rest.
const SUPPORT_SHARES: [f64; 4] = [0.1, 0.3, 0.6, f64::INFINITY];
/// The move at which the iteration ends, and the largest at which it may stall, as shares of the wall's thickness.
const SOUGHT: f64 = 1e-3;
const ACCEPTED: f64 = 0.03;
const MOST_ITERATIONS: usize = 200;
const GOAL: Goal = Goal { relative: 0.03, absolute: 0.0 };

/// One iteration's displacement.
struct Move {
    largest: f64,
    /// Outward, over the interface.
    mean: f64,
}

/// Parts of the pressure's load that the prestressed wall does not carry itself: sums of nodal forces' sizes, over the
/// pressure's.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Shares {
    /// Carried by the preload of the support's springs.
    pub support_share: f64,
    /// Carried by fixed nodal forces.
    pub held_share: f64,
}

impl Shares {
    /// From these on the user is warned.
    pub const LARGE: Self = Self { support_share: 0.25, held_share: 0.05 };

    pub fn warnings(&self) -> impl Iterator<Item = String> + use<> {
        let carriers = [
            (self.support_share, Self::LARGE.support_share, "the `Support`"),
            (self.held_share, Self::LARGE.held_share, "fixed forces that balance what the prestress left"),
        ];
        carriers.into_iter().filter(|(share, large, _)| share > large).map(|(share, _, carrier)| {
            format!(
                "{:.0} % of the starting pressure's load is carried by {carrier}, so the wall's stress and stiffness may \
                 be too low; its shape may be too flat or rough for so thin a wall",
                100.0 * share
            )
        })
    }
}

/// How the lumen answers a unit pressure.
pub struct Inflation {
    pub displacement: Vector,
    /// The change of volume.
    pub compliance: f64,
}

impl Solid {
    /// The wall's volume over the interface's area.
    fn thickness(&self) -> f64 {
        self.grid.part.volume() / self.setup.interface.area()
    }

    /// The lumen's growth under a displacement.
    fn swept_volume(&self, displacement: &Vector) -> Result<f64> {
        self.work.fill(0.0);
        self.boundaries.interface.add_uniform_load(&self.work, &self.grid.zero, 1.0);
        self.registers.dot(&self.work, displacement)
    }

    /// The move under the unbalanced load. `restraint` is the added stiffness per area. `None` if the wall would buckle.
    fn unbalanced_move(&self, restraint: f64, springs: f64, renew: bool) -> Result<Option<Move>> {
        self.compute_unbalanced_load()?;
        let mass = restraint / (self.thickness() * self.setup.regions[0].density);
        self.assemble(self.iterate(), Weights { stiffness: 1.0, mass, springs, ..Weights::default() });
        self.multigrid.refresh_smoother();
        match if renew { self.refresh_levels() } else { Ok(()) }.and_then(|()| self.solve_linear(GOAL)) {
            Err(Error::Numerical(_)) => return Ok(None),
            other => other?,
        };
        let largest = self.correction.read_vectors()?.iter().map(Point::norm).fold(0.0, f64::max);
        Ok(Some(Move { largest, mean: self.swept_volume(&self.correction)? / self.setup.interface.area() }))
    }

    /// The net force at time zero.
    pub(super) fn compute_unbalanced_load(&self) -> Result<()> {
        self.boundaries.update(0.0, &self.fields.predicted, &self.work)?;
        self.compute_residual(0.0, 0.0);
        Ok(())
    }

    /// Brings the wall near equilibrium with `pressure`, from whatever prestrain it has. Returns its last move.
    pub fn prestress(&mut self, pressure: f64, radius: f64) -> Result<f64> {
        let tries = if self.setup.has_springs() { SUPPORT_SHARES.len() } else { 1 };
        for &share in &SUPPORT_SHARES[..tries] {
            if let Some(last_move) = self.prestress_leaving(share, pressure, radius)? {
                return Ok(last_move);
            }
            self.body.clear_prestrain();
            self.boundaries.support_load.write_vectors(&self.setup.support_pressures());
        }
        Err(Error::numerical(format!(
            "no prestress lets the given shape carry {pressure:.0} Pa; check the wall's stiffness and thickness, give it a `Support`, or use `start: Rest`"
        )))
    }

    fn prestress_leaving(&mut self, support_share: f64, pressure: f64, radius: f64) -> Result<Option<f64>> {
        self.fields.level = pressure;
        self.recall();
        self.fields.inertia.fill_vectors(-self.gravity(0.0));
        let (stride, thickness, load) = (STRIDE * radius, self.thickness(), pressure.abs().max(1.0));
        let supported = self.setup.has_springs();
        let (mut restraint, mut closing, mut last, mut renew) = (load / stride, false, f64::INFINITY, true);
        for iteration in 1..=MOST_ITERATIONS {
            let moved = self
                .unbalanced_move(restraint, f64::from(closing), renew)?
                .filter(|moved| moved.largest < 3.0 * stride);
            renew = moved.is_none() || iteration % 4 == 0;
            let Some(Move { largest, mean }) = moved else {
                restraint = (4.0 * restraint).max(0.1 * load / stride);
                continue;
            };
            let has_stalled = largest > 0.7 * last && largest < ACCEPTED * thickness;
            if closing && restraint * largest < 0.005 * load && (largest < SOUGHT * thickness || has_stalled) {
                return Ok(Some(largest));
            }
            self.body.absorb(&self.correction);
            self.boundaries.preload_support(f64::from(closing), &self.correction);
            if !closing && restraint * mean.abs() < support_share * load {
                (closing, renew) = (true, true);
            }
            restraint *= if closing && supported {
                0.25
            } else {
                (largest / stride).clamp(if closing { 0.5 } else { 0.8 }, 2.0)
            };
            last = largest;
        }
        Ok(None)
    }

    /// Right after [`Self::prestress`]: balances what it left by fixed nodal forces.
    pub fn hold_still(&self) -> Result<Shares> {
        let (boundaries, work) = (&self.boundaries, &self.work);
        let total = |forces: &Vector| -> Result<f64> {
            forces.mask(&boundaries.free);
            Ok(forces.read_vectors()?.iter().map(Point::norm).sum())
        };
        work.fill(0.0);
        boundaries.interface.add_load(work, &self.grid.zero, 1.0, &self.fields.pressure, self.fields.level);
        let pressure = total(work)?;
        work.write_vectors(&self.setup.support_pressures());
        work.add(-1.0, &boundaries.support_load);
        let support = total(work)?;
        self.compute_unbalanced_load()?;
        let held = total(&self.residual)?;
        boundaries.support_load.add(-1.0, &self.residual);
        let share = |forces: f64| if pressure > 0.0 { forces / pressure } else { 0.0 };
        Ok(Shares { support_share: share(support), held_share: share(held) })
    }

    /// Right after [`Self::prestress`].
    pub fn inflation(&self) -> Result<Inflation> {
        let displacement = self.grid.vectors();
        displacement.copy_from(self.respond_to_unit_pressure(&self.grid.zero, Goal::relative(1e-3))?);
        Ok(Inflation { compliance: self.swept_volume(&displacement)?, displacement })
    }
}
