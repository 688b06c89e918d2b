//! Finds a sac's neck: of the planes that part it from all the vessel's ends, the one that leaves it most volume for the
//! neck's size.

use super::Point;
use super::tools::triangles::{TriangleTree, area_vector, fan_across};
use crate::base::sparse::Graph;
use std::collections::{BinaryHeap, HashSet};
use std::f64::consts::PI;

/// The plane stays this share of the sac's height above the level at which it would leak.
const MARGINS: [f64; 9] = [0.004, 0.02, 0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.55];
/// In radians, the first and the last turn by which a normal is tried.
const TURNS: [f64; 2] = [0.4, 0.005];

#[derive(Clone, Copy)]
pub struct Neck {
    pub centre: Point,
    /// Toward the dome.
    pub normal: Point,
    pub area: f64,
    /// That of a disc with its second moment of area. A plane through a bend or a fork has far more than its area tells.
    radius: f64,
    /// Of the sac.
    pub volume: f64,
    pub height: f64,
    /// A point well inside it.
    pub inside: Point,
}

impl Neck {
    pub fn raised(self, by: f64) -> Self {
        Self { centre: self.centre + self.normal * by, ..self }
    }

    /// 1 for half a ball, and more as the neck narrows.
    pub fn bulge(&self) -> f64 {
        self.volume / (2.0 / 3.0 * PI * self.radius.powi(3))
    }

    /// 1 for a circle, 0.8 for an ellipse twice as long as wide, and at most 2/3 for two circles.
    pub fn roundness(&self) -> f64 {
        self.area / (PI * self.radius.powi(2))
    }
}

/// A wall whose triangles face outward.
pub struct Wall<'a> {
    points: &'a [Point],
    triangles: Vec<[u32; 3]>,
    triangles_at: Graph,
    is_at_end: Vec<bool>,
    tree: TriangleTree,
}

impl<'a> Wall<'a> {
    pub fn new(points: &'a [Point], triangles: Vec<[u32; 3]>, at_ends: impl Iterator<Item = u32>) -> Self {
        let mut is_at_end = vec![false; points.len()];
        at_ends.for_each(|node| is_at_end[node as usize] = true);
        Self {
            triangles_at: Graph::from_elements(triangles.as_flattened(), 3, points.len()).transpose(),
            tree: TriangleTree::new(triangles.iter().map(|corners| corners.map(|node| points[node as usize]))),
            points,
            triangles,
            is_at_end,
        }
    }

    pub fn corners_near(&self, point: Point) -> [u32; 3] {
        self.triangles[self.tree.nearest(point).triangle]
    }

    /// The nodes in the order in which a sinking plane frees them from `start`, each with that level, until it frees an
    /// end or a node beyond `reach`.
    fn flood(&self, start: u32, normal: Point, reach: f64) -> Vec<(u32, f64)> {
        let height = |node: u32| self.points[node as usize].dot(&normal);
        // In nanometres, which sort.
        let entry = |node: u32| ((1e9 * height(node)) as i64, node);
        let (mut waiting, mut seen) = (BinaryHeap::from([entry(start)]), HashSet::from([start]));
        let (mut freed, mut level) = (Vec::new(), f64::INFINITY);
        while let Some((_, node)) = waiting.pop() {
            level = level.min(height(node));
            freed.push((node, level));
            if self.is_at_end[node as usize]
                || (self.points[node as usize] - self.points[start as usize]).norm() > reach
            {
                break;
            }
            let round =
                self.triangles_at.row(node as usize).iter().flat_map(|&triangle| self.triangles[triangle as usize]);
            waiting.extend(round.filter(|&other| seen.insert(other)).map(entry));
        }
        freed
    }

