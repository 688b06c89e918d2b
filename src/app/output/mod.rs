//! The files of a run. Each appears whole or not at all, so whatever is on disk can be read at any moment.

pub mod centrelines;
pub mod checkpoint;
mod folder;
mod series;
pub mod stored_mesh;
mod stress;
mod summary;
mod table;
pub mod vtu;
mod writer;

pub use folder::Folder;
pub use series::{Kind, Series, Stamp};
pub use stress::PeakStress;
pub use summary::{Place, Role, Status, Summary};
pub use table::{Table, cell, text_cell};
pub use writer::Writer;

use crate::base::error::{Error, Result};
use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};

fn partial_path(path: &Path) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(".partial");
    name.into()
}

/// Fills a file beside `path` and, once that is on disk, calls `before_rename` and renames it.
fn write_then(
    path: &Path,
    fill: impl FnOnce(&mut File) -> std::io::Result<()>,
    before_rename: impl FnOnce() -> std::io::Result<()>,
) -> Result<()> {
    let partial = partial_path(path);
    let written = File::create(&partial).and_then(|mut file| fill(&mut file).and_then(|()| file.sync_data()));
    written.and_then(|()| before_rename()).and_then(|()| std::fs::rename(&partial, path)).map_err(|cause| {
        // The first error is the one to report.
        let _ = std::fs::remove_file(&partial);
        Error::writing(path, cause)
    })
}

pub fn write_atomically(path: &Path, bytes: impl AsRef<[u8]>) -> Result<()> {
    write_then(path, |file| file.write_all(bytes.as_ref()), || Ok(()))
}

/// Makes a user's text safe in XML and HTML, attributes included.
pub fn escape(text: &str) -> String {
    let plain = text
        .replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace('"', "&quot;")
        .replace('\'', "&#39;");
    plain.replace(|letter: char| letter.is_control() && letter != '\n', " ")
}
