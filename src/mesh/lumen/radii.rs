//! The lumen's radius at each point of its wall, and the calibre of the vessel that a point belongs to.

use crate::base::sparse::Graph;
use crate::mesh::Point;
use crate::mesh::scan::Scan;
use crate::mesh::tools::parallel;
use crate::mesh::tools::triangles::{TriangleTree, fan_across};
use crate::mesh::tree::Tree;
use std::collections::BTreeSet;

/// The tangent of the angle at which a width is measured to each side of the normal.
const CONE: f64 = 0.3;
const RADIUS_PASSES: usize = 12;
/// A spike's radius is below this share of most radii within so many rings of facets.
const SPIKE: f64 = 0.5;
const SPIKE_RINGS: usize = 4;
/// A fold's radius is below this share of the tree's there.
const FOLD: f64 = 0.15;
/// In its radii, the length over which a vessel keeps its calibre, and a bulge does not.
const EVEN_LENGTH: f64 = 6.0;
/// From this many times the calibre a radius starts to count as a sac's, and from the second it does so wholly.
const BULGING: [f64; 2] = [1.1, 1.3];

/// Drops the radii of facets on a spike or a fold: far below the narrowest end's, and below most of those round them.
/// Small cells there would only trace the flaw.
fn without_spikes(scan: &Scan, radii: &[Option<f64>], narrowest_end: f64) -> Vec<Option<f64>> {
    let corners: Vec<u32> = scan.facets.iter().flat_map(|facet| facet.corners).collect();
    let facets_at = Graph::from_elements(&corners, 3, scan.points.len()).transpose();
    let is_spike = |facet: usize, radius: f64| {
        let mut near = BTreeSet::from([facet as u32]);
        for _ in 0..SPIKE_RINGS {
            let corners = near.iter().flat_map(|&other| scan.facets[other as usize].corners);
            near = corners.flat_map(|corner| facets_at.row(corner as usize)).copied().collect();
        }
        let is_wider = |other: &&u32| radii[**other as usize].is_some_and(|other| SPIKE * other > radius);
        2 * near.iter().filter(is_wider).count() > near.len()
    };
    let kept = |(facet, radius): (usize, &Option<f64>)| {
        radius.filter(|&radius| radius > SPIKE * narrowest_end || !is_spike(facet, radius))
    };
    radii.iter().enumerate().map(kept).collect()
}

/// At each point, from the spheres that touch the wall there and where a few rays meet it again.
pub fn local_radii(scan: &Scan, wall: &TriangleTree, tree: &Tree, narrowest_end: f64) -> Vec<f64> {
    let measured = parallel::map(&scan.facets, |facet| {
        let (inward, centre) =
            (-scan.area_vector(facet).try_normalize(0.0)?, scan.triangle(facet).iter().sum::<Point>() / 3.0);
        let start = centre + inward * 1e-3 * scan.area_vector(facet).norm().sqrt();
        let sideways = fan_across::<4>(inward).into_iter().chain([Point::zeros()]);
        let rays = sideways.map(|side| (inward + side * CONE).normalize());
        let mut radii: Vec<f64> =
            rays.filter_map(|ray| Some(wall.hit(start, ray)?.distance / (2.0 * ray.dot(&inward)))).collect();
        radii.sort_by(f64::total_cmp);
        let is_fold =
            |radius: f64| radius < SPIKE * narrowest_end && radius < FOLD * tree.stations[tree.nearest(centre)].radius;
        radii.get(radii.len() / 2).copied().filter(|&radius| !is_fold(radius))
    });
    let measured = without_spikes(scan, &measured, narrowest_end);
    // Weighted sums of the logarithm, and the weights.
    let mut sums = vec![[0.0; 2]; scan.points.len()];
    for (facet, radius) in scan.facets.iter().zip(measured).filter_map(|(facet, radius)| Some((facet, radius?))) {
        let area = scan.area_vector(facet).norm();
        facet.corners.iter().for_each(|&corner| {
            sums[corner as usize] = [sums[corner as usize][0] + area * radius.ln(), sums[corner as usize][1] + area]
        });
    }
    let (neighbours, [total, weight]) = (scan.neighbours(), [0, 1].map(|k| sums.iter().map(|sum| sum[k]).sum::<f64>()));
    let mut logarithms: Vec<Option<f64>> =
        sums.iter().map(|[sum, weight]| (*weight > 0.0).then(|| sum / weight)).collect();
    for _ in 0..RADIUS_PASSES {
        let smoothed = |point: usize| {
            // On a coarse surface a neighbour may lie on another branch.
            let is_near = |other: &&u32| {
                logarithms[point]
                    .is_none_or(|own| (scan.points[**other as usize] - scan.points[point]).norm() < own.exp())
            };
            let known: Vec<f64> =
                neighbours.row(point).iter().filter(is_near).filter_map(|&other| logarithms[other as usize]).collect();
            (!known.is_empty()).then(|| known.iter().sum::<f64>() / known.len() as f64)
        };
        logarithms = (0..logarithms.len()).map(smoothed).collect();
    }
    logarithms.into_iter().map(|logarithm| logarithm.unwrap_or(total / weight).exp()).collect()
}

impl Tree {
    /// The most that a vessel keeps of its radius from a station on, for `length` or up to an end.
    fn lasting_radius(&self, before: usize, at: usize, length: f64) -> f64 {
        let onward = self.stations[at].neighbours.iter().filter(|&&next| next != before);
        let beyond = |&next: &usize| {
            self.lasting_radius(
                at,
                next,
                length - self.distance(at, next).max(0.02 * length + 0.05 * self.stations[at].radius),
            )
        };
        let is_last = length <= 0.0 || self.ends.contains(&at);
        self.stations[at].radius.min(if is_last { f64::INFINITY } else { onward.map(beyond).fold(0.0, f64::max) })
    }

    /// At each station: its radius in a vessel, and its parent's in a sac or a bulge.
    fn calibres(&self) -> Vec<f64> {
        let all = Vec::from_iter(0..self.stations.len());
        parallel::map(&all, |&at| self.lasting_radius(at, at, EVEN_LENGTH * self.stations[at].radius))
    }
}

/// The radii at a scan's points, with that of the parent vessel in place of a sac's own.
pub fn calibres(scan: &Scan, tree: &Tree, radii: &[f64]) -> Vec<f64> {
    let (of_stations, neighbours) = (tree.calibres(), scan.neighbours());
    let mut capped = parallel::map(&Vec::from_iter(0..radii.len()), |&point| {
        let calibre = of_stations[tree.nearest(scan.points[point])];
        let bulging = ((radii[point] / calibre - BULGING[0]) / (BULGING[1] - BULGING[0])).clamp(0.0, 1.0);
        if calibre > 0.0 { radii[point] + bulging * (calibre - radii[point]) } else { radii[point] }
    });
    for _ in 0..RADIUS_PASSES / 3 {
        let mean = |point: usize| {
            let row = neighbours.row(point).iter().map(|&other| capped[other as usize].min(radii[point]));
            row.chain([capped[point]]).sum::<f64>() / (neighbours.row(point).len() + 1) as f64
        };
        capped = (0..radii.len())
            .map(|point| if capped[point] < radii[point] { mean(point) } else { radii[point] })
            .collect();
    }
    capped
}
