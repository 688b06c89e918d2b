//! Keeps the extrapolated velocity from growing a step-to-step oscillation at large Courant numbers.
//!
//! The pressure's source and the transport are explicit, and `2uⁿ − uⁿ⁻¹` triples an error that alternates in time. At
//! a Courant number C above [`LIMIT`], only the share LIMIT/C of the change is therefore extrapolated. The scheme stays
//! second-order, since C falls with the step.

use super::Fields;
use crate::backend::{Vector, kernels};
use crate::mesh::Point;
use crate::physics::fem::Grid;
use crate::physics::time::Step;
use nalgebra::Matrix3;

const LIMIT: f64 = 1.0;

/// The metric of the node spacings round each node: its diagonal, and its entries xy, yz and zx.
pub struct Limiter {
    squares: Vector,
    products: Vector,
}

impl Limiter {
    pub fn new(grid: &Grid) -> Self {
        let part = &grid.part;
        // The spacings are averaged, not their inverses, which thin cells on a curved wall would inflate along it.
        let (mut spreads, mut counts) = (vec![Matrix3::zeros(); part.node_count()], vec![0.0; part.node_count()]);
        for cell in 0..part.cell_count() {
            let spacings = part.shape(cell).edges() / part.degree as usize as f64;
            for &node in part.cell(cell) {
                spreads[node as usize] += spacings * spacings.transpose();
                counts[node as usize] += 1.0;
            }
        }
        let metric = |(spread, count): (Matrix3<f64>, f64)| spread.try_inverse().unwrap_or_default() * count;
        let metrics: Vec<Matrix3<f64>> = spreads.into_iter().zip(counts).map(metric).collect();
        let entries = |offset: usize| {
            let of = |metric: &Matrix3<f64>| Point::from_fn(|i, _| metric[(i, (i + offset) % 3)]);
            grid.device.upload_vectors(&metrics.iter().map(of).collect::<Vec<_>>())
        };
        Self { squares: entries(0), products: entries(1) }
    }

    /// Limits the fields' velocity, and sets their transport.
    pub fn apply(&self, fields: &mut Fields, latest: &Vector, mesh_velocity: &Vector, step: &Step) {
        let (Self { squares, products }, Fields { velocity, transport, .. }) = (self, fields);
        let (count, span) = (velocity.len() / 4, step.size / LIMIT);
        kernels::LimitExtrapolation { count, latest, mesh_velocity, squares, products, velocity, transport, span }
            .run();
    }
}
