//! The parts of the lumen and its wall that `zones` name. Each is where a function on the nodes is above 0.

use crate::base::error::Result;
use crate::base::sparse::Graph;
use crate::case::geometry::point;
use crate::case::results::Zone as Written;
use crate::mesh::cell::shapes;
use crate::mesh::generate::grow::THINNED;
use crate::mesh::neck::{Neck, Wall};
use crate::mesh::tools::parallel;
use crate::mesh::tree::Plane;
use crate::mesh::{Boundary, Part, Point, describe};
use crate::model::builder::{Builder, SPACE};
use crate::model::geometry::skeleton::Skeleton;
use crate::model::recording::monitors::Section;
use crate::physics::{fluid, solid};
use crate::variants::Degree;

/// A user's sac must bulge by this share of what half a ball does.
const LEAST_BULGE: f64 = 0.25;
/// In its own radii: how far upstream of a zone the parent vessel begins and ends.
const PARENT: [f64; 2] = [1.0, 5.0];
const MOST_ZONES: usize = 100;

pub struct Zone {
    pub name: String,
    pub centre: Point,
    pub volume: f64,
    /// The share of each cell that lies in it, and of each trilinear cell between the nodes.
    pub cells: Vec<f64>,
    pub sub_cells: Vec<f64>,
    /// For each node of the wall, its area in the zone and in the parent vessel.
    pub areas: Vec<f64>,
    pub parent_areas: Vec<f64>,
    /// The solid's cells behind its wall, but for those that were thinned.
    pub solid_cells: Vec<usize>,
    pub sac: Option<Sac>,
}

pub struct Sac {
    pub neck: Neck,
    pub section: Section,
}

/// What all the zones of a case share.
struct Ground<'a> {
    part: &'a Part,
    wall: Boundary,
    surface: Wall<'a>,
    skeleton: Option<&'a Skeleton>,
    /// The tree's station for each node of the wall.
    stations: Vec<usize>,
    /// The wall's node for each of the solid's cells that counts.
    behind: Vec<(usize, usize)>,
}

/// The share of a trilinear cell in which a function with these corner values is above 0.
fn share(corners: [f64; 8]) -> f64 {
    const SAMPLES: usize = 8;
    if corners.iter().all(|&own| (own > 0.0) == (corners[0] > 0.0)) {
        return f64::from(corners[0] > 0.0);
    }
    let at =
        |n: usize| Point::from_fn(|axis, _| ((n / SAMPLES.pow(axis as u32) % SAMPLES) as f64 + 0.5) / SAMPLES as f64);
    let value = |n: usize| shapes(Degree::Linear, at(n)).zip(corners).map(|(shape, own)| shape * own).sum::<f64>();
    (0..SAMPLES.pow(3)).filter(|&n| value(n) > 0.0).count() as f64 / SAMPLES.pow(3) as f64
}

