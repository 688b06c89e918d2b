//! Legacy `.vtk` files of unstructured grids and of surfaces, up to version 5.1.

use crate::input::vtk::cells::{CellArrays, LINE, POLYGON, STRIP, VERTEX};
use crate::input::vtk::legacy_stream::Stream;
use crate::input::vtk::{Contents, Wanted};
use crate::mesh::Point;
use std::collections::BTreeMap;

/// In the order in which their cells are numbered. `CELLS` have their types listed apart.
const SECTIONS: [(&str, Option<f64>); 5] = [
    ("CELLS", None),
    ("VERTICES", Some(VERTEX)),
    ("LINES", Some(LINE)),
    ("POLYGONS", Some(POLYGON)),
    ("TRIANGLE_STRIPS", Some(STRIP)),
];

#[derive(Clone, Copy)]
enum Owner {
    File,
    Points(usize),
    Cells(usize),
}

struct Reader<'a> {
    stream: Stream<'a>,
    points: Vec<f64>,
    /// `[section][cell][node]`
    cells: [Vec<Vec<u32>>; SECTIONS.len()],
    types: Vec<f64>,
    /// Of the arrays that come next.
    owner: Owner,
    on_points: BTreeMap<String, Vec<f64>>,
    on_cells: BTreeMap<String, Vec<f64>>,
}

fn count(word: &str) -> Result<usize, String> {
    word.parse().map_err(|_| format!("`{word:.30}` is no count"))
}

/// A name has `%20` for a space, and so on.
fn unescaped(name: &str) -> String {
    let mut pieces = name.split('%');
    let mut bytes: Vec<u8> = pieces.next().unwrap_or("").into();
    for piece in pieces {
        let code = piece.get(..2).and_then(|digits| u8::from_str_radix(digits, 16).ok());
        bytes.extend([code.unwrap_or(b'%')].into_iter().chain(piece.bytes().skip(2 * usize::from(code.is_some()))));
    }
    String::from_utf8_lossy(&bytes).into()
}

