//! The surface of Boileau and others' aortic bifurcation. The aorta runs along x to the origin.

use crate::mesh::image::{Placement, Voxels};
use crate::mesh::scan::Plane;
use crate::mesh::tools::triangles::nearest_on_segment;
use crate::mesh::{Bounds, Point};
use nalgebra::Matrix3;

const VOXEL: f64 = 7e-4;

struct Segment {
    degrees: f64,
    length: f64,
    radius: f64,
}

const SEGMENTS: [Segment; 3] = [
    Segment { degrees: 180.0, length: 0.086, radius: 0.0086 },
    Segment { degrees: 24.0, length: 0.085, radius: 0.006 },
    Segment { degrees: -24.0, length: 0.085, radius: 0.006 },
];

impl Segment {
    fn direction(&self) -> Point {
        Point::new(self.degrees.to_radians().cos(), self.degrees.to_radians().sin(), 0.0)
    }

    /// Where it ends before it is cut.
    fn tip(&self) -> Point {
        self.direction() * (self.length + self.radius)
    }
}

pub fn obj_text() -> String {
    let (bounds, margin) = (Bounds::of(SEGMENTS.iter().map(Segment::tip)), SEGMENTS[0].radius + 3.3 * VOXEL);
    let placement = Placement { origin: bounds.low.add_scalar(-margin), axes: Matrix3::identity() * VOXEL };
    let size = bounds.size().map(|extent| ((extent + 2.0 * margin) / VOXEL) as usize + 1).into();
    let depth = |index: [usize; 3]| {
        let point = placement.place(Point::from(index.map(|own| own as f64)));
        let own = |own: &Segment| own.radius - (nearest_on_segment(point, Point::zeros(), own.tip()) - point).norm();
        SEGMENTS.iter().map(own).fold(f64::MIN, f64::max) as f32
    };
    let mut voxels = Voxels { size, values: Vec::new(), placement };
    voxels.values = voxels.indices().map(depth).collect();
    let mut scan = voxels.surface(false);
    for segment in &SEGMENTS {
        scan.cut(&Plane { point: segment.direction() * segment.length, normal: segment.direction() });
    }
    let facet =
        |corners: [Point; 3]| corners.map(|own| format!("v {} {} {}\n", own.x, own.y, own.z)).concat() + "f -3 -2 -1\n";
    scan.triangles().map(facet).collect()
}
