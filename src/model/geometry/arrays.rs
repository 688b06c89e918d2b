//! Reads the arrays on surfaces that a case's formulas use.

use crate::base::error::{Result, suggestion};
use crate::base::figures::Figures;
use crate::case::geometry::SurfaceArray;
use crate::case::units::Length;
use crate::mesh::Point;
use crate::mesh::tools::surface_field::SurfaceField;
use crate::mesh::{Bounds, Mesh};
use crate::model::builder::Builder;

/// A surface belongs to the mesh if it comes within this share of the mesh's extent of half its nodes, or within this
/// share of a boundary's extent of half of that one's.
const NEAR: f64 = 0.25;
const SAMPLES: usize = 200;

impl Builder<'_> {
    pub fn surface_field(&self, name: &str, SurfaceArray { file, unit, array }: &SurfaceArray) -> Result<SurfaceField> {
        let (path, file) = (&format!("arrays.{name}"), self.case.source.resolve(file));
        let (scale, wanted) =
            (self.check.scale::<Length>(&format!("{path}.unit"), unit)?, array.as_deref().unwrap_or(name));
        let contents =
            crate::input::meshes::read_with_arrays(&file).map_err(|cause| self.check.error(path, cause.to_string()))?;
        let (soup, fault) =
            (&contents.soup, |cause: String| self.check.error(path, format!("{}: {cause}", file.display())));
        let known: Vec<&String> = contents.on_points.keys().collect();
        let unknown = || fault(format!("there is no array `{wanted}` on its points; {}", suggestion(wanted, &known)));
        let values = contents.on_points.get(wanted).ok_or_else(unknown)?;
        if values.len() != soup.points.len() || !values.iter().all(|value| value.is_finite()) {
            return Err(fault(format!("`{wanted}` must hold one finite number for each point")));
        }
        let corners: Vec<[usize; 3]> = soup.triangles().map(|corners| corners.map(|node| node as usize)).collect();
        if corners.is_empty() {
            return Err(fault(format!("there is no surface, only {}", soup.census())));
        }
        self.add_to_checksum(values.iter().copied());
        let [least, most] = [f64::min, f64::max].map(|pick| Figures(values.iter().copied().fold(values[0], pick)));
        self.check.note(format!("{}: `{wanted}` runs from {least} to {most}", file.display()));
        Ok(SurfaceField::new(
            corners.iter().map(|corners| corners.map(|node| soup.points[node] * scale)).collect(),
            corners.iter().map(|corners| corners.map(|node| values[node])).collect(),
        ))
    }

    /// A wrong unit would otherwise give every cell the value at one spot.
    pub fn match_arrays(&self, mesh: &Mesh) -> Result<()> {
        let covers = |field: &SurfaceField, points: &[Point]| {
            let reach = NEAR * Bounds::of(points.iter().copied()).size().norm();
            let samples = || points.iter().step_by(points.len().div_ceil(SAMPLES).max(1));
            2 * samples().filter(|&&point| field.distance(point) < reach).count() >= samples().count().max(1)
        };
        let points_of = |faces: &Vec<_>| {
            mesh.boundary(faces).nodes.iter().map(|&node| mesh.points[node as usize]).collect::<Vec<_>>()
        };
        self.fields.arrays.iter().zip(&self.arrays).try_for_each(|((name, _), field)| {
            let is_near =
                covers(field, &mesh.points) || mesh.boundaries.values().any(|faces| covers(field, &points_of(faces)));
            let cause = "this surface lies far from the mesh; check its `unit`";
            self.check.require(is_near, &format!("arrays.{name}"), cause)
        })
    }
}
