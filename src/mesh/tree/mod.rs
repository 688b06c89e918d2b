//! The centreline tree of a lumen, with its loops, radii and areas.
//!
//! Balls are placed on the middles of chords across the lumen, and joined where they overlap. The tree follows the
//! widest ways through them. It needs no grid, so a twig on an aorta costs what it would alone.

mod balls;
mod centring;
mod lines;
mod trace;

pub use lines::Plane;

use self::balls::Ball;
use super::image::as_point;
use super::tools::triangles::{Triangle, TriangleTree, area_vector, longest_edge};
use super::tools::ways::Ways;
use super::{Face, Mesh, Point};
use std::collections::HashMap;

/// A lumen's wall, which faces outward, and the lids on its openings.
pub struct Enclosure<'a> {
    wall: &'a [Triangle],
    wall_tree: &'a TriangleTree,
    lids: Vec<Triangle>,
    lid_tree: TriangleTree,
}

impl<'a> Enclosure<'a> {
    pub fn new(wall: &'a [Triangle], wall_tree: &'a TriangleTree, lids: impl IntoIterator<Item = Triangle>) -> Self {
        let lids: Vec<Triangle> = lids.into_iter().collect();
        Self { wall, wall_tree, lid_tree: TriangleTree::new(lids.iter().copied()), lids }
    }

    fn ball(&self, centre: Point) -> Ball {
        Ball { centre, radius: self.wall_tree.nearest(centre).distance }
    }

    /// The way through the lumen from a point of the wall, where facets are of about this size. `None` if the ray
    /// meets the wall from outside, as it does from a fold, or only cuts the corner at a lid.
    fn chord(&self, point: Point, inward: Point, size: f64) -> Option<f64> {
        let start = point + inward * 1e-4 * size;
        let on_lid = self.lid_tree.hit(start, inward);
        match self.wall_tree.hit(start, inward).filter(|found| on_lid.is_none_or(|lid| found.distance < lid.distance)) {
            Some(found) => (area_vector(&self.wall[found.triangle]).dot(&inward) > 0.0).then_some(found.distance),
            None => {
                let (distance, lid) = on_lid.map(|found| (found.distance, &self.lids[found.triangle]))?;
                (distance > longest_edge(lid) / 2.0 && area_vector(lid).dot(&inward) > 0.0).then_some(distance)
            }
        }
    }

    /// Whether the wall lies all round a ball, as in a tube and not in a corner.
    fn surrounds(&self, ball: &Ball) -> bool {
        /// In the ball's radii. In a tube only rays within 10° of its axis go further.
        const FAR: f64 = 6.0;
        const MOST_ESCAPING: usize = 4;
        let rays =
            super::lattice::indices([3; 3]).filter_map(|index| as_point(index).add_scalar(-1.0).try_normalize(0.0));
        rays.filter(|&ray| self.wall_tree.hit(ball.centre, ray).is_none_or(|found| found.distance > FAR * ball.radius))
            .count()
            <= MOST_ESCAPING
    }

    /// Either point may lie on a lid.
    fn sees(&self, from: Point, to: Point) -> bool {
        let Some(ray) = (to - from).try_normalize(0.0) else { return true };
        let is_clear = |tree: &TriangleTree| {
            tree.hit(from.lerp(&to, 0.01), ray).is_none_or(|found| found.distance > 0.98 * (to - from).norm())
        };
        is_clear(self.wall_tree) && is_clear(&self.lid_tree)
    }
}

#[derive(Clone)]
pub struct Station {
    pub point: Point,
    /// Of the largest ball that the wall lets in there.
    pub radius: f64,
    /// Of the section across the line.
    pub area: f64,
    pub neighbours: Vec<usize>,
}

impl Station {
    fn ball(&self) -> Ball {
        Ball { centre: self.point, radius: self.radius }
    }
}

#[derive(Clone, Default)]
pub struct Tree {
    /// About a third of a radius apart.
    pub stations: Vec<Station>,
    /// The station on each opening.
    pub ends: Vec<usize>,
}

impl Tree {
    /// `openings` are the centres of the lids. `None` if the wall encloses nothing.
    pub fn new(enclosure: &Enclosure, openings: &[Point]) -> Option<Self> {
        let mut tree = trace::trace(enclosure, openings)?;
        tree.centre(enclosure);
        Some(tree)
    }

    /// Of the lumen that some of a mesh's faces bound.
    pub fn in_mesh(mesh: &Mesh, wall: &[Face], ends: &[&[Face]]) -> Option<Self> {
        let triangles =
            |faces: &[Face]| -> Vec<Triangle> { faces.iter().flat_map(|&face| mesh.halves(face)).collect() };
        let (wall, lids) = (triangles(wall), ends.iter().flat_map(|faces| triangles(faces)));
        let centres: Vec<Point> = ends.iter().map(|faces| mesh.boundary(faces).centre(mesh)).collect();
        Self::new(&Enclosure::new(&wall, &TriangleTree::new(wall.iter().copied()), lids), &centres)
    }

    pub fn distance(&self, one: usize, other: usize) -> f64 {
        (self.stations[one].point - self.stations[other].point).norm()
    }

