//! The files of a run. Each appears whole or not at all, so whatever is on disk can be read at any moment.

pub mod checkpoint;
mod folder;
pub mod series;
mod summary;
mod table;
pub mod vtu;

pub use folder::Folder;
pub use series::{Kind, Series, Stamp};
pub use summary::{Status, Summary};
pub use table::Table;

use crate::error::{Error, Result};
use std::io::Write;
use std::path::{Path, PathBuf};

fn partial_path(path: &Path) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(".partial");
    name.into()
}

/// Writes beside `path` and, once that is on disk, calls `before_rename` and renames it.
fn write_then(path: &Path, bytes: &[u8], before_rename: impl FnOnce() -> std::io::Result<()>) -> Result<()> {
    let partial = partial_path(path);
    let written =
        std::fs::File::create(&partial).and_then(|mut file| file.write_all(bytes).and_then(|()| file.sync_data()));
    written.and_then(|()| before_rename()).and_then(|()| std::fs::rename(&partial, path)).map_err(|cause| {
        // The first error is the one to report.
        let _ = std::fs::remove_file(&partial);
        Error::writing(path, cause)
    })
}

pub fn write_atomically(path: &Path, bytes: impl AsRef<[u8]>) -> Result<()> {
    write_then(path, bytes.as_ref(), || Ok(()))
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
