//! Smooths the tree, draws it to the middle of each section, and measures the sections.

use super::{Enclosure, Station, Tree};
use crate::mesh::Point;
use crate::mesh::tools::parallel;
use crate::mesh::tools::triangles::fan_across;
use std::f64::consts::{PI, TAU};

const PASSES: usize = 4;
const SMOOTHING_PASSES: usize = 3;
const CENTRING_RAYS: usize = 8;
const MEASURING_RAYS: usize = 24;
/// In radii, the strides by which the largest ball is sought from the section's middle, since a dent pushes it aside.
const STRIDES: [f64; 3] = [0.02, 0.01, 0.005];
/// A ray that goes more than this many radii has run into another branch.
const LONGEST_RAY: f64 = 2.5;

impl Station {
    /// The short move that most widens its ball.
    fn way_inward(&self, enclosure: &Enclosure) -> Option<Point> {
        let moves = (0..6).map(|side| Point::ith(side / 2, if side % 2 == 0 { 0.15 } else { -0.15 }) * self.radius);
        let radii = moves.chain([Point::zeros()]).map(|shift| (enclosure.ball(self.point + shift).radius, shift));
        radii.max_by(|a, b| a.0.total_cmp(&b.0)).map(|widest| widest.1)
    }
}

impl Tree {
    /// Over about a radius to each side, as far as the station's own branch goes.
    fn tangent(&self, at: usize) -> Option<Point> {
        let reach = |second: usize| {
            let (mut before, mut last) = (at, second);
            while !self.is_node(last) && last != at && self.distance(at, last) < self.stations[at].radius {
                let next = self.stations[last].neighbours.iter().find(|&&next| next != before);
                (before, last) = (last, next.copied().unwrap_or(at));
            }
            self.stations[last].point
        };
        match self.stations[at].neighbours[..] {
            [one] => (reach(one) - self.stations[at].point).try_normalize(0.0),
            [one, other] => (reach(one) - reach(other)).try_normalize(0.0),
            _ => None,
        }
    }

    /// From a station to the wall, across the line. `None` where a ray leaves the branch.
    fn spokes<const COUNT: usize>(&self, enclosure: &Enclosure, at: usize) -> Option<[Option<Point>; COUNT]> {
        let Station { point, radius, .. } = self.stations[at];
        let spoke = |ray: Point| enclosure.wall_tree.hit(point, ray).map(|found| ray * found.distance);
        Some(fan_across(self.tangent(at)?).map(|ray| spoke(ray).filter(|spoke| spoke.norm() < LONGEST_RAY * radius)))
    }

    fn largest_radius(&self, enclosure: &Enclosure, at: usize) -> f64 {
        let Station { point, radius, .. } = self.stations[at];
        let mut largest = enclosure.ball(point);
        for stride in STRIDES {
            let (from, rays) = (largest.centre, self.tangent(at).into_iter().flat_map(fan_across::<CENTRING_RAYS>));
            let balls = rays.map(|ray| enclosure.ball(from + ray * stride * radius));
            largest = balls.fold(largest, |best, ball| if ball.radius > best.radius { ball } else { best });
        }
        largest.radius
    }

    fn smooth(&mut self) {
        let smoothed = |(at, station): (usize, &Station)| match station.neighbours[..] {
            [one, other] if !self.is_node(at) => {
                let [a, b] = [one, other].map(|end| self.distance(at, end) + f64::MIN_POSITIVE);
                let between = self.stations[one].point.lerp(&self.stations[other].point, (a / (a + b) + 0.5) / 2.0);
                station.point + ((between - station.point) / 2.0).cap_magnitude(0.2 * station.radius)
            }
            _ => station.point,
        };
        let points: Vec<Point> = self.stations.iter().enumerate().map(smoothed).collect();
        self.stations.iter_mut().zip(points).for_each(|(station, point)| station.point = point);
    }

    pub(super) fn centre(&mut self, enclosure: &Enclosure) {
        let all: Vec<usize> = (0..self.stations.len()).collect();
        for _ in 0..PASSES {
            // In a circle, the spokes' mean is half the way to the centre.
            let shifts = parallel::map(&all, |&at| {
                if self.stations[at].neighbours.len() > 2 {
                    return self.stations[at].way_inward(enclosure);
                }
                let spokes = self.spokes::<CENTRING_RAYS>(enclosure, at).filter(|_| !self.ends.contains(&at))?;
                Some(spokes.into_iter().sum::<Option<Point>>()? * 1.5 / CENTRING_RAYS as f64)
            });
            for (station, shift) in self.stations.iter_mut().zip(shifts) {
                station.point += shift.unwrap_or_default().cap_magnitude(0.2 * station.radius);
            }
            (0..SMOOTHING_PASSES).for_each(|_| self.smooth());
        }
        let radii = parallel::map(&all, |&at| self.largest_radius(enclosure, at));
        self.stations.iter_mut().zip(radii).for_each(|(station, radius)| station.radius = radius);
        let areas = parallel::map(&all, |&at| {
            let radius = self.stations[at].radius;
            let Some(spokes) = self.spokes::<MEASURING_RAYS>(enclosure, at) else { return PI * radius * radius };
            let squares = spokes.map(|spoke| spoke.map_or(radius * radius, |spoke| spoke.norm_squared()));
            squares.iter().sum::<f64>() * TAU / (2 * MEASURING_RAYS) as f64
        });
        self.stations.iter_mut().zip(areas).for_each(|(station, area)| station.area = area);
    }
}
