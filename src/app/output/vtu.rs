//! Datasets as zlib-compressed `.vtu` files. Each array is compressed in one call, which keeps the writer cheap.

use crate::base::error::Result;
use crate::simulation::dataset::{Array, Dataset};
use base64::{Engine, engine::general_purpose::STANDARD};
use std::io::Write;
use std::path::Path;
use std::sync::OnceLock;

/// One compressed block, after the header `[blocks, block size, last block's size, compressed size]`.
fn element(name: &str, kind: &str, components: usize, bytes: &[u8]) -> String {
    let mut encoder = flate2::write::ZlibEncoder::new(Vec::new(), flate2::Compression::fast());
    let compressed = encoder.write_all(bytes).and_then(|()| encoder.finish()).expect("a vector takes all bytes");
    let header = [1, bytes.len(), bytes.len(), compressed.len()].map(|number| (number as u64).to_le_bytes());
    let (header, data) = (STANDARD.encode(header.as_flattened()), STANDARD.encode(compressed));
    let name = super::escape(name);
    let components = if components == 1 { String::new() } else { format!(" NumberOfComponents=\"{components}\"") };
    format!("<DataArray Name=\"{name}\" type=\"{kind}\"{components} format=\"binary\">{header}{data}</DataArray>\n")
}

fn fields(arrays: &[Array]) -> String {
    let single = |array: &Array| array.values.iter().map(|&value| (value as f32).to_le_bytes()).collect::<Vec<_>>();
    arrays.iter().map(|array| element(&array.name, "Float32", array.components, single(array).as_flattened())).collect()
}

/// `labels` names the numbers in a cell array; each becomes an entry of the file's field data.
pub fn field_data(labels: &[(String, usize)]) -> String {
    let label = |(name, number): &(String, usize)| {
        format!(
            "<DataArray Name=\"{}\" type=\"Int32\" NumberOfTuples=\"1\" format=\"ascii\">{number}</DataArray>\n",
            super::escape(name)
        )
    };
    let entries: String = labels.iter().map(label).collect();
    if labels.is_empty() { entries } else { format!("<FieldData>\n{entries}</FieldData>\n") }
}

/// A dataset's points and cells as the file holds them. They are half of a frame's work, and the same in all frames.
fn outline(dataset: &Dataset) -> String {
    let (geometry, count) = (&dataset.geometry, dataset.cells().count());
    let coordinates: Vec<_> = geometry.points.as_flattened().iter().map(|x| x.to_le_bytes()).collect();
    let nodes: Vec<_> = dataset.vtk_connectivity().map(u32::to_le_bytes).collect();
    let ends: Vec<_> = (1..=count).map(|cell| ((cell * geometry.nodes_per_cell()) as u32).to_le_bytes()).collect();
    format!(
        "<Points>\n{}</Points>\n<Cells>\n{}{}{}</Cells>\n",
        element("points", "Float64", 3, coordinates.as_flattened()),
        element("connectivity", "Int32", 1, nodes.as_flattened()),
        element("offsets", "Int32", 1, ends.as_flattened()),
        element("types", "UInt8", 1, &vec![dataset.vtk_cell_type(); count])
    )
}

/// `shared` holds the outline for all files of one geometry.
pub fn document(dataset: &Dataset, labels: &[(String, usize)], shared: &OnceLock<String>) -> String {
    let (point_count, cell_count) = (dataset.geometry.points.len(), dataset.cells().count());
    let (labels, on_points, on_cells) = (field_data(labels), fields(&dataset.on_points), fields(&dataset.on_cells));
    let outline = shared.get_or_init(|| outline(dataset));
    format!(
        "<?xml version=\"1.0\"?>
<VTKFile type=\"UnstructuredGrid\" version=\"1.0\" byte_order=\"LittleEndian\" header_type=\"UInt64\" compressor=\"vtkZLibDataCompressor\">
<UnstructuredGrid>\n{labels}<Piece NumberOfPoints=\"{point_count}\" NumberOfCells=\"{cell_count}\">
<PointData>\n{on_points}</PointData>\n<CellData>\n{on_cells}</CellData>\n{outline}</Piece>\n</UnstructuredGrid>\n</VTKFile>\n"
    )
}

pub fn write(path: &Path, dataset: &Dataset, labels: &[(String, usize)]) -> Result<()> {
    super::write_atomically(path, document(dataset, labels, &OnceLock::new()))
}
