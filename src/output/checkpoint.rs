//! The checkpoint file. `docs/outputs.md` gives its layout.

use crate::archive::Archive;
use crate::error::{Error, Result};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::path::Path;

const MAGIC: &[u8; 8] = b"TUNICACP";
const VERSION: u32 = 1;
pub const LATEST: &str = "checkpoint.bin";
pub const PREVIOUS: &str = "checkpoint.previous.bin";
const MOST_BYTES: u64 = 64 << 30;

#[derive(Serialize, Deserialize)]
struct Listed {
    name: String,
    length: usize,
    /// 4 where f32 holds the values exactly, else 8.
    width: usize,
}

#[derive(Serialize, Deserialize)]
struct Header {
    values: BTreeMap<String, serde_json::Value>,
    arrays: Vec<Listed>,
}

fn encode(archive: &Archive) -> Vec<u8> {
    let width = |values: &[f64]| if values.iter().all(|&value| f64::from(value as f32) == value) { 4 } else { 8 };
    let arrays: Vec<Listed> = archive
        .arrays
        .iter()
        .map(|(name, values)| Listed { name: name.clone(), length: values.len(), width: width(values) })
        .collect();
    let header = Header { values: archive.values.clone(), arrays };
    let json = serde_json::to_vec(&header).unwrap_or_default();
    let mut bytes = [MAGIC, &VERSION.to_le_bytes()[..], &(json.len() as u64).to_le_bytes(), &json].concat();
    for (listed, values) in header.arrays.iter().zip(archive.arrays.values()) {
        match listed.width {
            4 => bytes.extend(values.iter().flat_map(|&value| (value as f32).to_le_bytes())),
            _ => bytes.extend(values.iter().flat_map(|value| value.to_le_bytes())),
        }
    }
    bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
    bytes
}

fn decode_content(content: &[u8]) -> Option<Archive> {
    let (length, rest) = content.split_first_chunk()?;
    let (json, mut rest) = rest.split_at_checked(usize::try_from(u64::from_le_bytes(*length)).ok()?)?;
    let header: Header = serde_json::from_slice(json).ok()?;
    let mut archive = Archive { restoring: true, values: header.values, arrays: BTreeMap::new() };
    for Listed { name, length, width } in header.arrays {
        let bytes = rest.split_off(..length.checked_mul(width)?)?;
        let values = match width {
            4 => bytes.as_chunks().0.iter().map(|&word| f32::from_le_bytes(word).into()).collect(),
            _ => bytes.as_chunks().0.iter().map(|&word| f64::from_le_bytes(word)).collect(),
        };
        archive.arrays.insert(name, values);
    }
    Some(archive)
}

pub fn decode(bytes: &[u8]) -> Result<Archive, String> {
    let (checked, checksum) = bytes.split_last_chunk().ok_or("the checkpoint is damaged: it is cut short")?;
    let (version, content) = checked
        .strip_prefix(MAGIC)
        .and_then(<[u8]>::split_first_chunk)
        .ok_or("the checkpoint is damaged, or the file is none")?;
    if crc32fast::hash(checked) != u32::from_le_bytes(*checksum) {
        return Err("the checkpoint is damaged: its checksum does not match".into());
    }
    match u32::from_le_bytes(*version) {
        VERSION => {
            decode_content(content).ok_or("the checkpoint is damaged: its contents do not fit its header".into())
        }
        other => Err(format!(
            "the checkpoint has format version {other}, and this release reads version {VERSION}; use a newer release"
        )),
    }
}

/// Replaces the latest checkpoint, and keeps that as the previous one.
pub fn write(folder: &Path, archive: &Archive) -> Result<()> {
    let latest = folder.join(LATEST);
    super::write_then(&latest, &encode(archive), || {
        if latest.exists() { std::fs::rename(&latest, folder.join(PREVIOUS)) } else { Ok(()) }
    })
}

/// The latest checkpoint; or the previous one, if the run was killed between the two renames.
pub fn read(folder: &Path) -> Result<Option<Archive>> {
    let Some(path) = [LATEST, PREVIOUS].map(|name| folder.join(name)).into_iter().find(|path| path.exists()) else {
        return Ok(None);
    };
    let has_earlier = path.ends_with(LATEST) && folder.join(PREVIOUS).exists();
    let advice = if has_earlier {
        format!(". Nothing was changed; delete this file to resume from {PREVIOUS}")
    } else {
        String::new()
    };
    decode(&crate::input::read_bytes(&path, MOST_BYTES)?)
        .map(Some)
        .map_err(|cause| Error::in_file(&path, cause + &advice))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_damage_is_noticed_and_none_panics() {
        let mut archive = Archive::default();
        archive.value("third", &mut (1.0f64 / 3.0)).unwrap();
        archive.array("single", &mut [0.5, -2.0]).unwrap();
        archive.array("double", &mut [0.1, 1e-300]).unwrap();
        let bytes = encode(&archive);
        let read = decode(&bytes).unwrap();
        assert_eq!((read.values, read.arrays), (archive.values, archive.arrays));
        for copy in crate::testing::damaged(&bytes, 2000).filter(|copy| *copy != bytes) {
            assert!(decode(&copy).is_err());
            // Past the checksum, too.
            decode_content(copy.get(12..).unwrap_or_default());
        }
    }
}
