//! Finds a vessel's ends, open or capped, tells them from holes, and names them.

use super::lumen::widths_across;
use super::scan::{Facet, Scan, list_places};
use crate::mesh::Point;
use crate::mesh::tools::partition::Partition;
use crate::mesh::tools::triangles::{Triangle, TriangleTree, area_vector, nearest_on_segment};
use std::collections::{BTreeMap, BTreeSet};
use std::f64::consts::PI;

/// A cap shows at least this share of its area along its mean normal.
pub const FLAT: f64 = 0.9;
/// The creases at which a closed surface is cut in search of caps, in degrees.
const CREASES: [f64; 3] = [50.0, 30.0, 12.0];
/// The least 4π area/perimeter² of a cap.
const ROUND: f64 = 0.4;
/// The least mean cosine between an end's normal and the wall's direction as it runs out. At a hole it is near 0.
const RUNS_OUT: f64 = 0.5;
/// The same for a cap on a surface whose other ends are open.
const RUNS_STRAIGHT_OUT: f64 = 0.8;
/// In its radii, the furthest that the lumen reaches to any side just behind a cap.
const WIDEST_BEHIND: f64 = 3.0;
/// An opening of less than this share of the widest end's radius is a hole.
const LEAST_END: f64 = 0.02;
/// A hole of up to this share of that radius is closed.
const LARGEST_HOLE: f64 = 0.5;

pub struct End {
    pub name: String,
    pub centre: Point,
    /// Outward.
    pub normal: Point,
    pub area: f64,
    /// In the end's plane, anticlockwise from outside.
    pub rim: Vec<Point>,
}

/// Each of a loop's points with the next.
fn segments<T: Copy>(points: &[T]) -> impl Iterator<Item = (T, T)> {
    points.iter().copied().zip(points.iter().copied().cycle().skip(1))
}

impl End {
    pub fn radius(&self) -> f64 {
        (self.area / PI).sqrt()
    }

    pub fn onto_plane(&self, point: Point) -> Point {
        point - self.normal * self.normal.dot(&(point - self.centre))
    }

    pub fn onto_rim(&self, point: Point) -> Point {
        let nearest = segments(&self.rim).map(|(start, end)| nearest_on_segment(point, start, end));
        nearest.min_by(|a, b| (a - point).norm_squared().total_cmp(&(b - point).norm_squared())).unwrap_or(point)
    }

    pub fn cap(&self) -> impl Iterator<Item = Triangle> {
        segments(&self.rim).map(|(start, end)| [self.centre, start, end])
    }
}

/// What a set of facets adds up to, with its border.
#[derive(Default)]
struct Patch {
    area: f64,
    area_vector: Point,
    moment: Point,
    perimeter: f64,
    /// The direction in which the facets beyond the border run towards it, times its length.
    approach: Point,
}

impl Scan {
    /// The direction in which a facet runs towards one of its edges, times that edge's length.
    fn approach(&self, facet: &Facet, [a, b]: [u32; 2]) -> Point {
        let along = self.points[b as usize] - self.points[a as usize];
        let sense = if facet.edges().contains(&[a, b]) { 1.0 } else { -1.0 };
        along.cross(&self.area_vector(facet).try_normalize(0.0).unwrap_or_default()) * sense
    }

    fn patches<L: Ord + Copy>(
        &self,
        edges: &BTreeMap<[u32; 2], Vec<u32>>,
        label: impl Fn(usize) -> L,
    ) -> BTreeMap<L, Patch> {
        let mut patches = BTreeMap::<L, Patch>::new();
        for (number, facet) in self.facets.iter().enumerate() {
            let (patch, vector) = (patches.entry(label(number)).or_default(), self.area_vector(facet));
            patch.area += vector.norm();
            patch.area_vector += vector;
            patch.moment += self.triangle(facet).iter().sum::<Point>() * vector.norm() / 3.0;
        }
        for (&edge, facets) in edges {
            let [first, second] = facets[..] else { continue };
            for (own, other) in [(first, second), (second, first)].map(|(own, other)| (own as usize, other as usize)) {
                if let Some(patch) = patches.get_mut(&label(own)).filter(|_| label(own) != label(other)) {
                    let approach = self.approach(&self.facets[other], edge);
                    (patch.perimeter, patch.approach) = (patch.perimeter + approach.norm(), patch.approach + approach);
                }
            }
        }
        patches
    }

