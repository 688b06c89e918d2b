//! MetaImage, as `.mha` or as `.mhd` with its data beside it. Its world is LPS.

use super::data::{Encoding, Scalar};
use super::{Contents, Header, Location, counted, header_lines};
use crate::mesh::image::Placement;
use nalgebra::Matrix3;
use std::collections::BTreeMap;

fn scalar(name: &str) -> Result<Scalar, String> {
    let name = name.trim_start_matches("MET_");
    let whole = if name.starts_with('U') { Scalar::Unsigned } else { Scalar::Signed };
    Ok(match name.trim_start_matches('U') {
        "CHAR" => whole(1),
        "SHORT" => whole(2),
        "INT" | "LONG" => whole(4),
        "LONG_LONG" => whole(8),
        "FLOAT" => Scalar::Real(4),
        "DOUBLE" => Scalar::Real(8),
        _ => return Err(format!("its voxels are of the unknown type `{name:.40}`")),
    })
}

pub fn parse(bytes: &[u8]) -> Result<Contents<'_>, String> {
    let (mut fields, mut location) = (BTreeMap::new(), None);
    for (line, rest) in header_lines(bytes) {
        let Some((key, value)) = line.split_once('=').map(|(key, value)| (key.trim(), value.trim())) else { continue };
        if key == "ElementDataFile" {
            let is_here = value.eq_ignore_ascii_case("local");
            location = Some(if is_here { Location::Here(rest) } else { Location::InFile(value.into()) });
            break;
        }
        fields.insert(key.to_string(), value.to_string());
    }
    let location = location.ok_or("the file is damaged, or is no MetaImage: its header has no `ElementDataFile`")?;
    // Some fields have several names.
    let field = |names: &[&str]| names.iter().find_map(|&name| fields.get(name)).map(String::as_str);
    let needed = |name: &str| field(&[name]).ok_or_else(|| format!("the header has no `{name}`"));
    let is_set = |names: &[&str]| field(names).map(|text| text.starts_with(['T', 't', '1']));
    if field(&["ElementNumberOfChannels"]).is_some_and(|count| count != "1") {
        return Err("its voxels have several numbers, such as colours; a segmentation has one each".into());
    } else if is_set(&["BinaryData"]) == Some(false) {
        return Err("its voxels are text, which is not read; save it as binary".into());
    }
    let spacings = field(&["ElementSpacing", "ElementSize"]).ok_or("the header has no `ElementSpacing`")?;
    let turn = field(&["TransformMatrix", "Rotation", "Orientation"]).unwrap_or("1 0 0 0 1 0 0 0 1");
    let placement = Placement {
        origin: counted::<f64, 3>("Offset", field(&["Offset", "Position", "Origin"]).unwrap_or("0 0 0"))?.into(),
        axes: Matrix3::from_column_slice(&counted::<f64, 9>("TransformMatrix", turn)?)
            * Matrix3::from_diagonal(&counted::<f64, 3>("ElementSpacing", spacings)?.into()),
    };
    let mut header = Header::new(counted("DimSize", needed("DimSize")?)?, scalar(needed("ElementType")?)?, placement);
    header.is_big_endian = is_set(&["BinaryDataByteOrderMSB", "ElementByteOrderMSB"]) == Some(true);
    header.unit = ["um", "mm", "cm"].into_iter().find(|&unit| field(&["DistanceUnits"]) == Some(unit));
    header.frame = Some("LPS");
    let encoding = if is_set(&["CompressedData"]) == Some(true) { Encoding::Deflated } else { Encoding::Raw };
    let [skip] = counted::<i64, 1>("HeaderSize", field(&["HeaderSize"]).unwrap_or("0"))?;
    let skip = if matches!(location, Location::Here(_)) { Some(0) } else { skip.try_into().ok() };
    Ok(Contents { header, location, encoding, skip })
}
