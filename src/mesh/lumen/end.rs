//! A vessel's flat ends, and their names.

use crate::mesh::Point;
use crate::mesh::scan::{Facet, Scan, lid, segments};
use crate::mesh::tools::triangles::{Triangle, area_vector, nearest_on_segment};
use std::collections::BTreeSet;
use std::f64::consts::PI;

#[derive(Clone)]
pub struct End {
    pub name: String,
    pub centre: Point,
    /// Outward.
    pub normal: Point,
    pub area: f64,
    /// In the end's plane, anticlockwise from outside.
    pub rim: Vec<Point>,
}

impl End {
    /// Draws a rim out along `axis`, or else along its own normal, to the plane through its outermost point and
    /// `extension` radii beyond.
    pub(super) fn drawn_out(scan: &mut Scan, name: String, rim: &[u32], axis: Option<Point>, extension: f64) -> Self {
        let given = scan.places(rim);
        let (centre, lid) = lid(&given);
        let total: Point = lid.iter().map(area_vector).sum();
        let normal = axis.unwrap_or(total.normalize());
        let area = axis.map_or(total.norm(), |axis| total.dot(&axis));
        let mut end = Self { name, centre, normal, area, rim: Vec::new() };
        let outermost = given.iter().map(|point| normal.dot(&(point - centre))).fold(0.0, f64::max);
        end.centre += normal * (outermost + extension * end.radius());
        let first = scan.points.len() as u32;
        scan.points.extend(given.iter().map(|&point| end.onto_plane(point)));
        let above: Vec<u32> = (first..scan.points.len() as u32).collect();
        for ((a, b), (above_a, above_b)) in segments(rim).zip(segments(&above)) {
            for facet in [[b, a, above_a], [b, above_a, above_b]].map(Facet::bare) {
                if scan.area_vector(&facet).norm() > 1e-9 * end.area {
                    scan.facets.push(facet);
                }
            }
        }
        end.rim = scan.points[first as usize..].iter().rev().copied().collect();
        end
    }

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

pub fn is_named_inlet(name: &str) -> bool {
    ["inlet", "inflow"].iter().any(|word| name.to_lowercase().contains(word))
}

/// Gives a name to each that is empty. The first `inlets` are `inlet`, `inlet_2` and so on; the others `outlet_1` and so on.
pub(super) fn fill_names(names: &mut [String], inlets: usize) {
    let taken: BTreeSet<String> = names.iter().cloned().collect();
    let numbered = |word: &'static str, first: usize| {
        (first..).map(move |number| format!("{word}_{number}")).filter(|name| !taken.contains(name))
    };
    let (mut further_inlets, mut outlets) = (numbered("inlet", 2), numbered("outlet", 1));
    for (place, name) in names.iter_mut().enumerate().filter(|(_, name)| name.is_empty()) {
        *name = match place {
            0 if !taken.contains("inlet") => Some("inlet".into()),
            1.. if place < inlets => further_inlets.next(),
            _ => outlets.next(),
        }
        .unwrap_or_default();
    }
}
