//! Finds the flat caps of a surface, named or bare, and takes them off.

use super::{Facet, Scan};
use crate::mesh::Point;
use crate::mesh::tools::partition::Partition;
use crate::mesh::tools::triangles::{TriangleTree, fan_across};
use std::collections::BTreeMap;
use std::f64::consts::PI;

/// A cap shows at least this share of its area along its mean normal.
pub const FLAT: f64 = 0.9;
/// The creases at which a closed surface is cut in search of caps, in degrees.
const CREASES: [f64; 3] = [50.0, 30.0, 12.0];
/// The least 4π area/perimeter² of a cap.
const ROUND: f64 = 0.4;
/// The least mean cosine between a cap's normal and the wall's direction as it runs out.
const RUNS_OUT: f64 = 0.5;
/// The same for a cap on a surface whose other ends are open.
const RUNS_STRAIGHT_OUT: f64 = 0.8;
/// And for one on a stub so short that the lumen behind it runs on sideways.
const RUNS_SQUARELY_OUT: f64 = 0.85;
/// In its radii, the furthest that the lumen reaches to any side just behind a cap.
const WIDEST_BEHIND: f64 = 3.0;
/// In degrees, the most by which neighbouring facets of one plane may differ, as rounding leaves them.
const COPLANAR: f64 = 3.0;

/// A flat part of a surface.
#[derive(Clone, Default)]
pub struct Cap {
    pub centre: Point,
    pub area: f64,
    /// Empty unless the file gives one.
    pub name: String,
    /// Whether its branch is shorter than it is wide.
    pub is_on_stub: bool,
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

impl Patch {
    fn is_flat(&self) -> bool {
        self.area_vector.norm() > FLAT * self.area
    }

    fn is_round(&self) -> bool {
        4.0 * PI * self.area > ROUND * self.perimeter.powi(2)
    }

    fn cap(&self, name: &str) -> Cap {
        Cap { centre: self.moment / self.area, area: self.area, name: name.into(), is_on_stub: false }
    }
}

impl Scan {
    /// The direction in which a facet runs towards one of its edges, times that edge's length.
    fn approach(&self, facet: &Facet, [a, b]: [u32; 2]) -> Point {
        let along = self.points[b as usize] - self.points[a as usize];
        let sense = if facet.edges().contains(&[a, b]) { 1.0 } else { -1.0 };
        along.cross(&self.normal(facet)) * sense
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

    /// For each facet, the first of those that it is joined to without a crease of this many degrees.
    fn between_creases(&self, edges: &BTreeMap<[u32; 2], Vec<u32>>, crease: f64) -> Vec<u32> {
        let normals: Vec<Point> = self.facets.iter().map(|facet| self.normal(facet)).collect();
        let mut partition = Partition::new(self.facets.len());
        for facets in edges.values().filter(|facets| facets.len() == 2) {
            if normals[facets[0] as usize].dot(&normals[facets[1] as usize]) > crease.to_radians().cos() {
                partition.join(facets[0], facets[1]);
            }
        }
        partition.labels()
    }

    /// Removes the groups that are flat, and at which the wall ends.
    pub fn remove_named_caps(&mut self) -> Vec<Cap> {
        let mut patches = self.patches(&self.facets_by_edge(), |number| self.facets[number].group);
        patches.retain(|group, patch| {
            group.is_some() && patch.is_flat() && patch.approach.norm() >= RUNS_OUT * patch.perimeter
        });
        self.facets.retain(|facet| !patches.contains_key(&facet.group));
        let name = |group: Option<u16>| {
            group.map(|group| self.groups[usize::from(group)].as_str()).filter(|name| !name.starts_with("face_"))
        };
        patches.iter().map(|(&group, patch)| patch.cap(name(group).unwrap_or_default())).collect()
    }

    /// Removes the flat, round patches at which the wall stops at a crease. Where the edge of a scan grazes a
    /// vessel it leaves such a patch too, but the lumen behind that runs on sideways.
    pub fn remove_bare_caps(&mut self) -> Vec<Cap> {
        let (tree, mut caps) = (TriangleTree::new(self.triangles()), Vec::new());
        let least_approach = if self.rims().len() < 2 { RUNS_OUT } else { RUNS_STRAIGHT_OUT };
        let has_tube = |patch: &Patch| {
            let (normal, radius) = (patch.area_vector.normalize(), (patch.area / PI).sqrt());
            let widths = |depth: f64| {
                let point = patch.moment / patch.area - normal * depth * radius;
                fan_across::<8>(normal).map(|ray| tree.hit(point, ray).map_or(f64::INFINITY, |found| found.distance))
            };
            widths(1.0).iter().sum::<f64>() / 8.0 < 2.0 * radius
                && widths(0.5).iter().all(|&width| width < WIDEST_BEHIND * radius)
        };
        let is_cap = |patch: &Patch| {
            let approach = patch.approach.dot(&patch.area_vector.normalize()) / patch.perimeter;
            patch.is_flat()
                && patch.is_round()
                && approach > least_approach
                && (approach > RUNS_SQUARELY_OUT || has_tube(patch))
        };
        for crease in CREASES {
            let edges = self.facets_by_edge();
            let labels = self.between_creases(&edges, crease);
            let mut patches = self.patches(&edges, |number| labels[number]);
            patches.retain(|_, patch| is_cap(patch));
            let mut labels = labels.iter();
            self.facets.retain(|_| labels.next().is_some_and(|label| !patches.contains_key(label)));
            caps.extend(patches.values().map(|patch| Cap { is_on_stub: !has_tube(patch), ..patch.cap("") }));
        }
        caps
    }

    /// The round patches that lie in one plane. No vessel grows so; one at a tip shows that it was cut there.
    pub fn planes(&self) -> Vec<Cap> {
        let edges = self.facets_by_edge();
        let labels = self.between_creases(&edges, COPLANAR);
        let is_plane = |patch: &&Patch| patch.is_round() && patch.area_vector.norm() > 0.999 * patch.area;
        self.patches(&edges, |number| labels[number]).values().filter(is_plane).map(|patch| patch.cap("")).collect()
    }
}
