//! A segmentation on its voxels, and the surfaces that it gives.

mod contour;
mod pieces;

pub use pieces::Piece;

use super::lattice::indices;
use super::scan::Scan;
use super::{Bounds, Point};
use nalgebra::Matrix3;

/// Where a grid's voxels are: the centre of the one with index i is `origin + axes · i`.
#[derive(Clone, Copy, Debug)]
pub struct Placement {
    pub origin: Point,
    pub axes: Matrix3<f64>,
}

impl Placement {
    pub fn place(&self, index: Point) -> Point {
        self.origin + self.axes * index
    }

    pub fn voxel_volume(&self) -> f64 {
        self.axes.determinant().abs()
    }
}

/// Values on a grid, which are positive inside a shape.
#[derive(Clone)]
pub struct Voxels {
    pub size: [usize; 3],
    /// The first axis runs fastest.
    pub values: Vec<f32>,
    pub placement: Placement,
}

pub fn as_point(index: [usize; 3]) -> Point {
    index.map(|i| i as f64).into()
}

impl Voxels {
    /// Zeros, on cubes that fill a box and a margin of one.
    pub fn covering(bounds: &Bounds, voxel: f64) -> Self {
        let size: [usize; 3] = bounds.size().map(|length| (length / voxel).ceil() as usize + 3).into();
        let placement = Placement { origin: bounds.low.add_scalar(-voxel), axes: Matrix3::identity() * voxel };
        Self { size, values: vec![0.0; size.iter().product()], placement }
    }

    pub fn indices(&self) -> impl Iterator<Item = [usize; 3]> + use<> {
        indices(self.size)
    }

    fn strides(&self) -> [usize; 3] {
        [1, self.size[0], self.size[0] * self.size[1]]
    }

    fn index_of(&self, voxel: usize) -> [usize; 3] {
        [0, 1, 2].map(|axis| voxel / self.strides()[axis] % self.size[axis])
    }

    fn number_of(&self, [i, j, k]: [usize; 3]) -> usize {
        i + self.size[0] * (j + self.size[1] * k)
    }

    /// Those that share a face with a voxel.
    fn beside(&self, voxel: usize) -> impl Iterator<Item = usize> + use<> {
        let (index, strides, size) = (self.index_of(voxel), self.strides(), self.size);
        let pair = move |axis: usize| {
            [
                (index[axis] > 0).then(|| voxel - strides[axis]),
                (index[axis] + 1 < size[axis]).then(|| voxel + strides[axis]),
            ]
        };
        (0..3).flat_map(pair).flatten()
    }

    /// Trilinear; beyond the grid, the value at its border.
    pub fn value_at(&self, point: Point) -> f64 {
        let index = self.placement.axes.try_inverse().unwrap_or_default() * (point - self.placement.origin);
        let index = index.sup(&Point::zeros()).inf(&as_point(self.size).add_scalar(-1.0 - 1e-9));
        let corner = |offset: [usize; 3]| {
            let at = [0, 1, 2].map(|axis| (index[axis] as usize + offset[axis]).min(self.size[axis] - 1));
            let weight = (index - index.map(f64::floor) - as_point(offset)).map(|part| 1.0 - part.abs()).product();
            weight * f64::from(self.values[self.number_of(at)])
        };
        indices([2; 3]).map(corner).sum()
    }

    /// By about a Gaussian with this standard deviation.
    pub fn blur(&mut self, deviation: f64) {
        for (axis, stride) in self.strides().into_iter().enumerate() {
            // Each pass of (¼, ½, ¼) adds half a voxel squared to the variance.
            for _ in 0..(2.0 * (deviation / self.placement.axes.column(axis).norm()).powi(2)).ceil() as usize {
                let mixed = |(voxel, index): (usize, [usize; 3])| {
                    let below = voxel - stride * usize::from(index[axis] > 0);
                    let above = voxel + stride * usize::from(index[axis] + 1 < self.size[axis]);
                    (self.values[below] + 2.0 * self.values[voxel] + self.values[above]) / 4.0
                };
                self.values = self.indices().enumerate().map(mixed).collect();
            }
        }
    }

    /// The shape's smooth surface, which faces outward and is open where the shape meets the grid's border. That of
    /// labels, whose values say nothing but their side, is smoothed and has their volume.
    pub fn surface(&self, is_of_labels: bool) -> Scan {
        let mut scan = self.contour();
        if is_of_labels && !scan.facets.is_empty() {
            // The contour ends at the centres of the border's voxels.
            let share = |index: [usize; 3]| -> f64 {
                (0..3)
                    .map(|axis| if index[axis] == 0 || index[axis] + 1 == self.size[axis] { 0.5 } else { 1.0 })
                    .product()
            };
            let inside = self.indices().zip(&self.values).filter(|voxel| *voxel.1 > 0.0);
            scan.smooth_steps(1.0, inside.map(|voxel| share(voxel.0)).sum());
        }
        scan.points.iter_mut().for_each(|point| *point = self.placement.place(*point));
        if self.placement.axes.determinant() < 0.0 {
            scan.facets.iter_mut().for_each(|facet| facet.corners.swap(0, 1));
        }
        scan
    }
}