impl Reader<'_> {
    fn headed(&mut self, keyword: &str, length: usize) -> Result<Vec<f64>, String> {
        match &self.stream.words()[..] {
            [word, kind] if word.eq_ignore_ascii_case(keyword) => self.stream.array(kind, length, 1),
            _ => Err(format!("{keyword} is missing")),
        }
    }

    fn node_lists(&mut self, first: usize, second: usize) -> Result<Vec<Vec<u32>>, String> {
        let nodes = |list: &[f64]| list.iter().map(|&node| if node >= 0.0 { node as u32 } else { u32::MAX }).collect();
        let lists: Option<Vec<Vec<u32>>> = if self.stream.is_at("OFFSETS") {
            let (offsets, all) = (self.headed("OFFSETS", first)?, self.headed("CONNECTIVITY", second)?);
            let list = |ends: &[f64]| all.get(ends[0] as usize..ends[1] as usize).map(nodes);
            offsets.windows(2).map(list).collect()
        } else {
            let all = self.stream.array("int", second, 1)?;
            let mut rest = all.as_slice();
            let mut next = || {
                let length = *rest.split_off_first()?;
                rest.split_off(..length as usize).map(nodes)
            };
            (0..first).map(|_| next()).collect()
        };
        lists.ok_or("its cells do not fit its counts".into())
    }

    fn keep(&mut self, name: &str, kind: &str, tuples: usize, components: usize) -> Result<(), String> {
        let values = self.stream.array(kind, tuples, components)?;
        let arrays = match self.owner {
            Owner::Points(_) if !values.is_empty() => &mut self.on_points,
            Owner::Cells(_) if !values.is_empty() => &mut self.on_cells,
            _ => return Ok(()),
        };
        arrays.insert(unescaped(name), values);
        Ok(())
    }

    fn field(&mut self) -> Result<(), String> {
        match &self.stream.words()[..] {
            [word] if word == "NULL_ARRAY" => Ok(()),
            [name, components, tuples, kind] => self
                .keep(name, kind, count(tuples)?, count(components)?)
                .map_err(|cause| format!("array `{name:.40}`: {cause}")),
            _ => Err("an array is missing; the file may be cut short".into()),
        }
    }

    fn part(&mut self, keyword: &str, words: &[&str]) -> Result<(), String> {
        let tuples = if let Owner::Points(tuples) | Owner::Cells(tuples) = self.owner { tuples } else { 0 };
        let of_colours = if self.stream.is_text { "float" } else { "unsigned_char" };
        let section = SECTIONS.iter().position(|section| section.0 == keyword);
        match (keyword, words) {
            (_, [first, second]) if section.is_some() => {
                self.cells[section.unwrap_or(0)] = self.node_lists(count(first)?, count(second)?)?
            }
            ("POINTS", [number, kind]) => self.points = self.stream.array(kind, count(number)?, 3)?,
            ("CELL_TYPES", [number]) => self.types = self.stream.array("int", count(number)?, 1)?,
            ("POINT_DATA", [number]) => self.owner = Owner::Points(count(number)?),
            ("CELL_DATA", [number]) => self.owner = Owner::Cells(count(number)?),
            ("FIELD", [_, number]) => (0..count(number)?).try_for_each(|_| self.field())?,
            ("SCALARS", [name, kind, more @ ..]) => {
                if self.stream.is_at("LOOKUP_TABLE") {
                    self.stream.words();
                }
                self.keep(name, kind, tuples, more.first().map_or(Ok(1), |word| count(word))?)?
            }
            ("COLOR_SCALARS", [name, components]) => {
                self.keep(name, of_colours, tuples, count(components)?)?;
                // Text has these bytes as shares of 255.
                let arrays =
                    if matches!(self.owner, Owner::Cells(_)) { &mut self.on_cells } else { &mut self.on_points };
                let values = arrays.get_mut(&unescaped(name)).filter(|_| self.stream.is_text);
                values.into_iter().flatten().for_each(|value| *value = (255.0 * *value).round());
            }
            ("LOOKUP_TABLE", [_, size]) => drop(self.stream.array(of_colours, count(size)?, 4)?),
            ("TEXTURE_COORDINATES", [name, components, kind]) => self.keep(name, kind, tuples, count(components)?)?,
            ("GLOBAL_IDS" | "PEDIGREE_IDS" | "EDGE_FLAGS", [name, kind]) => self.keep(name, kind, tuples, 1)?,
            ("VECTORS" | "NORMALS", [name, kind]) => self.keep(name, kind, tuples, 3)?,
            ("TENSORS6", [name, kind]) => self.keep(name, kind, tuples, 6)?,
            ("TENSORS", [name, kind]) => self.keep(name, kind, tuples, 9)?,
            _ => return Err("this is no part of such a file, so that is damaged or cut short".into()),
        }
        Ok(())
    }

    fn finish(self, wanted: Wanted) -> Result<Contents, String> {
        let (mut contents, total) = (Contents::default(), self.cells.iter().map(Vec::len).sum::<usize>());
        if self.points.is_empty() || self.types.len() != self.cells[0].len() {
            return Err("it lacks POINTS, or a type for each of its CELLS; it may be cut short".into());
        }
        for point in self.points.as_chunks::<3>().0 {
            contents.soup.add_point(Point::from(*point))?;
        }
        let read = |name: &str| {
            let values = self.on_cells.get(name).filter(|values| values.len() == total);
            values.cloned().ok_or_else(|| format!("`{name}` does not have one number for each cell"))
        };
        let arrays =
            CellArrays::choose(&self.on_cells.keys().map(String::as_str).collect::<Vec<_>>(), wanted.id_array, read)?;
        let cells =
            SECTIONS.iter().zip(&self.cells).flat_map(|(section, cells)| cells.iter().map(|nodes| (section.1, nodes)));
        for (number, (code, nodes)) in cells.enumerate() {
            arrays.add_cell(&mut contents.soup, number, code.unwrap_or_else(|| self.types[number]), nodes)?;
        }
        Ok(Contents { on_points: self.on_points, ..contents })
    }
}

pub fn parse(bytes: &[u8], wanted: Wanted) -> Result<Contents, String> {
    let opening = crate::input::decode(&bytes[..bytes.len().min(1024)]);
    let is_text = opening
        .trim_start()
        .lines()
        .skip(2)
        .find(|line| !line.trim().is_empty())
        .is_some_and(|line| line.trim().eq_ignore_ascii_case("ascii"));
    let text = is_text.then(|| crate::input::decode(bytes));
    let mut stream = Stream { rest: text.as_ref().map_or(bytes, |text| text.as_bytes()), is_text };
    // The version, the title and the encoding.
    let (_, _, _, dataset) = (stream.words(), stream.line()?, stream.words(), stream.words().join(" ").to_uppercase());
    if !["DATASET UNSTRUCTURED_GRID", "DATASET POLYDATA"].contains(&dataset.as_str()) {
        return Err("it holds no UNSTRUCTURED_GRID or POLYDATA; ParaView can save it as .vtu or .vtp".into());
    }
    let (points, cells, types, on_points, on_cells) = Default::default();
    let mut reader = Reader { stream, points, cells, types, owner: Owner::File, on_points, on_cells };
    while let [keyword, words @ ..] = &reader.stream.words()[..] {
        let part = reader.part(&keyword.to_uppercase(), &words.iter().map(String::as_str).collect::<Vec<_>>());
        part.map_err(|cause| {
            format!("at {:.40?}: {cause}", [std::slice::from_ref(keyword), words].concat().join(" "))
        })?;
    }
    reader.finish(wanted)
}
