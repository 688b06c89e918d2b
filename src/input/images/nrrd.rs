//! NRRD, with the named segments and the layers of 3D Slicer's `.seg.nrrd`.

use super::data::{Encoding, Scalar};
use super::{Contents, Header, Location, Segment, counted, header_lines, numbers};
use crate::mesh::Point;
use crate::mesh::image::Placement;
use nalgebra::Matrix3;
use std::collections::BTreeMap;

fn scalar(name: &str) -> Result<Scalar, String> {
    let name = name.trim_end_matches("_t");
    let widths = [
        ("float", 4),
        ("double", 8),
        ("char", 1),
        ("int8", 1),
        ("short", 2),
        ("int16", 2),
        ("long", 8),
        ("int64", 8),
        ("int", 4),
    ];
    let unknown = || format!("its voxels are of the unknown type `{name:.40}`");
    let &(word, width) = widths.iter().find(|(word, _)| name.contains(word)).ok_or_else(unknown)?;
    Ok(match word {
        "float" | "double" => Scalar::Real(width),
        _ if name.starts_with('u') => Scalar::Unsigned(width),
        _ => Scalar::Signed(width),
    })
}

/// Files of before Slicer 4.11 have a layer for each segment, and say so nowhere.
fn segments(pairs: &BTreeMap<String, String>) -> Result<Vec<Segment>, String> {
    let entry = |number: usize, key: &str| pairs.get(&format!("Segment{number}_{key}"));
    let segment = |number: usize| {
        let whole = |key: &str, default: usize| entry(number, key).map_or(Ok([default]), |text| counted(key, text));
        let ([label], [layer]) = (whole("LabelValue", 1)?, whole("Layer", number)?);
        Ok(Segment { name: entry(number, "Name").cloned().unwrap_or_default(), label: label as i64, layer })
    };
    (0..).take_while(|&number| entry(number, "Name").or(entry(number, "ID")).is_some()).map(segment).collect()
}

fn unit(text: &str) -> Result<Option<&'static str>, String> {
    let mut words = text.split(['"', ' ']).filter(|word| !word.is_empty());
    let Some(first) = words.next() else { return Ok(None) };
    let known = ["m", "cm", "mm", "um"]
        .into_iter()
        .find(|&known| known == first.replace(['µ', 'μ'], "u").replace("microns", "um"));
    let unknown = || format!("its unit of length, `{text:.40}`, is not m, cm, mm or um on all axes");
    known.filter(|_| words.all(|word| word == first)).map(Some).ok_or_else(unknown)
}

pub fn parse(bytes: &[u8]) -> Result<Contents<'_>, String> {
    let mut lines = header_lines(bytes);
    lines.next().filter(|line| line.0.starts_with("NRRD")).ok_or("the file is damaged, or is no NRRD image")?;
    let (mut fields, mut pairs, mut stored) = (BTreeMap::new(), BTreeMap::new(), &[][..]);
    for (line, rest) in lines {
        if line.is_empty() {
            stored = rest;
            break;
        }
        match line.split_once(':').filter(|_| !line.starts_with('#')) {
            Some((key, value)) if value.starts_with('=') => pairs.insert(key.to_string(), value[1..].to_string()),
            Some((key, value)) => fields.insert(key.to_lowercase().replace(' ', ""), value.trim().to_string()),
            None => None,
        };
    }
    let field = |name: &str| fields.get(&name.replace(' ', "")).map(String::as_str);
    let needed = |name: &str| field(name).ok_or_else(|| format!("the header has no `{name}`"));
    let directions = field("space directions");
    let (size, layers, is_interleaved) = match numbers::<usize>("sizes", needed("sizes")?)?[..] {
        [x, y, z] => ([x, y, z], 1, false),
        [layers, x, y, z] if directions.is_some_and(|text| text.starts_with("none")) => ([x, y, z], layers, true),
        [x, y, z, layers] if layers == 1 || directions.is_some_and(|text| text.ends_with("none")) => {
            ([x, y, z], layers, false)
        }
        _ => return Err("the image must have three axes in space, and at most one of layers".into()),
    };
    let axes = match (directions, field("spacings")) {
        (Some(text), _) => Matrix3::from_column_slice(&counted::<f64, 9>("space directions", text)?),
        (None, Some(text)) => Matrix3::from_diagonal(&counted::<f64, 3>("spacings", text)?.into()),
        _ => return Err("the header gives no size of its voxels, by `space directions` or `spacings`".into()),
    };
    let origin: Point = field("space origin").map_or(Ok([0.0; 3]), |text| counted("space origin", text))?.into();
    let mut header = Header::new(size, scalar(needed("type")?)?, Placement { origin, axes });
    (header.layers, header.is_interleaved, header.segments) = (layers, is_interleaved, segments(&pairs)?);
    if let Some(segment) = header.segments.iter().find(|segment| segment.layer >= layers) {
        return Err(format!(
            "the segment `{:.40}` is in layer {}, and there are only {layers}",
            segment.name, segment.layer
        ));
    }
    header.is_big_endian = field("endian") == Some("big");
    header.unit = unit(field("space units").or(field("units")).unwrap_or_default())?;
    let initials = |space: &str| -> String {
        if space.contains('-') { space.split('-').filter_map(|word| word.get(..1)).collect() } else { space.into() }
    };
    let space = initials(field("space").unwrap_or_default()).to_uppercase();
    header.frame = ["RAS", "LPS", "LAS"].into_iter().find(|frame| space.starts_with(frame));
    let encoding = match needed("encoding")? {
        "raw" => Encoding::Raw,
        "gzip" | "gz" => Encoding::Deflated,
        other => return Err(format!("its encoding is `{other:.40}`, which is not read; save it raw, or with gzip")),
    };
    if field("line skip").is_some_and(|count| count != "0") {
        return Err("`line skip` in the header is not read; save the image as one file".into());
    }
    let [skip] = field("byte skip").map_or(Ok([0i64]), |text| counted("byte skip", text))?;
    let location = field("data file").map_or(Location::Here(stored), |name| Location::InFile(name.into()));
    Ok(Contents { header, location, encoding, skip: skip.try_into().ok() })
}
