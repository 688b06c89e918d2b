//! Hexahedral meshes with named regions and faces, on the host and in f64.

mod boundary;
pub mod cell;
mod control_volumes;
pub mod disc;
mod expanse;
pub mod generate;
pub mod image;
pub mod import;
mod lattice;
pub mod levels;
pub mod lumen;
pub mod neck;
mod part;
mod quality;
pub mod scan;
mod section;
mod slabs;
pub mod slice;
mod stacks;
pub mod stored;
pub mod streamlines;
#[cfg(test)]
mod tests;
pub mod tools;
pub mod tree;
pub mod vessel;

pub use boundary::{Boundary, ROUGHLY_FLAT};
pub use cell::Face;
pub use control_volumes::ControlVolumes;
pub use expanse::Expanse;
pub use part::{Location, Part};
pub use quality::Quality;
pub use section::Cut;
pub use slabs::Slabs;
pub use stacks::stacks;

use crate::variants::Degree;
use cell::Shape;
use lattice::Lattice;
use std::collections::BTreeMap;

pub type Point = nalgebra::Vector3<f64>;

/// A point as messages show it.
pub fn describe(point: Point) -> String {
    format!("({:.5}, {:.5}, {:.5}) m", point.x + 0.0, point.y + 0.0, point.z + 0.0)
}

/// The end of a message about a point that misses, if it `hits` in the other of medicine's two frames.
pub fn mirror_hint(point: Point, hits: impl Fn(Point) -> bool) -> String {
    let mirrored = Point::new(-point.x, -point.y, point.z);
    if mirrored == point || !hits(mirrored) {
        return String::new();
    }
    format!(
        ". With x and y negated, at {}, it fits: it may be in RAS, as 3D Slicer shows points, and the file in LPS, or the reverse",
        describe(mirrored)
    )
}

/// The smallest box round some points.
pub struct Bounds {
    pub low: Point,
    pub high: Point,
}

impl Bounds {
    pub fn of(points: impl IntoIterator<Item = Point>) -> Self {
        let empty = Self { low: Point::repeat(f64::INFINITY), high: Point::repeat(f64::NEG_INFINITY) };
        points
            .into_iter()
            .fold(empty, |bounds, point| Self { low: bounds.low.inf(&point), high: bounds.high.sup(&point) })
    }

    pub fn size(&self) -> Point {
        self.high - self.low
    }

    pub fn centre(&self) -> Point {
        (self.low + self.high) / 2.0
    }

    /// Zero inside the box.
    pub fn distance(&self, point: Point) -> f64 {
        (point - point.sup(&self.low).inf(&self.high)).norm()
    }
}

/// The region name that generators give the lumen.
pub const FLUID: &str = "fluid";

#[derive(Clone)]
pub struct Mesh {
    pub degree: Degree,
    pub points: Vec<Point>,
    /// `[cell][node]`
    pub cells: Vec<u32>,
    pub cell_regions: Vec<u16>,
    /// For each cell, whether its third axis crosses thin layers.
    pub layered: Vec<bool>,
    /// For each cell of a grown wall, the share of the asked thickness that the wall has there; else 1.
    pub thickness_shares: Vec<f32>,
    pub regions: Vec<String>,
    pub boundaries: BTreeMap<String, Vec<Face>>,
    /// The cells' corners as structured blocks, each with its region; empty for an imported mesh.
    lattices: Vec<(u16, Lattice)>,
}

/// For each face, as `6 · cell + side`, the face that it touches.
pub struct Neighbours(Vec<Option<Face>>);

impl Neighbours {
    /// Forgets the neighbours that are not among the given cells.
    pub fn among(mut self, counts: impl Fn(usize) -> bool) -> Self {
        self.0.iter_mut().for_each(|neighbour| *neighbour = neighbour.filter(|face| counts(face.cell as usize)));
        self
    }

    pub fn of(&self, face: Face) -> Option<Face> {
        self.0[6 * face.cell as usize + usize::from(face.side)]
    }
}

impl Mesh {
    pub fn empty(degree: Degree) -> Self {
        let (points, cells, cell_regions, layered, thickness_shares, regions, lattices) = Default::default();
        Self {
            degree,
            points,
            cells,
            cell_regions,
            layered,
            thickness_shares,
            regions,
            boundaries: BTreeMap::new(),
            lattices,
        }
    }

    /// Adds the region if it is new.
    pub fn region_number(&mut self, name: &str) -> u16 {
        self.regions.iter().position(|region| region == name).unwrap_or_else(|| {
            self.regions.push(name.into());
            self.regions.len() - 1
        }) as u16
    }

