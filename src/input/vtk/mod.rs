//! VTK's XML files: `.vtu` and `.vtp`, and the lists of them in `.pvtu` and `.pvtp`.

pub mod arrays;
pub mod cells;
pub mod legacy;
pub mod legacy_stream;

use crate::input::find;
use crate::input::vtk::arrays::Storage;
use crate::input::vtk::cells::{CellArrays, LINE, POLYGON, STRIP, VERTEX};
use crate::mesh::Point;
use crate::mesh::import::soup::{MOST_ITEMS, Soup};
use roxmltree::Node;
use std::collections::BTreeMap;

/// What to take from a file besides its elements.
#[derive(Clone, Copy, Default)]
pub struct Wanted<'a> {
    pub id_array: Option<&'a str>,
    pub point_arrays: bool,
}

#[derive(Default)]
pub struct Contents {
    pub soup: Soup,
    pub on_points: BTreeMap<String, Vec<f64>>,
}

fn child<'a, 'x>(node: Node<'a, 'x>, name: &str) -> Option<Node<'a, 'x>> {
    node.children().find(|child| child.has_tag_name(name))
}

fn arrays<'a, 'x>(piece: Node<'a, 'x>, section: &str) -> impl Iterator<Item = Node<'a, 'x>> {
    child(piece, section)
        .into_iter()
        .flat_map(|section| section.children())
        .filter(|child| child.has_tag_name("DataArray"))
}

fn count(node: Node, attribute: &str) -> Result<usize, String> {
    let text = node.attribute(attribute).unwrap_or("0").trim();
    text.parse()
        .ok()
        .filter(|&count| count <= MOST_ITEMS)
        .ok_or_else(|| format!("{attribute}=\"{text}\" is no count up to the limit of {MOST_ITEMS}"))
}

struct Piece<'a, 'x> {
    node: Node<'a, 'x>,
    storage: &'a Storage<'a>,
    first_point: usize,
}

impl Piece<'_, '_> {
    fn named(&self, section: &str, name: &str, count: usize) -> Result<Vec<f64>, String> {
        let array = arrays(self.node, section).find(|array| array.attribute("Name") == Some(name));
        self.storage.read(array.ok_or_else(|| format!("<{section}> has no array `{name}`"))?, count)
    }

    /// Adds the `count` cells of a section; they are of the type `code`, or else list their own.
    fn add_cells(
        &self,
        soup: &mut Soup,
        arrays: &CellArrays,
        section: &str,
        first: usize,
        count: usize,
        code: Option<f64>,
    ) -> Result<(), String> {
        if count == 0 {
            return Ok(());
        }
        let ends = self.named(section, "offsets", count)?;
        if !(ends.is_sorted() && ends[0] >= 0.0 && ends[count - 1] <= (27 * MOST_ITEMS) as f64) {
            return Err(format!("the `offsets` of <{section}> do not rise from 0 to a possible length"));
        }
        let types = code.map_or_else(|| self.named(section, "types", count), |code| Ok(vec![code; count]))?;
        let index = |node: f64| if node >= 0.0 { (node + self.first_point as f64) as u32 } else { u32::MAX };
        let nodes: Vec<u32> =
            self.named(section, "connectivity", ends[count - 1] as usize)?.into_iter().map(index).collect();
        let start = |cell: usize| cell.checked_sub(1).map_or(0, |before| ends[before] as usize);
        (0..count).try_for_each(|cell| {
            arrays.add_cell(soup, first + cell, types[cell], &nodes[start(cell)..ends[cell] as usize])
        })
    }
}

fn read_piece(node: Node, storage: &Storage, wanted: Wanted, contents: &mut Contents) -> Result<(), String> {
    let piece = Piece { node, storage, first_point: contents.soup.points.len() };
    let points = count(node, "NumberOfPoints")?;
    if points > 0 {
        let coordinates = storage.read(arrays(node, "Points").next().ok_or("a piece has no <Points>")?, 3 * points)?;
        coordinates
            .chunks(3)
            .try_for_each(|point| contents.soup.add_point(Point::from_column_slice(point)).map(drop))?;
    }
    for array in arrays(node, "PointData").filter(|_| wanted.point_arrays) {
        if matches!(array.attribute("type"), Some("String" | "Bit")) || count(array, "NumberOfComponents")? > 9 {
            continue;
        }
        let values = storage.read(array, points * count(array, "NumberOfComponents")?.max(1))?;
        contents.on_points.entry(array.attribute("Name").unwrap_or("").into()).or_default().extend(values);
    }
    let sections = [
        ("Cells", None),
        ("Verts", Some(VERTEX)),
        ("Lines", Some(LINE)),
        ("Polys", Some(POLYGON)),
        ("Strips", Some(STRIP)),
    ];
    let counts =
        sections.iter().map(|section| count(node, &format!("NumberOf{}", section.0))).collect::<Result<Vec<_>, _>>()?;
    let present: Vec<&str> = arrays(node, "CellData").filter_map(|array| array.attribute("Name")).collect();
    let arrays =
        CellArrays::choose(&present, wanted.id_array, |name| piece.named("CellData", name, counts.iter().sum()))?;
    (0..sections.len()).try_for_each(|k| {
        piece.add_cells(&mut contents.soup, &arrays, sections[k].0, counts[..k].iter().sum(), counts[k], sections[k].1)
    })
}

pub fn parse(bytes: &[u8], wanted: Wanted) -> Result<Contents, String> {
    if crate::input::decode(&bytes[..bytes.len().min(64)]).trim_start().starts_with('#') {
        return crate::input::vtk::legacy::parse(bytes, wanted);
    }
    // Raw appended data is not valid XML, so it is cut off before parsing.
    let (xml, tail) = bytes.split_at(find(bytes, b"<AppendedData").unwrap_or(bytes.len()));
    let (tag, appended) = tail.split_at(find(tail, b"_").map_or(tail.len(), |underscore| underscore + 1));
    let xml = crate::input::decode(xml) + if tail.is_empty() { "" } else { "</VTKFile>" };
    let document = roxmltree::Document::parse(xml.trim_start())
        .map_err(|cause| format!("the XML is damaged or cut short: {cause}"))?;
    let root = document.root_element();
    let data = ["UnstructuredGrid", "PolyData"]
        .iter()
        .find_map(|name| child(root, name))
        .ok_or("the file holds neither an UnstructuredGrid nor PolyData")?;
    let (storage, mut contents) = (Storage::new(root, appended, find(tag, b"raw").is_some()), Contents::default());
    data.children()
        .filter(|node| node.has_tag_name("Piece"))
        .try_for_each(|piece| read_piece(piece, &storage, wanted, &mut contents))?;
    Ok(contents)
}

/// The files that a parallel one lists.
pub fn sources(bytes: &[u8]) -> Result<Vec<String>, String> {
    const MOST_PIECES: usize = 10_000;
    let xml = crate::input::decode(bytes);
    let document = roxmltree::Document::parse(xml.trim_start())
        .map_err(|cause| format!("the XML is damaged or cut short: {cause}"))?;
    let pieces = document.descendants().filter(|node| node.has_tag_name("Piece"));
    let sources: Vec<String> =
        pieces.filter_map(|piece| piece.attribute("Source")).map(|source| source.replace('\\', "/")).collect();
    if (1..=MOST_PIECES).contains(&sources.len()) {
        Ok(sources)
    } else {
        Err(format!("it lists {} pieces, and must list 1 to {MOST_PIECES}", sources.len()))
    }
}
