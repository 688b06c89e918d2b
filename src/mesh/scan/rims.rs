//! The open loops of a surface: their size and direction, and how they are closed.

use super::{Facet, Scan};
use crate::mesh::Point;
use crate::mesh::tools::triangles::{Triangle, area_vector};
use nalgebra::Matrix3;
use std::collections::{BTreeMap, HashMap};
use std::f64::consts::PI;

/// Each of a loop's points with the next.
pub fn segments<T: Copy>(points: &[T]) -> impl Iterator<Item = (T, T)> {
    points.iter().copied().zip(points.iter().copied().cycle().skip(1))
}

/// A piece of a loop on the wall.
#[derive(Clone, Copy)]
pub struct Stretch {
    /// From its start to its end, with the kept wall on the left as seen from outside.
    pub along: Point,
    /// Of the wall beside it, outward.
    pub normal: Point,
}

/// A closed line round a vessel, and the wall beside it.
#[derive(Clone)]
pub struct Outline {
    pub centre: Point,
    /// Of the lid that would close it, outward.
    pub area_vector: Point,
    pub points: Vec<Point>,
    pub stretches: Vec<Stretch>,
}

impl Outline {
    /// `normals` are the wall's, beside the stretch that starts at each point.
    pub fn new(points: Vec<Point>, normals: impl Iterator<Item = Point>) -> Self {
        let stretch = |((start, end), normal): ((Point, Point), Point)| Stretch { along: end - start, normal };
        let stretches = segments(&points).zip(normals).map(stretch).collect();
        let (centre, lid) = lid(&points);
        Self { centre, area_vector: lid.iter().map(area_vector).sum(), points, stretches }
    }

    pub fn area(&self) -> f64 {
        self.area_vector.norm()
    }

    pub fn normal(&self) -> Point {
        self.area_vector.normalize()
    }

    pub fn radius(&self) -> f64 {
        (self.area() / PI).sqrt()
    }

    /// The distance of its furthest point from its centre.
    pub fn reach(&self) -> f64 {
        self.points.iter().map(|point| (point - self.centre).norm()).fold(0.0, f64::max)
    }

    /// Over its length.
    pub fn mean(&self, value: impl Fn(&Stretch) -> f64) -> f64 {
        let length: f64 = self.stretches.iter().map(|stretch| stretch.along.norm()).sum();
        self.stretches.iter().map(|stretch| stretch.along.norm() * value(stretch)).sum::<f64>() / length
    }

    /// The mean direction in which the wall runs up to it: of length 1 at a tube's end, and 0 at a hole in a plane.
    pub fn approach(&self) -> Point {
        Point::from_fn(|axis, _| {
            self.mean(|stretch| stretch.along.cross(&stretch.normal).try_normalize(0.0).unwrap_or_default()[axis])
        })
    }

    /// The direction that is most nearly tangent to the wall all round: the tube's axis, outward.
    pub fn axis(&self) -> Point {
        let spread = |stretch: &Stretch| stretch.normal * stretch.normal.transpose() * stretch.along.norm();
        let eigen = self.stretches.iter().map(spread).sum::<Matrix3<f64>>().symmetric_eigen();
        let axis: Point = eigen.eigenvectors.column(eigen.eigenvalues.imin()).into();
        axis * axis.dot(&self.area_vector).signum()
    }
}

/// The centre of a rim, and the triangles from there that close it and face as the wall does.
pub fn lid(rim: &[Point]) -> (Point, Vec<Triangle>) {
    let points: Vec<Point> = rim.iter().rev().copied().collect();
    let length: f64 = segments(&points).map(|(a, b)| (b - a).norm()).sum();
    let centre = segments(&points).map(|(a, b)| (a + b) * (b - a).norm()).sum::<Point>() / (2.0 * length);
    (centre, segments(&points).map(|(a, b)| [centre, a, b]).collect())
}

