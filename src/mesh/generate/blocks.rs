//! Meshes a plane figure made of four-sided patches, with straight or circular edges, and extrudes it along z.

use crate::mesh::generate::swept::graded;
use crate::mesh::lattice::{Block, Lattice};
use crate::mesh::tools::merge::PointSet;
use crate::mesh::{Bounds, Mesh, Point};
use crate::variants::Degree;

pub struct Circle {
    pub centre: Point,
    pub radius: f64,
}

pub struct Patch {
    /// Anticlockwise: south-west, south-east, north-east, north-west.
    pub corners: [Point; 4],
    pub cells: [usize; 2],
    /// The last cell's width over the first's, eastward and northward.
    pub grading: [f64; 2],
    pub region: String,
    /// West, east, south, north, back, front.
    pub sides: [Option<String>; 6],
}

pub struct Extrusion {
    pub patches: Vec<Patch>,
    /// An edge with both ends on one of these follows it.
    pub circles: Vec<Circle>,
    pub z: [f64; 2],
    pub layers: usize,
}

impl Extrusion {
    fn edge(&self, from: Point, to: Point, share: f64) -> Point {
        let holds = |circle: &&Circle| {
            [from, to].iter().all(|end| ((end - circle.centre).norm() / circle.radius - 1.0).abs() < 1e-6)
        };
        let Some(Circle { centre, .. }) = self.circles.iter().find(holds) else { return from.lerp(&to, share) };
        let (from, to) = (from - centre, to - centre);
        let angle = from.angle(&to);
        centre + (from * ((1.0 - share) * angle).sin() + to * (share * angle).sin()) / angle.sin()
    }

    /// Transfinite interpolation between the four edges.
    fn point(&self, patch: &Patch, u: f64, v: f64) -> Point {
        let [a, b, c, d] = patch.corners;
        self.edge(a, b, u).lerp(&self.edge(d, c, u), v) + self.edge(a, d, v).lerp(&self.edge(b, c, v), u)
            - a.lerp(&b, u).lerp(&d.lerp(&c, u), v)
    }

    pub fn build(&self, degree: Degree) -> Mesh {
        let size = Bounds::of(self.patches.iter().flat_map(|patch| patch.corners)).size().norm();
        let mut points = PointSet::new(1e-8 * size);
        let heights = graded(self.layers, 1.0, degree);
        let block = |patch: &Patch| {
            let ratio = |axis: usize| patch.grading[axis].powf(1.0 / (patch.cells[axis].max(2) - 1) as f64);
            let [east, north] = [0, 1].map(|axis| graded(patch.cells[axis], ratio(axis), degree));
            let node = |[i, j, k]: [usize; 3]| {
                points.insert(
                    self.point(patch, east[i], north[j])
                        + Point::z() * (self.z[0] + heights[k] * (self.z[1] - self.z[0])),
                )
            };
            let lattice = Lattice::from_fn([east.len(), north.len(), heights.len()], self.layers == 1, node);
            Block { lattice, region: patch.region.clone(), sides: patch.sides.clone() }
        };
        let blocks: Vec<Block> = self.patches.iter().map(block).collect();
        Mesh::from_blocks(degree, points.points, &blocks)
    }
}
