//! Where a branch is best cut across.

use crate::mesh::Point;
use crate::mesh::scan::{Outline, Plane, Scan};
use crate::mesh::tree::Tree;

/// A section is of one branch if it reaches at most this many of its own radii from its centre, and has at most the
/// second times the radius of the ball that fits there.
const MOST_REACH: f64 = 1.9;
const MOST_RADIUS: f64 = 1.8;
/// The wall leans if the sine of its angle to the axis is above this. A good section has little of that.
const LEANING: f64 = 0.45;
const LEANING_SHARE: f64 = 0.08;
/// The mean of that sine, up to which a section is clear of a tip's rounding.
const TAPER: f64 = 0.15;
/// In radii: between the places that are tried, and how far from a tip a good one is looked for.
const STRIDE: f64 = 0.2;
const FURTHEST: f64 = 3.0;
/// The least cosine between the centreline and the axis that the wall shows, for the latter to be trusted.
const ALIGNED: f64 = 0.8;
/// In degrees, the angle between an end's normal and the vessel from which it counts as slanted.
const SLANTED: f64 = 20.0;
/// Where only the centreline says so, a cut across must have less than this share of the end's area.
const NARROWER: f64 = 0.85;

#[derive(Clone)]
pub struct Cut {
    pub plane: Plane,
    pub outline: Outline,
}

impl Cut {
    /// At most 1 for a section of a plain tube.
    fn roughness(&self) -> f64 {
        let sine = |normal: Point| normal.dot(&self.plane.normal);
        let leaning = self.outline.mean(|stretch| f64::from(sine(stretch.normal).abs() > LEANING));
        (leaning / LEANING_SHARE).max(self.outline.mean(|stretch| sine(stretch.normal)) / TAPER)
    }

    fn new(scan: &Scan, plane: Plane, radius: f64) -> Option<Self> {
        let outline = scan.section(&plane)?;
        let is_own = outline.reach() < MOST_REACH * outline.radius() && outline.radius() < MOST_RADIUS * radius;
        is_own.then_some(Self { plane, outline })
    }

    /// Turned to the axis that the wall shows, where that is better.
    fn aligned(self, scan: &Scan, radius: f64) -> Self {
        let plane = Plane { normal: self.outline.axis(), ..self.plane };
        let is_better = |new: &Self| new.outline.area() <= self.outline.area();
        let new = (plane.normal.dot(&self.plane.normal) > ALIGNED).then(|| Self::new(scan, plane, radius));
        new.flatten().filter(is_better).unwrap_or(self)
    }
}

/// A line of stations, from the side that a cut takes away.
pub struct Stem<'a> {
    scan: &'a Scan,
    tree: &'a Tree,
    line: &'a [usize],
    distances: Vec<f64>,
}

impl<'a> Stem<'a> {
    pub fn new(scan: &'a Scan, tree: &'a Tree, line: &'a [usize]) -> Self {
        Self { scan, tree, line, distances: tree.distances_along(line) }
    }

    pub fn length(&self) -> f64 {
        self.distances[self.line.len() - 1]
    }

    fn station_before(&self, distance: f64) -> usize {
        self.distances.partition_point(|&other| other <= distance).clamp(1, self.line.len() - 1) - 1
    }

    fn point(&self, distance: f64) -> Point {
        let at = self.station_before(distance);
        let share =
            (distance - self.distances[at]) / (self.distances[at + 1] - self.distances[at]).max(f64::MIN_POSITIVE);
        self.tree.stations[self.line[at]]
            .point
            .lerp(&self.tree.stations[self.line[at + 1]].point, share.clamp(0.0, 1.0))
    }

    pub fn radius(&self, distance: f64) -> f64 {
        self.tree.stations[self.line[self.station_before(distance)]].radius
    }

    pub fn cut_at(&self, distance: f64) -> Option<Cut> {
        let radius = self.radius(distance);
        let normal = (self.point(distance - 0.75 * radius) - self.point(distance + radius)).try_normalize(0.0)?;
        Some(Cut::new(self.scan, Plane { point: self.point(distance), normal }, radius)?.aligned(self.scan, radius))
    }

