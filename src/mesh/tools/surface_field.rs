//! Values on a surface's points, carried to any point in space from the nearest place on it.

use super::triangles::{Triangle, TriangleTree, interpolate};
use crate::mesh::Point;

pub struct SurfaceField {
    triangles: Vec<Triangle>,
    /// At each triangle's corners.
    values: Vec<[f64; 3]>,
    tree: TriangleTree,
}

impl SurfaceField {
    /// There must be a triangle.
    pub fn new(triangles: Vec<Triangle>, values: Vec<[f64; 3]>) -> Self {
        Self { tree: TriangleTree::new(triangles.iter().copied()), triangles, values }
    }

    pub fn at(&self, point: Point) -> f64 {
        let found = self.tree.nearest(point);
        interpolate(&self.triangles[found.triangle], self.values[found.triangle], found.point)
    }

    pub fn distance(&self, point: Point) -> f64 {
        self.tree.nearest(point).distance
    }
}

impl std::fmt::Debug for SurfaceField {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(formatter, "values on {} triangles", self.triangles.len())
    }
}
