//! NIfTI-1 and NIfTI-2, in one file. Their world is RAS.

use super::data::{Encoding, Scalar, inflating, is_gzip};
use super::{Contents, Header, Location};
use crate::mesh::Point;
use crate::mesh::image::Placement;
use nalgebra::{Matrix3, Quaternion, UnitQuaternion};
use std::io::Read;

/// Where a version has its fields, and of which types.
struct Layout {
    length: usize,
    magic: (usize, &'static [u8]),
    count: Scalar,
    real: Scalar,
    code: Scalar,
    dim: usize,
    datatype: usize,
    pixdim: usize,
    vox_offset: (usize, Scalar),
    scl_slope: usize,
    xyzt_units: (usize, Scalar),
    /// The sform's code follows, then the quaternion, its offset and the sform's rows.
    qform_code: usize,
}

const LAYOUTS: [Layout; 2] = [
    Layout {
        length: 348,
        magic: (344, b"n+1"),
        count: Scalar::Signed(2),
        real: Scalar::Real(4),
        code: Scalar::Signed(2),
        dim: 40,
        datatype: 70,
        pixdim: 76,
        vox_offset: (108, Scalar::Real(4)),
        scl_slope: 112,
        xyzt_units: (123, Scalar::Unsigned(1)),
        qform_code: 252,
    },
    Layout {
        length: 540,
        magic: (4, b"n+2"),
        count: Scalar::Signed(8),
        real: Scalar::Real(8),
        code: Scalar::Signed(4),
        dim: 16,
        datatype: 12,
        pixdim: 104,
        vox_offset: (168, Scalar::Signed(8)),
        scl_slope: 176,
        xyzt_units: (500, Scalar::Signed(4)),
        qform_code: 344,
    },
];

fn scalar(datatype: f64) -> Result<Scalar, String> {
    Ok(match datatype as i32 {
        2 => Scalar::Unsigned(1),
        4 => Scalar::Signed(2),
        8 => Scalar::Signed(4),
        16 => Scalar::Real(4),
        64 => Scalar::Real(8),
        256 => Scalar::Signed(1),
        512 => Scalar::Unsigned(2),
        768 => Scalar::Unsigned(4),
        1024 => Scalar::Signed(8),
        1280 => Scalar::Unsigned(8),
        other => {
            return Err(format!("its voxels are of type {other}, such as colours; a segmentation has one number each"));
        }
    })
}

pub fn parse(bytes: &[u8]) -> Result<Contents<'_>, String> {
    let (encoding, mut front) = (if is_gzip(bytes) { Encoding::Deflated } else { Encoding::Raw }, Vec::new());
    let reader = if is_gzip(bytes) { inflating(bytes) } else { Box::new(bytes) };
    reader.take(540).read_to_end(&mut front).map_err(|cause| format!("the file is damaged: {cause}"))?;
    let is_own = |layout: &&Layout| front.len() >= layout.length && front[layout.magic.0..].starts_with(layout.magic.1);
    let layout = LAYOUTS.iter().find(is_own).ok_or("the file is damaged, or is no NIfTI image in one file")?;
    let is_big_endian = Scalar::Signed(4).read(&front, false) != layout.length as f64;
    let field = |start: usize, scalar: Scalar, place: usize| {
        scalar.read(&front[start + place * scalar.width()..], is_big_endian)
    };
    let dim = |axis: usize| {
        if axis as f64 <= field(layout.dim, layout.count, 0) { field(layout.dim, layout.count, axis) } else { 1.0 }
    };
    if (4..8).any(|axis| dim(axis) > 1.0) {
        return Err("the image has several volumes, as a series in time has; save the one that you want".into());
    }
    let spacing = |axis: usize| field(layout.pixdim, layout.real, axis);
    let spacings = Point::from_fn(|axis, _| spacing(axis + 1).abs());
    let form = |place: usize| field(layout.qform_code + 2 * layout.code.width(), layout.real, place);
    let [has_qform, has_sform] = [0, 1].map(|place| field(layout.qform_code, layout.code, place) > 0.0);
    let placement = if has_sform {
        let entry = |row: usize, column: usize| form(6 + 4 * row + column);
        Placement { origin: Point::from_fn(|row, _| entry(row, 3)), axes: Matrix3::from_fn(entry) }
    } else if has_qform {
        let part = Point::from_fn(|axis, _| form(axis));
        let turn =
            UnitQuaternion::new_normalize(Quaternion::from_parts((1.0 - part.norm_squared()).max(0.0).sqrt(), part));
        let mirror = Point::new(1.0, 1.0, if spacing(0) < 0.0 { -1.0 } else { 1.0 });
        let axes = turn.to_rotation_matrix().matrix() * Matrix3::from_diagonal(&spacings.component_mul(&mirror));
        Placement { origin: Point::from_fn(|axis, _| form(3 + axis)), axes }
    } else {
        Placement { origin: Point::zeros(), axes: Matrix3::from_diagonal(&spacings) }
    };
    let size = [1, 2, 3].map(|axis| dim(axis) as usize);
    let mut header = Header::new(size, scalar(field(layout.datatype, Scalar::Signed(2), 0))?, placement);
    let [slope, intercept] = [0, 1].map(|place| field(layout.scl_slope, layout.real, place));
    if slope.is_normal() && intercept.is_finite() {
        (header.slope, header.intercept) = (slope, intercept);
    }
    let unit = field(layout.xyzt_units.0, layout.xyzt_units.1, 0) as usize & 7;
    header.unit = [None, Some("m"), Some("mm"), Some("um")].get(unit).copied().flatten();
    (header.is_big_endian, header.frame) = (is_big_endian, (has_qform || has_sform).then_some("RAS"));
    let skip = (field(layout.vox_offset.0, layout.vox_offset.1, 0) as usize).max(layout.length + 4);
    Ok(Contents { header, location: Location::Here(bytes), encoding, skip: Some(skip) })
}
