//! Chooses the wall's multigrid cycle by how firmly inertia and supports hold the wall.
//!
//! A nearly incompressible wall has soft modes at every wavelength, which only smoothing reaches. Where the terms of mass
//! and support outweigh shear across a cell, the smooth modes are no softer than those, and coarse levels add nothing.
//! In a free wall they are far softer, and bend it, which the coarse levels resolve poorly.

use crate::algebra::{Multigrid, Smoother, Smoothers};
use crate::backend::Vector;
use crate::base::error::Result;
use crate::mesh::Point;
use crate::physics::fem::{Constraints, Grid};

/// For any wall.
pub const GENERAL: Smoothers =
    Smoothers { finest: Smoother { degree: 3, range: 30.0 }, coarser: Smoother { degree: 8, range: 150.0 } };
const HELD: Smoothers = Smoothers::alike(Smoother { degree: 2, range: 20.0 });
/// Without coarse levels.
const ALONE: Smoother = Smoother { degree: 6, range: 100.0 };

/// The least shares, in the sense of [`Chooser::choose`], for which [`HELD`] and [`ALONE`] serve.
const HELD_FROM: f64 = 0.01;
const ALONE_FROM: f64 = 0.5;
/// The most by which a packed matrix may change what [`ALONE`] recovers at any node.
const ROUNDING: f64 = 0.25;
/// A clamp holds the nodes that are within this many cells of it.
const CLAMP_REACH: usize = 3;

pub struct Chooser {
    /// The nodes that no clamp holds.
    nodes: Vec<usize>,
}

impl Chooser {
    pub fn new(grid: &Grid, constraints: &Constraints) -> Self {
        let graph = &grid.hierarchy.pattern().graph;
        let mut is_held: Vec<bool> = constraints.0.iter().map(|free| *free == Point::zeros()).collect();
        for _ in 0..CLAMP_REACH {
            is_held = (0..graph.rows()).map(|node| graph.row(node).iter().any(|&n| is_held[n as usize])).collect();
        }
        Self { nodes: (0..graph.rows()).filter(|&node| !is_held[node]).collect() }
    }

    /// `forces` are those with which inertia and supports alone resist a smooth `displacement`. From them the finest
    /// smoother recovers a share of it, and the least share at any node decides.
    pub fn choose(
        &self,
        multigrid: &mut Multigrid,
        displacement: &Vector,
        forces: &Vector,
        work: &mut Vector,
    ) -> Result<()> {
        multigrid.smooth(ALONE, work, forces);
        let [recovered, whole] = Vector::read_each([work, displacement])?.map(|values| Vector::unpack(&values));
        let share =
            |&node: &usize| recovered[node].dot(&whole[node]) / whole[node].norm_squared().max(f64::MIN_POSITIVE);
        let least = self.nodes.iter().map(share).reduce(f64::min).unwrap_or(0.0);
        if least >= ALONE_FROM {
            multigrid.smoothers = Smoothers::alike(ALONE);
            multigrid.leave_out_coarse_levels();
            multigrid.pack(true);
            multigrid.smooth(ALONE, work, forces);
            let typical = recovered.iter().map(Point::norm).sum::<f64>() / recovered.len() as f64;
            let is_near = |(rough, exact): (&Point, &Point)| (rough - exact).norm() <= ROUNDING * typical;
            if !work.read_vectors()?.iter().zip(&recovered).all(is_near) {
                multigrid.pack(false);
            }
        } else if least >= HELD_FROM {
            multigrid.smoothers = HELD;
        }
        Ok(())
    }
}
