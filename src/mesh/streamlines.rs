//! Streamlines through trilinear cells, followed in each cell's own coordinates so that no point is searched for.

use super::Point;
use super::cell::{Shape, shapes};
use crate::variants::Degree::Linear;

/// A step, as a share of the cell.
const STRIDE: f64 = 0.3;
const MOST_STEPS: usize = 3000;
/// A line ends where the flow is this much slower than the fastest.
const STAGNANT: f64 = 1e-3;

/// A point of a cell's unit cube.
#[derive(Clone, Copy)]
pub struct Place {
    pub cell: u32,
    pub at: Point,
}

/// What one set of lines is drawn from.
#[derive(Clone, Copy)]
pub struct Flow<'a> {
    pub points: &'a [Point],
    pub velocity: &'a [Point],
    /// The distance between a line's places, and the most of them to either side of its seed.
    pub spacing: f64,
    pub most_places: usize,
}

pub struct Tracer<'a> {
    cells: &'a [[u32; 8]],
    /// `[cell][side]`
    neighbours: Vec<[Option<u32>; 6]>,
}

fn unit_corner(corner: usize) -> Point {
    Point::from_fn(|axis, _| (corner >> axis & 1) as f64)
}

impl<'a> Tracer<'a> {
    /// A cell's nodes count x fastest.
    pub fn new(cells: &'a [[u32; 8]]) -> Self {
        let corners = [0, 1, 2, 3, 4, 5].map(|side| super::cell::side_corners(Linear, side));
        let key = |face: usize| {
            let mut nodes = corners[face % 6].map(|corner| cells[face / 6][corner]);
            nodes.sort_unstable();
            (nodes, face)
        };
        let mut faces: Vec<_> = (0..6 * cells.len()).map(key).collect();
        faces.sort_unstable();
        let mut neighbours = vec![[None; 6]; cells.len()];
        for pair in faces.windows(2).filter(|pair| pair[0].0 == pair[1].0) {
            for [face, twin] in [[pair[0].1, pair[1].1], [pair[1].1, pair[0].1]] {
                neighbours[face / 6][face % 6] = Some((twin / 6) as u32);
            }
        }
        Self { cells, neighbours }
    }

    fn shape<'b>(&'b self, cell: u32, points: &'b [Point]) -> Shape<'b> {
        Shape { degree: Linear, nodes: &self.cells[cell as usize], points }
    }

    pub fn vector(&self, place: Place, values: &[Point]) -> Point {
        self.shape(place.cell, values).at(place.at)
    }

    pub fn scalar(&self, place: Place, values: &[f64]) -> f64 {
        let nodes = self.cells[place.cell as usize];
        shapes(Linear, place.at).zip(nodes).map(|(shape, node)| shape * values[node as usize]).sum()
    }

    /// The same point of a side, as the neighbour knows it.
    fn across(&self, place: Place, side: usize) -> Option<Place> {
        let cell = self.neighbours[place.cell as usize][side]?;
        let share = |(shape, node): (f64, u32)| {
            self.cells[cell as usize].iter().position(|&other| other == node).map(|corner| shape * unit_corner(corner))
        };
        Some(Place { cell, at: shapes(Linear, place.at).zip(self.cells[place.cell as usize]).filter_map(share).sum() })
    }

    /// One midpoint step of `dξ/ds ∝ J⁻¹u`, cut short at the cell's side. `None` where the line ends.
    fn advance(&self, place: Place, flow: Flow, sign: f64) -> Option<Place> {
        let stride = |at: Point| {
            let inverse = self.shape(place.cell, flow.points).jacobian(at).try_inverse()?;
            let rate = inverse * self.shape(place.cell, flow.velocity).at(at);
            (rate.amax() > 0.0).then(|| rate * (sign * STRIDE / rate.amax()))
        };
        let step = stride((place.at + stride(place.at)? / 2.0).map(|x| x.clamp(0.0, 1.0)))?;
        let exit = |axis: usize| {
            let is_rising = step[axis] > 0.0;
            ((f64::from(u8::from(is_rising)) - place.at[axis]) / step[axis], 2 * axis + usize::from(is_rising))
        };
        let (share, side) = (0..3).filter(|&axis| step[axis] != 0.0).map(exit).min_by(|a, b| a.0.total_cmp(&b.0))?;
        // A line that grazes a side must still get on along it.
        let moved = Place { at: (place.at + step * share.clamp(0.1, 1.0)).map(|x| x.clamp(0.0, 1.0)), ..place };
        if share > 1.0 { Some(moved) } else { self.across(moved, side) }
    }

