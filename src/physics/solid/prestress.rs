//! Finds the prestrain with which the given shape carries a pressure.
//!
//! The modified updated Lagrangian method of Gee, Förster and Wall: load the wall, move the deformation that results
//! into the prestrain, put the nodes back, and repeat until they no longer move.
//!
//! At first the support is left out, so that the wall takes up the pressure; an added stiffness keeps each move
//! small. A thin wall cannot hold just any shape, though. Once it carries nearly all of the mean load, the support
//! joins in and is preloaded with the rest. It grips any spot that then gives way, such as a flat crotch. If that is not
//! enough, it acts ever stiffer, and so takes more of what is left. At high stress the iteration can stall short of
//! zero; fixed nodal forces then balance the little that remains.

use super::holds::{Holds, distortions};
use super::wrinkles::COMPRESSIONS;
use super::{Equation, Solid, Weights};
use crate::algebra::{Goal, SolveError};
use crate::backend::Vector;
use crate::base::error::Result;
use crate::base::progress;
use crate::mesh::Point;
use crate::physics::failure::{Attempt, Failure};
use serde::{Deserialize, Serialize};

/// The first move, as a share of the lumen's radius.
const STRIDE: f64 = 0.04;
/// A move that distorts a cell by more is taken only in part. A small or soft cell would turn inside out.
const MOST_DISTORTION: f64 = 0.25;
/// A support grips the cells that a move distorts by more.
const GIVING_WAY: f64 = 0.15;
/// The shares of the mean pressure that may be left to a support: each is tried if the wall cannot carry the rest.
const SUPPORT_SHARES: [f64; 4] = [0.1, 0.3, 0.6, f64::INFINITY];
/// The move at which the iteration ends, and the largest at which it may stall, as shares of the wall's thickness.
const SOUGHT: f64 = 1e-3;
const ACCEPTED: f64 = 0.03;
/// A move of this many strides is taken for buckling. The restraint then grows by `STIFFENING`, to at least the share
/// `LEAST_RESTRAINT` of its first value.
const BUCKLING_STRIDES: f64 = 3.0;
const STIFFENING: f64 = 4.0;
const LEAST_RESTRAINT: f64 = 0.1;
/// Otherwise it follows the move, by a factor within these bounds: before the last phase, and in it.
const OPENING_FACTORS: [f64; 2] = [0.8, 2.0];
const CLOSING_FACTORS: [f64; 2] = [0.5, 2.0];
/// The share of the pressure that the restraint may still carry at the end.
const RESTRAINT_SHARE: f64 = 0.005;
/// A move above this share of the last one has stalled.
const STALLED: f64 = 0.7;
/// In first restraints: the least stiffness of a support after the first try, and the restraint at which buckling ends a try.
const FIRM_SUPPORT: f64 = 1.0;
const HOPELESS_RESTRAINT: f64 = 50.0;
/// The most by which the support is stiffened.
const STIFFEST: f64 = 1e4;
/// Iterations between rebuilds of the coarse levels.
const REFRESH: usize = 4;
const INFLATION_GOAL: f64 = 1e-3;
/// Added stiffnesses, in pressures per thickness, that are tried in turn on a wall near buckling. An artery has about 1.
const INFLATION_RESTRAINTS: [f64; 5] = [1e-3, 0.03, 0.3, 3.0, 100.0];
const USUAL_ITERATIONS: usize = 10;
const MOST_ITERATIONS: usize = 200;
const GOAL: Goal = Goal::relative(0.03);

/// One iteration's displacement.
struct Move {
    largest: f64,
    /// Of the largest.
    place: Point,
    /// `[node]`.
    distortions: Vec<f64>,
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

/// A wall near equilibrium in its given shape, with the tangent of that state.
pub struct Prestressed<'a> {
    solid: &'a mut Solid,
    /// The last move.
    pub drift: f64,
    /// The support's force before its springs were preloaded.
    given_load: Vec<Point>,
}

