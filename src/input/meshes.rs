//! Reads a mesh or a surface in whatever supported form it comes, SimVascular's folders included.

use super::vtk::{self, Wanted};
use super::{gmsh, obj, ply, read_bytes, stl};
use crate::base::error::{Error, Result};
use crate::mesh::Bounds;
use crate::mesh::import::soup::Soup;
use crate::mesh::tools::merge::PointSet;
use std::path::{Path, PathBuf};

const MOST_BYTES: u64 = 2 << 30;

const EXTENSIONS: [&str; 7] = ["msh", "vtu", "vtp", "vtk", "stl", "ply", "obj"];

fn read_file(path: &Path, id_array: Option<&str>) -> Result<Soup> {
    let extension = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
    if !EXTENSIONS.contains(&extension.as_str()) && path.exists() {
        return Err(Error::in_file(
            path,
            "the format is unknown; use .msh, .vtu, .vtp, .stl, .ply, .obj or a SimVascular mesh-complete folder",
        ));
    }
    let bytes = read_bytes(path, MOST_BYTES)?;
    let soup = match extension.as_str() {
        // Text in another encoding, or with bare carriage returns.
        "msh" if super::has_byte_order_mark(&bytes) || !bytes.contains(&b'\n') => {
            gmsh::parse(super::decode(&bytes).as_bytes())
        }
        "msh" => gmsh::parse(&bytes),
        "obj" => obj::parse(&super::decode(&bytes)),
        "ply" => ply::parse(&bytes),
        "stl" => stl::parse(&bytes),
        _ => vtk::parse(&bytes, Wanted { id_array, point_arrays: false }).map(|contents| contents.soup),
    };
    soup.map_err(|cause| Error::in_file(path, cause))
}

/// A VTK file, with the arrays on its points.
pub fn read_with_arrays(path: &Path) -> Result<vtk::Contents> {
    vtk::parse(&read_bytes(path, MOST_BYTES)?, Wanted { id_array: None, point_arrays: true })
        .map_err(|cause| Error::in_file(path, cause))
}

fn entries(folder: &Path, keep: impl Fn(&Path) -> bool) -> Vec<PathBuf> {
    let mut paths: Vec<PathBuf> = std::fs::read_dir(folder)
        .into_iter()
        .flatten()
        .flatten()
        .map(|entry| entry.path())
        .filter(|path| keep(path))
        .collect();
    paths.sort();
    paths
}

fn volume_file(folder: &Path) -> Option<PathBuf> {
    entries(folder, |path| path.to_string_lossy().ends_with(".mesh.vtu")).into_iter().next()
}

/// Each file in `mesh-surfaces` is a boundary of that name, matched to the volume by position.
fn read_mesh_complete(folder: &Path, volume: &Path, id_array: Option<&str>) -> Result<Soup> {
    let mut soup = read_file(volume, id_array)?;
    let mut points = PointSet::new(1e-6 * Bounds::of(soup.points.iter().copied()).size().norm());
    soup.points.iter().for_each(|&point| _ = points.push(point));
    for path in
        entries(&folder.join("mesh-surfaces"), |path| path.extension().is_some_and(|extension| extension == "vtp"))
    {
        let (surface, fault) = (read_file(&path, None)?, |cause| Error::in_file(&path, cause));
        let group = soup.group(&path.file_stem().unwrap_or_default().to_string_lossy()).map_err(fault)?;
        for element in surface.surfaces() {
            let nodes: Option<Vec<u32>> =
                surface.nodes(element).iter().map(|&node| points.find(surface.points[node as usize])).collect();
            let nodes = nodes.ok_or_else(|| {
                fault(format!("cell {} has a point that is not in {}", element.number, volume.display()))
            })?;
            soup.add(element.kind, element.number, Some(group), &nodes).map_err(fault)?;
        }
    }
    Ok(soup)
}

/// A folder is a mesh-complete folder, or holds several; `lumen_mesh-complete` gives the region `lumen`.
pub fn read(path: &Path, id_array: Option<&str>) -> Result<Soup> {
    if !path.is_dir() {
        return read_file(path, id_array);
    }
    let folders = if volume_file(path).is_some() { vec![path.into()] } else { entries(path, Path::is_dir) };
    let mut soup = Soup::default();
    for (folder, volume) in folders.iter().filter_map(|folder| Some((folder, volume_file(folder)?))) {
        let name = folder.file_name().unwrap_or_default().to_string_lossy().replace("mesh-complete", "");
        let name =
            Some(name.trim_matches(['_', '-', '.'])).filter(|name| !name.is_empty()).unwrap_or(crate::mesh::FLUID);
        soup.append(&read_mesh_complete(folder, &volume, id_array)?, Some(name))
            .map_err(|cause| Error::in_file(folder, cause))?;
    }
    if soup.points.is_empty() {
        Err(Error::in_file(path, "the folder holds no mesh-complete.mesh.vtu, nor do those in it"))
    } else {
        Ok(soup)
    }
}

/// One file, or a folder in which each file is the wall or a cap, and gives it its name.
pub fn read_surface(path: &Path) -> Result<Soup> {
    if !path.is_dir() {
        return read_file(path, None);
    }
    let is_surface = |path: &Path| {
        ["stl", "vtp", "ply", "obj"]
            .iter()
            .any(|known| path.extension().is_some_and(|own| own.eq_ignore_ascii_case(known)))
    };
    let mut soup = Soup::default();
    for file in entries(path, is_surface) {
        let (mut part, fault) = (read_file(&file, None)?, |cause| Error::in_file(&file, cause));
        let group = part.group(&file.file_stem().unwrap_or_default().to_string_lossy()).map_err(fault)?;
        part.elements.iter_mut().for_each(|element| element.group = Some(group));
        soup.append(&part, None).map_err(fault)?;
    }
    if soup.points.is_empty() {
        Err(Error::in_file(path, "the folder holds no .stl, .vtp, .ply or .obj file"))
    } else {
        Ok(soup)
    }
}
