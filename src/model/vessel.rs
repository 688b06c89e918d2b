//! Checks the description of a scanned vessel, and meshes it.

use super::builder::{Builder, SPACE};
use super::generated::{MOST_LAYERS, Mesher};
use super::imported::MOST_REFINEMENTS;
use crate::base::error::Result;
use crate::base::figures::Figures;
use crate::case::Case;
use crate::case::geometry::{MeshSource, VesselLayer};
use crate::case::units::Length;
use crate::mesh::generate::grow::{Avoidance, WallLayer};
use crate::mesh::vessel::{self, Lumen, Preparation, Resolution};
use crate::mesh::{Centreline, FLUID, Mesh, Part, Point};

/// A mesh whose volume is further than this from the surface's has lost a part of it.
const VOLUME_TOLERANCE: f64 = 0.02;

impl Builder<'_> {
    fn lumen(&self) -> Result<Lumen> {
        let MeshSource::Vessel { path, unit, inlet, smoothing, extension, .. } = &self.fields.mesh else {
            unreachable!("called for vessels")
        };
        let (check, path) = (&self.check, self.case.source.resolve(path));
        let preparation = Preparation {
            inlet: inlet.map(|(x, y, z)| Point::new(x.0, y.0, z.0)),
            smoothing: check.within("mesh.smoothing", *smoothing, 0..=1000)?,
            extension: check.within("mesh.extension", extension.0, 0.0..=40.0)?,
        };
        let scale = check.scale::<Length>("mesh.unit", unit)?;
        let mut soup =
            crate::input::meshes::read_surface(&path).map_err(|cause| check.error("mesh.path", cause.to_string()))?;
        check.note(format!("{}: {}", path.display(), soup.census()));
        soup.points.iter_mut().for_each(|point| *point *= scale);
        let lumen = Lumen::new(&soup, &preparation)
            .map_err(|cause| check.error("mesh.path", format!("{}: {cause}", path.display())))?;
        lumen.notes.iter().for_each(|note| check.warn(format!("{}: {note}", path.display())));
        let taken = lumen.ends.iter().enumerate().find(|(place, end)| {
            end.name == vessel::WALL || lumen.ends[..*place].iter().any(|other| other.name == end.name)
        });
        match taken {
            Some((_, end)) => {
                Err(check
                    .error("mesh.path", format!("an end cannot be called `{}`, since that name is taken", end.name)))
            }
            None => Ok(lumen),
        }
    }
}

/// The shape of a case whose mesh is a `Vessel`, without meshing it.
pub fn lumen_of(case: &Case, tell: &dyn Fn(String)) -> Result<Lumen> {
    Builder::new(case, tell)?.lumen()
}

/// The `across` of a case whose mesh is a `Vessel`, be it given or chosen.
pub fn cells_across(case: &Case) -> Result<Option<f64>> {
    let MeshSource::Vessel { across, boundary_layers, .. } = case.fields.mesh else { return Ok(None) };
    let resolution = Resolution { across: across.map(|across| across.0), layers: boundary_layers, refine: 0 };
    Ok(resolution.settled(&lumen_of(case, &drop)?).0.across)
}

/// Only of the meshes that are made of a vessel, whose ends are known.
pub fn centrelines_of(case: &Case, mesh: &Mesh) -> Vec<Centreline> {
    let near = match case.fields.mesh {
        MeshSource::Vessel { inlet, .. } => inlet.map(|(x, y, z)| Point::new(x.0, y.0, z.0)),
        MeshSource::Blocks { .. } | MeshSource::File { .. } => return Vec::new(),
        _ => None,
    };
    let is_fluid = |region: u16| mesh.regions[usize::from(region)] == FLUID;
    let Some(lumen) = Part::extract(mesh, &mesh.neighbours(), is_fluid) else { return Vec::new() };
    let ends = lumen.boundaries.iter().filter(|(name, _)| *name != vessel::WALL);
    let mut ends: Vec<_> = ends.map(|(name, faces)| (name.as_str(), lumen.boundary(faces))).collect();
    ends.sort_by(|a, b| b.1.area().total_cmp(&a.1.area()));
    let inlet = vessel::inlet_among(ends.iter().map(|(name, end)| (*name, end.centre(&lumen))), near);
    lumen.centrelines(ends[inlet].0, vessel::WALL)
}

impl Mesher<'_> {
    fn grow_layers(&self, mesh: &mut Mesh, lumen: &Lumen, layers: &[VesselLayer], per_layer: usize) -> Result<()> {
        let (builder, mut thicknesses) = (self.builder, Vec::new());
        for (index, layer) in layers.iter().enumerate() {
            let path = |field: &str| format!("mesh.layers.{index}.{field}");
            let is_new = layer.name != FLUID && layers[..index].iter().all(|other| other.name != layer.name);
            builder.check.require(is_new, &path("name"), &format!("the region name `{}` is taken", layer.name))?;
            let formula = builder.function(&path("thickness"), &layer.thickness, SPACE)?;
            let share = builder.check.within(&path("of_radius"), layer.of_radius.0, 0.0..=1.0)?;
            thicknesses.push(move |point: Point| formula.at(point, 0.0) + share * lumen.radius(point));
        }
        let layers: Vec<_> = layers
            .iter()
            .zip(&thicknesses)
            .map(|(layer, thickness)| WallLayer { name: &layer.name, thickness })
            .collect();
        self.grow_wall(mesh, &[vessel::WALL.into()], &layers, per_layer, Avoidance::Thin)
    }

    pub fn fill_vessel(&self) -> Result<Mesh> {
        let MeshSource::Vessel { path, across, boundary_layers, refine, layers, per_layer, .. } =
            &self.builder.fields.mesh
        else {
            unreachable!("called for vessels")
        };
        let check = &self.builder.check;
        let resolution = Resolution {
            across: across.map(|across| check.within("mesh.across", across.0, 4.0..=200.0)).transpose()?,
            layers: check.within("mesh.boundary_layers", *boundary_layers, 1..=12)?,
            refine: check.within("mesh.refine", *refine, 0..=MOST_REFINEMENTS)?,
        };
        check.within("mesh.layers", layers.len(), 0..=MOST_LAYERS)?;
        let per_layer = check.within("mesh.per_layer", *per_layer, 1..=MOST_LAYERS)? << refine;
        let lumen = self.builder.lumen()?;
        let (resolution, estimate) = resolution.settled(&lumen);
        self.admit("mesh", estimate.lumen_cells, estimate.wall_faces * (layers.len() * per_layer) as f64)?;
        let mesh = vessel::fill(&lumen, resolution).map_err(self.in_file(path))?;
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
            self.grow_layers(&mut mesh, &lumen, layers, per_layer)?;
        }
        Ok(mesh)
    }
}
