//! Checks the description of a scanned vessel, and meshes it.

use crate::base::error::Result;
use crate::base::figures::Figures;
use crate::base::progress;
use crate::case::Case;
use crate::case::geometry::{EndChange, MeshSource, Position, VesselLayer, point};
use crate::mesh::generate::grow::{Avoidance, WallLayer};
use crate::mesh::lumen::{Change, End, Flap, Lumen, Preparation, Shell};
use crate::mesh::mirror_hint;
use crate::mesh::vessel::{self, FLAP, Resolution};
use crate::mesh::{FLUID, Mesh, Point, describe};
use crate::model::builder::{Builder, SPACE};
use crate::model::geometry::generated::{MOST_LAYERS, Mesher};
use crate::model::geometry::imported::MOST_REFINEMENTS;
use crate::model::geometry::segmentation::Segmentation;
use crate::variants::Degree;

/// A mesh whose volume is further than this from the surface's has lost a part of it.
const VOLUME_TOLERANCE: f64 = 0.02;
/// In an end's radii, how far from it a point for an inlet may be without a warning.
const NEAR_INLET: f64 = 5.0;
const ON_END: f64 = 1.0;
/// In its radii, how far a tear's centre may be from the flap.
const NEAR_FLAP: f64 = 2.0;
/// Trilinear cells that are this many times as long as a flap is thick bend a tenth too little.
const LOCKING: f64 = 0.6;

/// A vessel, ready to be meshed.
pub struct Vessel {
    pub lumen: Lumen,
    contour: Option<Shell>,
}

impl Builder<'_> {
    fn preparation(&self) -> Result<Preparation> {
        let MeshSource::Vessel { inlet, inlets, open, shut, ends, least_radius, smoothing, extension, .. } =
            &self.fields.mesh
        else {
            unreachable!("called for vessels")
        };
        let (check, points) = (&self.check, |positions: &[Position]| positions.iter().copied().map(point).collect());
        let change = |(name, change): (&str, &EndChange)| {
            let change = match *change {
                EndChange::Shorten(by) => Change::Shorten(check.positive(&format!("mesh.ends.{name}"), by)?),
                EndChange::Drop => Change::Drop,
            };
            Ok((name.to_string(), change))
        };
        Ok(Preparation {
            inlets: points(&[inlet.as_slice(), inlets].concat()),
            open: points(open),
            shut: points(shut),
            changes: ends.iter().map(change).collect::<Result<_>>()?,
            smoothing: check.within("mesh.smoothing", *smoothing, 0..=1000)?,
            extension: check.within("mesh.extension", extension.0, 0.0..=40.0)?,
            least_radius: least_radius.map_or(Ok(0.0), |radius| check.not_negative("mesh.least_radius", radius))?,
        })
    }

    fn check_places(&self, lumen: &Lumen, inlets: &[Point]) -> Result<()> {
        let extension = if let MeshSource::Vessel { extension, .. } = self.fields.mesh { extension.0 } else { 0.0 };
        let is_near = |point: Point, end: &End| (point - end.centre).norm() <= (NEAR_INLET + extension) * end.radius();
        for (&given, end) in inlets.iter().zip(&lumen.ends) {
            // In a vessel that is nearly symmetric, a mirrored point lies near the wrong end.
            let is_on = |point: Point| {
                lumen.ends.iter().any(|end| (point - end.centre).norm() <= (ON_END + extension) * end.radius())
            };
            let hint = mirror_hint(given, |point| {
                !is_on(given)
                    && (is_on(point) || (!is_near(given, end) && lumen.ends.iter().any(|end| is_near(point, end))))
            });
            if !is_near(given, end) || !hint.is_empty() {
                let (distance, place) = (Figures(1e3 * (given - end.centre).norm()), describe(given));

                self.check.warn(format!(
                    "the point {place} for an inlet is {distance:.3} mm from the nearest end, `{}`{hint}",
                    end.name
                ));
            }
        }
        for (flap, (number, tear)) in
            lumen.flap.iter().flat_map(|flap| std::iter::repeat(flap).zip(flap.tears.iter().enumerate()))
        {
            let is_on = |point: Point| (flap.foot(point) - point).norm() < NEAR_FLAP * tear.radius + flap.thickness;
            let (foot, hint) = (describe(flap.foot(tear.centre)), mirror_hint(tear.centre, is_on));
            let cause = format!("the tear is not on the flap, whose nearest point is {foot}{hint}");
            self.check.require(is_on(tear.centre), &format!("mesh.flap.tears.{number}"), &cause)?;
        }
        Ok(())
    }

    fn vessel(&self) -> Result<Vessel> {
        let MeshSource::Vessel { path, least_radius: given_least, .. } = &self.fields.mesh else {
            unreachable!("called for vessels")
        };
        let (check, path, mut preparation) = (&self.check, self.case.source.resolve(path), self.preparation()?);
        let Segmentation { scan, least_radius, flap, contour } =
            self.segmentation(preparation.inlets.first().copied())?;
        preparation.least_radius = least_radius.filter(|_| given_least.is_none()).unwrap_or(preparation.least_radius);
        let mut lumen = Lumen::new(scan, least_radius.is_some(), &preparation)
            .map_err(|cause| check.error("mesh.path", format!("{}: {cause}", path.display())))?;
        lumen.flap = flap;
        lumen.remarks.notes.iter().for_each(|note| check.note(note.clone()));
        lumen.remarks.warnings.iter().for_each(|note| check.warn(format!("{}: {note}", path.display())));
        self.check_places(&lumen, &preparation.inlets)?;
        for (place, end) in lumen.ends.iter().enumerate() {
            let is_free = end.name != vessel::WALL && lumen.ends[..place].iter().all(|other| other.name != end.name);
            check.require(
                is_free,
                "mesh.path",
                &format!("an end cannot be called `{}`, since that name is taken", end.name),
            )?;
        }
        Ok(Vessel { lumen, contour })
    }
}

