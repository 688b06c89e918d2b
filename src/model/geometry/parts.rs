//! Divides the mesh into fluid and solid, and matches its names with the case's.

use crate::base::error::{Result, suggestion};
use crate::mesh::{Expanse, FLUID, Mesh, Part, describe};
use crate::model::builder::Builder;
use crate::model::loads::patterns::fits;
use std::rc::Rc;

/// Boundaries in one message.
pub const MOST_LISTED: usize = 30;

pub struct Parts {
    pub fluid: Option<Rc<Part>>,
    pub solid: Option<Rc<Part>>,
}

impl Parts {
    pub fn iter(&self) -> impl Iterator<Item = &Rc<Part>> {
        self.fluid.iter().chain(&self.solid)
    }
}

impl Builder<'_> {
    /// Every region that the case names is one of the mesh's.
    pub fn match_regions(&self, regions: &[String]) -> Result<()> {
        let known = |path: &str, name: &str| match regions.iter().any(|region| region == name) {
            true => Ok(()),
            false => {
                Err(self.check.error(path, format!("the mesh has no region `{name}`; {}", suggestion(name, regions))))
            }
        };
        self.fields.solids.iter().try_for_each(|(name, _)| known(&format!("solids.{name}"), name))?;
        self.fields.fluid.iter().flat_map(|fluid| &fluid.regions).try_for_each(|name| known("fluid.regions", name))
    }

    pub fn require_boundary(&self, name: &str, boundaries: &[String]) -> Result<()> {
        if boundaries.iter().any(|boundary| boundary == name) {
            return Ok(());
        }
        let cause = format!("the mesh has no boundary `{name}`; {}", suggestion(name, boundaries));
        Err(self.check.error(&format!("boundaries.{name}"), cause))
    }

    /// The regions that hold fluid. Without a `fluid`, a generator's lumen is left out.
    fn fluid_regions<'m>(&'m self, mesh: &'m Mesh) -> Result<Vec<&'m str>> {
        self.match_regions(&mesh.regions)?;
        let listed = self.fields.fluid.as_ref().map_or(&[][..], |fluid| &fluid.regions);
        let rest: Vec<&str> =
            mesh.regions.iter().map(String::as_str).filter(|name| self.fields.solids.get(name).is_none()).collect();
        let is_fluid = |name: &str| match listed.is_empty() {
            true => {
                [FLUID, "lumen"].contains(&name.to_lowercase().as_str())
                    || (rest.len() == 1 && self.fields.fluid.is_some())
            }
            false => listed.iter().any(|region| region == name),
        };
        if let Some(name) = rest.iter().find(|name| !is_fluid(name)) {
            return Err(self.check.error(
                "solids",
                format!("the region `{name}` has no material; add it to `solids`, or to `fluid.regions`"),
            ));
        }
        self.check.require(
            self.fields.fluid.is_none() || !rest.is_empty(),
            "fluid",
            "every region of the mesh is a solid",
        )?;
        Ok(rest.into_iter().filter(|_| self.fields.fluid.is_some()).collect())
    }

    pub fn parts(&self, mesh: &Mesh) -> Result<Parts> {
        self.check.require(
            self.fields.fluid.is_some() || !self.fields.solids.is_empty(),
            "",
            "the case has neither `fluid` nor `solids`",
        )?;
        let fluid_regions = self.fluid_regions(mesh)?;
        let name = |region: u16| mesh.regions[usize::from(region)].as_str();
        let (is_fluid, is_solid) =
            (|region| fluid_regions.contains(&name(region)), |region| self.fields.solids.get(name(region)).is_some());
        let neighbours =
            mesh.neighbours().among(|cell| is_fluid(mesh.cell_regions[cell]) || is_solid(mesh.cell_regions[cell]));
        let parts = Parts {
            fluid: Part::extract(mesh, &neighbours, is_fluid).map(Rc::new),
            solid: Part::extract(mesh, &neighbours, is_solid).map(Rc::new),
        };
        if let (Some(fluid), Some(_)) = (&parts.fluid, &parts.solid) {
            self.check.require(
                !fluid.interface.is_empty(),
                "mesh",
                "the fluid and the solid share no face; their nodes must match on the interface",
            )?;
        }
        if let Some(part) = parts.iter().find(|part| !part.unnamed.is_empty()) {
            let place = describe(part.face_centre(part.unnamed[0]));
            let cause = format!(
                "{} outer faces belong to no boundary, the first at {place}; name that side, or make its patches match",
                part.unnamed.len()
            );
            return Err(self.check.error("mesh", cause));
        }
        Ok(parts)
    }

    /// Every boundary has a condition, and every condition a boundary.
    pub fn match_boundaries(&self, parts: &Parts) -> Result<()> {
        let mut names: Vec<String> = parts.iter().flat_map(|part| part.boundaries.keys()).cloned().collect();
        names.sort_unstable();
        names.dedup();
        self.fields.boundaries.iter().try_for_each(|(name, _)| self.require_boundary(name, &names))?;
        let boundaries = parts
            .iter()
            .flat_map(|part| part.boundaries.iter().map(|(name, faces)| (name.as_str(), part.expanse(faces))));
        self.require_conditions(boundaries)
    }

    /// Each of these outer boundaries has a condition.
    pub fn require_conditions<'n>(&self, boundaries: impl IntoIterator<Item = (&'n str, Expanse)>) -> Result<()> {
        let bare = boundaries.into_iter().filter(|(name, _)| {
            !self.fields.boundaries.iter().any(|(pattern, _)| pattern == *name || fits(pattern, name))
        });
        let missing: Vec<String> = bare.map(|(name, expanse)| format!("\n    `{name}`: {expanse}")).collect();
        let shown = missing[..missing.len().min(MOST_LISTED)].concat();
        self.check.require(
            missing.is_empty(),
            "boundaries",
            &format!("{} of the mesh's faces have no condition:{shown}", missing.len()),
        )
    }
}