impl Prestressed<'_> {
    /// Balances what is left by fixed nodal forces.
    pub fn hold_still(self) -> Attempt<Shares> {
        let total = |forces: &mut Vector, free: &Vector| -> Result<f64> {
            forces.mask(free);
            Ok(forces.read_vectors()?.iter().map(Point::norm).sum())
        };
        self.solid.compute_unbalanced_load()?;
        let Solid { equation: Equation { boundaries, residual, .. }, work, fields, grid, .. } = self.solid;
        work.fill(0.0);
        boundaries.interface.add_load(work, &grid.zero, 1.0, &fields.pressure, fields.level);
        let pressure = total(work, &boundaries.free)?;
        work.write_vectors(&self.given_load);
        work.add(-1.0, &boundaries.support_load);
        let (support, held) = (total(work, &boundaries.free)?, total(residual, &boundaries.free)?);
        boundaries.support_load.add(-1.0, residual);
        let share = |forces: f64| if pressure > 0.0 { forces / pressure } else { 0.0 };
        Ok(Shares { support_share: share(support), held_share: share(held) })
    }

    /// By the wall's own tangent: the prestress's last one may have had stiffened supports.
    pub fn inflation(self) -> Attempt<Inflation> {
        let (solid, mut outcome) = (self.solid, Ok(()));
        for restraint in INFLATION_RESTRAINTS {
            solid.take_own_tangent(restraint)?;
            outcome =
                solid.equation.respond_to_unit_pressure(&solid.grid.zero, Goal::relative(INFLATION_GOAL)).map(drop);
            if !matches!(outcome, Err(SolveError::Breakdown { .. })) {
                break;
            }
        }
        outcome?;
        Ok(Inflation { compliance: solid.swept_volume()?, displacement: solid.equation.correction.duplicate() })
    }
}

impl Solid {
    /// The wall's volume over the interface's area.
    pub(super) fn thickness(&self) -> f64 {
        self.grid.part.volume() / self.setup.interface.area()
    }

    /// Assembles the static tangent, with an added stiffness in pressures per thickness, and rebuilds its levels.
    pub(super) fn take_own_tangent(&mut self, restraint: f64) -> Result<()> {
        let mass = restraint * self.fields.level.abs() / (self.thickness().powi(2) * self.density);
        let weights = Weights { stiffness: 1.0, mass, springs: 1.0, ..Weights::default() };
        self.equation.assemble(self.fields.deformation(), weights);
        self.equation.refresh_levels().map(drop)
    }

    /// The lumen's growth under the correction.
    fn swept_volume(&mut self) -> Result<f64> {
        self.work.fill(0.0);
        self.equation.boundaries.interface.add_uniform_load(&mut self.work, &self.grid.zero, 1.0);
        self.registers.dot(&self.work, &self.equation.correction)
    }

    /// The move under the unbalanced load. `restraint` is the added stiffness per area. `None` if the wall would buckle.
    fn unbalanced_move(&mut self, restraint: f64, springs: f64, renew: bool) -> Attempt<Option<Move>> {
        self.compute_unbalanced_load()?;
        let mass = restraint / (self.thickness() * self.density);
        let equation = &mut self.equation;
        equation.assemble(self.fields.deformation(), Weights { stiffness: 1.0, mass, springs, ..Weights::default() });
        equation.multigrid.refresh_smoother();
        if renew {
            equation.refresh_levels()?;
        }
        // Near buckling the tangent is indefinite or nearly singular, and the cycle built on it may overflow.
        match equation.solve(GOAL) {
            Err(SolveError::Breakdown { .. }) => return Ok(None),
            other => other?,
        };
        let moves = equation.correction.read_vectors()?;
        let node =
            (0..moves.len()).max_by(|&a, &b| moves[a].norm_squared().total_cmp(&moves[b].norm_squared())).unwrap_or(0);
        let mean = self.swept_volume()? / self.setup.interface.area();
        Ok(Some(Move {
            largest: moves[node].norm(),
            place: self.grid.part.points[node],
            distortions: distortions(&self.grid.part, &moves),
            mean,
        }))
    }

