//! How well shaped a mesh's cells are.

use super::{Mesh, Point, cell, describe};
use crate::base::error::{Error, Result};

pub struct Quality {
    /// For each cell, the least `det J` over its Gauss points, with J's columns made unit: 1 for a box, 0 when flat.
    pub scaled_jacobians: Vec<f64>,
    pub largest_aspect_ratio: f64,
    pub shortest_edge: f64,
    pub longest_edge: f64,
}

impl Quality {
    pub fn of(mesh: &Mesh) -> Self {
        let rule: Vec<Vec<Point>> =
            cell::gauss(mesh.degree).map(|sample| cell::slopes(mesh.degree, sample.at).collect()).collect();
        let mut quality = Self {
            scaled_jacobians: Vec::new(),
            largest_aspect_ratio: 1.0,
            shortest_edge: f64::INFINITY,
            longest_edge: 0.0,
        };
        let mut offsets = Vec::new();
        for shape in (0..mesh.cell_count()).map(|cell| mesh.shape(cell)) {
            offsets.clear();
            offsets.extend((0..mesh.degree.nodes()).map(|node| shape.point(node) - shape.point(0)));
            let scaled = |slopes: &Vec<Point>| {
                let mut columns = [Point::zeros(); 3];
                for (offset, slope) in offsets.iter().zip(slopes) {
                    (0..3).for_each(|axis| columns[axis] += offset * slope[axis]);
                }
                let [x, y, z] = columns;
                let scaled = x.cross(&y).dot(&z) / (x.norm_squared() * y.norm_squared() * z.norm_squared()).sqrt();
                if scaled.is_nan() { 0.0 } else { scaled }
            };
            quality.scaled_jacobians.push(rule.iter().map(scaled).fold(1.0, f64::min));
            let edges = shape.edges();
            let lengths = Point::from_fn(|axis, _| edges.column(axis).norm());
            quality.largest_aspect_ratio = quality.largest_aspect_ratio.max(lengths.max() / lengths.min());
            quality.shortest_edge = quality.shortest_edge.min(lengths.min());
            quality.longest_edge = quality.longest_edge.max(lengths.max());
        }
        quality
    }

    pub fn worst(&self) -> f64 {
        self.scaled_jacobians.iter().copied().fold(1.0, f64::min)
    }

    pub fn refuse_inverted(&self, mesh: &Mesh) -> Result<()> {
        let mut inverted = (0..mesh.cell_count()).filter(|&cell| self.scaled_jacobians[cell] <= 1e-9);
        let Some(first) = inverted.next() else { return Ok(()) };
        Err(Error::input(format!(
            "{} of {} cells are inverted or flat; the first is in `{}` at {}",
            inverted.count() + 1,
            mesh.cell_count(),
            mesh.regions[usize::from(mesh.cell_regions[first])],
            describe(mesh.shape(first).centre())
        )))
    }
}

impl std::fmt::Display for Quality {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        let [shortest, longest] =
            [self.shortest_edge, self.longest_edge].map(|edge| crate::base::figures::Figures(1e3 * edge));
        let (worst, aspect) = (self.worst(), self.largest_aspect_ratio);
        write!(
            formatter,
            "mesh quality: least scaled Jacobian {worst:.3}, largest aspect ratio {aspect:.1}, edges from {shortest:.3} to {longest:.3} mm"
        )
    }
}
