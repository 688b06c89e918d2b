//! Datasets as zlib-compressed `.vtu` files. Each array is compressed in one call, which keeps the writer cheap.

use crate::base::error::{Error, Result};
use crate::simulation::dataset::{Array, Dataset, Geometry};
use base64::{Engine, engine::general_purpose::STANDARD};
use std::io::Write;
use std::path::Path;
use std::sync::Arc;

/// One compressed block, after the header `[blocks, block size, last block's size, compressed size]`.
fn element(name: &str, kind: &str, components: usize, bytes: &[u8]) -> std::io::Result<String> {
    let mut encoder = flate2::write::ZlibEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes)?;
    let compressed = encoder.finish()?;
    let header = [1, bytes.len(), bytes.len(), compressed.len()].map(|number| (number as u64).to_le_bytes());
    let (header, data) = (STANDARD.encode(header.as_flattened()), STANDARD.encode(compressed));
    let name = super::escape(name);
    let components = if components == 1 { String::new() } else { format!(" NumberOfComponents=\"{components}\"") };
    Ok(format!("<DataArray Name=\"{name}\" type=\"{kind}\"{components} format=\"binary\">{header}{data}</DataArray>\n"))
}

fn fields(arrays: &[Array]) -> std::io::Result<String> {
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
pub struct Outline {
    geometry: Arc<Geometry>,
    text: String,
}

impl Outline {
    fn of(dataset: &Dataset) -> std::io::Result<Self> {
        let (geometry, count) = (dataset.geometry.clone(), dataset.cells().count());
        let coordinates: Vec<_> = geometry.points.as_flattened().iter().map(|x| x.to_le_bytes()).collect();
        let nodes: Vec<_> = dataset.vtk_connectivity().map(u32::to_le_bytes).collect();
        let ends: Vec<_> = (1..=count).map(|cell| ((cell * geometry.nodes_per_cell()) as u32).to_le_bytes()).collect();
        let text = format!(
            "<Points>\n{}</Points>\n<Cells>\n{}{}{}</Cells>\n",
            element("points", "Float64", 3, coordinates.as_flattened())?,
            element("connectivity", "Int32", 1, nodes.as_flattened())?,
            element("offsets", "Int32", 1, ends.as_flattened())?,
            element("types", "UInt8", 1, &vec![dataset.vtk_cell_type(); count])?
        );
        Ok(Self { geometry, text })
    }
}

fn document(dataset: &Dataset, labels: &[(String, usize)], kept: &mut Option<Outline>) -> std::io::Result<String> {
    let fitting = kept.take().filter(|outline| Arc::ptr_eq(&outline.geometry, &dataset.geometry));
    let outline = &kept.insert(fitting.map_or_else(|| Outline::of(dataset), Ok)?).text;
    let (point_count, cell_count) = (dataset.geometry.points.len(), dataset.cells().count());
    let labels = field_data(labels);
    let (on_points, on_cells) = (fields(&dataset.on_points)?, fields(&dataset.on_cells)?);
    Ok(format!(
        "<?xml version=\"1.0\"?>
<VTKFile type=\"UnstructuredGrid\" version=\"1.0\" byte_order=\"LittleEndian\" header_type=\"UInt64\" compressor=\"vtkZLibDataCompressor\">
<UnstructuredGrid>\n{labels}<Piece NumberOfPoints=\"{point_count}\" NumberOfCells=\"{cell_count}\">
<PointData>\n{on_points}</PointData>\n<CellData>\n{on_cells}</CellData>\n{outline}</Piece>\n</UnstructuredGrid>\n</VTKFile>\n"
    ))
}

pub fn write(path: &Path, dataset: &Dataset, labels: &[(String, usize)]) -> Result<()> {
    write_in_series(path, dataset, labels, &mut None)
}

/// `kept` passes from one file of a series to the next.
pub fn write_in_series(
    path: &Path,
    dataset: &Dataset,
    labels: &[(String, usize)],
    kept: &mut Option<Outline>,
) -> Result<()> {
    super::write_atomically(path, document(dataset, labels, kept).map_err(|cause| Error::writing(path, cause))?)
}
