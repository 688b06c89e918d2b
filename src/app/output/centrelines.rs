//! Centrelines as a `.vtp` file.

use crate::base::error::Result;
use crate::mesh::Centreline;
use std::fmt::Display;
use std::path::Path;

fn array(name: &str, kind: &str, components: usize, values: impl Iterator<Item = impl Display>) -> String {
    let values: String = values.map(|value| format!("{value} ")).collect();
    format!(
        "<DataArray Name=\"{name}\" type=\"{kind}\" NumberOfComponents=\"{components}\" format=\"ascii\">{values}</DataArray>"
    )
}

fn distances(line: &Centreline) -> impl Iterator<Item = f64> {
    let lengths = [0.0].into_iter().chain(line.points.windows(2).map(|pair| (pair[1] - pair[0]).norm()));
    lengths.scan(0.0, |total, length| {
        *total += length;
        Some(*total)
    })
}

fn tangents(line: &Centreline) -> impl Iterator<Item = f64> {
    let (points, last) = (&line.points, line.points.len() - 1);
    (0..=last).flat_map(move |k| <[f64; 3]>::from((points[last.min(k + 1)] - points[k.max(1) - 1]).normalize()))
}

pub fn write(path: &Path, lines: &[Centreline]) -> Result<()> {
    let ends = (1..=lines.len()).map(|count| lines[..count].iter().map(|line| line.points.len()).sum::<usize>());
    let (point_count, line_count) = (ends.clone().next_back().unwrap_or(0), lines.len());
    let labels = super::vtu::field_data(&lines.iter().map(|line| line.outlet.clone()).zip(0..).collect::<Vec<_>>());
    let on_points = array("radius", "Float64", 1, lines.iter().flat_map(|line| &line.radii))
        + &array("distance", "Float64", 1, lines.iter().flat_map(distances))
        + &array("tangent", "Float64", 3, lines.iter().flat_map(tangents));
    let on_cells = array("outlet", "Int32", 1, 0..line_count);
    let points = array("points", "Float64", 3, lines.iter().flat_map(|line| &line.points).flatten());
    let cells = array("connectivity", "Int32", 1, 0..point_count) + &array("offsets", "Int32", 1, ends);
    let document = format!(
        "<?xml version=\"1.0\"?>
<VTKFile type=\"PolyData\" version=\"1.0\" byte_order=\"LittleEndian\">
<PolyData>\n{labels}<Piece NumberOfPoints=\"{point_count}\" NumberOfLines=\"{line_count}\">
<PointData>{on_points}</PointData>\n<CellData>{on_cells}</CellData>\n<Points>{points}</Points>\n<Lines>{cells}</Lines>
</Piece>\n</PolyData>\n</VTKFile>\n"
    );
    super::write_atomically(path, document)
}
