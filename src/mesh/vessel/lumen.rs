//! The closed shape that is to be filled: its wall and ends, what lies inside, and its local radius.

use super::ends::{End, name_ends};
use super::scan::{Scan, list_places};
use crate::base::sparse::Graph;
use crate::mesh::Point;
use crate::mesh::import::soup::Soup;
use crate::mesh::tools::parallel;
use crate::mesh::tools::triangles::{Found, Triangle, TriangleTree, area_vector, interpolate};
use std::collections::BTreeSet;

/// Rays that meet no edge of a regular surface.
const SKEW_RAYS: [[f64; 3]; 3] = [[0.57, 0.31, 0.76], [-0.83, 0.52, -0.19], [0.23, -0.87, -0.44]];
/// The tangent of the angle at which a width is measured to each side of the normal.
const CONE: f64 = 0.3;
const RADIUS_PASSES: usize = 12;
/// A spike's radius is below this share of most radii within so many rings of facets.
const SPIKE: f64 = 0.5;
const SPIKE_RINGS: usize = 4;

pub struct Preparation {
    /// A point near the inlet.
    pub inlet: Option<Point>,
    pub smoothing: usize,
    /// In each end's radii.
    pub extension: f64,
}

pub struct Lumen {
    /// The inlet first, then by falling area.
    pub ends: Vec<End>,
    pub wall: Vec<Triangle>,
    /// At the corners of each of the wall's triangles.
    pub radii: Vec<[f64; 3]>,
    /// What was mended.
    pub notes: Vec<String>,
    wall_tree: TriangleTree,
    caps: Vec<(usize, Triangle)>,
    cap_tree: TriangleTree,
}

/// Two unit vectors across a unit vector.
fn across(direction: Point) -> [Point; 2] {
    let first = direction.cross(&Point::ith(direction.iamin(), 1.0)).normalize();
    [first, direction.cross(&first)]
}

/// The distances to a surface in eight directions across the given one.
pub fn widths_across(tree: &TriangleTree, point: Point, direction: Point) -> [f64; 8] {
    let [first, second] = across(direction);
    std::array::from_fn(|k| {
        let (sine, cosine) = (k as f64 * std::f64::consts::FRAC_PI_4).sin_cos();
        tree.hit(point, first * cosine + second * sine).map_or(f64::INFINITY, |found| found.distance)
    })
}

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
fn local_radii(scan: &Scan, tree: &TriangleTree, narrowest_end: f64) -> Vec<f64> {
    let measured = parallel::map(&scan.facets, |facet| {
        let (inward, centre) =
            (-scan.area_vector(facet).try_normalize(0.0)?, scan.triangle(facet).iter().sum::<Point>() / 3.0);
        let start = centre + inward * 1e-3 * scan.area_vector(facet).norm().sqrt();
        let sideways = across(inward).into_iter().flat_map(|side| [side, -side]).chain([Point::zeros()]);
        let rays = sideways.map(|side| (inward + side * CONE).normalize());
        let mut radii: Vec<f64> =
            rays.filter_map(|ray| Some(tree.hit(start, ray)?.distance / (2.0 * ray.dot(&inward)))).collect();
        radii.sort_by(f64::total_cmp);
        radii.get(radii.len() / 2).copied()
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

impl Lumen {
    pub fn new(soup: &Soup, preparation: &Preparation) -> Result<Self, String> {
        let mut scan = Scan::new(soup)?;
        let mut ends = scan.open_ends(&soup.groups, preparation.smoothing, preparation.extension)?;
        let branching = scan.branching_edges();
        if !branching.is_empty() {
            scan.notes.push(format!(
                "meshed past {} edges at which more than two triangles meet, at {}",
                branching.len(),
                list_places(&branching)
            ));
        }
        name_ends(&mut ends, preparation.inlet);
        let wall: Vec<Triangle> = scan.facets.iter().map(|facet| scan.triangle(facet)).collect();
        let wall_tree = TriangleTree::new(wall.iter().copied());
        let radii = local_radii(&scan, &wall_tree, ends.iter().map(End::radius).fold(f64::INFINITY, f64::min));
        if !radii.iter().all(|radius| radius.is_finite()) {
            return Err("the surface encloses nothing".into());
        }
        let caps: Vec<_> = ends
            .iter()
            .enumerate()
            .flat_map(|(number, end)| end.cap().map(move |triangle| (number, triangle)))
            .collect();
        Ok(Self {
            radii: scan.facets.iter().map(|facet| facet.corners.map(|corner| radii[corner as usize])).collect(),
            cap_tree: TriangleTree::new(caps.iter().map(|cap| cap.1)),
            notes: scan.notes,
            ends,
            wall,
            wall_tree,
            caps,
        })
    }

    pub fn volume(&self) -> f64 {
        let closed = self.wall.iter().chain(self.caps.iter().map(|cap| &cap.1));
        closed.map(|corners| area_vector(corners).dot(&(corners[0] - self.ends[0].centre)) / 3.0).sum()
    }

    pub fn nearest_wall(&self, point: Point) -> Found {
        self.wall_tree.nearest(point)
    }

    /// Its number, and the distance to it.
    pub fn nearest_end(&self, point: Point) -> (usize, f64) {
        let found = self.cap_tree.nearest(point);
        (self.caps[found.triangle].0, found.distance)
    }

    /// At the nearest point of the wall.
    pub fn radius(&self, point: Point) -> f64 {
        let Found { triangle, point, .. } = self.nearest_wall(point);
        interpolate(&self.wall[triangle], self.radii[triangle], point)
    }

    /// By the side from which rays first meet the surface, which a few flaws in it do not upset.
    pub fn contains(&self, point: Point) -> bool {
        let leaves = |ray: [f64; 3]| {
            let ray = Point::from(ray).normalize();
            let on_wall = self.wall_tree.hit(point, ray).map(|found| (found.distance, &self.wall[found.triangle]));
            let on_cap = self.cap_tree.hit(point, ray).map(|found| (found.distance, &self.caps[found.triangle].1));
            on_wall
                .into_iter()
                .chain(on_cap)
                .min_by(|a, b| a.0.total_cmp(&b.0))
                .is_some_and(|first| area_vector(first.1).dot(&ray) > 0.0)
        };
        let first = leaves(SKEW_RAYS[0]);
        if first == leaves(SKEW_RAYS[1]) { first } else { leaves(SKEW_RAYS[2]) }
    }
}
