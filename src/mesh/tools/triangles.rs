//! Nearest points and rays on a set of triangles, by a tree of boxes.

use crate::mesh::{Bounds, Point};

pub type Triangle = [Point; 3];

const LEAF: usize = 4;

/// The normal times the area.
pub fn area_vector([a, b, c]: &Triangle) -> Point {
    (b - a).cross(&(c - a)) / 2.0
}

/// At a point of the triangle, from the values at its corners.
pub fn interpolate(corners: &Triangle, values: [f64; 3], point: Point) -> f64 {
    let weights =
        [0, 1, 2].map(|k| area_vector(&[point, corners[(k + 1) % 3], corners[(k + 2) % 3]]).norm() + f64::MIN_POSITIVE);
    (0..3).map(|k| weights[k] / weights.iter().sum::<f64>() * values[k]).sum()
}

/// Unit vectors at even angles round a unit vector.
pub fn fan_across<const COUNT: usize>(direction: Point) -> [Point; COUNT] {
    let first = direction.cross(&Point::ith(direction.iamin(), 1.0)).normalize();
    std::array::from_fn(|k| {
        let (sine, cosine) = (k as f64 * std::f64::consts::TAU / COUNT as f64).sin_cos();
        first * cosine + direction.cross(&first) * sine
    })
}

/// The weights of a triangle's corners at evenly spread points, with about `steps` of them along a side.
pub fn spread_weights(steps: usize) -> impl Iterator<Item = [f64; 3]> {
    let rows = (0..steps).flat_map(move |j| (0..steps - j).map(move |i| [i, j, steps - 1 - i - j]));
    rows.map(move |counts| counts.map(|count| (count as f64 + 1.0 / 3.0) / steps as f64))
}

pub fn longest_edge(corners: &Triangle) -> f64 {
    (0..3).map(|k| (corners[k] - corners[(k + 1) % 3]).norm()).fold(0.0, f64::max)
}

pub fn nearest_on_segment(point: Point, start: Point, end: Point) -> Point {
    let along = end - start;
    start + along * ((point - start).dot(&along) / along.norm_squared().max(f64::MIN_POSITIVE)).clamp(0.0, 1.0)
}

fn nearest_on_triangle(point: Point, &[a, b, c]: &Triangle) -> Point {
    let normal = (b - a).cross(&(c - a));
    let (mut nearest, mut least) = (point, f64::INFINITY);
    for (start, end) in [(a, b), (b, c), (c, a)] {
        if (end - start).cross(&(point - start)).dot(&normal) <= 0.0 {
            let on_edge = nearest_on_segment(point, start, end);
            let square = (on_edge - point).norm_squared();
            (nearest, least) = if square < least { (on_edge, square) } else { (nearest, least) };
        }
    }
    if least.is_finite() { nearest } else { point - normal * (normal.dot(&(point - a)) / normal.norm_squared()) }
}

/// How far along a ray it meets a triangle.
fn crossing(origin: Point, direction: Point, corners: &Triangle) -> Option<f64> {
    let (a, b, c) = (corners[0] - origin, corners[1] - origin, corners[2] - origin);
    let sides = [a.cross(&b).dot(&direction), b.cross(&c).dot(&direction), c.cross(&a).dot(&direction)];
    let is_within = sides[0].min(sides[1]).min(sides[2]) >= 0.0 || sides[0].max(sides[1]).max(sides[2]) <= 0.0;
    is_within.then(|| a.cross(&b).dot(&c) / (sides[0] + sides[1] + sides[2])).filter(|&distance| distance > 0.0)
}

