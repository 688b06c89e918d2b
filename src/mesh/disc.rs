//! A nearly flat set of points as a map of the unit disc, by which values pass between inlets of any shape and place.

use super::Point;
use crate::base::sparse::Weighted;
use nalgebra::{Matrix3, Rotation3, Vector2};

type Flat = Vector2<f64>;

pub struct Disc {
    pub centre: Point,
    /// Two axes in its plane, and its normal.
    pub axes: Rotation3<f64>,
    /// From the centre.
    points: Vec<Flat>,
    triangles: Vec<[usize; 3]>,
    hull: Vec<usize>,
}

/// The direction in which some points spread least.
pub fn normal_of(points: &[Point]) -> Point {
    let mean = points.iter().sum::<Point>() / points.len().max(1) as f64;
    let spread: Matrix3<f64> = points.iter().map(|point| (point - mean) * (point - mean).transpose()).sum();
    let eigen = spread.symmetric_eigen();
    eigen.eigenvectors.column(eigen.eigenvalues.imin()).into()
}

/// The least turn from one direction to another.
pub fn turn_between(from: Point, to: Point) -> Rotation3<f64> {
    let across = nalgebra::Unit::new_normalize(from.cross(&Point::ith(from.iamin(), 1.0)));
    let half_turn = Rotation3::from_axis_angle(&across, std::f64::consts::PI);
    Rotation3::rotation_between(&from, &to).filter(|_| from.dot(&to) > -0.999_999).unwrap_or(half_turn)
}

impl Disc {
    /// Of the points' convex hull. `None` if they span no area.
    pub fn new(points: &[Point], axes: Rotation3<f64>) -> Option<Self> {
        let origin = *points.first()?;
        let size = points.iter().map(|point| (point - origin).norm()).fold(f64::MIN_POSITIVE, f64::max);
        let points: Vec<Flat> = points.iter().map(|point| (axes.inverse() * (point - origin)).xy()).collect();
        let scaled = points.iter().map(|point| delaunator::Point { x: point.x / size, y: point.y / size });
        let mesh = delaunator::triangulate(&scaled.collect::<Vec<_>>());
        let mut disc =
            Self { centre: origin, axes, points, triangles: mesh.triangles.as_chunks().0.to_vec(), hull: mesh.hull };
        let areas = disc.areas();
        let area = Some(areas.iter().sum::<f64>()).filter(|&area| area > 1e-6 * size * size)?;
        let centre = disc.points.iter().zip(areas).map(|(point, own)| point * own).sum::<Flat>() / area;
        disc.points.iter_mut().for_each(|point| *point -= centre);
        disc.centre += axes * centre.push(0.0);
        Some(disc)
    }

    /// Each point's share of the area, for a linear field.
    pub fn areas(&self) -> Vec<f64> {
        let mut areas = vec![0.0; self.points.len()];
        for triangle in &self.triangles {
            let [a, b, c] = triangle.map(|corner| self.points[corner]);
            triangle.iter().for_each(|&corner| areas[corner] += (b - a).perp(&(c - a)).abs() / 6.0);
        }
        areas
    }

    /// The share of the way from the centre to the rim at which a point lies.
    fn gauge(&self, point: Flat) -> f64 {
        let sides =
            self.hull.iter().zip(self.hull.iter().cycle().skip(1)).map(|(&a, &b)| [self.points[a], self.points[b]]);
        sides.map(|[a, b]| point.perp(&(b - a)) / a.perp(&b)).fold(0.0, f64::max)
    }

    /// For each of another disc's points, the blend of ours that lies in the same direction and as far toward the rim.
    pub fn blends_for(&self, other: &Self) -> Vec<[Weighted; 3]> {
        let blend = |&theirs: &Flat| {
            let point = theirs * (other.gauge(theirs) / self.gauge(theirs).max(f64::MIN_POSITIVE));
            let shares = |triangle: &[usize; 3]| {
                let [a, b, c] = triangle.map(|corner| self.points[corner] - point);
                let shares = Point::new(b.perp(&c), c.perp(&a), a.perp(&b));
                shares / shares.sum()
            };
            let sound = self
                .triangles
                .iter()
                .map(|triangle| (triangle, shares(triangle)))
                .filter(|own| own.1.sum().is_finite());
            let best = sound.max_by(|a, b| a.1.min().total_cmp(&b.1.min()));
            let (triangle, shares) = best.unwrap_or((&[0; 3], Point::x()));
            [0, 1, 2].map(|k| Weighted { node: triangle[k] as u32, weight: shares[k] })
        };
        super::tools::parallel::map(&other.points, blend)
    }
}