    /// The part of these triangles above a level, closed by the plane.
    fn cut_off(&self, triangles: &[u32], normal: Point, level: f64, inside: Point) -> Neck {
        let origin = inside + normal * (level - inside.dot(&normal));
        let mut moment = 0.0;
        let mut neck =
            Neck { centre: Point::zeros(), normal, area: 0.0, radius: 0.0, volume: 0.0, height: 0.0, inside };
        for &triangle in triangles {
            let corners = self.triangles[triangle as usize].map(|node| self.points[node as usize] - origin);
            let (mut kept, mut count) = ([Point::zeros(); 4], 0);
            for [from, to] in [0, 1, 2].map(|k| [corners[k], corners[(k + 1) % 3]]) {
                let [low, high] = [from, to].map(|corner| corner.dot(&normal));
                let crossing = ((low > 0.0) != (high > 0.0)).then(|| from.lerp(&to, low / (low - high)));
                for corner in (low > 0.0).then_some(from).into_iter().chain(crossing) {
                    (kept[count], count) = (corner, count + 1);
                }
                neck.height = neck.height.max(low);
            }
            for piece in (2..count).map(|k| [kept[0], kept[k - 1], kept[k]]) {
                let (shadow, middle) = (area_vector(&piece).dot(&normal), piece.iter().sum::<Point>() / 3.0);
                neck.area += shadow;
                neck.volume += shadow * middle.dot(&normal);
                let flat = |point: Point| point - normal * point.dot(&normal);
                neck.centre += flat(middle) * shadow;
                moment += shadow
                    * (piece.map(|own| flat(own).norm_squared()).iter().sum::<f64>()
                        + 9.0 * flat(middle).norm_squared())
                    / 12.0;
            }
        }
        let offset = neck.centre / neck.area;
        Neck { centre: origin + offset, radius: (2.0 * (moment / neck.area - offset.norm_squared())).sqrt(), ..neck }
    }

    /// From the wall that lies above a point.
    fn flood_over(&self, inside: Point, normal: Point, reach: f64) -> Option<Vec<(u32, f64)>> {
        let hit = self.triangles[self.tree.hit(inside, normal)?.triangle];
        let height = |node: &u32| self.points[*node as usize].dot(&normal);
        Some(self.flood(hit.into_iter().max_by(|a, b| height(a).total_cmp(&height(b)))?, normal, reach))
    }

    pub fn nodes_of(&self, sac: &Neck) -> HashSet<u32> {
        let freed = self.flood_over(sac.inside, sac.normal, f64::INFINITY).into_iter().flatten();
        freed.take_while(|own| own.1 > sac.centre.dot(&sac.normal)).map(|own| own.0).collect()
    }

    /// The best of the planes with this normal that have the point above them.
    pub fn best_along(&self, inside: Point, normal: Point, reach: f64) -> Option<Neck> {
        let (freed, height) =
            (self.flood_over(inside, normal, reach)?, |node: &u32| self.points[*node as usize].dot(&normal));
        let (leak, top) = (
            freed.last()?.1,
            freed
                .iter()
                .take_while(|own| own.1 > freed[freed.len() - 1].1)
                .map(|own| height(&own.0))
                .reduce(f64::max)?,
        );
        let levels =
            MARGINS.iter().map(|margin| leak + margin * (top - leak)).filter(|&level| level < inside.dot(&normal));
        let necks = levels.map(|level| {
            let above = freed.iter().take_while(|own| own.1 > level);
            let mut triangles: Vec<u32> =
                above.flat_map(|own| self.triangles_at.row(own.0 as usize)).copied().collect();
            triangles.sort_unstable();
            triangles.dedup();
            self.cut_off(&triangles, normal, level, inside)
        });
        necks
            .filter(|neck| neck.area > 0.0 && neck.volume > 0.0 && neck.radius > 0.0)
            .max_by(|a, b| a.bulge().total_cmp(&b.bulge()))
    }

    /// From the best of some normals, if that bulges by at least `least`. The sac lies within `reach` of its dome.
    pub fn neck(&self, inside: Point, normals: &[Point], least: f64, reach: f64) -> Option<Neck> {
        let best = |inside: Point, normals: &[Point]| {
            let necks = normals.iter().filter_map(|normal| self.best_along(inside, normal.normalize(), reach));
            necks.max_by(|a, b| a.bulge().total_cmp(&b.bulge()))
        };
        let (mut neck, mut turn) = (best(inside, normals).filter(|neck| neck.bulge() > least)?, TURNS[0]);
        // From the sac's middle, so that it does not matter where in it the given point lay.
        let start = neck.centre + neck.normal * (1e-3 * neck.height);
        let middle = self.tree.hit(start, neck.normal).map(|found| start + neck.normal * (0.7 * found.distance));
        neck = middle
            .and_then(|middle| best(middle, &[neck.normal]))
            .filter(|own| own.bulge() > 0.9 * neck.bulge())
            .unwrap_or(neck);
        while turn > TURNS[1] {
            match best(neck.inside, &fan_across::<6>(neck.normal).map(|side| neck.normal + side * turn)) {
                Some(better) if better.bulge() > 1.0005 * neck.bulge() => neck = better,
                _ => turn /= 2.0,
            }
        }
        Some(neck)
    }
}