    /// Removes the groups that are flat, and returns each one's centre.
    fn remove_named_caps(&mut self) -> BTreeMap<u16, Point> {
        let patches = self.patches(&self.facets_by_edge(), |number| self.facets[number].group);
        let is_cap = |patch: &Patch| {
            patch.area_vector.norm() > FLAT * patch.area
                && patch.approach.dot(&patch.area_vector.normalize()).abs() >= RUNS_OUT * patch.perimeter
        };
        let caps = patches.into_iter().filter(|(_, patch)| is_cap(patch));
        let centres: BTreeMap<u16, Point> =
            caps.filter_map(|(group, patch)| Some((group?, patch.moment / patch.area))).collect();
        self.facets.retain(|facet| facet.group.is_none_or(|group| !centres.contains_key(&group)));
        centres
    }

    /// Removes the flat, round patches at which the wall stops at a crease. Where the edge of a scan grazes a
    /// vessel it leaves such a patch too, but the lumen behind that runs on sideways.
    fn remove_bare_caps(&mut self) {
        let tree = TriangleTree::new(self.facets.iter().map(|facet| self.triangle(facet)));
        let least_approach = if self.rims().len() < 2 { RUNS_OUT } else { RUNS_STRAIGHT_OUT };
        for crease in CREASES {
            let (edges, mut partition) = (self.facets_by_edge(), Partition::new(self.facets.len()));
            let normals: Vec<Point> = self
                .facets
                .iter()
                .map(|facet| self.area_vector(facet).try_normalize(0.0).unwrap_or_default())
                .collect();
            for facets in edges.values().filter(|facets| facets.len() == 2) {
                if normals[facets[0] as usize].dot(&normals[facets[1] as usize]) > crease.to_radians().cos() {
                    partition.join(facets[0], facets[1]);
                }
            }
            let labels = partition.labels();
            let is_cap = |patch: &Patch| {
                let (normal, radius) = (patch.area_vector.normalize(), (patch.area / PI).sqrt());
                let widths =
                    |depth: f64| widths_across(&tree, patch.moment / patch.area - normal * depth * radius, normal);
                patch.area_vector.norm() > FLAT * patch.area
                    && 4.0 * PI * patch.area > ROUND * patch.perimeter.powi(2)
                    && patch.approach.dot(&normal) > least_approach * patch.perimeter
                    && widths(1.0).iter().sum::<f64>() / 8.0 < 2.0 * radius
                    && widths(0.5).iter().all(|&width| width < WIDEST_BEHIND * radius)
            };
            let caps: BTreeSet<u32> = self
                .patches(&edges, |number| labels[number])
                .into_iter()
                .filter(|(_, patch)| is_cap(patch))
                .map(|cap| cap.0)
                .collect();
            let mut labels = labels.iter();
            self.facets.retain(|_| labels.next().is_some_and(|label| !caps.contains(label)));
        }
    }

    /// The lid that would close a rim, facing as the facets do.
    fn lid(&self, rim: &[u32]) -> (Point, Vec<Triangle>) {
        let points: Vec<Point> = rim.iter().rev().map(|&point| self.points[point as usize]).collect();
        let length: f64 = segments(&points).map(|(a, b)| (b - a).norm()).sum();
        let centre = segments(&points).map(|(a, b)| (a + b) * (b - a).norm()).sum::<Point>() / (2.0 * length);
        (centre, segments(&points).map(|(a, b)| [centre, a, b]).collect())
    }

    fn turn_outward(&mut self) {
        let lids = self.rims().into_iter().flat_map(|rim| self.lid(&rim).1);
        let closed = self.facets.iter().map(|facet| self.triangle(facet)).chain(lids);
        if closed.map(|corners| area_vector(&corners).dot(&(corners[0] - self.points[0]))).sum::<f64>() < 0.0 {
            self.facets.iter_mut().for_each(|facet| facet.corners.swap(0, 1));
        }
    }

    /// Draws a rim out to the plane through its outermost point, and `extension` radii beyond.
    fn flatten(&mut self, rim: &[u32], extension: f64) -> End {
        let (centre, lid) = self.lid(rim);
        let total: Point = lid.iter().map(area_vector).sum();
        let mut end =
            End { name: String::new(), centre, normal: total.normalize(), area: total.norm(), rim: Vec::new() };
        let outermost =
            rim.iter().map(|&point| end.normal.dot(&(self.points[point as usize] - centre))).fold(0.0, f64::max);
        end.centre += end.normal * (outermost + extension * end.radius());
        let first = self.points.len() as u32;
        self.points.extend(rim.iter().map(|&point| end.onto_plane(self.points[point as usize])).collect::<Vec<_>>());
        for ((a, b), (above_a, above_b)) in
            segments(rim).zip(segments(&(first..self.points.len() as u32).collect::<Vec<_>>()))
        {
            for facet in [[b, a, above_a], [b, above_a, above_b]].map(|corners| Facet { corners, group: None }) {
                if self.area_vector(&facet).norm() > 1e-9 * end.area {
                    self.facets.push(facet);
                }
            }
        }
        end.rim = self.points[first as usize..].iter().rev().copied().collect();
        end
    }

