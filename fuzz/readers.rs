//! Feeds the reader for the extension in `READER`. `fuzz/run` builds and starts it.
#![no_main]

use libfuzzer_sys::{fuzz_mutator, fuzz_target, fuzzer_mutate};
use std::io::{Cursor, Read, Write};
use zip::{CompressionMethod, ZipArchive, ZipWriter, write::SimpleFileOptions};

static READER: std::sync::LazyLock<String> = std::sync::LazyLock::new(|| std::env::var("READER").expect("READER"));

const MOST_ENTRY_BYTES: usize = 16 << 10;

fuzz_target!(
    // libFuzzer's own hook would end the process for a dependency's panic that a reader turns into a message.
    init: drop(std::panic::take_hook()),
    |bytes: &[u8]| drop(tunica::fuzzing::read(&READER, bytes))
);

/// Changes one file inside a zip archive, whose checksums would otherwise hide all that it holds.
fn mutate_entry(bytes: &[u8], choice: usize) -> Option<Vec<u8>> {
    let mut archive = ZipArchive::new(Cursor::new(bytes)).ok()?;
    let chosen = choice.checked_rem(archive.len())?;
    let mut writer = ZipWriter::new(Cursor::new(Vec::new()));
    for index in 0..archive.len() {
        let (entry, mut content) = (archive.by_index(index).ok()?, Vec::new());
        let name = String::from_utf8_lossy(entry.name_raw()).into_owned();
        entry.take(MOST_ENTRY_BYTES as u64).read_to_end(&mut content).ok()?;
        if index == chosen {
            let length = content.len();
            content.resize(MOST_ENTRY_BYTES, 0);
            let length = fuzzer_mutate(&mut content, length, MOST_ENTRY_BYTES);
            content.truncate(length);
        }
        writer.start_file(name, SimpleFileOptions::default().compression_method(CompressionMethod::Stored)).ok()?;
        writer.write_all(&content).ok()?;
    }
    Some(writer.finish().ok()?.into_inner())
}

fuzz_mutator!(|bytes: &mut [u8], length: usize, most: usize, seed: u32| {
    // One mutation in four is of the archive itself.
    let inside = (*READER == "xlsx" && seed % 4 != 0).then(|| mutate_entry(&bytes[..length], seed as usize / 4));
    match inside.flatten().filter(|changed| changed.len() <= most) {
        Some(changed) => {
            bytes[..changed.len()].copy_from_slice(&changed);
            changed.len()
        }
        None => fuzzer_mutate(bytes, length, most),
    }
});
