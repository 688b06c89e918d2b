//! VTK's cell types, and the cell arrays that matter to a mesh, for XML and legacy files alike.

use crate::mesh::import::soup::{Kind, Soup};

/// Cell arrays that number regions and faces, as common tools name them.
const REGION_ARRAYS: &[&str] = &["ModelRegionID", "MaterialID", "gmsh:physical", "CellEntityIds", "region"];
const FACE_ARRAYS: &[&str] =
    &["ModelFaceID", "Boundary ID", "BoundaryID", "gmsh:physical", "CellEntityIds", "MaterialID"];

const GHOST_ARRAYS: &[&str] = &["vtkGhostType", "vtkGhostLevels"];

pub const VERTEX: f64 = 1.0;
pub const LINE: f64 = 4.0;
pub const POLYGON: f64 = 7.0;
pub const STRIP: f64 = 6.0;

pub struct CellArrays {
    /// For each cell, its number as a region and as a face.
    ids: [Option<Vec<f64>>; 2],
    /// Not zero for a cell that is another piece's, or is blanked.
    ghosts: Option<Vec<f64>>,
}

impl CellArrays {
    /// `read` must give one number for each cell.
    pub fn choose(
        present: &[&str],
        id_array: Option<&str>,
        read: impl Fn(&str) -> Result<Vec<f64>, String>,
    ) -> Result<Self, String> {
        if let Some(name) = id_array.filter(|name| !present.contains(name)) {
            return Err(format!("there is no cell array `{name}`; {}", crate::base::error::suggestion(name, present)));
        }
        let first = |names: &[&'static str]| names.iter().copied().find(|name| present.contains(name));
        let [regions, faces] =
            [REGION_ARRAYS, FACE_ARRAYS].map(|usual| id_array.or(first(usual)).map(&read).transpose());
        Ok(Self { ids: [regions?, faces?], ghosts: first(GHOST_ARRAYS).map(&read).transpose()? })
    }

    pub fn add_cell(&self, soup: &mut Soup, number: usize, code: f64, nodes: &[u32]) -> Result<(), String> {
        if self.ghosts.as_ref().is_some_and(|ghosts| ghosts[number] != 0.0) {
            return Ok(());
        }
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
            14 | 27 => (Kind::Pyramid, vec![nodes.to_vec()]),
            25 => (Kind::Hexahedron20, vec![nodes.to_vec()]),
            29 => (Kind::Hexahedron27, vec![nodes.to_vec()]),
            _ => {
                return Err(format!(
                    "cell {number} has VTK type {code}; supported are tetrahedra, pyramids, wedges and hexahedra, with triangles and quadrilaterals as faces"
                ));
            }
        };
        let ids = &self.ids[usize::from(!kind.is_volume())];
        let group = ids.as_ref().map(|ids| soup.numbered_group(kind, ids[number], None)).transpose()?;
        pieces.iter().try_for_each(|nodes| soup.add(kind, number, group, nodes))
    }
}
