//! Legacy `.vtk` files, through vtkio.

use super::vtk::{Contents, Wanted};
use super::vtk_cells::{CellArrays, LINE, POLYGON, STRIP, VERTEX};
use crate::base::guard::guarded;
use crate::mesh::Point;
use std::collections::BTreeMap;
use vtkio::model::{Attribute, DataSet, IOBuffer, Piece, VertexNumbers, Vtk};

const ADVICE: &str = "ParaView can save it as .vtu or .vtp";

/// Some cells: each one's type and nodes.
type Cells = Vec<(f64, Vec<u32>)>;

/// vtkio's own conversion between the two layouts adds a cell.
fn node_lists(numbers: VertexNumbers) -> Option<Vec<Vec<u32>>> {
    match numbers {
        VertexNumbers::Legacy { num_cells, vertices } => {
            let mut rest = vertices.as_slice();
            let mut next = || {
                let count = *rest.split_off_first()?;
                rest.split_off(..count as usize).map(<[u32]>::to_vec)
            };
            (0..num_cells).map(|_| next()).collect()
        }
        VertexNumbers::XML { connectivity, offsets } => {
            let nodes = |ends: &[u64]| {
                connectivity.get(ends[0] as usize..ends[1] as usize)?.iter().map(|&node| node.try_into().ok()).collect()
            };
            offsets.windows(2).map(nodes).collect()
        }
    }
}

fn by_name(attributes: Vec<Attribute>) -> BTreeMap<String, Vec<f64>> {
    let named = |attribute| match attribute {
        Attribute::DataArray(array) => vec![(array.name, array.data)],
        Attribute::Field { data_array, .. } => data_array.into_iter().map(|array| (array.name, array.data)).collect(),
    };
    let numbers = |(name, data): (String, IOBuffer)| Some((name.replace("%20", " "), data.cast_into()?));
    attributes.into_iter().flat_map(named).filter_map(numbers).collect()
}

fn only<P>(pieces: Vec<Piece<P>>) -> Option<P> {
    if let Some(Piece::Inline(piece)) = pieces.into_iter().next() { Some(*piece) } else { None }
}

struct Parsed {
    points: IOBuffer,
    cells: Cells,
    data: vtkio::model::Attributes,
}

fn take_apart(data: DataSet) -> Option<Parsed> {
    match data {
        DataSet::UnstructuredGrid { pieces, .. } => {
            let piece = only(pieces)?;
            let lists = node_lists(piece.cells.cell_verts).filter(|lists| lists.len() == piece.cells.types.len())?;
            let cells = piece.cells.types.iter().map(|&kind| f64::from(kind as u8)).zip(lists).collect();
            Some(Parsed { points: piece.points, cells, data: piece.data })
        }
        DataSet::PolyData { pieces, .. } => {
            let (piece, mut cells) = (only(pieces)?, Cells::new());
            for (code, numbers) in
                [(VERTEX, piece.verts), (LINE, piece.lines), (POLYGON, piece.polys), (STRIP, piece.strips)]
            {
                cells.extend(numbers.map_or(Some(Vec::new()), node_lists)?.into_iter().map(|nodes| (code, nodes)));
            }
            Some(Parsed { points: piece.points, cells, data: piece.data })
        }
        _ => None,
    }
}

/// vtkio takes offsets and connectivity in 64 bits only, and lacks two of VTK's names for `int`.
fn with_known_types(bytes: &[u8], is_text: bool) -> Vec<u8> {
    let (mut rest, mut output, mut counts) = (bytes, Vec::new(), [0usize; 2]);
    while !rest.is_empty() {
        let line;
        (line, rest) = rest.split_at(super::find(rest, b"\n").map_or(rest.len(), |end| end + 1));
        let text = std::str::from_utf8(line).unwrap_or_default();
        match text.split_whitespace().take(5).collect::<Vec<_>>()[..] {
            [name @ ("OFFSETS" | "CONNECTIVITY"), kind] => {
                output.extend(format!("{name} vtktypeint64\n").bytes());
                let width = if is_text {
                    0
                } else if kind.contains("64") || kind.contains("long") {
                    8
                } else {
                    4
                };
                let length = counts[usize::from(name != "OFFSETS")].saturating_mul(width).min(rest.len());
                for number in rest.split_off(..length).unwrap_or_default().chunks(width.max(1)) {
                    output.extend([0; 8][width..].iter().chain(number));
                }
            }
            ["CELLS" | "POLYGONS" | "LINES" | "VERTICES" | "TRIANGLE_STRIPS", offsets, nodes] => {
                counts = [offsets, nodes].map(|count| count.parse().unwrap_or(0));
                output.extend(line);
            }
            _ if text.is_empty() => output.extend(line),
            _ => output.extend(text.replace(" vtktypeint32", " int").replace(" vtkIdType", " int").bytes()),
        }
    }
    output
}

pub fn parse(bytes: &[u8], wanted: Wanted) -> Result<Contents, String> {
    let is_text = super::decode(&bytes[..bytes.len().min(1024)])
        .lines()
        .nth(2)
        .is_some_and(|line| line.trim().eq_ignore_ascii_case("ascii"));
    let text = is_text.then(|| super::decode(bytes) + "\n");
    let bytes: &[u8] = &with_known_types(text.as_ref().map_or(bytes, |text| text.as_bytes()), is_text);
    let read = guarded(|| Vtk::parse_legacy_be(bytes).ok()).ok().flatten();
    let file = read.ok_or_else(|| {
        format!("this legacy VTK file is damaged, cut short, or has parts that are not read; {ADVICE}")
    })?;
    let Parsed { points, cells, data } =
        take_apart(file.data).ok_or_else(|| format!("it holds no sound UNSTRUCTURED_GRID or POLYDATA; {ADVICE}"))?;
    let (mut contents, on_cells) = (Contents::default(), by_name(data.cell));
    // vtkio stops without a word at the first part that it cannot read.
    let is_listed = |name: &str| super::find(bytes, format!("{name} ").as_bytes()).is_some();
    let is_lost = |name: &&str| name.contains(char::is_uppercase) && is_listed(name) && !on_cells.contains_key(*name);
    let on_points = by_name(data.point);
    let unread = [("POLYGONS", POLYGON), ("TRIANGLE_STRIPS", STRIP)].into_iter().find(|(name, code)| {
        is_listed(name) && !is_listed(&format!("{name} 0")) && cells.iter().all(|cell| cell.0 != *code)
    });
    if let Some(name) =
        CellArrays::known().filter(|name| !on_points.contains_key(*name)).find(is_lost).or(unread.map(|part| part.0))
    {
        return Err(format!("its `{name}` is damaged, cut short or of a type that is not read; {ADVICE}"));
    }
    for point in points.cast_into::<f64>().unwrap_or_default().as_chunks::<3>().0 {
        contents.soup.add_point(Point::from(*point))?;
    }
    let read = |name: &str| {
        let values = on_cells.get(name).filter(|values| values.len() == cells.len());
        values.cloned().ok_or_else(|| format!("`{name}` does not have one number for each cell"))
    };
    let arrays = CellArrays::choose(&on_cells.keys().map(String::as_str).collect::<Vec<_>>(), wanted.id_array, read)?;
    for (number, (code, nodes)) in cells.iter().enumerate() {
        arrays.add_cell(&mut contents.soup, number, *code, nodes)?;
    }
    Ok(Contents { on_points, ..contents })
}
