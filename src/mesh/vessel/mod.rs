//! Fills any vessel's surface with hexahedra: a graded grid inside, and boundary layers that fit it to the wall.

mod core;
mod ends;
mod fit;
mod grid;
mod lumen;
mod optimise;
mod scan;
mod surface;

pub use fit::WALL;
pub use lumen::{Lumen, Preparation};
pub(super) use optimise::corner_quality;

use self::core::Core;
use super::{Mesh, Quality, describe};
use grid::Sizing;

/// The cells across the narrowest diameter that are tried by default, from which the most that fits the budget is taken.
const ACROSS: [f64; 7] = [10.0, 8.5, 7.5, 6.5, 5.75, 5.0, 4.5];
/// In cells, the wall's included.
const BUDGET: f64 = 220_000.0;
/// A mesh whose scaled Jacobians are all above this needs no other try.
const GOOD: f64 = 0.2;
/// Each try has a shifted grid, and this many more cells across than the last.
const TRIES: usize = 4;
const FINER: f64 = 1.06;

#[derive(Clone, Copy)]
pub struct Resolution {
    /// The least number of the grid's cells across a diameter.
    pub across: Option<f64>,
    /// The cells of the boundary layer.
    pub layers: usize,
    pub refine: usize,
}

/// The cells of a mesh to come.
pub struct Estimate {
    pub lumen_cells: f64,
    pub wall_faces: f64,
}

impl Resolution {
    fn estimate_at(&self, lumen: &Lumen, across: f64, refine: usize) -> Estimate {
        let [cells, wall_faces] = Sizing::new(lumen, across * f64::from(1 << refine)).estimate();
        Estimate { lumen_cells: cells + wall_faces * (1 + (self.layers << refine)) as f64, wall_faces }
    }

    /// It depends on the surface alone, so that a case keeps its grid when its wall or its layers change.
    fn across(&self, lumen: &Lumen) -> f64 {
        let fits = |across: &f64| {
            let usual = Self { layers: 3, ..*self }.estimate_at(lumen, *across, 0);
            usual.lumen_cells + 2.0 * usual.wall_faces < BUDGET
        };
        self.across.or_else(|| ACROSS.into_iter().find(fits)).unwrap_or(ACROSS[ACROSS.len() - 1])
    }

    /// With `across` settled, and what that will give.
    pub fn settled(self, lumen: &Lumen) -> (Self, Estimate) {
        let across = self.across(lumen);
        (Self { across: Some(across), ..self }, self.estimate_at(lumen, across, self.refine))
    }
}

/// Its faces are the ends, and [`WALL`].
pub fn fill(lumen: &Lumen, resolution: Resolution) -> Result<Mesh, String> {
    let across = resolution.across(lumen) * f64::from(1 << resolution.refine);
    let (mut best, mut fault) = (None::<(f64, Mesh)>, String::new());
    for attempt in 0..TRIES {
        let started = std::time::Instant::now();
        let sizing = Sizing::new(lumen, across * FINER.powi(attempt as i32));
        let grid = grid::cover(lumen, &sizing, 0.137 * (attempt + 1) as f64);
        eprintln!("DBG across {across} grid {} {:?}", grid.cell_count(), started.elapsed());
        let core = match Core::carve(&grid, lumen) {
            Ok(core) => core,
            Err(place) => {
                fault = format!(
                    "the cells do not reach the end at {}; its branch may be too short or pinched",
                    describe(place)
                );
                eprintln!("DBG {fault}");
                continue;
            }
        };
        eprintln!("DBG core {} wall {} {:?}", core.mesh.cell_count(), core.wall.len(), started.elapsed());
        let mesh = fit::fit(core, lumen, resolution.layers, resolution.refine);
        let quality = Quality::of(&mesh);
        let cell = (0..mesh.cell_count())
            .min_by(|&a, &b| quality.scaled_jacobians[a].total_cmp(&quality.scaled_jacobians[b]))
            .unwrap_or(0);
        let corners = corner_quality(|local| mesh.shape(cell).point(local));
        fault = format!(
            "cells fold at {}; the surface may be too sharp or rough there",
            describe(mesh.shape(cell).centre())
        );
        eprintln!(
            "DBG worst {} corners {corners} cell {cell} of {} poor {} {fault} end {:?} r {} {:?}",
            quality.worst(),
            mesh.cell_count(),
            quality.scaled_jacobians.iter().filter(|q| **q < 0.2).count(),
            lumen.nearest_end(mesh.shape(cell).centre()),
            lumen.radius(mesh.shape(cell).centre()),
            started.elapsed()
        );
        if quality.worst() >= GOOD || std::env::var("ONCE").is_ok() {
            return Ok(mesh);
        } else if quality.worst() > best.as_ref().map_or(0.0, |best| best.0) {
            best = Some((quality.worst(), mesh));
        }
    }
    best.map(|best| best.1)
        .ok_or_else(|| format!("{fault}. Try a larger `across`, more `smoothing`, or an `extension`"))
}
