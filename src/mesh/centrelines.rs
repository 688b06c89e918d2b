//! The lines through the middle of a lumen, from its inlet to each other end.
//!
//! Each is the cheapest path along the cells' edges, at a cost of 1/r² a length, where r is the distance from the wall.
//! It is then smoothed and drawn to where r is greatest.

use super::tools::triangles::TriangleTree;
use super::{Face, Part, Point};
use crate::base::sparse::Graph;
use std::cmp::Reverse;
use std::collections::BinaryHeap;

const PASSES: usize = 20;
/// Between a line's points, in radii.
const SPACING: f64 = 0.3;
/// The first sideways move, in radii. Later ones shrink to nothing.
const MOVE: f64 = 0.08;

pub struct Centreline {
    pub outlet: String,
    pub points: Vec<Point>,
    /// At each point, of the largest sphere that the wall lets in.
    pub radii: Vec<f64>,
}

/// The cheapest way to a vertex.
#[derive(Clone, Copy)]
struct Way {
    cost: f64,
    /// Where it starts, and the vertex before the last.
    start: usize,
    before: Option<usize>,
}

/// By Dijkstra's method. `cost` gives that of going on from a vertex's way, through the vertex, to another.
fn cheapest_ways(graph: &Graph, starts: &[usize], cost: impl Fn(Way, usize, usize) -> f64) -> Vec<Way> {
    let mut ways = vec![Way { cost: f64::INFINITY, start: 0, before: None }; graph.rows()];
    starts.iter().for_each(|&start| ways[start] = Way { cost: 0.0, start, before: None });
    // Numbers that are not negative sort as their bits do.
    let mut waiting: BinaryHeap<_> = starts.iter().map(|&start| Reverse((0, start))).collect();
    while let Some(Reverse((bits, node))) = waiting.pop() {
        let way = ways[node];
        for other in graph.row(node).iter().map(|&other| other as usize).filter(|_| bits == way.cost.to_bits()) {
            let cost = cost(way, node, other);
            if cost < ways[other].cost {
                ways[other] = Way { cost, start: way.start, before: Some(node) };
                waiting.push(Reverse((cost.to_bits(), other)));
            }
        }
    }
    ways
}

fn centred(path: &[Point], radius: impl Fn(Point) -> f64) -> Vec<Point> {
    let mut points = vec![path[0]];
    for &point in &path[1..path.len() - 1] {
        if (point - points[points.len() - 1]).norm() > SPACING * radius(point) {
            points.push(point);
        }
    }
    points.push(path[path.len() - 1]);
    for pass in 0..PASSES {
        let moved = |three: &[Point]| {
            let point = (three[0] + three[1] * 2.0 + three[2]) / 4.0;
            let along = (three[2] - three[0]).try_normalize(0.0).unwrap_or_default();
            let step = MOVE * radius(point) * (1.0 - (pass + 1) as f64 / PASSES as f64);
            let slope = Point::from_fn(|axis, _| {
                radius(point + Point::ith(axis, step)) - radius(point - Point::ith(axis, step))
            });
            point + (slope - along * along.dot(&slope)) / 2.0
        };
        let inner: Vec<Point> = points.windows(3).map(moved).collect();
        points[1..=inner.len()].copy_from_slice(&inner);
    }
    points
}

impl Part {
    /// `wall` names the boundary that, with the interface, is the wall. All others are ends.
    pub fn centrelines(&self, inlet: &str, wall: &str) -> Vec<Centreline> {
        let faces = self.boundaries.get(wall).into_iter().flatten().chain(&self.interface);
        let on_wall: Vec<usize> =
            faces.clone().flat_map(|&face| self.corners(face)).map(|node| node as usize).collect();
        let corners = faces.map(|&face| self.corners(face).map(|node| self.points[node as usize]));
        let tree = TriangleTree::new(corners.flat_map(|[a, b, c, d]| [[a, b, d], [a, d, c]]));
        let radius = |point: Point| tree.nearest(point).distance;
        let graph = Graph::coupling(&self.corner_cells(), 8, self.vertices);
        let distance = |from: usize, to: usize| (self.points[to] - self.points[from]).norm();
        let radii: Vec<f64> =
            cheapest_ways(&graph, &on_wall, |way, _, to| distance(way.start, to)).iter().map(|way| way.cost).collect();
        let middle = |faces: &[Face]| {
            let corners = faces.iter().flat_map(|&face| self.corners(face)).map(|node| node as usize);
            corners.max_by(|&a, &b| radii[a].total_cmp(&radii[b])).unwrap_or(0)
        };
        let Some(start) = self.boundaries.get(inlet) else { return Vec::new() };
        let ways = cheapest_ways(&graph, &[middle(start)], |way, from, to| {
            way.cost + distance(from, to) / (radii[from] + radii[to]).powi(2)
        });
        let line = |(outlet, faces): (&String, &Vec<Face>)| {
            let nodes = std::iter::successors(Some(middle(faces)), |&node| ways[node].before);
            let [last, first] = [faces, start].map(|faces| self.boundary(faces).centre(self));
            let mut path: Vec<Point> = nodes.map(|node| self.points[node]).collect();
            path[0] = last;
            path.truncate((path.len() - 1).max(1));
            path.push(first);
            path.reverse();
            let points = centred(&path, radius);
            Centreline { outlet: outlet.clone(), radii: points.iter().map(|&point| radius(point)).collect(), points }
        };
        self.boundaries.iter().filter(|(name, _)| ![inlet, wall].contains(&name.as_str())).map(line).collect()
    }
}
