//! The checkpoint file. `docs/outputs.md` gives its layout.

use crate::base::error::{Error, Result};
use crate::physics::archive::{Archive, Array, Floats};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::io::Write;
use std::path::Path;

const MAGIC: &[u8; 8] = b"TUNICACP";
const VERSION: u32 = 6;
pub const LATEST: &str = "checkpoint.bin";
pub const PREVIOUS: &str = "checkpoint.previous.bin";
pub(super) const MOST_BYTES: u64 = 64 << 30;

#[derive(Serialize, Deserialize)]
struct Listed {
    name: String,
    length: usize,
    width: usize,
}

#[derive(Serialize, Deserialize)]
struct Header {
    values: BTreeMap<String, serde_json::Value>,
    arrays: Vec<Listed>,
}

pub(super) fn encode(archive: &Archive, output: &mut dyn Write) -> std::io::Result<()> {
    let listed = |(name, numbers): (&String, &Array)| Listed {
        name: name.clone(),
        length: numbers.count(),
        width: numbers.width,
    };
    let header = Header { values: archive.values.clone(), arrays: archive.arrays.iter().map(listed).collect() };
    let json = serde_json::to_vec(&header)?;
    let front = [MAGIC, &VERSION.to_le_bytes()[..], &(json.len() as u64).to_le_bytes(), &json].concat();
    let mut checksum = crc32fast::Hasher::new();
    for bytes in [&front].into_iter().chain(archive.arrays.values().map(|numbers| &numbers.bytes)) {
        checksum.update(bytes);
        output.write_all(bytes)?;
    }
    output.write_all(&checksum.finalize().to_le_bytes())
}

fn decode_content(content: &[u8]) -> Option<Archive> {
    let (length, rest) = content.split_first_chunk()?;
    let (json, mut rest) = rest.split_at_checked(usize::try_from(u64::from_le_bytes(*length)).ok()?)?;
    let header: Header = serde_json::from_slice(json).ok()?;
    let mut archive = Archive { restoring: true, values: header.values, arrays: BTreeMap::new() };
    for Listed { name, length, width } in header.arrays {
        let bytes = rest.split_off(..length.checked_mul(width)?).filter(|_| width == 4 || width == 8)?;
        archive.arrays.insert(name, Floats { width, bytes: bytes.to_vec() }.ready());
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
        1..=VERSION => {
            decode_content(content).ok_or("the checkpoint is damaged: its contents do not fit its header".into())
        }
        other => Err(format!(
            "the checkpoint has format version {other}, and this release reads versions up to {VERSION}; use a newer release"
        )),
    }
}

/// Replaces the latest checkpoint, and keeps that as the previous one.
pub fn write(folder: &Path, archive: &Archive) -> Result<()> {
    let latest = folder.join(LATEST);
    super::write_then(
        &latest,
        |file| encode(archive, file),
        || {
            if latest.exists() { std::fs::rename(&latest, folder.join(PREVIOUS)) } else { Ok(()) }
        },
    )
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
        let mut bytes = Vec::new();
        encode(&archive, &mut bytes).unwrap();
        let mut read = decode(&bytes).unwrap();
        for (name, expected) in [("single", [0.5, -2.0]), ("double", [0.1, 1e-300])] {
            let mut values = [0.0; 2];
            read.array(name, &mut values).unwrap();
            assert_eq!(values, expected);
        }
        assert_eq!(read.values, archive.values);
        assert!(read.arrays.iter().map(|own| (own.0, &**own.1)).eq(archive.arrays.iter().map(|own| (own.0, &**own.1))));
        for copy in crate::testing::damaged(&bytes, 2000).filter(|copy| *copy != bytes) {
            assert!(decode(&copy).is_err());
            // Past the checksum, too.
            decode_content(copy.get(12..).unwrap_or_default());
        }
    }
}