    /// Places from `first` on, up to the line's end.
    fn places(&self, first: f64) -> impl Iterator<Item = f64> {
        let stride = |&at: &f64| Some(at + (STRIDE * self.radius(at)).max(1e-4 * self.length()));
        std::iter::successors(Some(first), stride).take_while(|&at| at < self.length())
    }

    /// The first cut that is clear of the tip and of what is thinner than `least_radius`, or else the best near there.
    pub fn cut_at_tip(&self, least_radius: f64) -> Option<Cut> {
        let first = self.places(0.0).find(|&at| self.radius(at) >= least_radius).unwrap_or(0.0);
        let mut best: Option<Cut> = None;
        for distance in self.places(first) {
            if best
                .as_ref()
                .is_some_and(|best| best.roughness() <= 1.0 || distance - first > FURTHEST * self.radius(distance))
            {
                break;
            }
            // The mesh needs a stretch of the branch behind its end.
            let has_room = |_: &Cut| self.cut_at(distance + 0.5 * self.radius(distance)).is_some();
            let is_better = |cut: &Cut| best.as_ref().is_none_or(|best| cut.roughness() < best.roughness());
            best = self.cut_at(distance).filter(is_better).filter(has_room).or(best);
        }
        best
    }

    /// Across the line, behind an opening at its start whose slant the wall at the rim did not show.
    pub fn cut_behind_slanted(&self, opening: &Outline) -> Option<Cut> {
        let [near, far] = [1.0, 3.0].map(|radii| radii * opening.radius());
        let axis = (self.point(near) - self.point(far)).try_normalize(0.0).filter(|_| far < self.length())?;
        let is_slanted = (0.0..SLANTED.to_radians().cos()).contains(&axis.dot(&opening.normal()));
        let is_narrower = |cut: &Cut| cut.outline.area() < NARROWER * opening.area();
        is_slanted.then(|| cut_behind(self.scan, opening, axis)).flatten().filter(is_narrower)
    }

    /// The last cut before the fork that the line ends in.
    pub fn cut_at_base(&self) -> Option<Cut> {
        let outside = self.distances[self.tree.count_outside(self.line).min(self.line.len() - 1)];
        let places: Vec<f64> = self.places(0.0).take_while(|&at| at <= outside).collect();
        places.into_iter().rev().find_map(|at| self.cut_at(at))
    }
}

/// The vessel's direction at an opening, if that is slanted.
pub fn slant_of(opening: &Outline) -> Option<Point> {
    let axis = opening.axis();
    let is_tube = opening.mean(|stretch| stretch.normal.dot(&axis).abs()) < LEANING / 2.0;
    (is_tube && axis.dot(&opening.normal()) < SLANTED.to_radians().cos()).then_some(axis)
}

/// Whether the wall turns in towards an opening, as it does at a cap whose edge was rounded.
pub fn has_lip(opening: &Outline) -> bool {
    opening.mean(|stretch| stretch.normal.dot(&opening.normal())) > 2.0 * TAPER
}

/// Across `axis`, just behind an opening. `None` if the branch is too short for that.
pub fn cut_behind(scan: &Scan, opening: &Outline, axis: Point) -> Option<Cut> {
    let radius = opening.radius() * opening.normal().dot(&axis).sqrt();
    let innermost = opening.points.iter().map(|point| axis.dot(&(point - opening.centre))).fold(0.0, f64::min);
    let cut = |depth: f64| {
        Cut::new(scan, Plane { point: opening.centre + axis * (innermost - depth * radius), normal: axis }, radius)
    };
    let is_sound = |found: &Cut| found.roughness() <= 1.0 && found.outline.radius() < 1.3 * radius;
    let depths = (0..5).map(|step| 0.05 + f64::from(step) * STRIDE);
    depths.into_iter().find_map(|depth| cut(depth).filter(is_sound).filter(|_| cut(depth + 1.0).is_some()))
}