impl Ground<'_> {
    /// Heights above the neck, and not above 0 but in the sac. `None` if that reaches an end by way of the cells.
    fn heights(&self, neck: &Neck, fluid: &fluid::Setup) -> Option<Vec<f64>> {
        let (part, cells) = (self.part, self.part.sub_cells());
        let heights: Vec<f64> = part.points.iter().map(|point| (point - neck.centre).dot(&neck.normal)).collect();
        let (cells_at, mut is_in) =
            (Graph::from_elements(&cells, 8, part.node_count()).transpose(), vec![false; heights.len()]);
        let mut waiting: Vec<u32> = part.locate(neck.inside)?.nodes.iter().map(|own| own.node).collect();
        while let Some(node) = waiting.pop().map(|node| node as usize) {
            if heights[node] > 0.0 && !std::mem::replace(&mut is_in[node], true) {
                waiting.extend(cells_at.row(node).iter().flat_map(|&cell| &cells[8 * cell as usize..][..8]));
            }
        }
        let ends = fluid.ends();
        let is_shut = ends.flat_map(|patch| &patch.boundary.nodes).all(|&node| !is_in[node as usize]);
        is_shut.then(|| {
            heights.iter().zip(is_in).map(|(height, is_in)| if is_in { *height } else { -height.abs() }).collect()
        })
    }

    /// The wall just upstream of a zone; without centrelines or such a stretch, all the wall outside it.
    fn parent_areas(&self, areas: &[f64], levels: &[f64]) -> Vec<f64> {
        let outside = |node: usize| if areas[node] > 0.0 { 0.0 } else { self.wall.areas[node] };
        let upstream = self.skeleton.and_then(|Skeleton { tree, .. }| {
            let (ways, through) = (tree.ways_from(tree.ends[0]), tree.through_stations());
            let touched = (0..areas.len())
                .filter(|&node| levels[self.wall.nodes[node] as usize] > 0.0)
                .map(|node| self.stations[node]);
            let first = touched.min_by(|&a, &b| ways.0[a].cost.total_cmp(&ways.0[b].cost))?;
            let line: Vec<usize> = ways.back_from(first).filter(|at| through.binary_search(at).is_ok()).collect();
            let radius = tree.median_radius(&line[..line.len().min(15)]);
            let is_parent = |distance: &f64| (PARENT[0]..PARENT[1]).contains(&(distance / radius));
            let chosen: Vec<usize> = line
                .iter()
                .zip(tree.distances_along(&line))
                .filter(|own| is_parent(&own.1))
                .map(|own| *own.0)
                .collect();
            let areas: Vec<f64> =
                (0..areas.len()).map(|node| outside(node) * f64::from(chosen.contains(&self.stations[node]))).collect();
            areas.iter().any(|&area| area > 0.0).then_some(areas)
        });
        upstream.unwrap_or_else(|| (0..areas.len()).map(outside).collect())
    }

    fn zone(&self, name: &str, levels: &[f64], sac: Option<Sac>) -> Zone {
        let (part, level) = (self.part, |node: u32| levels[node as usize]);
        let sub_cells: Vec<f64> =
            part.sub_cells().chunks(8).map(|nodes| share(std::array::from_fn(|k| level(nodes[k])))).collect();
        let cells: Vec<f64> = sub_cells
            .chunks(sub_cells.len() / part.cell_count())
            .map(|own| own.iter().sum::<f64>() / own.len() as f64)
            .collect();
        // A node has the share of its area that its faces have in the zone.
        let mut sums = vec![[0.0; 2]; self.wall.nodes.len()];
        for &face in &self.wall.faces {
            let (corners, area) = (part.corners(face), part.area_vector(face).norm());
            let inside = share(std::array::from_fn(|k| level(corners[k % 4])));
            for node in part.face_nodes(face).filter_map(|node| self.wall.place_of(node)) {
                sums[node] = [sums[node][0] + inside * area, sums[node][1] + area];
            }
        }
        let areas: Vec<f64> =
            sums.iter().zip(&self.wall.areas).map(|([inside, whole], area)| area * inside / whole).collect();
        let volumes = || {
            (0..cells.len())
                .filter(|&cell| cells[cell] > 0.0)
                .map(|cell| (cell, cells[cell] * part.shape(cell).edges().determinant()))
        };
        let volume: f64 = volumes().map(|own| own.1).sum();
        Zone {
            name: name.into(),
            centre: volumes().map(|(cell, own)| part.shape(cell).centre() * own).sum::<Point>() / volume,
            volume: sac.as_ref().map_or(volume, |sac| sac.neck.volume),
            parent_areas: self.parent_areas(&areas, levels),
            solid_cells: self
                .behind
                .iter()
                .filter(|own| level(self.wall.nodes[own.1]) > 0.0)
                .map(|own| own.0)
                .collect(),
            cells,
            sub_cells,
            areas,
            sac,
        }
    }
}

