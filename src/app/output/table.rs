//! CSV files that grow by one row at a time.

use crate::base::error::{Error, Result};
use std::fs::File;
use std::io::{Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

pub struct Table {
    path: PathBuf,
    file: File,
    /// The bytes of the whole rows.
    pub length: u64,
    /// Those of the file, which an older release may have begun with fewer.
    columns: usize,
}

/// A user's name as a cell: quoted where needed, and never a spreadsheet formula.
pub fn text_cell(name: &str) -> String {
    let name = if name.starts_with(['=', '+', '-', '@']) { format!("'{name}") } else { name.into() };
    if name.contains([',', '"', ';', '\n', '\r']) { format!("\"{}\"", name.replace('"', "\"\"")) } else { name }
}

/// A NaN leaves it empty.
pub fn cell(value: f64) -> String {
    match value {
        _ if !value.is_finite() => String::new(),
        _ if value.fract() == 0.0 && value.abs() < 1e9 => format!("{}", value + 0.0),
        _ => format!("{value:.11e}"),
    }
}

/// The number of columns of a file whose first `kept` bytes are whole rows as they were written, under the first of
/// these headings.
fn kept_columns(path: &Path, headings: &[String], kept: u64) -> Result<usize> {
    let mut bytes = Vec::new();
    if let Ok(file) = File::open(path) {
        file.take(kept).read_to_end(&mut bytes).map_err(|cause| Error::in_file(path, cause))?;
    }
    let first = bytes.split(|&byte| byte == b'\n').next().unwrap_or_default();
    let count = (1..=headings.len()).rev().find(|&count| headings[..count].join(",").as_bytes() == first);
    match count.filter(|_| bytes.ends_with(b"\n") && !bytes.contains(&b'\r')) {
        _ if (bytes.len() as u64) < kept && !bytes.contains(&b'\r') && (count.is_some() || bytes.is_empty()) => {
            Err(Error::in_file(
                path,
                "the file has lost rows since the checkpoint; restore it, or start again with --overwrite",
            ))
        }
        Some(count) => Ok(count),
        None => Err(Error::in_file(
            path,
            "the file was saved again by another program, so its rows are not where the checkpoint has them. Nothing was \
             changed; restore it, or start again with --overwrite",
        )),
    }
}

impl Table {
    /// Whether [`Self::open`] would take it.
    pub fn check(path: &Path, columns: &[String], kept: u64) -> Result<()> {
        kept_columns(path, &columns.iter().map(|name| text_cell(name)).collect::<Vec<_>>(), kept).map(drop)
    }

    /// Begins the file, or cuts it back to the `kept` bytes that a checkpoint vouches for.
    pub fn open(path: &Path, columns: &[String], kept: Option<u64>) -> Result<Self> {
        let headings: Vec<String> = columns.iter().map(|name| text_cell(name)).collect();
        let columns = kept.map_or(Ok(headings.len()), |kept| kept_columns(path, &headings, kept))?;
        let file = File::options()
            .create(true)
            .write(true)
            .truncate(false)
            .open(path)
            .map_err(|cause| Error::writing(path, cause))?;
        let mut table = Self { path: path.into(), file, length: kept.unwrap_or(0), columns };
        table.cut().map_err(|cause| Error::writing(path, cause))?;
        if kept.is_none() {
            table.append(headings.into_iter())?;
        }
        Ok(table)
    }

    fn cut(&mut self) -> std::io::Result<()> {
        self.file.set_len(self.length)?;
        self.file.seek(SeekFrom::Start(self.length)).map(drop)
    }

    fn append(&mut self, cells: impl Iterator<Item = String>) -> Result<()> {
        let line = cells.collect::<Vec<_>>().join(",") + "\n";
        if let Err(cause) = self.file.write_all(line.as_bytes()) {
            // Leaves no half row. The first error is the one to report.
            let _ = self.cut();
            return Err(Error::writing(&self.path, cause));
        }
        self.length += line.len() as u64;
        Ok(())
    }

    pub fn add_row(&mut self, values: impl IntoIterator<Item = f64>) -> Result<()> {
        self.append(values.into_iter().take(self.columns).map(cell))
    }

    /// A job for any thread, which waits until the rows so far are on disk.
    pub fn syncing(&self) -> impl FnOnce() -> Result<()> + Send + use<> {
        let (path, file) = (self.path.clone(), self.file.try_clone());
        move || file.and_then(|file| file.sync_data()).map_err(|cause| Error::writing(&path, cause))
    }
}