/// One instruction, since it need not look for a NaN.
fn larger(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

struct Branch {
    bounds: Bounds,
    /// Its triangles, in the tree's order.
    range: std::ops::Range<usize>,
    /// The first of its two children; 0 for a leaf.
    children: usize,
}

#[derive(Clone, Copy)]
pub struct Found {
    /// In the order given.
    pub triangle: usize,
    pub point: Point,
    pub distance: f64,
}

pub struct TriangleTree {
    sorted: Vec<(usize, Triangle)>,
    branches: Vec<Branch>,
}

impl TriangleTree {
    pub fn new(triangles: impl IntoIterator<Item = Triangle>) -> Self {
        let mut sorted: Vec<(usize, Triangle)> = triangles.into_iter().enumerate().collect();
        let branch = |sorted: &[(usize, Triangle)], range: std::ops::Range<usize>| Branch {
            bounds: Bounds::of(sorted[range.clone()].iter().flat_map(|entry| entry.1)),
            range,
            children: 0,
        };
        let mut branches = vec![branch(&sorted, 0..sorted.len())];
        let mut next = 0;
        while let Some(Branch { bounds, range, .. }) = branches.get(next) {
            let (axis, range) = (bounds.size().imax(), range.clone());
            if range.len() > LEAF {
                let (middle, place) = (range.start + range.len() / 2, |entry: &(usize, Triangle)| {
                    entry.1.iter().map(|corner| corner[axis]).sum::<f64>()
                });
                sorted[range.clone()].select_nth_unstable_by(range.len() / 2, |a, b| place(a).total_cmp(&place(b)));
                branches[next].children = branches.len();
                branches.extend([branch(&sorted, range.start..middle), branch(&sorted, middle..range.end)]);
            }
            next += 1;
        }
        Self { sorted, branches }
    }

    /// Visits the boxes that `reach` puts nearer than the best so far, the nearest first.
    fn search(
        &self,
        at: usize,
        reach: &impl Fn(&Bounds) -> f64,
        test: &impl Fn(&Triangle) -> Option<(f64, Point)>,
        best: &mut Option<Found>,
    ) {
        let is_nearer =
            |distance: f64, best: &Option<Found>| distance < best.map_or(f64::INFINITY, |best| best.distance);
        let Branch { range, children, .. } = &self.branches[at];
        if *children == 0 {
            for (triangle, corners) in &self.sorted[range.clone()] {
                if let Some((distance, point)) = test(corners).filter(|found| is_nearer(found.0, best)) {
                    *best = Some(Found { triangle: *triangle, point, distance });
                }
            }
            return;
        }
        let of_child = |child: usize| (reach(&self.branches[child].bounds), child);
        let (first, second) = (of_child(*children), of_child(children + 1));
        for (distance, child) in if first.0 <= second.0 { [first, second] } else { [second, first] } {
            if is_nearer(distance, best) {
                self.search(child, reach, test, best);
            }
        }
    }

    /// At an infinite distance if there are no triangles.
    pub fn nearest(&self, point: Point) -> Found {
        let test = |corners: &Triangle| {
            Some(nearest_on_triangle(point, corners)).map(|found| ((found - point).norm_squared(), found))
        };
        let reach = |bounds: &Bounds| {
            let gap =
                |axis: usize| larger(0.0, larger(bounds.low[axis] - point[axis], point[axis] - bounds.high[axis]));
            gap(0) * gap(0) + gap(1) * gap(1) + gap(2) * gap(2)
        };
        // The search compares squares.
        let mut best = None;
        self.search(0, &reach, &test, &mut best);
        best.map_or(Found { triangle: 0, point, distance: f64::INFINITY }, |best| Found {
            distance: best.distance.sqrt(),
            ..best
        })
    }

    /// The first triangle along a ray of unit direction.
    pub fn hit(&self, origin: Point, direction: Point) -> Option<Found> {
        let inverse = direction.map(|part| 1.0 / if part == 0.0 { 1e-300 } else { part });
        let reach = |bounds: &Bounds| {
            let (mut entry, mut exit) = (0.0, f64::INFINITY);
            for axis in 0..3 {
                let (low, high) = (
                    (bounds.low[axis] - origin[axis]) * inverse[axis],
                    (bounds.high[axis] - origin[axis]) * inverse[axis],
                );
                (entry, exit) = (larger(entry, -larger(-low, -high)), -larger(-exit, -larger(low, high)));
            }
            if entry <= exit * (1.0 + 1e-12) { entry } else { f64::INFINITY }
        };
        let mut best = None;
        self.search(
            0,
            &reach,
            &|corners| crossing(origin, direction, corners).map(|distance| (distance, origin + direction * distance)),
            &mut best,
        );
        best
    }
}
