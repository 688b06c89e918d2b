//! Refuses a misspelt name, a far-off probe or a missing condition from a large mesh's outline, since the full checks
//! take seconds there.

use crate::base::error::Result;
use crate::mesh::{Bounds, Mesh};
use crate::model::builder::Builder;
use crate::model::geometry::parts::MOST_LISTED;

/// A mesh of fewer cells is quickly built, and gets the full checks' more exact messages.
pub const LARGE: f64 = 100_000.0;

/// What is known of a mesh early. It may allow more than the finished mesh does, but never less.
pub struct Outline {
    pub regions: Vec<String>,
    pub boundaries: Vec<String>,
    /// How the names of boundaries that are yet to be made will begin.
    pub prefixes: Vec<&'static str>,
    pub bounds: Bounds,
    /// Of a wall that is yet to be grown.
    pub thickness: f64,
}

impl Outline {
    fn of(mesh: &Mesh) -> Self {
        Self {
            regions: mesh.regions.clone(),
            boundaries: mesh.boundaries.keys().cloned().collect(),
            prefixes: Vec::new(),
            bounds: Bounds::of(mesh.points.iter().copied()),
            thickness: 0.0,
        }
    }
}

impl Builder<'_> {
    pub fn fit_outline(&self, outline: &Outline) -> Result<()> {
        self.match_regions(&outline.regions)?;
        let is_pending =
            |name: &str| name.contains('*') || outline.prefixes.iter().any(|prefix| name.starts_with(prefix));
        for (name, _) in self.fields.boundaries.iter().filter(|(name, _)| !is_pending(name)) {
            self.require_boundary(name, &outline.boundaries)?;
        }
        // A probe may lie a little outside a cell, and a grown wall is thicker at a crease.
        let margin = 0.05 * outline.bounds.size().norm() + 4.0 * outline.thickness;
        let outside = self.probe_points().find(|(_, point)| outline.bounds.distance(*point) > margin);
        outside.map_or(Ok(()), |(name, point)| {
            Err(self.probe_outside(name, point, |own| outline.bounds.distance(own) == 0.0))
        })
    }

    pub fn fit_large_mesh(&self, mesh: &Mesh) -> Result<()> {
        self.fit_outline(&Outline::of(mesh))?;
        let bare: Vec<_> =
            mesh.boundaries.iter().filter(|(name, _)| self.fields.boundaries.get(name).is_none()).collect();
        // Each costs a pass over the cells. Without a fluid, the lumen's faces need no condition.
        if bare.len() > MOST_LISTED || self.fields.fluid.is_none() {
            return Ok(());
        }
        let outer = bare.into_iter().filter(|(_, faces)| faces.first().is_some_and(|&face| mesh.is_outer(face)));
        self.require_conditions(outer.map(|(name, faces)| (name.as_str(), mesh.expanse(faces))))
    }
}
