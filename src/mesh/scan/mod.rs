//! A scanned surface, welded, cleaned and turned outward.

mod caps;
mod cut;
mod rims;
mod slivers;
mod smoothing;

pub use caps::Cap;
pub use cut::Plane;
pub use rims::{Outline, lid, segments};

use crate::base::sparse::Graph;
use crate::mesh::import::soup::{Kind, Soup};
use crate::mesh::tools::merge::PointSet;
use crate::mesh::tools::partition::Partition;
use crate::mesh::tools::triangles::{Triangle, area_vector};
use crate::mesh::{Bounds, Point, describe};
use std::collections::{BTreeMap, BTreeSet};

/// Points closer than this share of the surface's extent are one.
const WELD: f64 = 1e-6;
/// Loose parts of up to this share of the area are taken for debris.
const DEBRIS: f64 = 0.05;
const MOST_PLACES: usize = 5;

#[derive(Clone, Copy)]
pub struct Facet {
    pub corners: [u32; 3],
    /// In the file's groups.
    pub group: Option<u16>,
}

impl Facet {
    /// In no group.
    pub fn bare(corners: [u32; 3]) -> Self {
        Self { corners, group: None }
    }

    pub fn edges(&self) -> [[u32; 2]; 3] {
        [0, 1, 2].map(|k| [self.corners[k], self.corners[(k + 1) % 3]])
    }
}

#[derive(Clone, Default)]
pub struct Scan {
    pub points: Vec<Point>,
    pub facets: Vec<Facet>,
    /// The names that the file gives its parts.
    pub groups: Vec<String>,
    /// What was mended.
    pub notes: Vec<String>,
}

/// The first few, for a message.
pub fn list_places(places: &[Point]) -> String {
    let listed: Vec<String> = places.iter().take(MOST_PLACES).map(|&place| describe(place)).collect();
    listed.join("; ") + if places.len() > MOST_PLACES { "; …" } else { "" }
}

impl Scan {
    pub fn new(soup: &Soup) -> Result<Self, String> {
        let mut points = PointSet::new(WELD * Bounds::of(soup.points.iter().copied()).size().norm());
        let (mut facets, mut known, mut repeated) = (Vec::new(), BTreeSet::new(), 0);
        for element in soup.surfaces() {
            let nodes: Vec<u32> =
                soup.nodes(element).iter().map(|&node| points.insert(soup.points[node as usize])).collect();
            for k in 0..1 + usize::from(element.kind == Kind::Quadrilateral) {
                let corners = [nodes[0], nodes[k + 1], nodes[k + 2]];
                let mut sorted = corners;
                sorted.sort_unstable();
                if sorted[0] != sorted[1] && sorted[1] != sorted[2] {
                    if known.insert(sorted) {
                        facets.push(Facet { corners, group: element.group })
                    } else {
                        repeated += 1
                    }
                }
            }
        }
        if facets.len() < 4 {
            return Err(format!("there is no surface, only {}", soup.census()));
        }
        let mut scan = Self { points: points.points, facets, groups: soup.groups.clone(), notes: Vec::new() };
        scan.notes.extend((repeated > 0).then(|| format!("dropped {repeated} triangles that were given twice")));
        scan.drop_debris()?;
        scan.orient();
        Ok(scan)
    }

    pub fn triangle(&self, facet: &Facet) -> Triangle {
        facet.corners.map(|corner| self.points[corner as usize])
    }

    pub fn area_vector(&self, facet: &Facet) -> Point {
        area_vector(&self.triangle(facet))
    }

    pub fn triangles(&self) -> impl Iterator<Item = Triangle> {
        self.facets.iter().map(|facet| self.triangle(facet))
    }

    /// Zero for a facet without area.
    pub fn normal(&self, facet: &Facet) -> Point {
        self.area_vector(facet).try_normalize(0.0).unwrap_or_default()
    }

    /// The facets at each edge, which is known by its sorted ends.
    pub fn facets_by_edge(&self) -> BTreeMap<[u32; 2], Vec<u32>> {
        let mut edges = BTreeMap::<_, Vec<u32>>::new();
        for (number, facet) in (0..).zip(&self.facets) {
            facet.edges().into_iter().for_each(|[a, b]| edges.entry([a.min(b), a.max(b)]).or_default().push(number));
        }
        edges
    }

