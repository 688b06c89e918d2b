//! Segmentations as NIfTI, NRRD and MetaImage files. Each is a header and an array of voxels, raw or deflated.

mod data;
mod metaimage;
mod nifti;
mod nrrd;
mod selection;
#[cfg(test)]
pub mod tests;

pub use selection::{Chosen, Segment};

use crate::base::error::{Error, Result};
use crate::input::read_bytes;
use crate::mesh::image::Placement;
use data::{Encoding, Scalar};
use std::path::Path;

/// Of a file, and of its voxels once they are unpacked.
const MOST_BYTES: u64 = 2 << 30;
const MOST_ALONG_AXIS: usize = 16_384;
const MOST_LAYERS: usize = 256;
const ENDINGS: [&str; 6] = [".nii", ".nii.gz", ".nrrd", ".nhdr", ".mha", ".mhd"];

/// What a file says of its voxels.
pub struct Header {
    pub size: [usize; 3],
    /// Volumes on the same grid, as 3D Slicer uses for segments that overlap.
    layers: usize,
    /// Whether a voxel's layers lie next to each other.
    is_interleaved: bool,
    scalar: Scalar,
    is_big_endian: bool,
    /// A value is `slope` times what is stored, plus `intercept`.
    slope: f64,
    intercept: f64,
    /// In the file's unit.
    pub placement: Placement,
    /// As a case file writes it; `None` if the file gives none.
    pub unit: Option<&'static str>,
    /// The directions in which the world's x, y and z grow, such as RAS, if the file tells.
    pub frame: Option<&'static str>,
    pub segments: Vec<Segment>,
}

/// Where the voxels are.
enum Location<'a> {
    Here(&'a [u8]),
    InFile(String),
}

struct Contents<'a> {
    header: Header,
    location: Location<'a>,
    encoding: Encoding,
    /// The unpacked bytes before the first voxel; `None` if the voxels are the last bytes.
    skip: Option<usize>,
}

pub struct Image {
    pub header: Header,
    bytes: Vec<u8>,
}

impl Header {
    fn new(size: [usize; 3], scalar: Scalar, placement: Placement) -> Self {
        let (is_interleaved, is_big_endian, unit, frame, segments) = Default::default();
        let (layers, slope, intercept) = (1, 1.0, 0.0);
        Self { size, layers, is_interleaved, scalar, is_big_endian, slope, intercept, placement, unit, frame, segments }
    }

    /// The bytes that the voxels take, if all is within its limits.
    fn checked_length(&self) -> Result<usize, String> {
        let [x, y, z] = self.size;
        if self.size.iter().any(|&count| !(2..=MOST_ALONG_AXIS).contains(&count)) {
            return Err(format!(
                "the image has {x} × {y} × {z} voxels, and must have 2 to {MOST_ALONG_AXIS} along each axis"
            ));
        } else if !(1..=MOST_LAYERS).contains(&self.layers) {
            return Err(format!("the image has {} layers, and may have 1 to {MOST_LAYERS}", self.layers));
        }
        let length = [x, y, z, self.layers, self.scalar.width()].iter().map(|&count| count as u64).product::<u64>();
        let Placement { origin, axes } = self.placement;
        let edges = axes.column_iter().map(|edge| edge.norm());
        let is_sound = edges.clone().all(|edge| (1e-9..1e9).contains(&edge))
            && axes.determinant().abs() > 0.05 * edges.product::<f64>()
            && origin.iter().all(|x| x.abs() < 1e12);
        if length > MOST_BYTES {
            Err(format!(
                "its {x} × {y} × {z} voxels take {} MiB, and the limit is {} MiB; crop it round the vessel",
                length >> 20,
                MOST_BYTES >> 20
            ))
        } else if !is_sound {
            Err("the header's voxel sizes, directions or origin are zero, parallel or no numbers".into())
        } else {
            Ok(length as usize)
        }
    }
}

/// The format's part of a file's name, if that is an image's.
fn ending(path: &Path) -> Option<&'static str> {
    let name = path.file_name()?.to_string_lossy().to_lowercase();
    ENDINGS.into_iter().find(|ending| name.ends_with(ending))
}

pub fn is_image(path: &Path) -> bool {
    ending(path).is_some()
}

/// `beside` reads a file that the header names.
pub fn parse(bytes: &[u8], ending: &str, beside: impl Fn(&str) -> Result<Vec<u8>, String>) -> Result<Image, String> {
    let Contents { header, location, encoding, skip } = match ending {
        ".nrrd" | ".nhdr" => nrrd::parse(bytes),
        ".mha" | ".mhd" => metaimage::parse(bytes),
        _ => nifti::parse(bytes),
    }?;
    let length = header.checked_length()?;
    let bytes = match location {
        Location::Here(stored) => data::unpack(stored, encoding, skip, length),
        Location::InFile(name) => data::unpack(&beside(&name)?, encoding, skip, length),
    }?;
    Ok(Image { header, bytes })
}

pub fn read(path: &Path) -> Result<Image> {
    let beside = |name: &str| read_bytes(&path.with_file_name(name), MOST_BYTES).map_err(|cause| cause.to_string());
    parse(&read_bytes(path, MOST_BYTES)?, ending(path).unwrap_or_default(), beside)
        .map_err(|cause| Error::in_file(path, cause))
}

/// The lines of a text header, each with the bytes after it.
fn header_lines(bytes: &[u8]) -> impl Iterator<Item = (String, &[u8])> {
    /// 3D Slicer writes a few hundred bytes for each segment.
    const MOST_HEADER_BYTES: usize = 4 << 20;
    let mut taken = 0;
    bytes[..bytes.len().min(MOST_HEADER_BYTES)].split_inclusive(|&byte| byte == b'\n').map(move |line| {
        taken += line.len();
        (super::decode(line).trim().to_string(), &bytes[taken..])
    })
}

/// The numbers of a header's field, which may stand in brackets.
fn numbers<T: std::str::FromStr>(field: &str, text: &str) -> Result<Vec<T>, String> {
    let words = text.split([' ', '\t', ',', '(', ')']).filter(|word| !word.is_empty() && *word != "none");
    let wrong = |word: &str| format!("`{field}` in the header has `{word:.40}` in place of a number");
    words.map(|word| word.parse().map_err(|_| wrong(word))).collect()
}

/// Exactly so many of them.
fn counted<T: std::str::FromStr, const COUNT: usize>(field: &str, text: &str) -> Result<[T; COUNT], String> {
    let wrong = |found: Vec<T>| format!("`{field}` in the header has {} numbers, and needs {COUNT}", found.len());
    numbers(field, text)?.try_into().map_err(wrong)
}
