//! Cuts one branch of a surface across.

use super::rims::{Outline, segments};
use super::{Facet, Scan};
use crate::mesh::Point;
use std::collections::BTreeMap;

/// A plane through a point inside the lumen. Its unit normal points to the side that a cut takes away.
#[derive(Clone, Copy)]
pub struct Plane {
    pub point: Point,
    pub normal: Point,
}

impl Plane {
    pub fn height(&self, point: Point) -> f64 {
        self.normal.dot(&(point - self.point))
    }
}

/// A facet that a plane divides. Each edge is given by its kept point, then its other one.
#[derive(Clone, Copy)]
struct Crossing {
    facet: usize,
    leaving: [u32; 2],
    returning: [u32; 2],
}

/// The rims that a cut leaves.
pub struct Severed {
    pub kept: Vec<u32>,
    /// If the far side is still joined to the rest by a loop of the vessel.
    pub beyond: Option<Vec<u32>>,
}

impl Scan {
    fn meeting(&self, plane: &Plane, edge: [u32; 2]) -> Point {
        let [kept, other] = edge.map(|point| self.points[point as usize]);
        kept.lerp(&other, plane.height(kept) / (plane.height(kept) - plane.height(other)))
    }

    /// The shortest closed chain of facets that the plane divides, and that goes once round its point.
    fn ring(&self, plane: &Plane) -> Option<Vec<Crossing>> {
        let is_beyond: Vec<bool> = self.points.iter().map(|&point| plane.height(point) > 0.0).collect();
        let mut crossings = BTreeMap::new();
        for (number, facet) in self.facets.iter().enumerate() {
            let sides = facet.corners.map(|corner| is_beyond[corner as usize]);
            let edge = |from: bool| (0..3).find(|&k| sides[k] == from && sides[(k + 1) % 3] != from);
            if let Some((leaving, returning)) = edge(false).zip(edge(true)) {
                let (leaving, [other, kept]) = (facet.edges()[leaving], facet.edges()[returning]);
                crossings.insert(leaving, Crossing { facet: number, leaving, returning: [kept, other] });
            }
        }
        let mut rings = Vec::new();
        while let Some((_, first)) = crossings.pop_first() {
            let mut ring = vec![first];
            while let Some(next) = crossings.remove(&ring[ring.len() - 1].returning) {
                ring.push(next);
            }
            let spokes: Vec<Point> = ring.iter().map(|own| self.meeting(plane, own.leaving) - plane.point).collect();
            let turn: f64 = segments(&spokes).map(|(a, b)| b.cross(&a).dot(&plane.normal).atan2(a.dot(&b))).sum();
            if ring[ring.len() - 1].returning == first.leaving && turn > std::f64::consts::PI {
                rings.push((segments(&spokes).map(|(a, b)| (b - a).norm()).sum::<f64>(), ring));
            }
        }
        rings.into_iter().min_by(|a, b| a.0.total_cmp(&b.0)).map(|shortest| shortest.1)
    }

    /// Where the plane meets the branch round its point. `None` if that line runs into an opening.
    pub fn section(&self, plane: &Plane) -> Option<Outline> {
        let ring = self.ring(plane)?;
        let points = ring.iter().map(|crossing| self.meeting(plane, crossing.leaving)).collect();
        Some(Outline::new(points, ring.iter().map(|crossing| self.normal(&self.facets[crossing.facet]))))
    }

    /// Takes away what only hangs on the far side of that section.
    pub fn cut(&mut self, plane: &Plane) -> Option<Severed> {
        let ring = self.ring(plane)?;
        let places: Vec<Point> = ring.iter().map(|crossing| self.meeting(plane, crossing.leaving)).collect();
        let [kept, mut beyond] = [0, 1].map(|_| {
            self.points.extend(&places);
            ((self.points.len() - places.len()) as u32..self.points.len() as u32).collect::<Vec<_>>()
        });
        for (Crossing { facet, leaving, returning }, (near, far)) in
            ring.iter().copied().zip(segments(&kept).zip(segments(&beyond)))
        {
            // One side is a triangle, whose first and last corners here are the same point.
            let sides = [[leaving[0], near.0, near.1, returning[0]], [returning[1], far.1, far.0, leaving[1]]];
            let halves = sides.into_iter().flat_map(|[a, b, c, d]| [[a, b, c], [a, c, d]]);
            let mut pieces = halves.filter(|corners| corners[0] != corners[2]).map(Facet::bare);
            self.facets[facet] = pieces.next()?;
            self.facets.extend(pieces);
        }
        let parts = self.parts();
        let far = parts[beyond[0] as usize];
        let is_joined = far == parts[kept[0] as usize];
        self.facets.retain(|facet| is_joined || parts[facet.corners[0] as usize] != far);
        beyond.reverse();
        Some(Severed { kept, beyond: is_joined.then_some(beyond) })
    }
}
