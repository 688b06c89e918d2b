//! Reads a mesh or a surface in whatever supported form it comes.

pub mod abaqus;
pub mod abaqus_lines;
pub mod foreign;
pub mod gmsh;
pub mod obj;
pub mod ply;
pub mod simvascular;
pub mod stl;

use crate::base::error::{Error, Result};
use crate::input::vtk::{self, Wanted};
use crate::input::{decode, extension, read_bytes};
use crate::mesh::import::soup::Soup;
use std::path::{Path, PathBuf};

pub const MOST_BYTES: u64 = 2 << 30;

const EXTENSIONS: [&str; 10] = ["msh", "inp", "vtu", "vtp", "pvtu", "pvtp", "vtk", "stl", "ply", "obj"];

#[derive(Clone, Copy, Default)]
pub struct Options<'a> {
    /// The cell array of a VTK file that numbers regions and faces.
    pub id_array: Option<&'a str>,
    /// Whether a `.vtu` without faces takes those of the `.vtp` beside it.
    pub faces_beside: bool,
}

pub fn parse(bytes: &[u8], extension: &str, id_array: Option<&str>) -> Result<Soup, String> {
    match extension {
        // Text in another encoding, or with bare carriage returns.
        "msh" if crate::input::has_byte_order_mark(bytes) || !bytes.contains(&b'\n') => {
            gmsh::parse(decode(bytes).as_bytes())
        }
        "msh" => gmsh::parse(bytes),
        "inp" => abaqus::parse(&decode(bytes)),
        "obj" => obj::parse(&decode(bytes)),
        "ply" => ply::parse(bytes),
        "stl" => stl::parse(bytes),
        _ => vtk::parse(bytes, Wanted { id_array, point_arrays: false }).map(|contents| contents.soup),
    }
}

pub(super) fn read_file(path: &Path, id_array: Option<&str>) -> Result<Soup> {
    let (extension, fault) = (extension(path), |cause| Error::in_file(path, cause));
    if !is_mesh(path) && path.exists() {
        let unknown =
            format!("the format is unknown; use .{}, or a SimVascular mesh-complete folder", EXTENSIONS.join(", ."));
        return Err(fault(foreign::explain(&extension, &[]).unwrap_or(unknown)));
    }
    let bytes = read_bytes(path, MOST_BYTES)?;
    if !extension.starts_with("pvt") {
        return parse(&bytes, &extension, id_array)
            .map_err(|cause| fault(foreign::explain(&extension, &bytes).unwrap_or(cause)));
    }
    let mut soup = Soup::default();
    for source in vtk::sources(&bytes).map_err(fault)?.iter().map(|source| path.with_file_name(source)) {
        let piece = parse(&read_bytes(&source, MOST_BYTES)?, "vtu", id_array);
        piece.and_then(|piece| soup.append(&piece, None)).map_err(|cause| Error::in_file(&source, cause))?;
    }
    Ok(soup)
}

/// A VTK file, with the arrays on its points.
pub fn read_with_arrays(path: &Path) -> Result<vtk::Contents> {
    vtk::parse(&read_bytes(path, MOST_BYTES)?, Wanted { id_array: None, point_arrays: true })
        .map_err(|cause| Error::in_file(path, cause))
}

pub fn is_mesh(path: &Path) -> bool {
    EXTENSIONS.contains(&extension(path).as_str())
}

pub fn entries(folder: &Path, keep: impl Fn(&Path) -> bool) -> Vec<PathBuf> {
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

pub fn read(path: &Path, Options { id_array, faces_beside }: Options) -> Result<Soup> {
    if path.is_dir() {
        return simvascular::read_folder(path, id_array);
    }
    let mut soup = read_file(path, id_array)?;
    if faces_beside && extension(path) == "vtu" {
        simvascular::add_faces_beside(path, &mut soup);
    }
    Ok(soup)
}

/// One file, or a folder in which each file is the wall or a cap, and gives it its name.
pub fn read_surface(path: &Path) -> Result<Soup> {
    if !path.is_dir() {
        return read_file(path, None);
    }
    let is_surface = |path: &Path| ["stl", "vtp", "vtk", "ply", "obj"].contains(&extension(path).as_str());
    let mut soup = Soup::default();
    for file in entries(path, is_surface) {
        let (mut part, fault) = (read_file(&file, None)?, |cause| Error::in_file(&file, cause));
        let group = part.group(&file.file_stem().unwrap_or_default().to_string_lossy()).map_err(fault)?;
        part.elements.iter_mut().for_each(|element| element.group = Some(group));
        soup.append(&part, None).map_err(fault)?;
    }
    if soup.points.is_empty() {
        Err(Error::in_file(path, "the folder holds no .stl, .vtp, .vtk, .ply or .obj file"))
    } else {
        Ok(soup)
    }
}
