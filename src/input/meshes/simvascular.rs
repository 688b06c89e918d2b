//! SimVascular's meshes, whose faces come in files of their own.

use crate::base::error::{Error, Result};
use crate::input::meshes::{entries, read_file};
use crate::mesh::import::soup::{Element, Kind, Soup};
use crate::mesh::tools::merge::PointSet;
use crate::mesh::{Bounds, FLUID};
use std::path::{Path, PathBuf};

fn volume_file(folder: &Path) -> Option<PathBuf> {
    entries(folder, |path| path.to_string_lossy().ends_with(".mesh.vtu")).into_iter().next()
}

/// Finds a surface's points among a volume mesh's.
struct Matcher {
    points: PointSet,
    is_corner: Vec<bool>,
}

impl Matcher {
    fn new(soup: &Soup) -> Self {
        let mut points = PointSet::new(1e-6 * Bounds::of(soup.points.iter().copied()).size().norm());
        soup.points.iter().for_each(|&point| _ = points.push(point));
        let mut is_corner = vec![false; soup.points.len()];
        let corners = soup.volumes().flat_map(|element| &soup.nodes(element)[..element.kind.corners()]);
        corners.for_each(|&node| is_corner[node as usize] = true);
        Self { points, is_corner }
    }

    /// Under one name, or else under those of their own groups.
    fn add_faces(&self, soup: &mut Soup, surface: &Soup, name: Option<&str>) -> Result<(), String> {
        let faces: Vec<&Element> = surface.surfaces().collect();
        // A second-order face is written as a polygon, which comes here as a fan of triangles.
        for fan in faces.chunk_by(|a, b| a.number == b.number) {
            let (Element { number, group, .. }, mut nodes) = (*fan[0], Vec::new());
            for &node in fan.iter().flat_map(|face| surface.nodes(face)) {
                let stray = || format!("cell {number} has a point that is not in the volume mesh");
                nodes.push(self.points.find(surface.points[node as usize]).ok_or_else(stray)?);
            }
            let group = name
                .or(group.map(|group| surface.groups[usize::from(group)].as_str()))
                .map(|name| soup.group(name))
                .transpose()?;
            let is_linear = nodes.iter().all(|&node| self.is_corner[node as usize]);
            let mut corners = Vec::new();
            nodes.iter().filter(|&&node| !is_linear && self.is_corner[node as usize]).for_each(|&node| {
                if corners.len() < 4 && !corners.contains(&node) {
                    corners.push(node);
                }
            });
            for face in if is_linear { nodes.chunks(fan[0].kind.nodes()) } else { corners.chunks(4) } {
                soup.add(if face.len() == 4 { Kind::Quadrilateral } else { Kind::Triangle }, number, group, face)?;
            }
        }
        Ok(())
    }
}

/// Gives a volume mesh without faces those of the `.vtp` beside it, if that numbers its faces and fits.
pub fn add_faces_beside(path: &Path, soup: &mut Soup) {
    let exterior = PathBuf::from(path.to_string_lossy().replace(".mesh.vtu", ".exterior.vtp"));
    let beside = [path.with_extension("vtp"), exterior].into_iter().find(|other| other != path && other.is_file());
    let surface = beside.filter(|_| soup.surfaces().next().is_none()).and_then(|other| read_file(&other, None).ok());
    if let Some(surface) = surface.filter(|surface| !surface.groups.is_empty()) {
        let count = soup.elements.len();
        if Matcher::new(soup).add_faces(soup, &surface, None).is_err() {
            soup.elements.truncate(count);
        }
    }
}

/// Each file in `mesh-surfaces` is a boundary of that name.
fn read_mesh_complete(folder: &Path, volume: &Path, id_array: Option<&str>) -> Result<Soup> {
    let mut soup = read_file(volume, id_array)?;
    let matcher = Matcher::new(&soup);
    for path in entries(&folder.join("mesh-surfaces"), |path| crate::input::extension(path) == "vtp") {
        let name = path.file_stem().unwrap_or_default().to_string_lossy();
        matcher
            .add_faces(&mut soup, &read_file(&path, None)?, Some(&name))
            .map_err(|cause| Error::in_file(&path, cause))?;
    }
    Ok(soup)
}

/// A mesh-complete folder, or one that holds several; `lumen_mesh-complete` gives the region `lumen`.
pub fn read_folder(path: &Path, id_array: Option<&str>) -> Result<Soup> {
    let folders = if volume_file(path).is_some() { vec![path.into()] } else { entries(path, Path::is_dir) };
    let mut soup = Soup::default();
    for (folder, volume) in folders.iter().filter_map(|folder| Some((folder, volume_file(folder)?))) {
        let name = folder.file_name().unwrap_or_default().to_string_lossy().replace("mesh-complete", "");
        let name = Some(name.trim_matches(['_', '-', '.'])).filter(|name| !name.is_empty()).unwrap_or(FLUID);
        soup.append(&read_mesh_complete(folder, &volume, id_array)?, Some(name))
            .map_err(|cause| Error::in_file(folder, cause))?;
    }
    if soup.points.is_empty() {
        Err(Error::in_file(path, "the folder holds no mesh-complete.mesh.vtu, nor do those in it"))
    } else {
        Ok(soup)
    }
}