    /// Takes off the caps, closes the holes, and makes the ends flat. They come by falling area, and have a name only
    /// if the file's `groups` give one.
    pub fn open_ends(&mut self, groups: &[String], smoothing: usize, extension: f64) -> Result<Vec<End>, String> {
        let named = self.remove_named_caps();
        self.turn_outward();
        self.remove_bare_caps();
        self.smooth(smoothing);
        let (edges, rims) = (self.facets_by_edge(), self.rims());
        let size = |rim: &[u32]| self.lid(rim).1.iter().map(area_vector).sum::<Point>();
        let radius = |rim: &[u32]| (size(rim).norm() / PI).sqrt();
        let runs_out = |rim: &[u32]| {
            let approach =
                |(a, b): (u32, u32)| self.approach(&self.facets[edges[&[a.min(b), a.max(b)]][0] as usize], [a, b]);
            let length: f64 = segments(rim).map(|edge| approach(edge).norm()).sum();
            segments(rim).map(approach).sum::<Point>().dot(&size(rim).normalize()) > RUNS_OUT * length
        };
        let widest = rims.iter().filter(|rim| runs_out(rim)).map(|rim| radius(rim)).fold(0.0, f64::max);
        let (rims, holes): (Vec<_>, Vec<_>) =
            rims.into_iter().partition(|rim| runs_out(rim) && radius(rim) > LEAST_END * widest);
        let places =
            |holes: &mut dyn Iterator<Item = &Vec<u32>>| holes.map(|hole| self.lid(hole).0).collect::<Vec<_>>();
        if rims.len() < 2 {
            return Err(format!(
                "a vessel needs two ends, and this surface shows {}; cut it open or cap it flat across each branch",
                rims.len()
            ));
        }
        let large = places(&mut holes.iter().filter(|hole| radius(hole) > LARGEST_HOLE * widest));
        if !large.is_empty() {
            return Err(format!("the wall has holes too large to close, at {}", list_places(&large)));
        }
        let (centres, note) = (places(&mut holes.iter()), format!("closed {} holes in the wall", holes.len()));
        self.notes.extend((!holes.is_empty()).then(|| format!("{note}, at {}", list_places(&centres))));
        for (hole, centre) in holes.iter().zip(centres) {
            let middle = self.points.len() as u32;
            self.points.push(centre);
            self.facets.extend(segments(hole).map(|(a, b)| Facet { corners: [middle, b, a], group: None }));
        }
        let name = |rim: &[u32]| {
            let (centre, lid) = self.lid(rim);
            let reach = lid.iter().map(|corners| (corners[1] - centre).norm()).fold(0.0, f64::max) / 2.0;
            let group = named
                .iter()
                .find(|(_, own)| (*own - centre).norm() < reach)
                .map(|(&group, _)| &groups[usize::from(group)]);
            group.filter(|name| !name.starts_with("face_")).cloned().unwrap_or_default()
        };
        let names: Vec<String> = rims.iter().map(|rim| name(rim)).collect();
        let mut ends: Vec<End> =
            rims.iter().zip(names).map(|(rim, name)| End { name, ..self.flatten(rim, extension) }).collect();
        ends.sort_by(|a, b| b.area.total_cmp(&a.area));
        Ok(ends)
    }
}

/// Of ends that come widest first, with their names and centres: the one nearest to `near`, or else the one that its
/// name calls so, or else the widest.
pub fn inlet_among<'a>(ends: impl Iterator<Item = (&'a str, Point)>, near: Option<Point>) -> usize {
    let rank = |(name, centre): (&str, Point)| match near {
        Some(near) => (centre - near).norm(),
        None => f64::from(!["inlet", "inflow"].iter().any(|word| name.to_lowercase().contains(word))),
    };
    ends.map(rank).enumerate().min_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |first| first.0)
}

/// Puts the inlet first, and names the ends that have no name.
pub fn name_ends(ends: &mut [End], near: Option<Point>) {
    let inlet = inlet_among(ends.iter().map(|end| (end.name.as_str(), end.centre)), near);
    ends[..=inlet].rotate_right(1);
    let taken: BTreeSet<String> = ends.iter().map(|end| end.name.clone()).collect();
    let mut outlets = (1..).map(|number| format!("outlet_{number}")).filter(|name| !taken.contains(name));
    for (place, end) in ends.iter_mut().enumerate().filter(|(_, end)| end.name.is_empty()) {
        end.name =
            if place == 0 && !taken.contains("inlet") { "inlet".into() } else { outlets.next().unwrap_or_default() };
    }
}
