//! Fields on a mesh, as the library hands them out and the result files hold them.

use crate::mesh::cell::{LINEAR_ORDER, TRIQUADRATIC_ORDER};
use crate::mesh::{Face, Mesh, Point};
use crate::variants::Degree;
use std::sync::Arc;

/// For each of VTK's nodes, its number in ours.
const BIQUADRATIC_QUADRILATERAL: [usize; 9] = [0, 2, 8, 6, 1, 5, 7, 3, 4];

/// Points, and hexahedra or quadrilaterals whose nodes count x fastest.
#[derive(Debug)]
pub(crate) struct Geometry {
    pub points: Vec<[f64; 3]>,
    pub cells: Vec<u32>,
    pub degree: Degree,
    pub is_surface: bool,
}

impl Geometry {
    pub fn of_cells(mesh: &Mesh) -> Arc<Self> {
        Arc::new(Self {
            points: mesh.points.iter().map(|&point| point.into()).collect(),
            cells: mesh.cells.clone(),
            degree: mesh.degree,
            is_surface: false,
        })
    }

    /// `nodes` are those of the faces, sorted.
    pub fn of_faces(mesh: &Mesh, faces: &[Face], nodes: &[u32]) -> Arc<Self> {
        let cells = faces
            .iter()
            .flat_map(|&face| mesh.face_nodes(face))
            .map(|node| nodes.partition_point(|&other| other < node) as u32);
        let points = nodes.iter().map(|&node| mesh.points[node as usize].into());
        Arc::new(Self { points: points.collect(), cells: cells.collect(), degree: mesh.degree, is_surface: true })
    }

    pub fn nodes_per_cell(&self) -> usize {
        self.degree.side().pow(if self.is_surface { 2 } else { 3 })
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Array {
    pub name: String,
    pub components: usize,
    pub values: Vec<f64>,
}

impl Array {
    pub fn scalars(name: &str, values: impl IntoIterator<Item = f64>) -> Self {
        Self { name: name.into(), components: 1, values: values.into_iter().collect() }
    }

    pub fn thickness_shares(mesh: &Mesh) -> Self {
        Self::scalars("thickness_share", mesh.thickness_shares.iter().map(|&share| share.into()))
    }

    pub fn vectors(name: &str, values: impl IntoIterator<Item = Point>) -> Self {
        Self { name: name.into(), components: 3, values: values.into_iter().flat_map(<[f64; 3]>::from).collect() }
    }
}

/// The fields of the fluid, the solid or the wall's surface at one time, in SI, under the names that the result files use.
#[derive(Clone, Debug)]
pub struct Dataset {
    pub(crate) geometry: Arc<Geometry>,
    pub(crate) on_points: Vec<Array>,
    pub(crate) on_cells: Vec<Array>,
}

fn find<'a>(arrays: &'a [Array], name: &str) -> Option<&'a [f64]> {
    arrays.iter().find(|array| array.name == name).map(|array| array.values.as_slice())
}

impl Dataset {
    /// The nodes' positions in the undeformed mesh.
    pub fn points(&self) -> &[[f64; 3]] {
        &self.geometry.points
    }

    /// Each cell's nodes, counting along its first axis fastest.
    pub fn cells(&self) -> impl Iterator<Item = &[u32]> {
        self.geometry.cells.chunks(self.geometry.nodes_per_cell())
    }

    /// VTK's number for the cells' type.
    pub fn vtk_cell_type(&self) -> u8 {
        match (self.geometry.degree, self.geometry.is_surface) {
            (Degree::Linear, false) => 12,
            (Degree::Linear, true) => 9,
            (Degree::Quadratic, false) => 29,
            (Degree::Quadratic, true) => 28,
        }
    }

    /// The nodes of one cell after another, in VTK's order.
    pub fn vtk_connectivity(&self) -> impl Iterator<Item = u32> {
        let order: &[usize] = match (self.geometry.degree, self.geometry.is_surface) {
            (Degree::Linear, _) => &LINEAR_ORDER[..self.geometry.nodes_per_cell()],
            (Degree::Quadratic, false) => &TRIQUADRATIC_ORDER,
            (Degree::Quadratic, true) => &BIQUADRATIC_QUADRILATERAL,
        };
        self.cells().flat_map(move |nodes| order.iter().map(|&local| nodes[local]))
    }

    /// The names that [`Self::point_field`] knows.
    pub fn point_fields(&self) -> impl Iterator<Item = &str> {
        self.on_points.iter().map(|array| array.name.as_str())
    }

    /// The names that [`Self::cell_field`] knows.
    pub fn cell_fields(&self) -> impl Iterator<Item = &str> {
        self.on_cells.iter().map(|array| array.name.as_str())
    }

    /// A field such as `"velocity"` or `"pressure"`, point by point; a vector has three numbers per point.
    pub fn point_field(&self, name: &str) -> Option<&[f64]> {
        find(&self.on_points, name)
    }

    /// A field such as `"von_mises"`, cell by cell.
    pub fn cell_field(&self, name: &str) -> Option<&[f64]> {
        find(&self.on_cells, name)
    }
}
