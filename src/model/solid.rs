//! Checks the solid's conditions, and makes its set-up.

use crate::base::error::{Result, suggestion};
use crate::case::conditions::Condition as Written;
use crate::case::geometry::MeshSource;
use crate::case::{materials::Material, units::Number};
use crate::mesh::vessel::FLAP;
use crate::mesh::{Boundary, Part, Point};
use crate::model::builder::{Builder, SPACE_AND_TIME};
use crate::physics::solid::{Anchors, Condition, Patch, Region, Ring, Setup};
use crate::variants::Law;
use std::rc::Rc;

impl Builder<'_> {
    fn solid_condition(&self, name: &str, written: &Written, part: &Part, boundary: &Boundary) -> Result<Condition> {
        let own = &format!("boundaries.{name}");
        let path = |field: &str| format!("{own}.{field}");
        Ok(match written {
            Written::Clamped => Condition::Clamped,
            Written::Free => Condition::Free,
            Written::Symmetry => Condition::Symmetry { axis: self.symmetry_axis(own, boundary)? },
            Written::Displacement { value } => {
                Condition::Displacement(self.vector(&path("value"), value, SPACE_AND_TIME)?)
            }
            Written::Traction { value } => Condition::Traction(self.vector(&path("value"), value, SPACE_AND_TIME)?),
            Written::Pressure { value, ramp, .. } => {
                Condition::Pressure(self.waveform(&path("value"), value, *ramp, false)?)
            }
            Written::Support { stiffness, damping, pressure, pull } => {
                let points: Vec<Point> = boundary.nodes.iter().map(|&node| part.points[node as usize]).collect();
                let not_negative = |path: &str, value: f64| self.check.not_negative::<Number>(path, value.into());
                let no_ring = || {
                    self.check
                        .error(&path("pull"), "only an end of the wall that runs all round the fluid can be pulled")
                };
                Condition::Support {
                    stiffness: self.varying(&path("stiffness"), stiffness, &points, not_negative)?,
                    damping: self.varying(&path("damping"), damping, &points, not_negative)?,
                    pressure: self.varying(&path("pressure"), pressure, &points, |_, value| Ok(value))?,
                    pulled: if *pull { Ring::all_of(part, boundary).ok_or_else(no_ring)? } else { Vec::new() },
                }
            }
            _ => return Err(self.check.error(
                own,
                "this is a face of the solid; use Clamped, Free, Support, Pressure, Displacement, Traction or Symmetry",
            )),
        })
    }

    /// By default the inner face is the interface or `wall_inner`, the ends are the faces that touch it, and the outer
    /// face is the rest. Fibres start at the end whose name holds "inlet", or else at the first.
    fn anchors(&self, patches: &[Patch], interface: &Boundary) -> Result<Anchors> {
        let given = &self.fields.fibres;
        let nodes = |field: &str, names: &[String], default: &dyn Fn(&Patch) -> bool| {
            let path = &format!("fibres.{field}");
            let known: Vec<&str> = patches.iter().map(|patch| patch.name.as_str()).collect();
            if let Some(name) = names.iter().find(|name| !known.contains(&name.as_str())) {
                return Err(self
                    .check
                    .error(path, format!("the solid has no boundary `{name}`; {}", suggestion(name, &known))));
            }
            let chosen = patches
                .iter()
                .filter(|patch| if names.is_empty() { default(patch) } else { names.contains(&patch.name) });
            let mut nodes: Vec<u32> = chosen.flat_map(|patch| patch.boundary.nodes.iter().copied()).collect();
            nodes.extend(interface.nodes.iter().filter(|_| field == "inner" && names.is_empty()));
            nodes.sort_unstable();
            self.check
                .require(
                    !nodes.is_empty(),
                    path,
                    "the fibre frames need this face of the wall, and the mesh does not show it; name it",
                )
                .map(|()| nodes)
        };
        let is_inner = |patch: &Patch| patch.name == "wall_inner" || given.inner.contains(&patch.name);
        let inner = nodes("inner", &given.inner, &is_inner)?;
        let touches = |patch: &Patch| patch.boundary.nodes.iter().any(|node| inner.binary_search(node).is_ok());
        let ends = || patches.iter().filter(|patch| touches(patch) && !is_inner(patch));
        let first =
            ends().find(|patch| patch.name.to_lowercase().contains("inlet")).or(ends().next()).map(|patch| &patch.name);
        let is_start = |patch: &Patch| {
            if given.start.is_empty() { Some(&patch.name) == first } else { given.start.contains(&patch.name) }
        };
        Ok(Anchors {
            along: [
                nodes("start", &given.start, &is_start)?,
                nodes("end", &given.end, &|patch| touches(patch) && !is_inner(patch) && !is_start(patch))?,
            ],
            through: [inner.clone(), nodes("outer", &given.outer, &|patch| !touches(patch))?],
        })
    }

    pub fn solid_setup(&self, part: &Rc<Part>) -> Result<Setup> {
        let mut regions = Vec::new();
        for (number, name) in (0..).zip(&part.regions) {
            if let Some(solid) = self.fields.solids.get(name) {
                let cells: Vec<usize> =
                    (0..part.cell_count()).filter(|&cell| part.cell_regions[cell] == number).collect();
                let centres: Vec<Point> = cells.iter().map(|&cell| part.shape(cell).centre()).collect();
                regions.push(Region {
                    cells,
                    density: self.check.positive(&format!("solids.{name}.density"), solid.density)?,
                    law: solid.material.law(),
                    tension_only: matches!(solid.material, Material::Hgo { tension_only: true, .. }),
                    is_flap: name == FLAP && matches!(self.fields.mesh, MeshSource::Vessel { flap: Some(_), .. }),
                    constants: self.materials(name, &solid.material, &centres)?,
                });
            }
        }
        let mut patches = Vec::new();
        for (name, written) in self.fields.boundaries.iter() {
            if let Some(boundary) = part.boundaries.get(name).map(|faces| part.boundary(faces)) {
                patches.push(Patch {
                    name: name.into(),
                    condition: self.solid_condition(name, written, part, &boundary)?,
                    boundary,
                });
            }
        }
        let interface = part.boundary(&part.interface);
        let has_fibres = regions.iter().any(|region| region.law == Law::Hgo);
        Ok(Setup {
            part: part.clone(),
            anchors: has_fibres.then(|| self.anchors(&patches, &interface)).transpose()?,
            gravity: self.optional_vector("gravity", &self.fields.gravity, &["t"])?,
            initial_displacement: self.optional_vector(
                "initial.displacement",
                &self.fields.initial.displacement,
                SPACE_AND_TIME,
            )?,
            regions,
            patches,
            interface,
        })
    }
}