/// The shape of a case whose mesh is a `Vessel`, without meshing it.
pub fn vessel_of(case: &Case, tell: &dyn Fn(String)) -> Result<Vessel> {
    Builder::new(case, tell)?.vessel()
}

/// The `across` of a case whose mesh is a `Vessel`, be it given or chosen.
pub fn cells_across(case: &Case) -> Result<Option<f64>> {
    let MeshSource::Vessel { across, boundary_layers, cubes, .. } = case.fields.mesh else { return Ok(None) };
    let resolution = Resolution { across: across.map(|across| across.0), layers: boundary_layers, refine: 0, cubes };
    Ok(resolution.settled(&vessel_of(case, &drop)?.lumen).0.across)
}

impl Mesher<'_> {
    fn grow_layers(&self, mesh: &mut Mesh, vessel: &Vessel, layers: &[VesselLayer], per_layer: usize) -> Result<()> {
        let (builder, lumen, mut thicknesses) = (self.builder, &vessel.lumen, Vec::new());
        for (index, layer) in layers.iter().enumerate() {
            let path = |field: &str| format!("mesh.layers.{index}.{field}");
            let is_new =
                !mesh.regions.contains(&layer.name) && layers[..index].iter().all(|other| other.name != layer.name);
            builder.check.require(is_new, &path("name"), &format!("the region name `{}` is taken", layer.name))?;
            let may_fill = layer.up_to.is_none() || (index == 0 && layers.len() > 1);
            builder.check.require(
                may_fill,
                &path("up_to"),
                "is for the first layer, and another must lie outside that",
            )?;
            let formula = builder.function(&path("thickness"), &layer.thickness, SPACE)?;
            let share = builder.check.within(&path("of_radius"), layer.of_radius.0, 0.0..=1.0)?;
            let contour = vessel.contour.as_ref().filter(|_| index == 0);
            let radius = if layer.thicker_in_sacs { Lumen::radius } else { Lumen::calibre };
            thicknesses.push(move |point: Point, normal: Point| {
                let filling = contour.map_or(0.0, |contour| contour.depth_along(point, normal));
                formula.at(point, 0.0) + share * radius(lumen, point) + filling
            });
        }
        let layers: Vec<_> = layers
            .iter()
            .zip(&thicknesses)
            .map(|(layer, thickness)| WallLayer { name: &layer.name, thickness })
            .collect();
        self.grow_wall(mesh, &[vessel::WALL.into()], &layers, per_layer, Avoidance::Thin)
    }

    fn finish_flap(&self, mesh: &mut Mesh, lumen: &Lumen, flap: &Flap) -> Result<()> {
        let (check, [fluid, region]) = (&self.builder.check, [FLUID, FLAP].map(|name| mesh.region_number(name)));
        mesh.part_ends_at_flap(flap, &lumen.ends.iter().map(|end| end.name.as_str()).collect::<Vec<_>>());
        let outside = mesh.boundaries.iter().filter(|(name, _)| !name.starts_with("wall_")).flat_map(|entry| entry.1);
        if let Some(place) = mesh.sealed_part(fluid, outside.copied()) {
            let cause = format!(
                "the lumen at {} has no end and no tear; give `tears`, each wider than a cell",
                describe(place)
            );
            return Err(check.error("mesh.flap", cause));
        }
        let cells = (0..mesh.cell_count()).filter(|&cell| mesh.cell_regions[cell] == region);
        let mut lengths: Vec<f64> = cells
            .map(|cell| mesh.shape(cell).edges().column_iter().map(|edge| edge.norm()).fold(0.0, f64::max))
            .collect();
        lengths.sort_by(f64::total_cmp);
        let usual =
            *lengths.get(lengths.len() / 2).ok_or_else(|| check.error("mesh.flap", "the tears leave nothing of it"))?;
        if self.degree == Degree::Linear && usual > LOCKING * flap.thickness {
            check.warn(format!(
                "the flap's cells are {:.2} times as long as it is thick, so it bends too little where it is not taut; \
                 `numerics.degree: 2` cures that",
                Figures(usual / flap.thickness)
            ));
        }
        Ok(())
    }

    pub fn fill_vessel(&self) -> Result<Mesh> {
        let MeshSource::Vessel { path, across, boundary_layers, refine, cubes, layers, per_layer, .. } =
            &self.builder.fields.mesh
        else {
            unreachable!("called for vessels")
        };
        let check = &self.builder.check;
        let resolution = Resolution {
            across: across.map(|across| check.within("mesh.across", across.0, 4.0..=200.0)).transpose()?,
            layers: check.within("mesh.boundary_layers", *boundary_layers, 1..=12)?,
            refine: check.within("mesh.refine", *refine, 0..=MOST_REFINEMENTS)?,
            cubes: *cubes,
        };
        check.within("mesh.layers", layers.len(), 0..=MOST_LAYERS)?;
        let per_layer = check.within("mesh.per_layer", *per_layer, 1..=MOST_LAYERS)? << refine;
        let vessel = self.builder.vessel()?;
        let lumen = &vessel.lumen;
        let (resolution, estimate) = resolution.settled(lumen);
        self.admit("mesh", estimate.lumen_cells, estimate.wall_faces * (layers.len() * per_layer) as f64)?;
        let mesh = vessel::fill(lumen, resolution, per_layer).map_err(self.in_file(path))?;
        let excess = mesh.volume() / lumen.volume() - 1.0;
        check.note(format!(
            "meshed with at least {} cells across; the volume is {:+.2} % from the surface's {:.4} mL",
            resolution.across.unwrap_or_default() * f64::from(1 << refine),
            100.0 * excess,
            Figures(1e6 * lumen.volume())
        ));
        if excess.abs() > VOLUME_TOLERANCE {
            check.warn(format!(
                "the mesh's volume is {:+.1} % from the surface's; look at it, and raise `across`",
                100.0 * excess
            ));
        }
        let mut mesh = mesh.resampled(self.degree, 1);
        if !layers.is_empty() {
            progress::report("growing the wall", 0.0);
            self.grow_layers(&mut mesh, &vessel, layers, per_layer)?;
        }
        lumen.flap.iter().try_for_each(|flap| self.finish_flap(&mut mesh, lumen, flap))?;
        Ok(mesh)
    }
}
