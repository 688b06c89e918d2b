//! The probes, boundaries and forces that make the columns of `probes.csv`.

use super::builder::Builder;
use crate::base::error::{Error, Result, suggestion};
use crate::case::geometry;
use crate::mesh::{Cut, Face, Location, Point, describe};
use crate::physics::coupling::Setup;
use crate::physics::fluid::{self, Condition};

/// The name by which `forces` refers to the faces between fluid and solid.
const INTERFACE: &str = "interface";

pub struct Probe {
    pub name: String,
    pub solid: Option<Location>,
    pub fluid: Option<Location>,
}

/// Some of the fluid's faces.
pub struct Group {
    pub name: String,
    pub faces: Vec<Face>,
}

/// A plane across the lumen: through all nodes for the velocity, and through the vertices for the pressure.
pub struct Section {
    pub name: String,
    pub nodes: Cut,
    pub vertices: Cut,
}

pub struct Monitors {
    pub probes: Vec<Probe>,
    /// The boundaries that flow passes.
    pub openings: Vec<Group>,
    pub forces: Vec<Group>,
    pub sections: Vec<Section>,
}

impl Monitors {
    /// Without `time`.
    pub fn columns(&self) -> Vec<String> {
        let mut columns = Vec::new();
        let mut add =
            |name: &str, suffixes: &[&str]| columns.extend(suffixes.iter().map(|suffix| format!("{name}.{suffix}")));
        for probe in &self.probes {
            add(&probe.name, if probe.solid.is_some() { &["dx", "dy", "dz"] } else { &[] });
            add(&probe.name, if probe.fluid.is_some() { &["ux", "uy", "uz", "p"] } else { &[] });
        }
        self.openings.iter().for_each(|opening| add(&opening.name, &["flow", "pressure"]));
        self.forces.iter().for_each(|force| add(&force.name, &["fx", "fy", "fz"]));
        self.sections.iter().for_each(|section| add(&section.name, &["flow", "pressure"]));
        columns
    }
}

impl Builder<'_> {
    fn force(&self, name: &str, members: &[String], fluid: Option<&fluid::Setup>) -> Result<Group> {
        let path = &format!("forces.{name}");
        let fluid =
            fluid.ok_or_else(|| self.check.error(path, "forces are those of the fluid, and the case has none"))?;
        let rigid = fluid
            .patches
            .iter()
            .filter(|patch| matches!(patch.condition, Condition::NoSlip))
            .map(|patch| (patch.name.as_str(), &patch.boundary));
        let walls: Vec<_> =
            rigid.chain([(INTERFACE, &fluid.interface)]).filter(|wall| !wall.1.faces.is_empty()).collect();
        let names: Vec<&str> = walls.iter().map(|wall| wall.0).collect();
        if let Some(unknown) = members.iter().find(|member| !names.contains(&member.as_str())) {
            return Err(self
                .check
                .error(path, format!("`{unknown}` is no wall of the fluid; {}", suggestion(unknown, &names))));
        }
        self.check.require(!members.is_empty(), path, "list at least one face")?;
        let chosen = walls.iter().filter(|wall| members.iter().any(|member| member == wall.0));
        Ok(Group { name: name.into(), faces: chosen.flat_map(|wall| wall.1.faces.iter().copied()).collect() })
    }

    fn section(&self, name: &str, written: &geometry::Section, fluid: Option<&fluid::Setup>) -> Result<Section> {
        let (path, geometry::Section { at: (x, y, z), normal: (a, b, c) }) = (&format!("sections.{name}"), written);
        let part =
            &fluid.ok_or_else(|| self.check.error(path, "a section cuts the fluid, and the case has none"))?.part;
        self.check.require(self.fields.boundaries.get(name).is_none(), path, "a boundary has this name")?;
        let normal =
            Point::new(a.0, b.0, c.0).try_normalize(0.0).ok_or_else(|| self.check.error(path, "the normal is zero"))?;
        let point = Point::new(x.0, y.0, z.0);
        let outside = || self.check.error(path, format!("the point {} is not inside the lumen", describe(point)));
        part.locate(point).ok_or_else(outside)?;
        let cut = |cells: Vec<u32>| Cut::new(part, &cells, point, normal).ok_or_else(outside);
        Ok(Section { name: name.into(), nodes: cut(part.sub_cells())?, vertices: cut(part.corner_cells())? })
    }

    pub fn probe_points(&self) -> impl Iterator<Item = (&str, Point)> {
        self.fields.probes.iter().map(|(name, (x, y, z))| (name, Point::new(x.0, y.0, z.0)))
    }

    pub fn probe_outside(&self, name: &str, point: Point) -> Error {
        self.check.error(&format!("probes.{name}"), format!("the point {} is outside the mesh", describe(point)))
    }

    pub fn monitors(&self, setup: &Setup) -> Result<Monitors> {
        let probe = |(name, point): (&str, Point)| {
            let solid = setup.solid.as_ref().and_then(|solid| solid.part.locate(point));
            let fluid = setup.fluid.as_ref().and_then(|fluid| fluid.part.locate(point));
            if solid.is_none() && fluid.is_none() {
                return Err(self.probe_outside(name, point));
            }
            Ok(Probe { name: name.into(), solid, fluid })
        };
        let openings =
            setup.fluid.iter().flat_map(|fluid| &fluid.patches).filter(|patch| patch.condition.lets_flow_through());
        Ok(Monitors {
            sections: self
                .fields
                .sections
                .iter()
                .map(|(name, section)| self.section(name, section, setup.fluid.as_deref()))
                .collect::<Result<_>>()?,
            probes: self.probe_points().map(probe).collect::<Result<_>>()?,
            openings: openings
                .map(|patch| Group { name: patch.name.clone(), faces: patch.boundary.faces.clone() })
                .collect(),
            forces: self
                .fields
                .forces
                .iter()
                .map(|(name, members)| self.force(name, members, setup.fluid.as_deref()))
                .collect::<Result<_>>()?,
        })
    }
}