    fn follow(&self, seed: Place, flow: Flow, sign: f64, least_speed: f64) -> Vec<Place> {
        let (mut line, mut last) = (Vec::new(), self.vector(seed, flow.points));
        let places = std::iter::successors(Some(seed), |&place| self.advance(place, flow, sign));
        for place in places.take(MOST_STEPS).take_while(|&place| self.vector(place, flow.velocity).norm() > least_speed)
        {
            let point = self.vector(place, flow.points);
            if (point - last).norm() >= flow.spacing {
                line.push(place);
                last = point;
            }
            if line.len() == flow.most_places {
                break;
            }
        }
        line
    }

    /// The line through each seed, upstream end first.
    pub fn lines(&self, seeds: &[Place], flow: Flow) -> Vec<Vec<Place>> {
        let least_speed = STAGNANT * flow.velocity.iter().map(Point::norm).fold(0.0, f64::max);
        let through = |&seed: &Place| {
            let [upstream, downstream] = [-1.0, 1.0].map(|sign| self.follow(seed, flow, sign, least_speed));
            upstream.into_iter().rev().chain([seed]).chain(downstream).collect::<Vec<_>>()
        };
        seeds.iter().map(through).filter(|line| line.len() > 1).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::super::slice::Slice;
    use super::*;

    /// A sheared box of 8³ cells round the origin, of which every other is turned.
    fn box_of_cells() -> (Vec<Point>, Vec<[u32; 8]>) {
        let place = |node: u32| Point::new(f64::from(node % 9), f64::from(node / 9 % 9), f64::from(node / 81));
        let points = (0..729).map(|node| place(node) / 4.0 - Point::repeat(1.0));
        let cell = |cell: u32| {
            let offsets =
                if cell.is_multiple_of(2) { [0, 1, 9, 10, 81, 82, 90, 91] } else { [0, 9, 81, 90, 1, 10, 82, 91] };
            offsets.map(|offset| cell % 8 + 9 * (cell / 8 % 8) + 81 * (cell / 64) + offset)
        };
        (points.map(|point| point + 0.2 * point.y * Point::x()).collect(), (0..512).map(cell).collect())
    }

    #[test]
    fn a_line_follows_a_helix() {
        let (points, cells) = box_of_cells();
        let velocity: Vec<Point> = points.iter().map(|point| Point::new(-point.y, point.x, 0.2)).collect();
        let (tracer, seed) = (Tracer::new(&cells), Place { cell: 6 + 8 * 4 + 64 * 4, at: Point::repeat(0.3) });
        let flow = Flow { points: &points, velocity: &velocity, spacing: 0.05, most_places: 500 };
        let line: Vec<Point> = tracer.lines(&[seed], flow)[0].iter().map(|&at| tracer.vector(at, &points)).collect();
        assert!(line[0].z < -0.9 && line[line.len() - 1].z > 0.9);
        let start = tracer.vector(seed, &points);
        for point in line {
            let turned = nalgebra::Rotation2::new((point.z - start.z) / 0.2) * start.xy();
            assert!((point.xy() - turned).norm() < 0.02, "{point} {turned}");
        }
    }

    #[test]
    fn the_widest_slice_covers_its_plane_once() {
        let (points, cells) = box_of_cells();
        let slice = Slice::widest(&points, &cells, &[1.0; 512], Point::z());
        let corners = slice.sample(&points);
        let area = |triangle: &[u32; 3]| {
            let [a, b, c] = triangle.map(|corner| corners[corner as usize]);
            (b - a).cross(&(c - a)).z / 2.0
        };
        assert!((slice.triangles.iter().map(area).sum::<f64>() - 4.0).abs() < 1e-12);
        assert!(corners.iter().all(|corner| corner.z.abs() < 0.02));
    }
}
