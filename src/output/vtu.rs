//! Datasets as zlib-compressed `.vtu` files.

use crate::dataset::{Array, Dataset};
use crate::error::{Error, Result};
use crate::variants::Degree;
use std::path::Path;
use vtkio::model::{Attribute, Attributes, ByteOrder, CellType, Cells, DataSet, ElementType, UnstructuredGridPiece, Version, VertexNumbers, Vtk};

/// For each of VTK's nodes, its number in ours.
pub const HEXAHEDRON: [usize; 8] = [0, 1, 3, 2, 4, 5, 7, 6];
pub const TRIQUADRATIC_HEXAHEDRON: [usize; 27] = [0, 2, 8, 6, 18, 20, 26, 24, 1, 5, 7, 3, 19, 23, 25, 21, 9, 11, 17, 15, 12, 14, 10, 16, 4, 22, 13];
const BIQUADRATIC_QUADRILATERAL: [usize; 9] = [0, 2, 8, 6, 1, 5, 7, 3, 4];

fn attribute(array: &Array) -> Attribute {
    let values: Vec<f32> = array.values.iter().map(|&value| value as f32).collect();
    Attribute::DataArray(vtkio::model::DataArray { name: array.name.into(), elem: ElementType::Generic(array.components as u32), data: values.into() })
}

pub fn write(path: &Path, dataset: &Dataset) -> Result<()> {
    let geometry = &dataset.geometry;
    let (kind, order): (_, &[usize]) = match (geometry.degree, geometry.is_surface) {
        (Degree::Linear, false) => (CellType::Hexahedron, &HEXAHEDRON),
        (Degree::Linear, true) => (CellType::Quad, &HEXAHEDRON[..4]),
        (Degree::Quadratic, false) => (CellType::TriquadraticHexahedron, &TRIQUADRATIC_HEXAHEDRON),
        (Degree::Quadratic, true) => (CellType::BiquadraticQuad, &BIQUADRATIC_QUADRILATERAL),
    };
    let count = dataset.cells().count();
    let cell_verts = VertexNumbers::XML {
        connectivity: dataset.cells().flat_map(|nodes| order.iter().map(|&local| u64::from(nodes[local]))).collect(),
        offsets: (1..=count).map(|cell| (cell * order.len()) as u64).collect(),
    };
    let piece = UnstructuredGridPiece {
        points: geometry.points.as_flattened().to_vec().into(),
        cells: Cells { cell_verts, types: vec![kind; count] },
        data: Attributes { point: dataset.on_points.iter().map(attribute).collect(), cell: dataset.on_cells.iter().map(attribute).collect() },
    };
    let version = Version::XML { major: 1, minor: 0 };
    let vtk = Vtk { version, title: String::new(), byte_order: ByteOrder::LittleEndian, data: DataSet::inline(piece), file_path: None };
    let xml = vtk.try_into_xml_format(vtkio::xml::Compressor::ZLib, 1).map_err(|cause| Error::writing(path, cause))?;
    super::write_atomically(path, xml.to_string())
}
