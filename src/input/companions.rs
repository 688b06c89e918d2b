//! What a file's header says beyond its own data: the files that it names, and its frame.

use std::io::Read;
use std::path::{Path, PathBuf};

const HEADER_BYTES: u64 = 1 << 20;

fn opening(path: &Path, length: u64) -> Vec<u8> {
    let mut bytes = Vec::new();
    // What cannot be read is reported by the file's reader.
    let _ = std::fs::File::open(path).and_then(|file| file.take(length).read_to_end(&mut bytes));
    bytes
}

/// The pieces of a parallel VTK file, or the voxels of an image's header.
pub fn named_in(path: &Path) -> Vec<PathBuf> {
    let of_data = |line: &str| {
        let (key, name) = line.split_once([':', '='])?;
        ["datafile", "elementdatafile"]
            .contains(&key.to_lowercase().replace(' ', "").as_str())
            .then(|| name.trim().into())
    };
    let names: Vec<String> = match crate::input::extension(path).as_str() {
        "pvtu" | "pvtp" => crate::input::vtk::sources(&opening(path, HEADER_BYTES)).unwrap_or_default(),
        "nhdr" | "nrrd" | "mhd" | "mha" => {
            crate::input::decode(&opening(path, HEADER_BYTES)).lines().filter_map(of_data).collect()
        }
        _ => Vec::new(),
    };
    names.iter().map(|name| path.with_file_name(name)).filter(|file| file.is_file()).collect()
}

/// LPS or RAS, as 3D Slicer notes it in an STL, PLY, OBJ or legacy VTK file, or in an array of a VTK file's text.
pub fn frame_of(path: &Path) -> Option<&'static str> {
    let bytes = opening(path, 4096);
    let text = String::from_utf8_lossy(&bytes);
    let array = text.split_once("Name=\"SPACE\"").and_then(|parts| parts.1.split('<').next()).unwrap_or("");
    let frames = [("LPS", "76 80 83"), ("RAS", "82 65 83")];
    frames
        .into_iter()
        .find(|(name, codes)| text.contains(&format!("SPACE={name}")) || array.contains(codes))
        .map(|frame| frame.0)
}
