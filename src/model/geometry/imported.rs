//! Checks the descriptions of meshes that come from files, and builds them.

use crate::base::error::{Error, Result, suggestion};
use crate::base::figures::Figures;
use crate::case::Named;
use crate::case::geometry::{BoundaryLayers, GrownWall, MeshSource, point};
use crate::case::units::Length;
use crate::input::meshes::Options;
use crate::mesh::generate::grow::{Avoidance, THINNED, Thinning, WallLayer};
use crate::mesh::generate::surface::Surface;
use crate::mesh::import::soup::Soup;
use crate::mesh::{Bounds, Expanse, FLUID, Mesh, Quality, describe};
use crate::model::geometry::generated::Mesher;
use crate::model::geometry::outline::{LARGE, Outline};
use crate::model::geometry::parts::MOST_LISTED;
use crate::variants::Degree;
use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

pub const MOST_REFINEMENTS: usize = 5;
/// Of the asked thickness, those at which boundary layers are tried.
const LAYER_SHARES: [f64; 4] = [1.0, 0.6, 0.3, 0.1];

/// Of the mesh that a file's elements will become.
fn outline(soup: &Soup, rename: &Named<Vec<String>>, wall: Option<&GrownWall>) -> Outline {
    let (mut in_volumes, mut in_surfaces) = (BTreeSet::new(), BTreeSet::new());
    for element in &soup.elements {
        if element.kind.is_volume() {
            in_volumes.insert(element.group)
        } else {
            in_surfaces.insert(element.group)
        };
    }
    let name = |group: u16| soup.groups[usize::from(group)].clone();
    let renamed = || rename.iter().map(|(new, _)| new.to_string());
    let layers = || wall.iter().flat_map(|wall| &wall.layers);
    let regions = in_volumes.into_iter().map(|group| group.map_or(FLUID.into(), name));
    Outline {
        regions: regions.chain(renamed()).chain(layers().map(|layer| layer.name.clone())).collect(),
        boundaries: in_surfaces.into_iter().flatten().map(name).chain(renamed()).collect(),
        prefixes: vec!["patch_", "wall_", "lumen_"],
        bounds: Bounds::of(soup.points.iter().copied()),
        thickness: layers().map(|layer| layer.thickness.0.abs()).sum(),
    }
}

/// What becomes of a file's outer boundaries, once they are renamed and a wall covers some.
fn lasting<'n>(
    outer: BTreeMap<&'n str, Expanse>,
    rename: &'n Named<Vec<String>>,
    wall: Option<&GrownWall>,
) -> BTreeMap<&'n str, Expanse> {
    let mut lasting = BTreeMap::<&str, Expanse>::new();
    for (old, expanse) in outer {
        let name = rename.iter().find(|(_, olds)| olds.iter().any(|listed| listed == old)).map_or(old, |(new, _)| new);
        if !wall.iter().flat_map(|wall| &wall.on).any(|covered| covered == name) {
            lasting.entry(name).or_default().include(expanse);
        }
    }
    lasting
}

