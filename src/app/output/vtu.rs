//! Datasets as zlib-compressed `.vtu` files. Each array is compressed in one call, which keeps the writer cheap.

use crate::base::error::{Error, Result};
use crate::simulation::dataset::{Array, Dataset};
use base64::{Engine, engine::general_purpose::STANDARD};
use std::io::Write;
use std::path::Path;

/// One compressed block, after the header `[blocks, block size, last block's size, compressed size]`.
fn element(name: &str, kind: &str, components: usize, bytes: Vec<u8>) -> std::io::Result<String> {
    let mut encoder = flate2::write::ZlibEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(&bytes)?;
    let compressed = encoder.finish()?;
    let header = [1, bytes.len(), bytes.len(), compressed.len()].map(|number| (number as u64).to_le_bytes());
    let (header, data) = (STANDARD.encode(header.as_flattened()), STANDARD.encode(compressed));
    let components = if components == 1 { String::new() } else { format!(" NumberOfComponents=\"{components}\"") };
    Ok(format!("<DataArray Name=\"{name}\" type=\"{kind}\"{components} format=\"binary\">{header}{data}</DataArray>\n"))
}

fn fields(arrays: &[Array]) -> std::io::Result<String> {
    let single = |array: &Array| array.values.iter().flat_map(|&value| (value as f32).to_le_bytes()).collect();
    arrays.iter().map(|array| element(array.name, "Float32", array.components, single(array))).collect()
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

fn document(dataset: &Dataset, labels: &[(String, usize)]) -> std::io::Result<String> {
    let geometry = &dataset.geometry;
    let (kind, nodes_per_cell) = (dataset.vtk_cell_type(), geometry.nodes_per_cell());
    let (point_count, cell_count) = (geometry.points.len(), dataset.cells().count());
    let points =
        element("points", "Float64", 3, geometry.points.as_flattened().iter().flat_map(|x| x.to_le_bytes()).collect())?;
    let nodes = dataset.vtk_connectivity().flat_map(u32::to_le_bytes);
    let cells = element("connectivity", "Int32", 1, nodes.collect())?
        + &element(
            "offsets",
            "Int32",
            1,
            (1..=cell_count).flat_map(|cell| ((cell * nodes_per_cell) as u32).to_le_bytes()).collect(),
        )?
        + &element("types", "UInt8", 1, vec![kind; cell_count])?;
    let labels = field_data(labels);
    let (on_points, on_cells) = (fields(&dataset.on_points)?, fields(&dataset.on_cells)?);
    Ok(format!(
        "<?xml version=\"1.0\"?>
<VTKFile type=\"UnstructuredGrid\" version=\"1.0\" byte_order=\"LittleEndian\" header_type=\"UInt64\" compressor=\"vtkZLibDataCompressor\">
<UnstructuredGrid>\n{labels}<Piece NumberOfPoints=\"{point_count}\" NumberOfCells=\"{cell_count}\">
<PointData>\n{on_points}</PointData>\n<CellData>\n{on_cells}</CellData>\n<Points>\n{points}</Points>\n<Cells>\n{cells}</Cells>
</Piece>\n</UnstructuredGrid>\n</VTKFile>\n"
    ))
}

pub fn write(path: &Path, dataset: &Dataset, labels: &[(String, usize)]) -> Result<()> {
    super::write_atomically(path, document(dataset, labels).map_err(|cause| Error::writing(path, cause))?)
}
