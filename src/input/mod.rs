//! Readers of users' files. Each checks what a file claims before taking memory for it, and none panics.

pub mod companions;
pub mod cort;
pub mod images;
pub mod meshes;
pub mod profiles;
pub mod rcrt;
pub mod svzerod;
#[cfg(test)]
mod tests;
pub mod vtk;
pub mod waveforms;

use crate::base::error::{Error, Result};
use std::io::Read;
use std::path::Path;

pub fn read_bytes(path: &Path, most: u64) -> Result<Vec<u8>> {
    let unreadable = |cause: std::io::Error| Error::input(format!("cannot read {}: {cause}", path.display()));
    let too_large = || Error::in_file(path, format!("the file is larger than the limit of {} MiB", most >> 20));
    let file = std::fs::File::open(path).map_err(unreadable)?;
    if file.metadata().map_err(unreadable)?.len() > most {
        return Err(too_large());
    }
    let mut bytes = Vec::new();
    file.take(most + 1).read_to_end(&mut bytes).map_err(unreadable)?;
    if bytes.len() as u64 > most { Err(too_large()) } else { Ok(bytes) }
}

fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

/// A line's numbers, if it holds nothing else. Fortran may write `1.0d-5`.
fn fortran_numbers(line: &str) -> Option<Vec<f64>> {
    let words = line.split([' ', '\t', ',', ';']).filter(|word| !word.is_empty());
    words.map(|word| word.replace(['d', 'D'], "e").parse().ok().filter(|number: &f64| number.abs() < 1e30)).collect()
}

/// The UTF-16 encoding that a byte-order mark names, or that the zero bytes of Latin letters give away.
fn wide_encoding(bytes: &[u8]) -> Option<&'static encoding_rs::Encoding> {
    match bytes {
        [0xff, 0xfe, ..] | [1..=127, 0, 1..=127, 0, ..] => Some(encoding_rs::UTF_16LE),
        [0xfe, 0xff, ..] | [0, 1..=127, 0, 1..=127, ..] => Some(encoding_rs::UTF_16BE),
        _ => None,
    }
}

fn has_byte_order_mark(bytes: &[u8]) -> bool {
    wide_encoding(bytes).is_some() || bytes.starts_with(b"\xef\xbb\xbf")
}

/// Where `needle` first stands in `bytes`.
fn find(bytes: &[u8], needle: &[u8]) -> Option<usize> {
    bytes.windows(needle.len()).position(|window| window == needle)
}

/// Text with `\n` line ends from UTF-8, UTF-16 or else Windows-1252. Digits read the same in all Windows code pages.
pub fn decode(bytes: &[u8]) -> String {
    let narrow = if std::str::from_utf8(bytes).is_ok() { encoding_rs::UTF_8 } else { encoding_rs::WINDOWS_1252 };
    let text = wide_encoding(bytes).unwrap_or(narrow).decode(bytes).0;
    text.trim_start_matches('\u{feff}').trim_end_matches(['\u{1a}', '\0']).replace("\r\n", "\n").replace('\r', "\n")
}

pub fn read_text(path: &Path, most: u64) -> Result<String> {
    Ok(decode(&read_bytes(path, most)?))
}