    /// From the first of some stations to each, along them.
    pub fn distances_along(&self, line: &[usize]) -> Vec<f64> {
        let lengths =
            line.first().map(|_| 0.0).into_iter().chain(line.windows(2).map(|two| self.distance(two[0], two[1])));
        let add = |total: &mut f64, length: f64| {
            *total += length;
            Some(*total)
        };
        lengths.scan(0.0, add).collect()
    }

    /// The shortest ways along the tree.
    pub fn ways_from(&self, start: usize) -> Ways {
        Ways::new(self.stations.len(), [start], |at| &self.stations[at].neighbours, |a, b| self.distance(a, b))
    }

    /// The stations that are at most `reach` from one along the tree, with that distance.
    pub fn within(&self, start: usize, reach: f64) -> HashMap<usize, f64> {
        let (mut distances, mut waiting) = (HashMap::from([(start, 0.0)]), std::collections::VecDeque::from([start]));
        while let Some(at) = waiting.pop_front() {
            for &other in &self.stations[at].neighbours {
                let distance = distances[&at] + self.distance(at, other);
                if distance <= reach && distances.get(&other).is_none_or(|&known| distance < known) {
                    distances.insert(other, distance);
                    waiting.push_back(other);
                }
            }
        }
        distances
    }

    fn are_within(&self, one: usize, other: usize, reach: f64) -> bool {
        self.within(one, reach).contains_key(&other)
    }

    /// The station whose ball a point is deepest in, or least far from.
    pub fn nearest(&self, point: Point) -> usize {
        let gaps = self.stations.iter().map(|station| (station.point - point).norm() - station.radius);
        gaps.enumerate().min_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |least| least.0)
    }

    /// The stations at which a line ends blindly.
    pub fn tips(&self) -> impl Iterator<Item = usize> {
        (0..self.stations.len()).filter(|at| self.stations[*at].neighbours.len() == 1 && !self.ends.contains(at))
    }

    fn is_node(&self, at: usize) -> bool {
        self.stations[at].neighbours.len() != 2 || self.ends.contains(&at)
    }

    /// From a station by way of one of its neighbours, up to the next fork, end or tip.
    pub fn chain(&self, start: usize, second: usize) -> Vec<usize> {
        let mut chain = vec![start, second];
        while let [.., before, last] = chain[..]
            && !self.is_node(last)
            && last != start
        {
            chain.extend(self.stations[last].neighbours.iter().find(|&&next| next != before));
        }
        chain
    }

    /// From a tip or an end.
    pub fn chain_from(&self, leaf: usize) -> Vec<usize> {
        self.stations[leaf].neighbours.first().map_or(vec![leaf], |&second| self.chain(leaf, second))
    }

    /// Each line between two forks, ends or tips, once.
    pub fn branches(&self) -> Vec<Vec<usize>> {
        let nodes = (0..self.stations.len()).filter(|&at| self.is_node(at));
        let chains = nodes.flat_map(|at| self.stations[at].neighbours.iter().map(move |&next| self.chain(at, next)));
        chains.filter(|chain| (chain[0], chain[1]) < (chain[chain.len() - 1], chain[chain.len() - 2])).collect()
    }

    /// Those, each leading away from the first end, and the nearest to it first.
    pub fn ordered_branches(&self) -> Vec<Vec<usize>> {
        let (ways, mut branches) = (self.ways_from(self.ends[0]).0, self.branches());
        branches
            .iter_mut()
            .filter(|line| ways[line[0]].cost > ways[line[line.len() - 1]].cost)
            .for_each(|line| line.reverse());
        branches.sort_by(|a, b| ways[a[0]].cost.total_cmp(&ways[b[0]].cost));
        branches
    }

    pub fn loops(&self) -> usize {
        let edges = self.stations.iter().map(|station| station.neighbours.len()).sum::<usize>() / 2;
        (edges + 1).saturating_sub(self.stations.len())
    }

    /// The radius that half of some stations are below.
    pub fn median_radius(&self, stations: &[usize]) -> f64 {
        let mut radii: Vec<f64> = stations.iter().map(|&at| self.stations[at].radius).collect();
        radii.sort_by(f64::total_cmp);
        radii.get(radii.len() / 2).copied().unwrap_or(0.0)
    }

    fn join(&mut self, one: usize, other: usize) {
        if one != other && !self.stations[one].neighbours.contains(&other) {
            self.stations[one].neighbours.push(other);
            self.stations[other].neighbours.push(one);
        }
    }

    /// Parts the stations along a line. They keep their numbers.
    pub fn detach(&mut self, line: &[usize]) {
        for two in line.windows(2) {
            self.stations[two[0]].neighbours.retain(|&other| other != two[1]);
            self.stations[two[1]].neighbours.retain(|&other| other != two[0]);
        }
    }

    fn drop_detached(&mut self) {
        let kept: Vec<usize> =
            (0..self.stations.len()).filter(|&at| !self.stations[at].neighbours.is_empty()).collect();
        if !kept.is_empty() {
            self.stations.retain(|station| !station.neighbours.is_empty());
            let numbers = self.stations.iter_mut().flat_map(|station| &mut station.neighbours).chain(&mut self.ends);
            numbers.for_each(|number| *number = kept.partition_point(|other| other < number));
        }
    }
}
