//! The open boundaries as the pressure equation tells them apart.

use super::setup::{Condition, Load, Setup};
use crate::mesh::Boundary;

/// A Windkessel's face, or other open faces that touch one another.
pub struct End {
    pub boundary: Boundary,
    /// Its first face's number among the openings.
    pub opening: usize,
}

pub fn open_ends(setup: &Setup) -> Vec<End> {
    let (mut outlets, mut others) = (Vec::new(), Vec::<End>::new());
    let open = setup.patches.iter().filter(|patch| matches!(patch.condition, Condition::Open { .. }));
    for (opening, patch) in open.enumerate() {
        if let Condition::Open { load: Load::Windkessel(_), .. } = patch.condition {
            outlets.push(End { boundary: setup.part.boundary(&patch.boundary.faces), opening });
            continue;
        }
        let touching: Vec<End> = others.extract_if(.., |other| other.boundary.touches(&patch.boundary)).collect();
        let faces = touching.iter().flat_map(|other| &other.boundary.faces).chain(&patch.boundary.faces);
        others.push(End {
            boundary: setup.part.boundary(&faces.copied().collect::<Vec<_>>()),
            opening: touching.first().map_or(opening, |first| first.opening),
        });
    }
    outlets.into_iter().chain(others).collect()
}
