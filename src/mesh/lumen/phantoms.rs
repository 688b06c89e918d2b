//! Made-up vessels for tests, in metres: random trees with sacs, as masks and as surfaces.

use crate::mesh::image::{Placement, Voxels, as_point};
use crate::mesh::scan::{Plane, Scan};
use crate::mesh::tools::triangles::nearest_on_segment;
use crate::mesh::{Bounds, Point};
use crate::testing::random_point;
use nalgebra::{Matrix3, Rotation3};

/// A sac if it has no length.
#[derive(Clone, Copy)]
pub struct Capsule {
    pub start: Point,
    pub end: Point,
    pub radius: f64,
}

impl Capsule {
    fn gap(&self, point: Point) -> f64 {
        (nearest_on_segment(point, self.start, self.end) - point).norm() - self.radius
    }

    fn direction(&self) -> Point {
        (self.end - self.start).normalize()
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Form {
    Mask,
    Rounded,
    Open,
    Capped,
}

#[derive(Default)]
pub struct Phantom {
    pub parts: Vec<Capsule>,
    /// Those that end freely, the trunk first.
    pub ends: Vec<Capsule>,
}

fn turned(direction: Point, degrees: f64, random: &mut fastrand::Rng) -> [Point; 2] {
    let (side, (sine, cosine)) = (direction.cross(&random_point(random)).normalize(), degrees.to_radians().sin_cos());
    [1.0, -1.0].map(|sign| direction * cosine + side * sine * sign)
}

impl Phantom {
    /// Adds a branch with one bend, and returns its second half. `None` if that comes near another part.
    fn grow(&mut self, start: Point, direction: Point, radius: f64, random: &mut fastrand::Rng) -> Option<Capsule> {
        let first =
            Capsule { start, end: start + direction * (3.0 * radius + 4e-3 + 2.0 * radius * random.f64()), radius };
        let onward = turned(direction, 25.0 * random.f64(), random)[0] * radius * (3.0 + 3.0 * random.f64());
        let second = Capsule { start: first.end, end: first.end + onward, radius };
        let is_clear =
            |share: f64| self.parts.iter().all(|part| part.gap(second.start + onward * share) > radius + 1.2e-3);
        [0.4, 0.7, 1.0].into_iter().all(is_clear).then(|| self.parts.extend([first, second]))?;
        Some(second)
    }

    fn attempt(random: &mut fastrand::Rng) -> Option<Self> {
        let (mut phantom, radius) = (Self::default(), 2.2e-3 + 1.2e-3 * random.f64());
        let (fork, along) = (random_point(random) * 0.3, random_point(random).normalize());
        let trunk = phantom.grow(fork, -along, radius, random)?;
        phantom.ends.push(trunk);
        let mut forks = vec![Capsule { start: fork - along * 4.0 * radius, end: fork, radius }];
        let mut next = 0;
        while let Some(&parent) = forks.get(next) {
            for direction in turned(parent.direction(), 30.0 + 30.0 * random.f64(), random) {
                let daughter =
                    phantom.grow(parent.end, direction, parent.radius * (0.62 + 0.23 * random.f64()), random)?;
                if next == 0 && random.f64() < 0.4 { forks.push(daughter) } else { phantom.ends.push(daughter) }
            }
            next += 1;
        }
        for _ in 0..random.usize(0..3) {
            let parent = forks[random.usize(0..forks.len())];
            let (base, outward) = match random.bool() {
                true => (parent.end, turned(parent.direction(), 20.0 * random.f64(), random)[0]),
                false => (parent.start.lerp(&parent.end, 0.4), turned(parent.direction(), 90.0, random)[0]),
            };
            let radius = parent.radius * (0.7 + 0.9 * random.f64());
            let centre = base + outward * (parent.radius + radius * (0.2 + 0.6 * random.f64()));
            let is_clear = |end: &Capsule| {
                [0.3, 1.0]
                    .iter()
                    .all(|&at| (end.start.lerp(&end.end, at) - centre).norm() > radius + end.radius + 1.5e-3)
            };
            phantom
                .ends
                .iter()
                .all(is_clear)
                .then(|| phantom.parts.push(Capsule { start: centre, end: centre, radius }))?;
        }
        Some(phantom)
    }

    /// A trunk that forks up to three times, with up to two sacs, far from the origin.
    pub fn random(random: &mut fastrand::Rng) -> Self {
        std::iter::repeat_with(|| Self::attempt(random)).flatten().next().unwrap()
    }

    /// Positive inside.
    pub fn depth(&self, point: Point) -> f64 {
        -self.parts.iter().map(|part| part.gap(point)).fold(f64::INFINITY, f64::min)
    }

    /// On oblique and unequal voxels, which may be mirrored, and whose edges have this geometric mean.
    pub fn voxels(&self, voxel: f64, random: &mut fastrand::Rng) -> Voxels {
        let stretch = 1.0 + 0.2 * random.f64();
        let edges = Point::new(if random.bool() { 1.0 } else { -1.0 }, 1.0, stretch.powi(3)) * voxel / stretch;
        let axes = Rotation3::new(random_point(random) * 2.0).matrix() * Matrix3::from_diagonal(&edges);
        let (inverse, widest) =
            (axes.try_inverse().unwrap(), self.parts.iter().map(|part| part.radius).fold(0.0, f64::max));
        let bounds = Bounds::of(self.parts.iter().flat_map(|part| [inverse * part.start, inverse * part.end]));
        let margin = 2.0 + widest * stretch / voxel;
        let placement = Placement { origin: axes * bounds.low.add_scalar(-margin), axes };
        let size = bounds.size().map(|count| (count + 2.0 * margin) as usize + 2).into();
        let mut voxels = Voxels { size, values: Vec::new(), placement };
        voxels.values = voxels.indices().map(|index| self.depth(placement.place(as_point(index))) as f32).collect();
        voxels
    }

    /// A mask's thinnest branch is four to seven voxels wide. Half of the cuts are slanted, by up to 50°.
    pub fn scan(&self, form: Form, random: &mut fastrand::Rng) -> Scan {
        let thinnest = self.ends.iter().map(|end| end.radius).fold(f64::INFINITY, f64::min);
        let mut voxels =
            self.voxels(thinnest / if form == Form::Mask { 2.0 + 1.5 * random.f64() } else { 3.0 }, random);
        if form == Form::Mask {
            voxels.values.iter_mut().for_each(|value| *value = value.signum());
        }
        voxels.keep_one_piece(None);
        let mut scan = voxels.surface(form == Form::Mask);
        for end in self.ends.iter().filter(|_| [Form::Open, Form::Capped].contains(&form)) {
            let normal = turned(end.direction(), f64::from(random.bool()) * 50.0 * random.f64(), random)[0];
            let rim = scan.cut(&Plane { point: end.end - end.direction() * end.radius, normal }).unwrap().kept;
            if form == Form::Capped {
                scan.close(&rim);
            }
        }
        scan
    }
}
