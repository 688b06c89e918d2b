//! Puts boundary layers into a finished mesh, by pushing its nodes away from the wall.

use super::swept::graded;
use crate::base::sparse::{Graph, HostMatrix, Weighted};
use crate::mesh::tools::parallel;
use crate::mesh::tools::triangles::TriangleTree;
use crate::mesh::vessel::corner_quality;
use crate::mesh::{Boundary, Face, Mesh, Point, cell, describe};
use crate::variants::Degree;
use nalgebra::Matrix3;
use std::collections::BTreeMap;

/// The thickest cell over the thinnest.
const GRADING: f64 = 3.0;
/// Passes that smooth the normals and the thickness, and that round the wall's facets off.
const SMOOTHING_PASSES: usize = 6;
const ROUNDING_PASSES: usize = 40;
/// The push spreads by over-relaxation, until no node moves by more than this share of it.
const SPREADING_GOAL: f64 = 1e-4;
const OVERRELAXATION: f64 = 1.8;
const MOST_SPREADING_PASSES: usize = 1000;
/// Neighbouring faces whose normals have a smaller cosine meet in a true crease, which is not rounded.
const CREASE: f64 = 0.8;
/// A cell must keep this share of its quality. Where one does not, the layers shrink by `SHRINKING`.
const KEPT_QUALITY: f64 = 0.3;
const SHRINKING: f64 = 0.6;
const MOST_TRIES: usize = 14;

/// The faces that get the layers. Nodes are numbered by their place in `boundary`.
struct Wall {
    boundary: Boundary,
    faces: Vec<[u32; 4]>,
    neighbours: Graph,
    /// The normal of the other boundary that a node lies on, or zero.
    end_normals: Vec<Point>,
}

impl Wall {
    fn smoothed<T: Copy + std::iter::Sum + std::ops::Div<f64, Output = T>>(
        &self,
        mut values: Vec<T>,
        passes: usize,
    ) -> Vec<T> {
        for _ in 0..passes {
            let mean = |row: &[u32]| row.iter().map(|&other| values[other as usize]).sum::<T>() / row.len() as f64;
            values = (0..values.len()).map(|node| mean(self.neighbours.row(node))).collect();
        }
        values
    }

    /// Rounds off the facets that flat elements have left, by evening out how far each node lies below its
    /// neighbours' tangent planes.
    fn round(&self, points: &mut [Point], normals: &[Point]) {
        let mut is_free = vec![true; points.len()];
        for face in &self.faces {
            let [a, b, c, d] = face.map(|node| points[node as usize]);
            let normal = (d - a).cross(&(c - b)).normalize();
            face.iter().for_each(|&node| is_free[node as usize] &= normal.dot(&normals[node as usize]) > CREASE);
        }
        for _ in 0..ROUNDING_PASSES {
            // On a smooth surface a chord is normal to the mean of the normals at its ends.
            let lift = |node: usize| {
                let others = self.neighbours.row(node);
                let rise = |&other: &u32| {
                    (points[other as usize] - points[node]).dot(&(normals[other as usize] + normals[node])) / 2.0
                };
                f64::from(is_free[node]) * others.iter().map(rise).sum::<f64>() / others.len() as f64
            };
            let lifts: Vec<f64> = (0..points.len()).map(lift).collect();
            // What all nodes nearby would do alike is no facet.
            let shared = self.smoothed(lifts.clone(), SMOOTHING_PASSES);
            (0..points.len())
                .filter(|&node| is_free[node])
                .for_each(|node| points[node] += normals[node] * (lifts[node] - shared[node]));
        }
    }
}

