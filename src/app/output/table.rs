//! CSV files that grow by one row at a time.

use crate::base::error::{Error, Result};
use std::fs::File;
use std::io::{Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

pub struct Table {
    path: PathBuf,
    file: File,
    /// The bytes of the whole rows.
    pub length: u64,
}

/// A user's name as a cell: quoted where needed, and never a spreadsheet formula.
fn text_cell(name: &str) -> String {
    let name = if name.starts_with(['=', '+', '-', '@']) { format!("'{name}") } else { name.into() };
    if name.contains([',', '"', ';', '\n', '\r']) { format!("\"{}\"", name.replace('"', "\"\"")) } else { name }
}

impl Table {
    /// Begins the file, or cuts it back to the `kept` bytes that a checkpoint vouches for.
    pub fn open(path: &Path, columns: &[String], kept: Option<u64>) -> Result<Self> {
        let found = std::fs::metadata(path).map_or(0, |metadata| metadata.len());
        if kept.is_some_and(|kept| found < kept) {
            return Err(Error::in_file(
                path,
                "the file has lost rows since the checkpoint; restore it, or start again with --overwrite",
            ));
        }
        let file = File::options()
            .create(true)
            .write(true)
            .truncate(false)
            .open(path)
            .map_err(|cause| Error::writing(path, cause))?;
        let mut table = Self { path: path.into(), file, length: kept.unwrap_or(0) };
        table.cut().map_err(|cause| Error::writing(path, cause))?;
        if kept.is_none() {
            table.append(columns.iter().map(|name| text_cell(name)))?;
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

    /// A NaN leaves its cell empty.
    pub fn add_row(&mut self, values: impl IntoIterator<Item = f64>) -> Result<()> {
        let cell = |value: f64| match value {
            _ if value.is_nan() => String::new(),
            _ if value.fract() == 0.0 && value.abs() < 1e9 => format!("{}", value + 0.0),
            _ => format!("{value:.11e}"),
        };
        self.append(values.into_iter().map(cell))
    }

    /// A job for any thread, which waits until the rows so far are on disk.
    pub fn syncing(&self) -> impl FnOnce() -> Result<()> + Send + use<> {
        let (path, file) = (self.path.clone(), self.file.try_clone());
        move || file.and_then(|file| file.sync_data()).map_err(|cause| Error::writing(&path, cause))
    }
}
