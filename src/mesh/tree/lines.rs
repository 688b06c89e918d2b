//! Ways along the tree, and places on them.

use super::Tree;
use crate::mesh::Point;
use crate::mesh::tools::triangles::nearest_on_segment;

/// In a fork's radii, how far its sections also cut the other branches.
const FORK_REACH: f64 = 1.5;

#[derive(Clone, Copy)]
pub struct Plane {
    pub point: Point,
    pub normal: Point,
}

impl Tree {
    /// The stations of the shortest way.
    pub fn way(&self, from: usize, to: usize) -> Vec<usize> {
        self.ways_from(to).back_from(from).collect()
    }

    /// Those on the ways from the first end to the others, sorted.
    pub fn through_stations(&self) -> Vec<usize> {
        let ways = self.ways_from(self.ends[0]);
        let mut stations: Vec<usize> = self.ends.iter().flat_map(|&end| ways.back_from(end)).collect();
        stations.sort_unstable();
        stations.dedup();
        stations
    }

    /// Across a line, at a distance along it. Its normal is the chord over a radius.
    pub fn plane_at(&self, line: &[usize], distance: f64) -> Plane {
        let distances = self.distances_along(line);
        let after = |distance: f64| distances.partition_point(|&own| own < distance).clamp(1, line.len() - 1);
        let at = |distance: f64| {
            let (k, point) = (after(distance), |k: usize| self.stations[line[k]].point);
            point(k - 1).lerp(
                &point(k),
                ((distance - distances[k - 1]) / (distances[k] - distances[k - 1]).max(1e-30)).clamp(0.0, 1.0),
            )
        };
        let half = self.stations[line[after(distance)]].radius / 2.0;
        Plane {
            point: at(distance),
            normal: (at(distance + half) - at(distance - half)).try_normalize(0.0).unwrap_or(Point::x()),
        }
    }

    /// Along a line, of its point that is nearest to another.
    pub fn distance_of(&self, line: &[usize], point: Point) -> f64 {
        let (mut along, mut best) = (0.0, [f64::INFINITY, 0.0]);
        for [from, to] in line.windows(2).map(|two| [0, 1].map(|k| self.stations[two[k]].point)) {
            let foot = nearest_on_segment(point, from, to);
            if (foot - point).norm() < best[0] {
                best = [(foot - point).norm(), along + (foot - from).norm()];
            }
            along += (to - from).norm();
        }
        best[1]
    }

    /// For each station of a line, whether its section cuts this branch alone.
    pub fn clear_of_forks(&self, line: &[usize]) -> Vec<bool> {
        let distances = self.distances_along(line);
        let forks: Vec<usize> = (0..line.len()).filter(|&k| self.stations[line[k]].neighbours.len() > 2).collect();
        let is_clear = |own: &f64| {
            forks.iter().all(|&fork| (own - distances[fork]).abs() > FORK_REACH * self.stations[line[fork]].radius)
        };
        distances.iter().map(is_clear).collect()
    }

    /// Near a fork a section counts as no wider than those on either side.
    pub fn areas_along(&self, line: &[usize]) -> Vec<f64> {
        let (is_clear, station) = (self.clear_of_forks(line), |k: usize| &self.stations[line[k]]);
        let area = |k: usize| {
            let ball = std::f64::consts::PI * station(k).radius.powi(2);
            let beside = [(0..=k).rev().find(|&j| is_clear[j]), (k..line.len()).find(|&j| is_clear[j])];
            let most = beside.into_iter().flatten().map(|clear| station(clear).area).reduce(f64::max);
            station(k).area.min(most.unwrap_or(ball)).max(0.5 * ball).max(1e-18)
        };
        (0..line.len()).map(area).collect()
    }
}