impl Mesh {
    /// The weights of Laplace's equation by finite elements, with which even a sliver follows an even squeeze exactly.
    fn neighbour_means(&self) -> HostMatrix {
        let cells_of = Graph::from_elements(&self.cells, 8, self.points.len()).transpose();
        let rule: Vec<Vec<Point>> =
            cell::gauss(Degree::Linear).map(|sample| cell::slopes(Degree::Linear, sample.at).collect()).collect();
        let row = |node: usize| {
            let mut row: Vec<Weighted> = Vec::new();
            for shape in cells_of.row(node).iter().map(|&cell| self.shape(cell as usize)) {
                let (own, mut weights) =
                    (shape.nodes.iter().position(|&other| other as usize == node).unwrap_or(0), [0.0; 8]);
                for slopes in &rule {
                    let jacobian: Matrix3<f64> =
                        (0..8).map(|k| (shape.point(k) - shape.point(0)) * slopes[k].transpose()).sum();
                    let flux = jacobian.tr_mul(&jacobian).try_inverse().unwrap_or_default()
                        * slopes[own]
                        * jacobian.determinant().abs();
                    (0..8).for_each(|k| weights[k] += flux.dot(&slopes[k]));
                }
                row.extend((0..8).filter(|&k| k != own).map(|k| Weighted { node: shape.nodes[k], weight: weights[k] }));
            }
            let total: f64 = row.iter().map(|entry| entry.weight).sum();
            row.into_iter().map(|entry| Weighted { weight: entry.weight / total, ..entry }).collect()
        };
        HostMatrix::from_rows(self.points.len(), (0..self.points.len()).map(row))
    }

    /// The points after the wall's nodes have gone to `targets`.
    fn pushed(&self, wall: &Boundary, targets: &[Point], end_normals: &[Point], means: &HostMatrix) -> Vec<Point> {
        let (mut shifts, mut is_free) = (vec![Point::zeros(); self.points.len()], vec![true; self.points.len()]);
        for (&node, target) in wall.nodes.iter().zip(targets) {
            (shifts[node as usize], is_free[node as usize]) = (target - self.points[node as usize], false);
        }
        let goal = SPREADING_GOAL * shifts.iter().map(Point::norm).fold(0.0, f64::max);
        for _ in 0..MOST_SPREADING_PASSES {
            let mut largest = 0.0f64;
            for node in (0..self.points.len()).filter(|&node| is_free[node]) {
                let mean: Point = means.row(node).map(|other| shifts[other.node as usize] * other.weight).sum();
                let change = mean - end_normals[node] * end_normals[node].dot(&mean) - shifts[node];
                shifts[node] += change * OVERRELAXATION;
                largest = largest.max(change.norm());
            }
            if largest <= goal {
                break;
            }
        }
        self.points.iter().zip(shifts).map(|(point, shift)| point + shift).collect()
    }