    /// Joins each point to itself and to those that share a facet with it.
    pub fn neighbours(&self) -> Graph {
        Graph::coupling(&self.facets.iter().flat_map(|facet| facet.corners).collect::<Vec<_>>(), 3, self.points.len())
    }

    /// Keeps the largest connected part. Caps that come as files of their own need not be connected.
    fn drop_debris(&mut self) -> Result<(), String> {
        let (labels, mut parts) = (self.parts(), BTreeMap::<u32, (f64, Point)>::new());
        for facet in &self.facets {
            let (area, total) = parts.entry(labels[facet.corners[0] as usize]).or_default();
            (*area, *total) = (*area + self.area_vector(facet).norm(), *total + self.area_vector(facet));
        }
        let Some((main, (main_area, _))) =
            parts.iter().map(|(&label, &part)| (label, part)).max_by(|a, b| a.1.0.total_cmp(&b.1.0))
        else {
            return Ok(());
        };
        let is_cap = |facet: &Facet| {
            let (area, total) = parts[&labels[facet.corners[0] as usize]];
            facet.group.is_some() && total.norm() > caps::FLAT * area
        };
        let is_kept = |facet: &Facet| labels[facet.corners[0] as usize] == main || is_cap(facet);
        let dropped: BTreeSet<u32> =
            self.facets.iter().filter(|facet| !is_kept(facet)).map(|facet| labels[facet.corners[0] as usize]).collect();
        let places = list_places(&dropped.iter().map(|&label| self.points[label as usize]).collect::<Vec<_>>());
        if dropped.iter().map(|label| parts[label].0).sum::<f64>() > DEBRIS * main_area {
            return Err(format!(
                "the surface is in {} parts, and must be of one vessel; the others are at {places}",
                dropped.len() + 1
            ));
        }
        self.notes
            .extend((!dropped.is_empty()).then(|| format!("dropped {} small loose parts, at {places}", dropped.len())));
        self.facets.retain(is_kept);
        Ok(())
    }

    /// The smallest number of a point that each is joined to.
    fn parts(&self) -> Vec<u32> {
        let mut partition = Partition::new(self.points.len());
        self.facets.iter().flat_map(Facet::edges).for_each(|[a, b]| partition.join(a, b));
        partition.labels()
    }

    pub fn keep_largest_part(&mut self) {
        let (parts, mut areas) = (self.parts(), vec![0.0; self.points.len()]);
        let part = |facet: &Facet| parts[facet.corners[0] as usize] as usize;
        self.facets.iter().for_each(|facet| areas[part(facet)] += self.area_vector(facet).norm());
        let largest = (0..areas.len()).max_by(|&a, &b| areas[a].total_cmp(&areas[b]));
        self.facets.retain(|facet| Some(part(facet)) == largest);
    }

    /// Turns neighbours alike. Most of the area keeps its sense.
    fn orient(&mut self) {
        let (edges, mut flips) = (self.facets_by_edge(), vec![None; self.facets.len()]);
        let mut turned = 0;
        for first in 0..self.facets.len() {
            let (mut waiting, mut members) = (vec![(first, false)], Vec::new());
            while let Some((number, flip)) = waiting.pop() {
                if flips[number].is_some() {
                    continue;
                }
                flips[number] = Some(flip);
                members.push((number, flip));
                for [a, b] in self.facets[number].edges() {
                    if let [one, other] = edges[&[a.min(b), a.max(b)]][..] {
                        let other = if one as usize == number { other } else { one } as usize;
                        waiting.push((other, flip ^ self.facets[other].edges().contains(&[a, b])));
                    }
                }
            }
            let vote = |&(number, flip): &(usize, bool)| {
                self.area_vector(&self.facets[number]).norm() * if flip { -1.0 } else { 1.0 }
            };
            let reversed = members.iter().map(vote).sum::<f64>() < 0.0;
            for (number, _) in members.into_iter().filter(|member| member.1 != reversed) {
                self.facets[number].corners.swap(0, 1);
                turned += 1;
            }
        }
        self.notes.extend((turned > 0).then(|| format!("turned {turned} triangles that faced the other way")));
    }

    /// The middles of the edges at which more than two facets meet.
    pub fn branching_edges(&self) -> Vec<Point> {
        let edges = self.facets_by_edge().into_iter().filter(|edge| edge.1.len() > 2);
        edges.map(|([a, b], _)| (self.points[a as usize] + self.points[b as usize]) / 2.0).collect()
    }
}