impl Builder<'_> {
    fn sac(&self, name: &str, inside: Point, fluid: &fluid::Setup, ground: &Ground) -> Result<Zone> {
        let (path, part) = (&format!("zones.{name}"), ground.part);
        part.locate(inside)
            .ok_or_else(|| self.outside(path, inside, "is not inside the lumen", |own| part.locate(own).is_some()))?;
        let normals: Vec<Point> = (0..125)
            .map(|n| Point::from_fn(|axis, _| f64::from(n / 5i32.pow(axis as u32) % 5 - 2)))
            .filter(|own| own.amax() == 2.0)
            .collect();
        let none = || {
            let cause = format!(
                "no plane parts a sac round {} from the vessel; for a fusiform bulge use `Stretch`",
                describe(inside)
            );
            self.check.error(path, cause)
        };
        let found = ground.surface.neck(inside, &normals, LEAST_BULGE, f64::INFINITY).ok_or_else(none)?;
        let raised = (0..10).map(|steps| found.raised(0.01 * f64::from(steps) * found.height));
        let (neck, levels) =
            raised.into_iter().find_map(|neck| Some((neck, ground.heights(&neck, fluid)?))).ok_or_else(none)?;
        let section = Section::new(name, part, Plane { point: neck.centre, normal: neck.normal }).ok_or_else(none)?;
        Ok(ground.zone(name, &levels, Some(Sac { neck, section })))
    }

    fn zone(&self, name: &str, written: &Written, fluid: &fluid::Setup, ground: &Ground) -> Result<Zone> {
        let (path, points) = (&format!("zones.{name}"), &ground.part.points);
        self.require_free_name(path, name)?;
        let levels = match written {
            Written::Sac { at } => return self.sac(name, point(*at), fluid, ground),
            Written::Ball { at, radius } => {
                let radius = self.check.positive(&format!("{path}.radius"), *radius)?;
                points.iter().map(|own| radius - (own - point(*at)).norm()).collect()
            }
            Written::Formula { value } => {
                let function = self.function(&format!("{path}.value"), value, SPACE)?;
                // A comparison gives 1 or 0, and the zone then ends half way between.
                let values = parallel::map(points, |&point| function.at(point, 0.0));
                let middle = 0.5 * f64::from(values.iter().all(|&own| own == 0.0 || own == 1.0));
                values.into_iter().map(|own| own - middle).collect()
            }
            Written::Stretch { branch, from, to } => {
                self.check.within(&format!("{path}.from"), from.0, 0.0..=to.0)?;
                let line = self.line(path, branch, to.0, ground.skeleton)?;
                let Some(Skeleton { tree, .. }) = ground.skeleton else { unreachable!("a line has a skeleton") };
                let others: Vec<usize> = tree.through_stations().into_iter().filter(|at| !line.contains(at)).collect();
                parallel::map(points, |&point| {
                    let along = tree.distance_of(&line, point);
                    let level = (along - from.0).min(to.0 - along) + 1e-9;
                    if level > 0.0 && others.binary_search(&tree.nearest(point)).is_ok() { -level } else { level }
                })
            }
        };
        let zone = ground.zone(name, &levels, None);
        self.check.require(zone.volume > 0.0, path, "no part of the lumen lies in this zone").map(|()| zone)
    }

    pub fn zones(
        &self,
        fluid: Option<&fluid::Setup>,
        solid: Option<&solid::Setup>,
        skeleton: Option<&Skeleton>,
    ) -> Result<Vec<Zone>> {
        if self.check.within("zones", self.fields.zones.iter().count(), 0..=MOST_ZONES)? == 0 {
            return Ok(Vec::new());
        }
        let needed = || self.check.error("zones", "a zone is a part of a fluid with a wall, and the case has none");
        let (fluid, wall) =
            fluid.map(|fluid| (fluid, fluid.wall())).filter(|own| !own.1.faces.is_empty()).ok_or_else(needed)?;
        let (part, ends) = (&*fluid.part, fluid.ends());
        let triangles =
            wall.faces.iter().map(|&face| part.corners(face)).flat_map(|[a, b, c, d]| [[a, b, d], [a, d, c]]);
        let surface =
            Wall::new(&part.points, triangles.collect(), ends.flat_map(|patch| patch.boundary.nodes.iter().copied()));
        let stations =
            parallel::map(&wall.nodes, |&node| skeleton.map_or(0, |own| own.tree.nearest(part.points[node as usize])));
        let mut behind = Vec::new();
        if let Some(solid::Setup { part: solid, .. }) = solid {
            let cells: Vec<usize> =
                (0..solid.cell_count()).filter(|&cell| f64::from(solid.thickness_shares[cell]) >= THINNED).collect();
            let centres: Vec<Point> = cells.iter().map(|&cell| solid.shape(cell).centre()).collect();
            let nodes = parallel::map(&centres, |&centre| wall.place_of(surface.corners_near(centre)[0]).unwrap_or(0));
            behind.extend(cells.into_iter().zip(nodes));
        }
        let ground = Ground { part, wall: wall.clone(), surface, skeleton, stations, behind };
        self.fields.zones.iter().map(|(name, written)| self.zone(name, written, fluid, &ground)).collect()
    }
}