impl Mesher<'_> {
    /// The faces and regions that the case speaks of.
    fn names_in_use(&self) -> impl Iterator<Item = &str> {
        let fields = self.builder.fields;
        let mut listed: Vec<&String> = fields.fluid.iter().flat_map(|fluid| &fluid.regions).collect();
        if let MeshSource::File { rename, split, wall, boundary_layers, .. } = &fields.mesh {
            listed.extend(rename.iter().flat_map(|entry| entry.1).chain(split));
            listed.extend(
                wall.iter().flat_map(|wall| &wall.on).chain(boundary_layers.iter().flat_map(|layers| &layers.on)),
            );
        }
        let keys = fields.boundaries.iter().map(|entry| entry.0).chain(fields.solids.iter().map(|entry| entry.0));
        listed.into_iter().map(String::as_str).chain(keys)
    }

    /// In metres.
    fn read(&self, field: &str, path: &Path, unit: &str, id_array: Option<&str>) -> Result<Soup> {
        let (builder, path) = (self.builder, self.builder.case.source.resolve(path));
        let scale = builder.check.scale::<Length>("mesh.unit", unit)?;
        // Faces from a file beside it would take the place of the patches.
        let faces_beside = !self.names_in_use().any(|name| name.starts_with("patch_"));
        let mut soup = crate::input::meshes::read(&path, Options { id_array, faces_beside })
            .map_err(|cause| builder.check.error(field, cause.to_string()))?;
        soup.points.iter_mut().for_each(|point| *point *= scale);
        soup.settle_groups(|group| [FLUID, "lumen"].contains(&group) || self.names_in_use().any(|name| name == group));
        builder.check.note(format!("{}: {}", path.display(), soup.census()));
        Ok(soup)
    }

    pub fn in_file(&self, path: &Path) -> impl Fn(String) -> Error {
        move |cause| {
            self.builder
                .check
                .error("mesh.path", format!("{}: {cause}", self.builder.case.source.resolve(path).display()))
        }
    }

    pub fn sweep_surface(&self) -> Result<Mesh> {
        let MeshSource::Surface { path, unit, inlet, layers, cells, first_cell } = &self.builder.fields.mesh else {
            unreachable!("called for surfaces")
        };
        self.sweep(layers, *cells, *first_cell, |along, around| {
            let soup = self.read("mesh.path", path, unit, None)?;
            let surface = Surface::new(&soup, inlet.map(point)).map_err(self.in_file(path))?;
            let [first, second] = surface.ends().map(describe);
            self.builder.check.note(format!(
                "the inlet is at {first} and the outlet at {second}; `inlet: (x, y, z)` chooses the other end"
            ));
            let stations = surface.stations(along, around).map_err(self.in_file(path));
            self.builder.note_unconverged(surface.unconverged_solves.get(), "the surface's sections");
            stations
        })
    }

    fn list_patches(&self, mesh: &Mesh, whole: &str, patches: &[String]) {
        let line = |name: &String| format!("\n    `{name}`: {}", mesh.expanse(&mesh.boundaries[name]));
        if !patches.is_empty() {
            let (count, listed) = (patches.len(), patches.iter().take(MOST_LISTED).map(line).collect::<String>());
            self.builder.check.note(format!("{whole} form {count} patches, which `rename` can name:{listed}"));
        }
    }

    fn require_faces(&self, path: &str, mesh: &Mesh, names: &[String]) -> Result<()> {
        let known: Vec<&String> = mesh.boundaries.keys().collect();
        let unknown = |name: &String| format!("the mesh has no boundary `{name}`; {}", suggestion(name, &known));
        names
            .iter()
            .find(|name| !known.contains(name))
            .map_or(Ok(()), |name| Err(self.builder.check.error(path, unknown(name))))
    }

    fn rename(&self, mesh: &mut Mesh, rename: &Named<Vec<String>>) -> Result<()> {
        let mut renamed = Vec::new();
        for (new, old) in rename.iter().flat_map(|(new, olds)| olds.iter().map(move |old| (new, old))) {
            let known: Vec<String> = mesh.boundaries.keys().chain(&mesh.regions).cloned().collect();
            let unknown = format!("the mesh has no face or region `{old}`; {}", suggestion(old, &known));
            self.builder.check.require(known.contains(old), &format!("mesh.rename.{new}"), &unknown)?;
            match mesh.boundaries.remove(old) {
                Some(faces) => renamed.push((new, faces)),
                None => mesh.regions.iter_mut().filter(|region| *region == old).for_each(|region| *region = new.into()),
            }
        }
        renamed.into_iter().for_each(|(name, faces)| mesh.boundaries.entry(name.into()).or_default().extend(faces));
        Ok(())
    }

    fn grow(&self, mesh: &mut Mesh, wall: &GrownWall) -> Result<()> {
        let builder = self.builder;
        self.require_faces("mesh.wall.on", mesh, &wall.on)?;
        let (layers, per_layer) =
            (self.layers("mesh.wall.layers", &wall.layers)?, self.count("mesh.wall.per_layer", wall.per_layer)?);
        builder.check.require(
            !layers.is_empty() && !wall.on.is_empty(),
            "mesh.wall",
            "list at least one face and one layer",
        )?;
        builder.check.require(
            layers.iter().all(|layer| !mesh.regions.contains(&layer.name)),
            "mesh.wall.layers",
            "a layer has the name of one of the mesh's regions",
        )?;
        let faces: usize = wall.on.iter().map(|name| mesh.boundaries[name].len()).sum();
        self.admit("mesh.wall", mesh.cell_count() as f64, faces as f64 * layers.len() as f64 * per_layer as f64)?;
        let constants: Vec<_> = layers.iter().map(|layer| move |_, _| layer.thickness).collect();
        let layers: Vec<_> = layers
            .iter()
            .zip(&constants)
            .map(|(layer, thickness)| WallLayer { name: &layer.name, thickness })
            .collect();
        self.grow_wall(mesh, &wall.on, &layers, per_layer, Avoidance::LeanFirst)
    }

    pub fn grow_wall(
        &self,
        mesh: &mut Mesh,
        on: &[String],
        layers: &[WallLayer],
        per_layer: usize,
        avoidance: Avoidance,
    ) -> Result<()> {
        let check = &self.builder.check;
        let Thinning { area_share, least, place, tapering_share } =
            mesh.grow_wall(on, layers, per_layer, avoidance).map_err(|cause| check.error("mesh.wall", cause))?;
        if area_share > 0.0 {
            check.warn(format!(
                "so that it neither folds nor meets itself, the wall is thinner than asked on {:.2} % of its area; most at {}, \
                 where it has {:.0} %. The field `thickness_share` marks such places, and peak stresses leave them out",
                Figures(100.0 * area_share), describe(place), 100.0 * least
            ));
        }
        if tapering_share < THINNED {
            check.warn(format!(
                "so that it does not fold, a tapering layer has only {:.0} % of its volume",
                100.0 * tapering_share
            ));
        }
        Ok(())
    }

    fn with_boundary_layers(&self, mesh: &Mesh, layers: &BoundaryLayers, factor: usize) -> Result<Mesh> {
        let (check, path) = (&self.builder.check, "mesh.boundary_layers");
        self.require_faces(&format!("{path}.on"), mesh, &layers.on)?;
        check.require(!layers.on.is_empty(), path, "list at least one face")?;
        let is_lumen = mesh.cell_regions.iter().all(|&region| region == mesh.cell_regions[0]);
        check.require(is_lumen, path, "layers go into a mesh of the lumen alone; `wall` can then grow its wall")?;
        let count = check.within(&format!("{path}.cells"), layers.cells, 1..=20)? * factor;
        let of_radius = check.within(&format!("{path}.of_radius"), layers.of_radius.0, 0.01..=0.6)?;
        let faces = layers.on.iter().map(|name| mesh.boundaries[name].len()).sum::<usize>() * factor.pow(2);
        self.admit(path, (mesh.cell_count() * factor.pow(3) + faces * count) as f64, 0.0)?;
        let mut fault = None;
        for share in LAYER_SHARES {
            let mut layered = mesh.resampled(Degree::Linear, factor);
            match layered.add_boundary_layers(&layers.on, count, share * of_radius) {
                Ok(()) => {
                    let thinner = |cause| {
                        format!(
                            "{cause} as thick as asked, so they fill {:.2} of the radius",
                            Figures(share * of_radius)
                        )
                    };
                    fault.into_iter().for_each(|cause| check.warn(thinner(cause)));
                    return Ok(layered.resampled(self.degree, 1));
                }
                Err(cause) => fault = fault.or(Some(cause)),
            }
        }
        Err(check.error(
            path,
            format!("{}; mend the mesh there, or give its surface to `Vessel`", fault.unwrap_or_default()),
        ))
    }

    pub fn import(mut self) -> Result<Mesh> {
        let builder = self.builder;
        let MeshSource::File {
            path,
            unit,
            regions,
            id_array,
            rename,
            split: creased,
            feature_angle,
            refine,
            boundary_layers,
            wall,
        } = &builder.fields.mesh
        else {
            unreachable!("called for files")
        };
        let factor = 1usize << builder.check.within("mesh.refine", *refine, 0..=MOST_REFINEMENTS)?;
        builder.check.require(
            feature_angle.0 > 0.0 && feature_angle.0 <= std::f64::consts::PI,
            "mesh.feature_angle",
            "must be between 0 and \"180 deg\"",
        )?;
        let mut soup = self.read("mesh.path", path, unit, id_array.as_deref())?;
        for (name, other) in regions.iter() {
            soup.append(&self.read(&format!("mesh.regions.{name}"), other, unit, id_array.as_deref())?, Some(name))
                .map_err(self.in_file(other))?;
        }
        if soup.volumes().next().is_none() {
            let advice = match path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("msh")) {
                true => "Gmsh saves only what is in a physical group, so add a `Physical Volume` and mesh in 3D",
                false => "a surface is meshed by `Vessel(…)`",
            };
            return Err(self.in_file(path)(format!("there are no volume elements, only {}; {advice}", soup.census())));
        }
        let cut = soup.cut_pyramids().map_err(self.in_file(path))?;
        if cut > 0 {
            builder
                .check
                .note(format!("{cut} pyramids, and cells joined to them by four-sided faces, are cut into tetrahedra"));
        }
        if builder.fields.numerics.degree.is_none() && soup.is_curved() {
            self.degree = Degree::Quadratic;
        }
        let split = soup.needs_splitting();
        let cells = |solid: bool| {
            let chosen =
                soup.volumes().filter(|element| builder.fields.solids.get(soup.region(element)).is_some() == solid);
            chosen.map(|element| (Soup::pieces(element, split) * factor.pow(3)) as f64).sum()
        };
        let (fluid_cells, solid_cells) = (cells(false), cells(true));
        self.admit("mesh", fluid_cells, solid_cells)?;
        let check_early = self.must_fit && creased.is_empty() && fluid_cells + solid_cells >= LARGE;
        if check_early {
            builder.fit_outline(&outline(&soup, rename, wall.as_ref()))?;
        }
        let joints = soup.join().map_err(self.in_file(path))?;
        if check_early && builder.fields.fluid.is_some() {
            let outer = soup.outer_boundaries(&joints).map_err(self.in_file(path))?;
            builder.require_conditions(lasting(outer, rename, wall.as_ref()))?;
        }

        let mut mesh = soup.into_mesh(joints).map_err(self.in_file(path))?;
        Quality::of(&mesh).refuse_inverted(&mesh).map_err(|cause| self.in_file(path)(cause.to_string()))?;
        let outer = mesh.outer_faces();
        mesh.refuse_mismatch(&outer).map_err(self.in_file(path))?;
        let patches = mesh.name_patches(&outer, feature_angle.0);
        self.list_patches(&mesh, "the faces without a name", &patches);
        for name in creased {
            self.require_faces("mesh.split", &mesh, std::slice::from_ref(name))?;
            let faces = mesh.boundaries.remove(name).unwrap_or_default();
            let patches = mesh.split_at_creases(faces, name, feature_angle.0);
            self.list_patches(&mesh, &format!("the faces of `{name}`"), &patches);
        }
        self.rename(&mut mesh, rename)?;
        let mut mesh = match boundary_layers {
            Some(layers) => self.with_boundary_layers(&mesh, layers, factor)?,
            None => mesh.resampled(self.degree, factor),
        };
        wall.iter().try_for_each(|wall| self.grow(&mut mesh, wall))?;
        Ok(mesh)
    }
}
