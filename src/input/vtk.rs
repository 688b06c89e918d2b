//! VTK's `.vtu` and `.vtp` files.

use super::find;
use super::vtk_arrays::Storage;
use crate::mesh::Point;
use crate::mesh::import::soup::{Kind, MOST_ITEMS, Soup};
use roxmltree::Node;
use std::collections::BTreeMap;

/// Cell arrays that number regions and faces, as common tools name them.
const REGION_ARRAYS: &[&str] = &["ModelRegionID", "MaterialID", "gmsh:physical", "CellEntityIds", "region"];
const FACE_ARRAYS: &[&str] =
    &["ModelFaceID", "Boundary ID", "BoundaryID", "gmsh:physical", "CellEntityIds", "MaterialID"];

const POLYGON: f64 = 7.0;
const STRIP: f64 = 6.0;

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
    /// For each cell, its number as a region and as a face.
    ids: [Option<Vec<f64>>; 2],
}

impl Piece<'_, '_> {
    fn named(&self, section: &str, name: &str, count: usize) -> Result<Vec<f64>, String> {
        let array = arrays(self.node, section).find(|array| array.attribute("Name") == Some(name));
        self.storage.read(array.ok_or_else(|| format!("<{section}> has no array `{name}`"))?, count)
    }

    fn add_cell(&self, soup: &mut Soup, number: usize, code: f64, nodes: &[u32]) -> Result<(), String> {
        let reordered = |order: &[usize]| order.iter().filter_map(|&k| nodes.get(k).copied()).collect::<Vec<u32>>();
        let (kind, pieces) = match code as u8 {
            0..=2 => return Ok(()),
            3 | 4 | 21 => {
                soup.lines += 1;
                return Ok(());
            }
            5 | 22 | 34 => (Kind::Triangle, vec![nodes.to_vec()]),
            6 => (Kind::Triangle, nodes.windows(3).map(<[u32]>::to_vec).collect()),
            7 if nodes.len() != 4 => (Kind::Triangle, (2..nodes.len()).map(|k| reordered(&[0, k - 1, k])).collect()),
            7 | 9 | 23 | 28 => (Kind::Quadrilateral, vec![nodes.to_vec()]),
            8 => (Kind::Quadrilateral, vec![reordered(&[0, 1, 3, 2])]),
            10 | 24 => (Kind::Tetrahedron, vec![nodes.to_vec()]),
            11 => (Kind::Hexahedron, vec![reordered(&crate::mesh::cell::LINEAR_ORDER)]),
            12 => (Kind::Hexahedron, vec![nodes.to_vec()]),
            13 | 26 | 32 => (Kind::Wedge, vec![nodes.to_vec()]),
            25 => (Kind::Hexahedron20, vec![nodes.to_vec()]),
            29 => (Kind::Hexahedron27, vec![nodes.to_vec()]),
            _ => {
                return Err(format!(
                    "cell {number} has VTK type {code}; supported are tetrahedra, wedges and hexahedra, with triangles and quadrilaterals as faces"
                ));
            }
        };
        let ids = &self.ids[usize::from(!kind.is_volume())];
        let group = ids.as_ref().map(|ids| soup.numbered_group(kind, ids[number], None)).transpose()?;
        pieces.iter().try_for_each(|nodes| soup.add(kind, number, group, nodes))
    }

    /// Adds the `count` cells of a section; they are of the type `code`, or else list their own.
    fn add_cells(
        &self,
        soup: &mut Soup,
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
            self.add_cell(soup, first + cell, types[cell], &nodes[start(cell)..ends[cell] as usize])
        })
    }
}

fn read_piece(node: Node, storage: &Storage, wanted: Wanted, contents: &mut Contents) -> Result<(), String> {
    let mut piece = Piece { node, storage, first_point: contents.soup.points.len(), ids: [None, None] };
    let points = count(node, "NumberOfPoints")?;
    if points > 0 {
        let coordinates = storage.read(arrays(node, "Points").next().ok_or("a piece has no <Points>")?, 3 * points)?;
        coordinates
            .chunks(3)
            .try_for_each(|point| contents.soup.add_point(Point::from_column_slice(point)).map(drop))?;
    }
    for array in arrays(node, "PointData").filter(|_| wanted.point_arrays) {
        let values = storage.read(array, points * count(array, "NumberOfComponents")?.clamp(1, 9))?;
        contents.on_points.entry(array.attribute("Name").unwrap_or("").into()).or_default().extend(values);
    }
    let sections = [
        ("Cells", None),
        ("Verts", Some(1.0)),
        ("Lines", Some(4.0)),
        ("Polys", Some(POLYGON)),
        ("Strips", Some(STRIP)),
    ];
    let counts =
        sections.iter().map(|section| count(node, &format!("NumberOf{}", section.0))).collect::<Result<Vec<_>, _>>()?;
    let present: Vec<&str> = arrays(node, "CellData").filter_map(|array| array.attribute("Name")).collect();
    if let Some(name) = wanted.id_array.filter(|name| !present.contains(name)) {
        return Err(format!("there is no cell array `{name}`; {}", crate::base::error::suggestion(name, &present)));
    }
    for (slot, usual) in [REGION_ARRAYS, FACE_ARRAYS].into_iter().enumerate() {
        let name = wanted.id_array.or(usual.iter().copied().find(|name| present.contains(name)));
        piece.ids[slot] = name.map(|name| piece.named("CellData", name, counts.iter().sum())).transpose()?;
    }
    (0..sections.len()).try_for_each(|k| {
        piece.add_cells(&mut contents.soup, sections[k].0, counts[..k].iter().sum(), counts[k], sections[k].1)
    })
}

pub fn parse(bytes: &[u8], wanted: Wanted) -> Result<Contents, String> {
    if bytes.starts_with(b"# vtk") {
        return Err("legacy VTK files are not supported; save the mesh as .vtu".into());
    }
    // Raw appended data is not valid XML, so it is cut off before parsing.
    let (xml, tail) = bytes.split_at(find(bytes, b"<AppendedData").unwrap_or(bytes.len()));
    let (tag, appended) = tail.split_at(find(tail, b"_").map_or(tail.len(), |underscore| underscore + 1));
    let xml = super::decode(xml) + if tail.is_empty() { "" } else { "</VTKFile>" };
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
