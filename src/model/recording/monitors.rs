//! The probes, boundaries and forces that make the columns of `probes.csv`.

use crate::base::error::{Error, Result, suggestion};
use crate::case::results;
use crate::mesh::tree::Plane;
use crate::mesh::{Cut, Face, Location, Part, Point, describe};
use crate::model::builder::Builder;
use crate::model::geometry::skeleton::Skeleton;
use crate::model::recording::zones::Zone;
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
    pub centre: Point,
}

impl Section {
    /// `None` if the plane misses the lumen.
    pub fn new(name: &str, part: &Part, plane: Plane) -> Option<Self> {
        Self::among(name, part, plane, [part.sub_cells(), part.corner_cells()])
    }

    /// Through only these trilinear cells between the nodes, and between the vertices.
    pub fn among(name: &str, part: &Part, Plane { point, normal }: Plane, cells: [Vec<u32>; 2]) -> Option<Self> {
        // A plane that lies on an end has all the cells on one side.
        let cut = |cells: &[u32]| {
            [0.0, 1e-7, -1e-7].iter().find_map(|&shift| Cut::new(part, cells, point + normal * shift, normal))
        };
        Some(Self { name: name.into(), nodes: cut(&cells[0])?, vertices: cut(&cells[1])?, centre: point })
    }
}

/// Moves a plane that runs through an open end inward, until it cuts the whole lumen. Otherwise part of the flow would pass it by.
fn clear_of_ends(fluid: &fluid::Setup, mut plane: Plane) -> Plane {
    for end in fluid.ends().map(|patch| &patch.boundary) {
        let (width, facing) =
            (end.area().sqrt(), end.area_vectors.iter().sum::<Point>().dot(&plane.normal) / end.area());
        let outward = plane.normal * facing.signum();
        let heights = end.nodes.iter().map(|&node| (fluid.part.points[node as usize] - plane.point).dot(&outward));
        let shortfall = heights.fold(f64::MAX, f64::min) - 1e-4 * width;
        if facing.abs() > 0.5 && (end.centre(&fluid.part) - plane.point).norm() < width && shortfall < 0.0 {
            plane.point += outward * shortfall;
        }
    }
    plane
}

pub struct Monitors {
    pub probes: Vec<Probe>,
    /// The boundaries that flow passes.
    pub openings: Vec<Group>,
    pub forces: Vec<Group>,
    pub sections: Vec<Section>,
    pub zones: Vec<Zone>,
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

    fn section(
        &self,
        name: &str,
        written: &results::Section,
        fluid: Option<&fluid::Setup>,
        skeleton: Option<&Skeleton>,
    ) -> Result<Section> {
        let path = &format!("sections.{name}");
        let fluid = fluid.ok_or_else(|| self.check.error(path, "a section cuts the fluid, and the case has none"))?;
        let part = &fluid.part;
        self.check.require(self.fields.boundaries.get(name).is_none(), path, "a boundary has this name")?;
        let plane = self.plane(name, written, skeleton)?;
        let outside = || self.outside(path, plane.point, "is not inside the lumen", |own| part.locate(own).is_some());
        part.locate(plane.point).and_then(|_| Section::new(name, part, clear_of_ends(fluid, plane))).ok_or_else(outside)
    }

    /// A zone's columns must not be taken for an end's.
    pub fn require_free_name(&self, path: &str, name: &str) -> Result<()> {
        let is_free = self.fields.boundaries.get(name).is_none() && !["lumen", "circuit"].contains(&name);
        self.check.require(is_free, path, "a boundary or a result has this name")
    }

    fn check_drops(&self, monitors: &Monitors) -> Result<()> {
        let sections = monitors.sections.iter().map(|section| &section.name);
        let names: Vec<&String> = monitors.openings.iter().map(|opening| &opening.name).chain(sections).collect();
        for (name, drop) in self.fields.drops.iter() {
            for (field, place) in [("from", &drop.from), ("to", &drop.to)] {
                let cause = format!("there is no open boundary or section `{place}`; {}", suggestion(place, &names));
                self.check.require(names.contains(&place), &format!("drops.{name}.{field}"), &cause)?;
            }
        }
        Ok(())
    }

    /// An error about a point that misses, which says so if its mirror image `hits`.
    pub fn outside(&self, path: &str, point: Point, fault: &str, hits: impl Fn(Point) -> bool) -> Error {
        self.check
            .error(path, format!("the point {} {fault}{}", describe(point), crate::mesh::mirror_hint(point, hits)))
    }

    pub fn probe_points(&self) -> impl Iterator<Item = (&str, Point)> {
        self.fields.probes.iter().map(|(name, (x, y, z))| (name, Point::new(x.0, y.0, z.0)))
    }

    pub fn probe_outside(&self, name: &str, point: Point, hits: impl Fn(Point) -> bool) -> Error {
        self.outside(&format!("probes.{name}"), point, "is outside the mesh", hits)
    }

    pub fn monitors(&self, setup: &Setup, skeleton: Option<&Skeleton>) -> Result<Monitors> {
        let probe = |(name, point): (&str, Point)| {
            let solid = setup.solid.as_ref().and_then(|solid| solid.part.locate(point));
            let fluid = setup.fluid.as_ref().and_then(|fluid| fluid.part.locate(point));
            if solid.is_none() && fluid.is_none() {
                let parts = [setup.fluid.as_ref().map(|own| &own.part), setup.solid.as_ref().map(|own| &own.part)];
                return Err(self
                    .probe_outside(name, point, |own| parts.iter().flatten().any(|part| part.locate(own).is_some())));
            }
            Ok(Probe { name: name.into(), solid, fluid })
        };
        let openings = setup.fluid.iter().flat_map(|fluid| fluid.ends());
        let monitors = Monitors {
            zones: self.zones(setup.fluid.as_deref(), setup.solid.as_deref(), skeleton)?,
            sections: self
                .fields
                .sections
                .iter()
                .map(|(name, section)| self.section(name, section, setup.fluid.as_deref(), skeleton))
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
        };
        self.check_drops(&monitors).map(|()| monitors)
    }
}