    /// Brings the wall near equilibrium with its loads, from whatever prestrain it has.
    pub fn prestress(&mut self, holds: &mut Holds) -> Attempt<Prestressed<'_>> {
        self.rest();
        let (level, above) = (self.fields.level, self.fields.pressure.read()?);
        let earlier = std::mem::replace(&mut holds.pulls, self.setup.pulls(|vertex| level + above[vertex as usize]));
        self.work.write_vectors(&Vec::from_iter(holds.pulls.iter().zip(earlier).map(|(new, old)| new - old)));
        self.equation.boundaries.support_load.add(1.0, &self.work);
        let given_load = Vec::from_iter(self.setup.support_pressures().iter().zip(&holds.pulls).map(|(a, b)| a + b));
        self.compute_unbalanced_load()?;
        if !self.registers.dot(&self.equation.residual, &self.equation.residual)?.is_finite() {
            return Err(Failure::NotANumber("wall's load"));
        }
        self.equation.boundaries.free.write_vectors(&self.setup.constraints_in_prestress().0);
        let drift = self.prestress_by_shares(holds, &given_load);
        self.equation.add_springs(None);
        self.equation.boundaries.free.write_vectors(&self.setup.constraints().0);
        let drift = drift?;
        self.stabilise()?;
        Ok(Prestressed { drift, given_load, solid: self })
    }

    /// Returns the last move.
    fn prestress_by_shares(&mut self, holds: &mut Holds, given_load: &[Point]) -> Attempt<f64> {
        let tries = if self.setup.has_springs() { SUPPORT_SHARES.len() } else { 1 };
        let mut place = self.grid.part.points[0];
        for &share in &SUPPORT_SHARES[..tries] {
            if let Some(drift) = self.prestress_leaving(share, holds, &mut place)? {
                return Ok(drift);
            }
            self.equation.body.clear_prestrain();
            self.equation.boundaries.support_load.write_vectors(given_load);
        }
        Err(Failure::NoPrestress { pressure: self.fields.level, place, is_supported: self.setup.has_springs() })
    }

    /// Returns the last move, or `None` if the wall cannot carry the rest. `place` follows the largest move.
    fn prestress_leaving(&mut self, support_share: f64, holds: &mut Holds, place: &mut Point) -> Attempt<Option<f64>> {
        let (stride, thickness, load) = (STRIDE * holds.radius, self.thickness(), self.fields.level.abs().max(1.0));
        let (mut restraint, mut closing, mut last, mut renew) = (load / stride, false, f64::INFINITY, true);
        // Where the wall could not carry its first share, a soft support would let the weak spot go on giving way.
        let firm = FIRM_SUPPORT * load / stride / self.setup.mean_springs();
        let mut springs = if support_share > SUPPORT_SHARES[0] { firm.max(1.0) } else { 1.0 };
        let may_give_up = self.setup.has_springs() && support_share.is_finite();
        for iteration in 1..=MOST_ITERATIONS {
            progress::report("prestressing the wall", iteration as f64 / (iteration + USUAL_ITERATIONS) as f64);
            self.equation.add_springs(Some(&holds.springs(restraint, load / stride)));
            let moved = self.unbalanced_move(restraint, springs * f64::from(closing), renew)?;
            *place = moved.as_ref().map_or(*place, |moved| moved.place);
            let is_supported = closing && self.setup.has_springs();
            let grips = holds.springs(0.0, load / stride);
            if let Some(moved) = moved.as_ref().filter(|_| is_supported) {
                holds.tighten(&moved.distortions, GIVING_WAY);
            }
            // What buckles is relieved of its compression, or else held more firmly.
            let still_buckles = moved.is_none() && !(self.setup.has_springs() && self.release(COMPRESSIONS[0])?);
            let is_free = restraint < LEAST_RESTRAINT * load / stride;
            if still_buckles && is_supported && !is_free && springs < STIFFEST {
                springs *= STIFFENING;
            }
            let moved = moved.filter(|moved| moved.largest < BUCKLING_STRIDES * stride);
            renew = moved.is_none() || iteration % REFRESH == 0;
            let is_slow = |moved: &Move| moved.largest > if springs > 1.0 { STALLED * last } else { last };
            let runs_away = moved.as_ref().is_none_or(|moved| is_slow(moved) && moved.largest > ACCEPTED * thickness);
            if is_supported
                && is_free
                && runs_away
                && (springs > 1.0 || restraint < RESTRAINT_SHARE * load / stride)
                && springs < STIFFEST
            {
                (springs, renew) = (STIFFENING * springs, true);
                continue;
            }
            let Some(Move { largest, mean, distortions, .. }) = moved else {
                if may_give_up && restraint > HOPELESS_RESTRAINT * load / stride {
                    break;
                }
                restraint = (STIFFENING * restraint).max(LEAST_RESTRAINT * load / stride);
                continue;
            };
            let has_stalled = largest > STALLED * last && largest < ACCEPTED * thickness;
            if closing && restraint * largest < RESTRAINT_SHARE * load && (largest < SOUGHT * thickness || has_stalled)
            {
                return Ok(Some(largest));
            }
            let Equation { body, boundaries, correction, .. } = &mut self.equation;
            let distortion = distortions.into_iter().fold(0.0, f64::max);
            if distortion > MOST_DISTORTION {
                correction.scale(MOST_DISTORTION / distortion);
            }
            body.absorb(correction);
            boundaries.preload_support(springs * f64::from(closing), correction);
            self.work.write_vectors(&grips);
            boundaries.support_load.multiply(1.0, -1.0, &self.work, correction);
            if !closing && restraint * mean.abs() < support_share * load {
                (closing, renew) = (true, true);
            }
            let [least, most] = if closing { CLOSING_FACTORS } else { OPENING_FACTORS };
            restraint *= if closing && self.setup.has_springs() {
                1.0 / STIFFENING
            } else {
                (largest / stride).clamp(least, most)
            };
            last = largest;
        }
        Ok(None)
    }
}
