//! The reference hexahedron: its sides, and its shape functions on the host. Nodes count x fastest, then y, then z.

use super::Point;
use crate::variants::Degree;
use nalgebra::Matrix3;

/// For each of VTK's nodes, its number in ours.
pub const LINEAR_ORDER: [usize; 8] = [0, 1, 3, 2, 4, 5, 7, 6];
pub const TRIQUADRATIC_ORDER: [usize; 27] =
    [0, 2, 8, 6, 18, 20, 26, 24, 1, 5, 7, 3, 19, 23, 25, 21, 9, 11, 17, 15, 12, 14, 10, 16, 4, 22, 13];

/// A cell's side: `2 · axis` at coordinate 0 and `2 · axis + 1` at coordinate 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Face {
    pub cell: u32,
    pub side: u8,
}

/// A local node's place along each axis.
pub fn node_indices(degree: Degree, node: usize) -> [usize; 3] {
    let side = degree.side();
    [node % side, node / side % side, node / (side * side)]
}

/// The local nodes of the cell turned so that `side` becomes the side z = 1. The last ones are the face's own.
pub fn turned(degree: Degree, side: u8) -> impl Iterator<Item = usize> {
    let (axis, last) = (usize::from(side / 2), degree as usize);
    (0..degree.nodes()).map(move |node| {
        let [i, j, k] = node_indices(degree, node);
        let mut old = [0; 3];
        (old[(axis + 1) % 3], old[(axis + 2) % 3], old[axis]) =
            if side % 2 == 1 { (i, j, k) } else { (j, i, last - k) };
        old[0] + degree.side() * (old[1] + degree.side() * old[2])
    })
}

/// The local nodes on a side, row by row; seen from outside, x then y turns anticlockwise.
pub fn side_nodes(degree: Degree, side: u8) -> impl Iterator<Item = usize> {
    turned(degree, side).skip(degree.nodes() - degree.side().pow(2))
}

/// The local nodes at a side's four corners, row by row.
pub fn side_corners(degree: Degree, side: u8) -> [usize; 4] {
    let mut corners = side_nodes(Degree::Linear, side).map(|corner| degree.corner(corner));
    std::array::from_fn(|_| corners.next().unwrap_or(0))
}

/// The value of each shape function at a point of the unit cube.
pub fn shapes(degree: Degree, at: Point) -> impl Iterator<Item = f64> {
    (0..degree.nodes())
        .map(move |node| (0..3).map(|axis| degree.shape(node_indices(degree, node)[axis], at[axis])).product())
}

/// The gradient of each shape function on the unit cube.
pub fn slopes(degree: Degree, at: Point) -> impl Iterator<Item = Point> {
    (0..degree.nodes()).map(move |node| {
        let indices = node_indices(degree, node);
        let [x, y, z] = [0, 1, 2].map(|axis| degree.shape(indices[axis], at[axis]));
        let slope = |axis: usize| degree.slope(indices[axis], at[axis]);
        Point::new(slope(0) * y * z, x * slope(1) * z, x * y * slope(2))
    })
}

/// A quadrature point of the unit cube.
#[derive(Clone, Copy)]
pub struct Sample {
    pub at: Point,
    pub weight: f64,
}

/// The Gauss rule that belongs to a degree.
pub fn gauss(degree: Degree) -> impl Iterator<Item = Sample> {
    (0..degree.nodes()).map(move |point| {
        let indices = node_indices(degree, point);
        Sample {
            at: indices.map(|i| degree.gauss_points()[i]).into(),
            weight: indices.iter().map(|&i| degree.gauss_weights()[i]).product(),
        }
    })
}

/// The integral of each shape function over the unit cube.
pub fn node_shares(degree: Degree) -> impl Iterator<Item = f64> {
    let along = move |node: usize| -> f64 {
        degree
            .gauss_points()
            .iter()
            .zip(degree.gauss_weights())
            .map(|(&x, weight)| weight * degree.shape(node, x))
            .sum()
    };
    let shares = [0, 1, 2].map(|node| if node < degree.side() { along(node) } else { 0.0 });
    (0..degree.nodes()).map(move |node| node_indices(degree, node).map(|index| shares[index]).iter().product())
}

/// A nodal vector field on one cell; with the points as the field, the cell's shape.
#[derive(Clone, Copy)]
pub struct Shape<'a> {
    pub degree: Degree,
    pub nodes: &'a [u32],
    pub points: &'a [Point],
}

impl Shape<'_> {
    pub fn point(&self, local: usize) -> Point {
        self.points[self.nodes[local] as usize]
    }

    pub fn at(&self, at: Point) -> Point {
        shapes(self.degree, at).enumerate().map(|(node, shape)| shape * self.point(node)).sum()
    }

    pub fn centre(&self) -> Point {
        self.at(Point::repeat(0.5))
    }

    pub fn jacobian(&self, at: Point) -> Matrix3<f64> {
        slopes(self.degree, at)
            .enumerate()
            .map(|(node, slope)| (self.point(node) - self.point(0)) * slope.transpose())
            .sum()
    }

    /// The mean edge along each of the cell's axes.
    pub fn edges(&self) -> Matrix3<f64> {
        let corner = |corner: usize| self.point(self.degree.corner(corner));
        let edge =
            |bit: usize| (0..8).filter(|c| c & bit == 0).map(|c| corner(c | bit) - corner(c)).sum::<Point>() / 4.0;
        Matrix3::from_columns(&[edge(1), edge(2), edge(4)])
    }

    /// The point of the unit cube whose image is nearest to `target`, by Newton's method kept inside the cube.
    pub fn nearest(&self, target: Point) -> Point {
        (0..20).fold(Point::repeat(0.5), |at, _| match self.jacobian(at).try_inverse() {
            Some(inverse) => (at + inverse * (target - self.at(at))).map(|x| x.clamp(0.0, 1.0)),
            None => at,
        })
    }
}
