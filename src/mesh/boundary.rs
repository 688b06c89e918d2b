//! A set of faces with its nodes and their areas.

use super::cell::{self, Shape};
use super::lattice::indices;
use super::{Face, Mesh, Point};
use std::collections::BTreeMap;

/// The least share of its area that an uneven end shows along its mean normal.
pub const ROUGHLY_FLAT: f64 = 0.9;

#[derive(Clone)]
pub struct Boundary {
    pub faces: Vec<Face>,
    /// Sorted, so in a part the corners come first.
    pub nodes: Vec<u32>,
    /// For each of `nodes`, ⟨φ, n⟩ and ⟨φ, 1⟩ in the given mesh.
    pub area_vectors: Vec<Point>,
    pub areas: Vec<f64>,
}

impl Boundary {
    pub fn area(&self) -> f64 {
        self.areas.iter().sum()
    }

    pub fn normal(&self) -> Point {
        self.area_vectors.iter().sum::<Point>().normalize()
    }

    pub fn centre(&self, mesh: &Mesh) -> Point {
        self.nodes.iter().zip(&self.areas).map(|(&node, &area)| mesh.points[node as usize] * area).sum::<Point>()
            / self.area()
    }

    /// The share of its area that it shows along its mean normal.
    pub fn flatness(&self) -> f64 {
        self.area_vectors.iter().sum::<Point>().norm() / self.area()
    }

    pub fn is_planar(&self) -> bool {
        self.flatness() > 0.999
    }

    /// The area through which a flow along the mean normal passes.
    pub fn opening(&self) -> f64 {
        if self.is_planar() { self.area() } else { self.flatness() * self.area() }
    }

    /// For each node of an open end, the direction in which flow leaves: the mean normal, unless the end is far from flat.
    pub fn end_normals(&self) -> impl Iterator<Item = Point> {
        let total: Point = self.area_vectors.iter().sum();
        let is_flat = total.norm() > ROUGHLY_FLAT * self.area();
        self.area_vectors
            .iter()
            .map(move |own| if is_flat { &total } else { own }.try_normalize(0.0).unwrap_or_default())
    }

    /// The coordinate axis to which all the faces are normal.
    pub fn axis(&self) -> Option<usize> {
        (0..3).find(|&axis| self.area_vectors.iter().all(|area| area[axis].abs() >= (1.0 - 1e-8) * area.norm()))
    }

    pub fn touches(&self, other: &Self) -> bool {
        self.nodes.iter().any(|&node| other.place_of(node).is_some())
    }

    pub fn place_of(&self, node: u32) -> Option<usize> {
        self.nodes.binary_search(&node).ok()
    }
}

impl Mesh {
    /// `[face][node]`: each face's cell, turned so that the face is its side z = 1.
    pub fn turned_cells(&self, faces: &[Face]) -> Vec<u32> {
        faces
            .iter()
            .flat_map(|face| cell::turned(self.degree, face.side).map(|local| self.cell(face.cell as usize)[local]))
            .collect()
    }

    /// Splits faces into sets that share no node.
    pub fn pieces(&self, faces: &[Face]) -> Vec<Vec<Face>> {
        let mut at_corner: BTreeMap<u32, Vec<usize>> = BTreeMap::new();
        for (index, &face) in faces.iter().enumerate() {
            self.corners(face).iter().for_each(|&corner| at_corner.entry(corner).or_default().push(index));
        }
        let (mut pieces, mut is_placed) = (Vec::new(), vec![false; faces.len()]);
        for first in 0..faces.len() {
            let (mut piece, mut waiting) = (Vec::new(), vec![first]);
            while let Some(index) = waiting.pop() {
                if !std::mem::replace(&mut is_placed[index], true) {
                    piece.push(faces[index]);
                    waiting.extend(
                        self.corners(faces[index]).iter().filter_map(|corner| at_corner.remove(corner)).flatten(),
                    );
                }
            }
            pieces.extend((!piece.is_empty()).then_some(piece));
        }
        pieces
    }

    pub fn boundary(&self, faces: &[Face]) -> Boundary {
        let mut nodes: Vec<u32> = faces.iter().flat_map(|&face| self.face_nodes(face)).collect();
        nodes.sort_unstable();
        nodes.dedup();
        let mut boundary = Boundary {
            faces: faces.to_vec(),
            area_vectors: vec![Point::zeros(); nodes.len()],
            areas: vec![0.0; nodes.len()],
            nodes,
        };
        let (degree, side) = (self.degree, self.degree.side());
        for turned in self.turned_cells(faces).chunks(degree.nodes()) {
            for [i, j, _] in indices([side, side, 1]) {
                let at = Point::new(degree.gauss_points()[i], degree.gauss_points()[j], 1.0);
                let jacobian = Shape { degree, nodes: turned, points: &self.points }.jacobian(at);
                let area = jacobian.column(0).cross(&jacobian.column(1))
                    * degree.gauss_weights()[i]
                    * degree.gauss_weights()[j];
                for (&node, shape) in turned.iter().zip(cell::shapes(degree, at)) {
                    if let Some(place) = boundary.place_of(node) {
                        boundary.area_vectors[place] += shape * area;
                        boundary.areas[place] += shape * area.norm();
                    }
                }
            }
        }
        boundary
    }
}
