//! Fills any vessel's surface with hexahedra: a graded grid inside, boundary layers that fit it to the wall, and long
//! cells along its thin ends.

mod core;
mod fit;
mod grid;
mod optimise;
mod order;
mod recovered;
mod slab;
mod surface;
mod sweep;
#[cfg(test)]
mod tests;

pub use fit::WALL;
pub(super) use optimise::corner_quality;
pub use recovered::Recovered;
pub use slab::FLAP;

use self::core::Core;
use super::lumen::{Lumen, Tail};
use super::scan::list_places;
use super::{Mesh, Point, Quality, describe};
use crate::base::progress;
use grid::Sizing;

/// The cells across the narrowest diameter that are tried by default, from which the most that fits the budget is taken.
const ACROSS: [f64; 8] = [10.0, 8.5, 7.5, 6.5, 5.75, 5.0, 4.5, 4.2];
/// A dissection has two lumens across, and gets this many times as many.
const WITH_FLAP: f64 = 1.5;
/// In cells, the wall's included.
const BUDGET: f64 = 220_000.0;
/// A mesh whose scaled Jacobians are all above this needs no other try.
const GOOD: f64 = 0.2;
/// Below this a mesh is refused.
const USABLE: f64 = 0.05;
/// Each try has its grid shifted by a share of a cube, and a few more cells across than the last.
const TRIES: usize = 6;
const SHIFT: f64 = 0.137;
const FINER: f64 = 1.06;
/// After this many tries with folded cells, the surface is at fault.
const MOST_TANGLED: usize = 3;

#[derive(Clone, Copy)]
pub struct Resolution {
    /// The least number of the grid's cells across a diameter.
    pub across: Option<f64>,
    /// The cells of the boundary layer.
    pub layers: usize,
    pub refine: usize,
    /// Whether thin branches get cubes too, and no long cells.
    pub cubes: bool,
}

/// The cells of a mesh to come.
pub struct Estimate {
    pub lumen_cells: f64,
    pub wall_faces: f64,
}

/// A lumen as the grid's trunk and the tails that are swept from that.
struct Parted {
    trunk: Lumen,
    tails: Vec<Tail>,
}

impl Resolution {
    /// `None` where the grid fills it all.
    fn parted(&self, lumen: &Lumen) -> Option<Parted> {
        let tails = Some(lumen.tails()).filter(|tails| !self.cubes && !tails.is_empty())?;
        Some(Parted { trunk: lumen.trunk(&tails)?, tails })
    }

    fn estimate_at(&self, lumen: &Lumen, parted: Option<&Parted>, across: f64, refine: usize) -> Estimate {
        let across = across * f64::from(1 << refine);
        let sizing = Sizing::new(parted.map_or(lumen, |parted| &parted.trunk), across);
        let [mut cells, mut wall_faces] = sizing.estimate();
        for tail in parted.iter().flat_map(|parted| &parted.tails) {
            let (sections, radius) = (sweep::sections(tail, across).len() as f64, tail.rings[0].radius);
            let [in_section, round] = sizing.section(radius);
            (cells, wall_faces) = (cells + sections * in_section, wall_faces + sections * round);
        }
        Estimate { lumen_cells: cells + wall_faces * (1 + (self.layers << refine)) as f64, wall_faces }
    }

    /// It depends on the surface alone, so that a case keeps its grid when its wall or its layers change.
    fn across(&self, lumen: &Lumen, parted: Option<&Parted>) -> f64 {
        let fits = |across: &f64| {
            let usual = Self { layers: 3, ..*self }.estimate_at(lumen, parted, *across, 0);
            usual.lumen_cells + 2.0 * usual.wall_faces < BUDGET
        };
        let choices = ACROSS.map(|across| if lumen.flap.is_some() { WITH_FLAP * across } else { across });
        self.across.or_else(|| choices.into_iter().find(fits)).unwrap_or(choices[choices.len() - 1])
    }

    /// With `across` settled, and what that will give.
    pub fn settled(self, lumen: &Lumen) -> (Self, Estimate) {
        let parted = self.parted(lumen);
        let across = self.across(lumen, parted.as_ref());
        (Self { across: Some(across), ..self }, self.estimate_at(lumen, parted.as_ref(), across, self.refine))
    }
}

/// Its faces are the ends, and [`WALL`]. A flap gets `cells_through` cells.
pub fn fill(lumen: &Lumen, resolution: Resolution, cells_through: usize) -> Result<Mesh, String> {
    let parted = resolution.parted(lumen);
    let across = resolution.across(lumen, parted.as_ref()) * f64::from(1 << resolution.refine);
    let swept = parted.and_then(|Parted { trunk, tails }| {
        let mut mesh = fill_with_cubes(&trunk, resolution, across, cells_through).ok()?;
        let in_trunk = Quality::of(&mesh).worst();
        tails.iter().try_for_each(|tail| sweep::sweep(&mut mesh, lumen, tail, across))?;
        (Quality::of(&mesh).worst() >= in_trunk.min(GOOD)).then_some(mesh)
    });
    let mesh = swept.map_or_else(|| fill_with_cubes(lumen, resolution, across, cells_through), Ok)?;
    Ok(if lumen.flap.is_none() { order::ordered(&mesh) } else { mesh })
}

fn fill_with_cubes(lumen: &Lumen, resolution: Resolution, across: f64, cells_through: usize) -> Result<Mesh, String> {
    let (mut best, mut fault, mut tangled) = (None::<(f64, Mesh)>, String::new(), 0);
    for attempt in 0..TRIES {
        progress::report(
            if attempt == 0 { "meshing: laying the grid" } else { "meshing again, on another grid" },
            0.05,
        );
        let sizing = Sizing::new(lumen, across * FINER.powi(attempt as i32));
        let mut core = match Core::carve(&grid::cover(lumen, &sizing, SHIFT * (attempt + 1) as f64), lumen) {
            Ok(core) => core,
            Err(place) => {
                fault = format!(
                    "the cells do not reach the end at {}; its branch may be too short or pinched",
                    describe(place)
                );
                continue;
            }
        };
        let slab = match lumen.flap.as_ref().map(|flap| core.insert_slab(flap)).transpose() {
            Ok(slab) => slab,
            Err(place) => {
                fault = format!("the cells cannot part the two lumens at {}", describe(place));
                continue;
            }
        };
        let mesh = fit::fit(core, slab, lumen, resolution, cells_through);
        let quality = Quality::of(&mesh);
        let folded = (0..mesh.cell_count()).filter(|&cell| quality.scaled_jacobians[cell] < USABLE);
        let mut places: Vec<Point> = Vec::new();
        for centre in folded.map(|cell| mesh.shape(cell).centre()) {
            if places.iter().all(|place| (place - centre).norm() > 4.0 * lumen.radius(centre)) {
                places.push(centre);
            }
        }
        if quality.worst() >= GOOD {
            return Ok(mesh);
        } else if !places.is_empty() {
            fault =
                format!("cells fold at {}; the surface may be torn, pinched or too sharp there", list_places(&places));
            tangled += 1;
        } else if best.as_ref().is_none_or(|best| quality.worst() > best.0) {
            best = Some((quality.worst(), mesh));
        }
        if tangled == MOST_TANGLED {
            break;
        }
    }
    best.map(|best| best.1)
        .ok_or_else(|| format!("{fault}. Mend it, or try a larger `across`, more `smoothing` or an `extension`"))
}
