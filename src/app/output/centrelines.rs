//! A centreline tree as `.vtp` files, and the results along it as a table.

use crate::base::error::Result;
use crate::mesh::tree::Tree;
use crate::simulation::measures::Station;
use std::fmt::Display;
use std::path::Path;

fn array(name: &str, kind: &str, components: usize, values: impl Iterator<Item = impl Display>) -> String {
    let values: String = values.map(|value| format!("{value} ")).collect();
    format!(
        "<DataArray Name=\"{name}\" type=\"{kind}\" NumberOfComponents=\"{components}\" format=\"ascii\">{values}</DataArray>"
    )
}

fn tangents<'a>(tree: &'a Tree, line: &'a [usize]) -> impl Iterator<Item = f64> {
    let point = |k: usize| tree.stations[line[k.min(line.len() - 1)]].point;
    let tangent = move |k: usize| (point(k + 1) - point(k.max(1) - 1)).try_normalize(0.0).unwrap_or_default();
    (0..line.len()).flat_map(move |k| <[f64; 3]>::from(tangent(k)))
}

/// The cell array `numbering` counts the lines, and `names` names its numbers.
fn write(path: &Path, tree: &Tree, lines: &[Vec<usize>], numbering: &str, names: &[String]) -> Result<()> {
    let ends = (1..=lines.len()).map(|count| lines[..count].iter().map(Vec::len).sum::<usize>());
    let (point_count, line_count) = (ends.clone().next_back().unwrap_or(0), lines.len());
    let labels = super::vtu::field_data(&names.iter().cloned().zip(0..).collect::<Vec<_>>());
    let stations = || lines.iter().flatten().map(|&at| &tree.stations[at]);
    let on_points = array("radius", "Float64", 1, stations().map(|station| station.radius))
        + &array("area", "Float64", 1, stations().map(|station| station.area))
        + &array("distance", "Float64", 1, lines.iter().flat_map(|line| tree.distances_along(line)))
        + &array("tangent", "Float64", 3, lines.iter().flat_map(|line| tangents(tree, line)));
    let on_cells = array(numbering, "Int32", 1, 0..line_count);
    let points = array("points", "Float64", 3, stations().flat_map(|station| &station.point));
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

/// `tree.vtp` has each branch once, and `centrelines.vtp` a line from the first end to each other. `ends` names them.
pub fn write_both(folder: &Path, tree: &Tree, ends: &[&str]) -> Result<()> {
    let ways = tree.ways_from(tree.ends[0]);
    write(&folder.join("tree.vtp"), tree, &tree.ordered_branches(), "branch", &[])?;
    let mut outlets: Vec<(String, usize)> =
        ends.iter().map(|&name| name.into()).zip(tree.ends.iter().copied()).skip(1).collect();
    outlets.sort();
    let line = |outlet: &(String, usize)| ways.back_from(outlet.1).collect::<Vec<_>>().into_iter().rev().collect();
    let (lines, names): (Vec<Vec<usize>>, Vec<String>) =
        outlets.iter().map(|outlet| (line(outlet), outlet.0.clone())).unzip();
    write(&folder.join("centrelines.vtp"), tree, &lines, "outlet", &names)
}

pub const STATIONS: &str = "centreline.csv";

pub fn write_stations(folder: &Path, stations: &[Station]) -> Result<()> {
    let row = |&Station { ref end, distance, point: [x, y, z], area, flow, pressure, ratio }: &Station| {
        format!(
            "{},{}\n",
            super::text_cell(end),
            [distance, x, y, z, area, flow, pressure, ratio].map(super::cell).join(",")
        )
    };
    let rows: String = stations.iter().map(row).collect();
    super::write_atomically(&folder.join(STATIONS), format!("end,distance,x,y,z,area,flow,pressure,ffr\n{rows}"))
}