impl Scan {
    /// Each edge that only one facet has, in that facet's sense, with the facet.
    fn open_edges(&self) -> BTreeMap<[u32; 2], usize> {
        let sides = self.facets.iter().enumerate().flat_map(|(number, facet)| facet.edges().map(|edge| (edge, number)));
        let mut sides: Vec<([u32; 2], usize)> = sides.collect();
        let sorted = |&([a, b], _): &([u32; 2], usize)| [a.min(b), a.max(b)];
        sides.sort_unstable_by_key(sorted);
        sides.chunk_by(|a, b| sorted(a) == sorted(b)).filter(|same| same.len() == 1).map(|same| same[0]).collect()
    }

    /// The loops of edges that only one facet has, each in that facet's sense.
    pub fn rims(&self) -> Vec<Vec<u32>> {
        let (mut open, mut onward) = (Vec::from_iter(self.open_edges()), BTreeMap::<u32, Vec<u32>>::new());
        open.sort_by_key(|edge| edge.1);
        open.into_iter().for_each(|([a, b], _)| onward.entry(a).or_default().push(b));
        let mut rims = Vec::new();
        for start in onward.keys().copied().collect::<Vec<_>>() {
            let (mut path, mut places) = (vec![start], BTreeMap::from([(start, 0)]));
            while let Some(next) = path.last().and_then(|last| onward.get_mut(last)?.pop()) {
                if let Some(&place) = places.get(&next) {
                    let rim = path.split_off(place);
                    rim.iter().for_each(|point| _ = places.remove(point));
                    rims.push(rim);
                }
                places.insert(next, path.len());
                path.push(next);
            }
        }
        rims.retain(|rim| rim.len() > 2);
        rims
    }

    pub fn places(&self, rim: &[u32]) -> Vec<Point> {
        rim.iter().map(|&point| self.points[point as usize]).collect()
    }

    pub fn outlines(&self, rims: &[Vec<u32>]) -> Vec<Outline> {
        let open = self.open_edges();
        let normal = |(a, b): (u32, u32)| open.get(&[a, b]).map_or(Point::zeros(), |&at| self.normal(&self.facets[at]));
        rims.iter().map(|rim| Outline::new(self.places(rim), segments(rim).map(normal))).collect()
    }

    /// With a lid on every rim; negative if the facets face inward.
    pub fn volume(&self) -> f64 {
        let lids = self.rims().into_iter().flat_map(|rim| lid(&self.places(&rim)).1);
        let closed = self.triangles().chain(lids);
        closed.map(|corners| area_vector(&corners).dot(&(corners[0] - self.points[0])) / 3.0).sum()
    }

    pub fn turn_outward(&mut self) {
        if self.volume() < 0.0 {
            self.facets.iter_mut().for_each(|facet| facet.corners.swap(0, 1));
        }
    }

    /// By a fan from its centre.
    pub fn close(&mut self, rim: &[u32]) {
        let middle = self.points.len() as u32;
        self.points.push(lid(&self.places(rim)).0);
        self.facets.extend(segments(rim).map(|(a, b)| Facet::bare([middle, b, a])));
    }

    /// Closes a long, narrow rim by its shortest chords, which cross it.
    pub fn zip_up(&mut self, rim: &[u32]) {
        let (mut left, mut chords) = (rim.to_vec(), HashMap::new());
        while left.len() > 2 {
            let ear = |at: usize| [left[(at + left.len() - 1) % left.len()], left[at], left[(at + 1) % left.len()]];
            // A blunt corner lies along the slit's side, so its chord counts as longer.
            let cost = |corners: [u32; 3]| {
                let [a, b, c] = corners.map(|corner| self.points[corner as usize]);
                (c - a).norm() * (1.0 + 20.0 * (b - a).normalize().dot(&(c - b).normalize()).max(0.0).powi(2))
            };
            let mut known = |at: usize| *chords.entry(ear(at)).or_insert_with(|| cost(ear(at)));
            let costs = (0..left.len()).map(|at| (at, known(at)));
            let at = costs.min_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |least| least.0);
            let [a, b, c] = ear(at);
            self.facets.push(Facet::bare([c, b, a]));
            left.remove(at);
        }
    }
}
