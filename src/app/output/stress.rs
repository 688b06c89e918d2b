//! The wall's peak stress over the saved times. Places that the mesher thinned are left out, since their stress is its doing.

use crate::mesh::generate::grow::THINNED;
use crate::simulation::dataset::Dataset;
use serde::{Deserialize, Serialize};

/// Von Mises stresses of cells, in Pa.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct PeakStress {
    pub greatest: f64,
    /// Where and when that was.
    pub place: [f64; 3],
    pub time: f64,
    /// The greatest 99th percentile of any saved time.
    pub percentile_99: f64,
}

impl PeakStress {
    /// After one more saved time.
    pub fn with(self, solid: &Dataset, time: f64) -> Option<Self> {
        let (stresses, shares) = (solid.cell_field("von_mises")?, solid.cell_field("thickness_share")?);
        let mut cells: Vec<usize> = (0..stresses.len()).filter(|&cell| shares[cell] >= THINNED).collect();
        let rank = cells.len().checked_sub(1)? * 99 / 100;
        let (_, &mut at_rank, above) = cells.select_nth_unstable_by(rank, |&a, &b| stresses[a].total_cmp(&stresses[b]));
        let top = above.iter().copied().max_by(|&a, &b| stresses[a].total_cmp(&stresses[b])).unwrap_or(at_rank);
        let (nodes, percentile_99) = (solid.cells().nth(top)?, self.percentile_99.max(stresses[at_rank]));
        let mean = |axis: usize| {
            nodes.iter().map(|&node| solid.points()[node as usize][axis]).sum::<f64>() / nodes.len() as f64
        };
        Some(match stresses[top] > self.greatest {
            true => Self { greatest: stresses[top], place: [0, 1, 2].map(mean), time, percentile_99 },
            false => Self { percentile_99, ..self },
        })
    }
}
