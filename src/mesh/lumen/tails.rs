//! Finds the tails of a lumen: thin, plain tubes that lead to an end. They are swept with long cells, and the grid fills
//! only the trunk that is left.

use super::{End, Lumen};
use crate::mesh::Point;
use crate::mesh::scan::{Plane, lid, segments};
use crate::mesh::tools::triangles::{area_vector, fan_across};
use std::f64::consts::TAU;

/// A tail's radius is at most this share of the widest end's.
const THIN: f64 = 0.6;
/// In radii: between the sections that are examined, a tail's least length, and the stub that the trunk keeps.
const STRIDE: f64 = 0.25;
const LEAST_LENGTH: f64 = 4.0;
const STUB: f64 = 2.5;
/// A plain section's longest spoke over its shortest.
const MOST_OVAL: f64 = 2.0;
/// A plain tube's radius over that of its bend.
const MOST_BEND: f64 = 0.45;
/// A radius that changes by this factor within so many radii may make a jet. That keeps its cubes for so many more.
const NARROWING: f64 = 1.35;
const NARROWING_LENGTH: f64 = 6.0;
const JET_LENGTH: f64 = 12.0;
const SPOKES: usize = 16;

/// A section across a tail.
#[derive(Clone, Copy)]
pub struct Ring {
    pub centre: Point,
    /// Towards the end.
    pub normal: Point,
    pub radius: f64,
}

pub struct Tail {
    /// Its number among the lumen's ends.
    pub end: usize,
    /// From the trunk to the end, about evenly spaced.
    pub rings: Vec<Ring>,
}

impl Lumen {
    /// How far the wall is from a ring's centre, along a unit vector across it.
    pub fn spoke(&self, ring: &Ring, direction: Point) -> Option<f64> {
        // On an end the ray would graze the wall's edge.
        let found = self.wall_tree.hit(ring.centre - ring.normal * 1e-3 * ring.radius, direction)?;
        (area_vector(&self.wall[found.triangle]).dot(&direction) > 0.0).then_some(found.distance)
    }

    /// Centred on its section, with the radius of its area. `None` unless that is a plain tube's.
    fn centred(&self, ring: Ring) -> Option<Ring> {
        let directions = fan_across::<SPOKES>(ring.normal);
        let spokes: Vec<f64> = directions.iter().map(|&along| self.spoke(&ring, along)).collect::<Option<_>>()?;
        let rim: Vec<Point> =
            directions.iter().zip(&spokes).map(|(along, &length)| ring.centre + along * length).collect();
        let (centre, squares) = (lid(&rim).0, segments(&spokes).map(|(one, next)| one * next).sum::<f64>());
        let lengths = || rim.iter().map(|point| (point - centre).norm());
        let is_plain = lengths().fold(0.0, f64::max) < MOST_OVAL * lengths().fold(f64::INFINITY, f64::min);
        is_plain.then(|| Ring { centre, radius: (squares / SPOKES as f64).sqrt(), ..ring })
    }

    /// The rings from an end inward, for as long as the branch is thin and plain, and clear of its fork.
    fn rings_from(&self, number: usize, most_radius: f64) -> Vec<Ring> {
        let (tree, end) = (&self.tree, &self.ends[number]);
        let line = tree.chain_from(tree.ends[number]);
        let clear = tree.clear_of_forks(&line).into_iter().take_while(|&is_clear| is_clear).count();
        let length = tree.distances_along(&line[..clear]).last().copied().unwrap_or(0.0);
        let (mut rings, mut distance) =
            (vec![Ring { centre: end.centre, normal: end.normal, radius: end.radius() }], 0.0);
        while let Some(&last) = rings.last().filter(|last| distance + STRIDE * last.radius < length) {
            distance += STRIDE * last.radius;
            let at = |shift: f64| tree.plane_at(&line, distance + shift * last.radius).point;
            let Some(along) = (at(-1.0) - at(1.0)).try_normalize(0.0) else { break };
            // The normal leaves the end's own gently.
            let turn = STRIDE * MOST_BEND / (along - last.normal).norm();
            let normal = last.normal.lerp(&along, turn.min(1.0)).normalize();
            let guess =
                Ring { centre: last.centre - (normal + last.normal) * STRIDE * last.radius / 2.0, normal, ..last };
            let is_fit = |ring: &Ring| ring.radius < most_radius && normal.dot(&along) > (TAU / 18.0).cos();
            match self.centred(guess).filter(is_fit) {
                Some(ring) => rings.push(ring),
                None => break,
            }
        }
        rings
    }

    fn tail(&self, end: usize, most_radius: f64) -> Option<Tail> {
        let (mut rings, count) = (self.rings_from(end, most_radius), |radii: f64| (radii / STRIDE) as usize);
        let changes_fast = |at: &usize| {
            let earlier = &rings[at.saturating_sub(count(NARROWING_LENGTH))..*at];
            earlier.iter().any(|ring| (ring.radius / rings[*at].radius).ln().abs() > NARROWING.ln())
        };
        // A branch also flares into its fork, and makes no jet by that.
        let kept = rings.len().saturating_sub(count(STUB));
        rings.truncate((0..kept).find(changes_fast).map_or(kept, |at| at.saturating_sub(count(JET_LENGTH))));
        rings.reverse();
        (rings.len() > count(LEAST_LENGTH)).then_some(Tail { end, rings })
    }

    pub fn tails(&self) -> Vec<Tail> {
        let most_radius = THIN * self.ends.iter().map(End::radius).fold(0.0, f64::max);
        let thin = (0..self.ends.len()).filter(|&end| self.flap.is_none() && self.ends[end].radius() < most_radius);
        thin.filter_map(|end| self.tail(end, most_radius)).collect()
    }

    /// What is left without the tails. It has ends where they began, under the same names.
    pub fn trunk(&self, tails: &[Tail]) -> Option<Self> {
        let (mut scan, mut ends) = (self.scan.clone(), self.ends.clone());
        for Tail { end, rings } in tails {
            let severed = scan.cut(&Plane { point: rings[0].centre, normal: rings[0].normal })?;
            let rim = severed.beyond.is_none().then_some(severed.kept)?;
            ends[*end] = End::drawn_out(&mut scan, ends[*end].name.clone(), &rim, Some(rings[0].normal), 0.0);
        }
        let radius =
            |point: usize| self.point_radii.get(point).copied().unwrap_or_else(|| self.radius(scan.points[point]));
        let radii: Vec<f64> = (0..scan.points.len()).map(radius).collect();
        Some(Self::enclosed_by(scan, ends, self.tree.clone(), radii))
    }
}
