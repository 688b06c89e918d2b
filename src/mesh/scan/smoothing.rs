//! Takes roughness and voxels' steps off a surface, without shrinking it.

use super::Scan;
use crate::base::sparse::Graph;
use crate::mesh::Point;

/// Taubin's pair of steps.
const TAUBIN_STEPS: [f64; 2] = [0.5, -0.52];
/// The share of the way to its neighbours' mean that a point goes in a pass.
const RELAXATION: f64 = 0.6;
/// Passes over a stepped surface: all, the first ones in which points also slide along it, and the last ones in which
/// they are no longer held to their voxels.
const PASSES: usize = 40;
const SLIDING_PASSES: usize = 6;
const FREE_PASSES: usize = 3;
/// Passes that spread what one pass has lost of the volume, before it is given back.
const SPREADING_PASSES: usize = 14;
/// In voxels, how far a point may leave the steps along the normal.
const LEEWAY: f64 = 0.4;
/// A surface is stepped if this share of its edges are inward creases of more than `STEP_ANGLE` degrees.
const STEPPED_SHARE: f64 = 0.02;
const STEP_ANGLE: f64 = 30.0;
const MELTING_PASSES: usize = 400;

fn mean_of<T: Copy + std::iter::Sum + std::ops::Div<f64, Output = T>>(values: &[T], row: &[u32]) -> T {
    row.iter().map(|&other| values[other as usize]).sum::<T>() / row.len().max(1) as f64
}

impl Scan {
    /// At each point, a third of its facets' area vectors.
    fn point_areas(&self) -> Vec<Point> {
        let mut sums = vec![Point::zeros(); self.points.len()];
        for facet in &self.facets {
            let share = self.area_vector(facet) / 3.0;
            facet.corners.iter().for_each(|&corner| sums[corner as usize] += share);
        }
        sums
    }

    pub(super) fn on_rims(&self) -> Vec<bool> {
        let mut is_on_rim = vec![false; self.points.len()];
        self.rims().into_iter().flatten().for_each(|point| is_on_rim[point as usize] = true);
        is_on_rim
    }

    /// Moves points along their normals only, so that uneven triangles do not drift. Rims stay.
    pub fn smooth(&mut self, passes: usize) {
        let (neighbours, is_on_rim) = (self.neighbours(), self.on_rims());
        for step in std::iter::repeat_n(TAUBIN_STEPS, passes).flatten() {
            let areas = self.point_areas();
            let moved = |(number, &point): (usize, &Point)| {
                let others = neighbours.row(number);
                let pull = others.iter().map(|&other| self.points[other as usize] - point).sum::<Point>()
                    / (others.len().max(2) - 1) as f64;
                let normal = areas[number].try_normalize(0.0).filter(|_| !is_on_rim[number]).unwrap_or_default();
                point + normal * (step * normal.dot(&pull))
            };
            self.points = self.points.iter().enumerate().map(moved).collect();
        }
    }

    /// The size of the voxels whose steps the surface shows, if it does. It must face outward.
    pub fn step_size(&self) -> Option<f64> {
        let (edges, mut lengths) = (self.facets_by_edge(), Vec::new());
        for (&[a, b], facets) in &edges {
            let &[one, other] = &facets[..] else { continue };
            let [one, other] = [one, other].map(|facet| &self.facets[facet as usize]);
            let across: Point = self.triangle(other).iter().sum::<Point>() - self.triangle(one).iter().sum::<Point>();
            let is_sharp = self.normal(one).dot(&self.normal(other)) < STEP_ANGLE.to_radians().cos();
            if is_sharp && self.normal(one).dot(&across) > 0.0 {
                lengths.push((self.points[a as usize] - self.points[b as usize]).norm());
            }
        }
        lengths.sort_by(f64::total_cmp);
        (lengths.len() as f64 > STEPPED_SHARE * edges.len() as f64).then(|| lengths[lengths.len() / 2])
    }

    /// Smooths as far as the voxels allow. Each stretch of vessel keeps its volume, and the whole gets `volume`.
    /// Rims stay in their planes. The surface must face outward.
    pub fn smooth_steps(&mut self, voxel: f64, volume: f64) {
        let (all, is_on_rim, given) = (self.neighbours(), self.on_rims(), self.points.clone());
        let along_rims = |point: usize| {
            let is_on_rim = &is_on_rim;
            all.row(point).iter().copied().filter(move |&other| !is_on_rim[point] || is_on_rim[other as usize])
        };
        let (points, mut across_rim) = (0..given.len(), vec![Point::zeros(); given.len()]);
        let neighbours = Graph::from_rows(given.len(), points.clone().map(along_rims));
        let rims = self.rims();
        for (rim, outline) in rims.iter().zip(self.outlines(&rims)) {
            rim.iter().for_each(|&point| across_rim[point as usize] = outline.normal());
        }
        let spread = |values: Vec<f64>| {
            let pass = |values: Vec<f64>, _| points.clone().map(|at| mean_of(&values, neighbours.row(at))).collect();
            (0..SPREADING_PASSES).fold(values, pass)
        };
        let normals_of = |areas: &[Point]| -> Vec<Point> {
            let within = |(area, across): (&Point, &Point)| area - across * across.dot(area);
            areas.iter().zip(&across_rim).map(|pair| within(pair).try_normalize(0.0).unwrap_or_default()).collect()
        };
        let mut bulges = Vec::new();
        for pass in 0..PASSES {
            let normals = normals_of(&self.point_areas());
            let pulls: Vec<Point> =
                points.clone().map(|at| mean_of(&self.points, neighbours.row(at)) - self.points[at]).collect();
            bulges = spread(points.clone().map(|at| -normals[at].dot(&pulls[at])).collect());
            for at in points.clone() {
                let (normal, sinking) = (normals[at], normals[at].dot(&pulls[at]));
                let sliding = if pass < SLIDING_PASSES { pulls[at] - normal * sinking } else { Point::zeros() };
                self.points[at] += (sliding + normal * (sinking + bulges[at])) * RELAXATION;
                let offset = normal.dot(&(self.points[at] - given[at]));
                if pass + FREE_PASSES < PASSES {
                    self.points[at] -= normal * (offset - offset.clamp(-LEEWAY * voxel, LEEWAY * voxel));
                }
            }
        }
        // A contour cuts the voxels' corners, and so loses the most where it is most curved.
        let areas = self.point_areas();
        let gain: f64 = areas.iter().zip(&bulges).map(|(area, bulge)| area.norm() * bulge.max(0.0)).sum();
        let factor = if gain > 0.0 { (volume - self.volume()) / gain } else { 0.0 };
        for ((point, normal), bulge) in self.points.iter_mut().zip(normals_of(&areas)).zip(bulges) {
            *point += normal * (factor * bulge.max(0.0)).clamp(-LEEWAY * voxel, LEEWAY * voxel);
        }
    }

    /// Lets the surface round `seeds` sink flat, as far along it as `reach` from `centre`.
    pub fn melt(&mut self, seeds: &[u32], centre: Point, reach: f64) {
        let (neighbours, mut is_done) = (self.neighbours(), self.on_rims());
        let (mut waiting, mut members) = (seeds.to_vec(), Vec::new());
        while let Some(point) = waiting.pop().map(|point| point as usize) {
            if (self.points[point] - centre).norm() < reach && !std::mem::replace(&mut is_done[point], true) {
                members.push(point);
                waiting.extend(neighbours.row(point));
            }
        }
        for point in std::iter::repeat_n(&members, (members.len() / 2).min(MELTING_PASSES)).flatten().copied() {
            self.points[point] = mean_of(&self.points, neighbours.row(point));
        }
    }
}
