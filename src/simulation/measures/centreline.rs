//! The beat's mean pressure and flow along the centreline tree, and the pressure's ratio to the inlet's.

use super::{Ending, Measure, Outcome};
use crate::base::error::Result;
use crate::mesh::tools::parallel;
use crate::mesh::tree::Plane;
use crate::mesh::{Part, Point};
use crate::model::{Section, Skeleton};
use serde::{Deserialize, Serialize};

/// In radii: the spacing of the sections, and how far from its centre one may reach.
const SPACING: f64 = 0.7;
const REACH: f64 = 3.0;

/// A section on the way from the inlet to an end. The ways share their first stations.
#[derive(Clone, Serialize, Deserialize)]
pub struct Station {
    pub end: String,
    pub distance: f64,
    pub point: [f64; 3],
    pub area: f64,
    pub flow: f64,
    pub pressure: f64,
    pub ratio: f64,
}

#[derive(Default)]
pub struct Centreline {
    /// By the tree's stations, once they have been needed.
    sections: Option<Vec<Option<Section>>>,
}

fn sections(part: &Part, Skeleton { tree, branches, .. }: &Skeleton) -> Vec<Option<Section>> {
    let mut planes: Vec<Option<(Plane, f64)>> = vec![None; tree.stations.len()];
    for line in branches {
        let mut last = f64::NEG_INFINITY;
        for ((&at, distance), is_clear) in line.iter().zip(tree.distances_along(line)).zip(tree.clear_of_forks(line)) {
            let station = &tree.stations[at];
            if is_clear && !tree.ends.contains(&at) && distance - last > SPACING * station.radius {
                (planes[at], last) =
                    (Some((tree.plane_at(line, distance), station.radius.max(station.area.sqrt() / 1.7))), distance);
            }
        }
    }
    let balls: Vec<(Point, f64)> =
        (0..part.cell_count()).map(|cell| (part.shape(cell).centre(), part.shape(cell).edges().norm())).collect();
    let (sub_cells, corner_cells) = (part.sub_cells(), part.corner_cells());
    parallel::map(&planes, |plane| {
        let (plane, radius) = (*plane)?;
        let is_near = |(centre, size): &(Point, f64)| {
            (centre - plane.point).dot(&plane.normal).abs() < *size
                && (centre - plane.point).norm() < REACH * radius + size
        };
        let near: Vec<usize> = (0..balls.len()).filter(|&cell| is_near(&balls[cell])).collect();
        let chosen = |nodes: &[u32]| {
            near.iter()
                .flat_map(|&cell| &nodes[cell * (nodes.len() / balls.len())..][..nodes.len() / balls.len()])
                .copied()
                .collect()
        };
        Section::among("", part, plane, [chosen(&sub_cells), chosen(&corner_cells)])
    })
}

impl Measure for Centreline {
    fn finish(&mut self, Ending { model, wall, .. }: &mut Ending, outcome: &mut Outcome) -> Result<()> {
        let (Some(skeleton), Some(fluid), Some(_)) = (&model.skeleton, &model.setup.fluid, wall) else { return Ok(()) };
        let (part, Skeleton { tree, ends, .. }) = (&*fluid.part, skeleton);
        let moved = |&node: &u32| {
            part.points[node as usize] + outcome.mean_displacement.get(node as usize).unwrap_or(&Point::zeros())
        };
        // Each is its area, flow and pressure.
        let of_section = |section: &Section| {
            let [places, corners] =
                [&section.nodes, &section.vertices].map(|cut| cut.nodes.iter().map(moved).collect::<Vec<_>>());
            let velocities: Vec<Point> =
                section.nodes.nodes.iter().map(|&node| outcome.mean_velocity[node as usize]).collect();
            let pressures: Vec<f64> =
                section.vertices.nodes.iter().map(|&node| outcome.mean_pressure[node as usize]).collect();
            let (areas, own): (Vec<f64>, Vec<f64>) =
                section.vertices.samples(&corners, &pressures).map(|(area, own)| (area.norm(), own)).unzip();
            let samples = || section.nodes.samples(&places, &velocities);
            [
                samples().map(|own| own.0.norm()).sum(),
                samples().map(|(area, velocity)| area.dot(&velocity)).sum(),
                super::mean(&areas, own),
            ]
        };
        let sections = self.sections.get_or_insert_with(|| sections(part, skeleton));
        let mut found: Vec<Option<[f64; 3]>> =
            sections.iter().map(|section| section.as_ref().map(of_section)).collect();
        for (patch, at) in fluid.patches.iter().filter_map(|patch| Some((patch, skeleton.station_of(&patch.name)?))) {
            let flow = outcome.means.get(&patch.name, "flow") * if at == tree.ends[0] { -1.0 } else { 1.0 };
            found[at] = Some([patch.boundary.area(), flow, outcome.means.get(&patch.name, "pressure")]);
        }
        let (inlet, ways) = (outcome.means.get(&ends[0], "pressure"), tree.ways_from(tree.ends[0]));
        for (end, &last) in ends.iter().zip(&tree.ends).skip(1) {
            let station = |at: usize| {
                let ([area, flow, pressure], point) = (found[at]?, tree.stations[at].point.into());
                Some(Station {
                    end: end.clone(),
                    distance: ways.0[at].cost,
                    point,
                    area,
                    flow,
                    pressure,
                    ratio: pressure / inlet,
                })
            };
            outcome.centreline.extend(ways.back_from(last).filter_map(station).collect::<Vec<_>>().into_iter().rev());
        }
        Ok(())
    }
}
