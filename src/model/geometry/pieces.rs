//! Finds inlets and outlets that lie in several places, as a mistake in naming a mesh's faces makes them.

use crate::base::error::Result;
use crate::base::figures::Figures;
use crate::case::geometry::MeshSource;
use crate::mesh::{Boundary, describe};
use crate::model::builder::Builder;
use crate::physics::fluid::{Condition, Patch, Setup};

/// The least cosine between the normals of two parts of one cap.
const SAME_CAP: f64 = 0.95;
/// The pieces that a message lists.
const LISTED: usize = 4;

impl Builder<'_> {
    pub fn check_pieces(&self, setup: &Setup) -> Result<()> {
        let is_end = |patch: &&Patch| matches!(patch.condition, Condition::Inflow(_) | Condition::Open { .. });
        for patch in setup.patches.iter().filter(is_end) {
            let pieces: Vec<Boundary> =
                setup.part.pieces(&patch.boundary.faces).iter().map(|faces| setup.part.boundary(faces)).collect();
            if pieces.len() == 1 {
                continue;
            }
            let place = |piece: &Boundary| {
                format!("{:.3} mm² at {}", Figures(1e6 * piece.area()), describe(piece.centre(&setup.part)))
            };
            let places: Vec<String> = pieces.iter().take(LISTED).map(place).collect();
            let finding = format!("the face is in {} pieces ({})", pieces.len(), places.join("; "));
            let shares_cap = |other: &&Patch| {
                let lies_on = |piece: &Boundary| {
                    piece.touches(&other.boundary) && piece.normal().dot(&other.boundary.normal()) > SAME_CAP
                };
                other.name != patch.name && pieces.iter().any(lies_on)
            };
            let is_drawn = matches!(self.fields.mesh, MeshSource::Blocks { .. });
            match setup.patches.iter().filter(is_end).find(shares_cap).filter(|_| !is_drawn) {
                Some(other) => {
                    let cause = format!(
                        "{finding}, and one is part of the cap of `{}`; mend the faces' names in the mesh",
                        other.name
                    );
                    return Err(self.check.error(&format!("boundaries.{}", patch.name), cause));
                }
                None => self.check.warn(format!("`{}`: {finding}, which all get one condition", patch.name)),
            }
        }
        Ok(())
    }
}