    /// For a trilinear mesh of one region. The layers fill the share `of_radius` of the local radius.
    pub fn add_boundary_layers(&mut self, on: &[String], count: usize, of_radius: f64) -> Result<(), String> {
        let named: Vec<(&String, Vec<Face>)> =
            on.iter().filter_map(|name| Some((name, self.boundaries.remove(name)?))).collect();
        let mut faces: Vec<Face> = named.iter().flat_map(|(_, faces)| faces).copied().collect();
        let (mut end_normals, mut ends) = (vec![Point::zeros(); self.points.len()], BTreeMap::new());
        for (name, others) in &self.boundaries {
            ends.extend(others.iter().flat_map(|&face| self.edges(face)).map(|edge| (edge, name.clone())));
            let end = self.boundary(others);
            end.nodes.iter().zip(end.end_normals()).for_each(|(&node, normal)| end_normals[node as usize] = normal);
        }
        let boundary = self.boundary(&faces);
        let places: Vec<[u32; 4]> = faces
            .iter()
            .map(|&face| self.corners(face).map(|node| boundary.place_of(node).unwrap_or(0) as u32))
            .collect();
        let wall = Wall {
            neighbours: Graph::coupling(places.as_flattened(), 4, boundary.nodes.len()),
            end_normals: boundary.nodes.iter().map(|&node| end_normals[node as usize]).collect(),
            faces: places,
            boundary,
        };
        let within_end =
            |(normal, end): (Point, &Point)| (normal - end * end.dot(&normal)).try_normalize(0.0).unwrap_or_default();
        let normals =
            wall.smoothed(wall.boundary.area_vectors.iter().map(Point::normalize).collect(), SMOOTHING_PASSES / 2);
        let normals: Vec<Point> = normals.into_iter().zip(&wall.end_normals).map(within_end).collect();
        let given: Vec<Point> = wall.boundary.nodes.iter().map(|&node| self.points[node as usize]).collect();
        let mut outer = given.clone();
        wall.round(&mut outer, &normals);

        let tree = TriangleTree::new(
            wall.faces
                .iter()
                .map(|face| face.map(|node| outer[node as usize]))
                .flat_map(|[a, b, c, d]| [[a, b, d], [a, d, c]]),
        );
        let widths = parallel::map(&(0..outer.len()).collect::<Vec<_>>(), |&node| {
            let start = outer[node] - (normals[node] + wall.end_normals[node]) * 0.1 * wall.boundary.areas[node].sqrt();
            tree.hit(start, -normals[node]).map(|found| (found.point - outer[node]).norm())
        });
        let mut known: Vec<f64> = widths.iter().flatten().copied().collect();
        known.sort_by(f64::total_cmp);
        let usual = *known
            .get(known.len() / 2)
            .ok_or("the faces do not go round a lumen, so there is no radius to size the layers by")?;
        // The harmonic mean keeps the long rays into branches from counting.
        let inverses =
            wall.smoothed(widths.iter().map(|width| width.unwrap_or(usual).recip()).collect(), 2 * SMOOTHING_PASSES);
        let mut inner: Vec<Point> =
            (0..given.len()).map(|node| given[node] - normals[node] * of_radius / (2.0 * inverses[node])).collect();

        let (means, cells) = (self.neighbour_means(), (0..self.cell_count()).collect::<Vec<_>>());
        for tries in 1.. {
            let points = self.pushed(&wall.boundary, &inner, &end_normals, &means);
            let spoilt = parallel::map(&cells, |&cell| {
                let [before, after] = [&self.points, &points]
                    .map(|points| corner_quality(|local| points[self.cell(cell)[local] as usize]));
                (after < KEPT_QUALITY * before && after < before).then(|| self.shape(cell).centre())
            });
            let folds = |face: &&[u32; 4]| {
                corner_quality(
                    |local| if local < 4 { inner[face[local] as usize] } else { outer[face[local - 4] as usize] },
                ) <= 0.0
            };
            let near = spoilt.into_iter().flatten().map(|centre| &wall.faces[tree.nearest(centre).triangle / 2]);
            let poor: Vec<u32> = near.chain(wall.faces.iter().filter(folds)).flatten().copied().collect();
            let Some(&first) = poor.first() else {
                self.points = points;
                break;
            };
            if tries == MOST_TRIES {
                return Err(format!("the cells at {} leave no room for layers", describe(outer[first as usize])));
            }
            let mut factors = vec![1.0; outer.len()];
            poor.iter()
                .flat_map(|&node| wall.neighbours.row(node as usize))
                .for_each(|&node| factors[node as usize] = SHRINKING);
            for (node, factor) in wall.smoothed(factors, 2).into_iter().enumerate() {
                [inner[node], outer[node]] = [inner[node], outer[node]].map(|point| given[node].lerp(&point, factor));
            }
        }

        let mut below = wall.boundary.nodes.clone();
        for share in graded(count, GRADING.powf(-1.0 / (count.max(2) - 1) as f64), Degree::Linear).into_iter().skip(1) {
            let place = |_: &Self, node: u32| {
                let node = below.partition_point(|&other| other < node);
                inner[node].lerp(&outer[node], share)
            };
            let sheet = self.extrude(&faces, true, place);
            for (edge, face) in sheet.sides {
                let edge = edge.map(|node| wall.boundary.nodes[below.partition_point(|&other| other < node)]);
                ends.get(&edge)
                    .into_iter()
                    .for_each(|name| self.boundaries.entry(name.clone()).or_default().push(face));
            }
            (faces, below) = (sheet.top, sheet.copies.iter().map(|pair| pair[1]).collect());
        }
        let mut faces = faces.into_iter();
        self.boundaries
            .extend(named.into_iter().map(|(name, own)| (name.clone(), faces.by_ref().take(own.len()).collect())));
        Ok(())
    }
}
