//! Finds points that coincide.

use crate::mesh::Point;
use std::collections::HashMap;

/// A growing list of points in which those closer than a tolerance are one.
pub struct PointSet {
    pub points: Vec<Point>,
    tolerance: f64,
    buckets: HashMap<[i64; 3], Vec<u32>>,
}

impl PointSet {
    pub fn new(tolerance: f64) -> Self {
        Self { points: Vec::new(), tolerance: tolerance.max(1e-300), buckets: HashMap::new() }
    }

    fn bucket(&self, point: Point) -> [i64; 3] {
        // Off-centre, so that round coordinates do not lie on the buckets' edges.
        point.map(|x| (x / (16.0 * self.tolerance) + 0.37).floor() as i64).into()
    }

    pub fn find(&self, point: Point) -> Option<u32> {
        let [low, high] = [-1.0, 1.0].map(|sign| self.bucket(point.add_scalar(sign * self.tolerance)));
        let buckets = (low[0]..=high[0])
            .flat_map(|i| (low[1]..=high[1]).flat_map(move |j| (low[2]..=high[2]).map(move |k| [i, j, k])));
        let near = buckets.filter_map(|bucket| self.buckets.get(&bucket)).flatten().copied();
        let distance = |known: &u32| (self.points[*known as usize] - point).norm();
        near.filter(|known| distance(known) <= self.tolerance).min_by(|a, b| distance(a).total_cmp(&distance(b)))
    }

    /// Adds the point even if it has a twin.
    pub fn push(&mut self, point: Point) -> u32 {
        let number = self.points.len() as u32;
        self.buckets.entry(self.bucket(point)).or_default().push(number);
        self.points.push(point);
        number
    }

    pub fn insert(&mut self, point: Point) -> u32 {
        self.find(point).unwrap_or_else(|| self.push(point))
    }
}