    pub fn push_cell(&mut self, nodes: impl IntoIterator<Item = u32>, region: u16, layered: bool) {
        self.cells.extend(nodes);
        self.cell_regions.push(region);
        self.layered.push(layered);
        self.thickness_shares.push(1.0);
    }

    fn truncate_cells(&mut self, count: usize) {
        self.cells.truncate(count * self.degree.nodes());
        self.cell_regions.truncate(count);
        self.layered.truncate(count);
        self.thickness_shares.truncate(count);
    }

    pub fn cell_count(&self) -> usize {
        self.cell_regions.len()
    }

    pub fn cell(&self, cell: usize) -> &[u32] {
        &self.cells[cell * self.degree.nodes()..][..self.degree.nodes()]
    }

    pub fn shape(&self, cell: usize) -> Shape<'_> {
        Shape { degree: self.degree, nodes: self.cell(cell), points: &self.points }
    }

    pub fn volume(&self) -> f64 {
        let rule: Vec<(f64, Vec<Point>)> = cell::gauss(self.degree)
            .map(|sample| (sample.weight, cell::slopes(self.degree, sample.at).collect()))
            .collect();
        let of_cell = |shape: Shape| {
            let jacobian = |slopes: &[Point]| {
                (0..)
                    .zip(slopes)
                    .map(|(node, slope)| (shape.point(node) - shape.point(0)) * slope.transpose())
                    .sum::<nalgebra::Matrix3<f64>>()
            };
            rule.iter().map(|(weight, slopes)| weight * jacobian(slopes).determinant()).sum::<f64>()
        };
        (0..self.cell_count()).map(|cell| of_cell(self.shape(cell))).sum()
    }

    pub fn faces(&self) -> impl Iterator<Item = Face> + use<> {
        (0..self.cell_count() as u32).flat_map(|cell| (0..6).map(move |side| Face { cell, side }))
    }

    /// Row by row.
    pub fn corners(&self, face: Face) -> [u32; 4] {
        cell::side_corners(self.degree, face.side).map(|local| self.cell(face.cell as usize)[local])
    }

    /// A face as two triangles.
    pub fn halves(&self, face: Face) -> [[Point; 3]; 2] {
        let [a, b, c, d] = self.corners(face).map(|node| self.points[node as usize]);
        [[a, b, d], [a, d, c]]
    }

    /// Row by row.
    pub fn face_nodes(&self, face: Face) -> impl Iterator<Item = u32> {
        cell::side_nodes(self.degree, face.side).map(move |local| self.cell(face.cell as usize)[local])
    }

    /// A face's edges, each as its sorted ends: at x = 0, x = 1, y = 0 and y = 1 of the face.
    fn edges(&self, face: Face) -> [[u32; 2]; 4] {
        let corners = self.corners(face);
        [[0, 2], [1, 3], [0, 1], [2, 3]].map(|[a, b]| [corners[a].min(corners[b]), corners[a].max(corners[b])])
    }

    /// Names a side of the cell that is pushed next.
    fn name_next_face(&mut self, side: u8, name: Option<&str>) {
        let face = Face { cell: self.cell_count() as u32, side };
        name.into_iter().for_each(|name| self.boundaries.entry(name.into()).or_default().push(face));
    }

    /// The outward normal times the area, from the corners.
    pub fn area_vector(&self, face: Face) -> Point {
        let [a, b, c, d] = self.corners(face).map(|node| self.points[node as usize]);
        (d - a).cross(&(c - b)) / 2.0
    }

    pub fn face_centre(&self, face: Face) -> Point {
        self.corners(face).iter().map(|&node| self.points[node as usize]).sum::<Point>() / 4.0
    }

    pub fn neighbours(&self) -> Neighbours {
        let sides = [0, 1, 2, 3, 4, 5].map(|side| cell::side_corners(self.degree, side));
        // A face is known by its smallest corner and the one opposite.
        let diagonal = |face: Face| {
            let corners = sides[usize::from(face.side)].map(|local| self.cell(face.cell as usize)[local]);
            let first = (0..4).min_by_key(|&k| corners[k]).unwrap_or(0);
            u64::from(corners[first]) << 32 | u64::from(corners[3 - first])
        };
        let mut faces: Vec<(u64, Face)> = self.faces().map(|face| (diagonal(face), face)).collect();
        faces.sort_unstable_by_key(|entry| entry.0);
        let mut neighbours = vec![None; faces.len()];
        for pair in faces.windows(2).filter(|pair| pair[0].0 == pair[1].0) {
            for (face, other) in [(pair[0].1, pair[1].1), (pair[1].1, pair[0].1)] {
                neighbours[6 * face.cell as usize + usize::from(face.side)] = Some(other);
            }
        }
        Neighbours(neighbours)
    }
}
