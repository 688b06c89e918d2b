//! The output folder: its lock, and the rule that results are not overwritten unasked.

use super::checkpoint::{LATEST, PREVIOUS};
use crate::base::error::{Error, Result};
use std::fs::{File, TryLockError};
use std::path::{Path, PathBuf};

const RESULTS: [&str; 11] = [
    LATEST,
    PREVIOUS,
    "probes.csv",
    "steps.csv",
    "beats.csv",
    "summary.json",
    "report.html",
    "fluid.pvd",
    "solid.pvd",
    "centreline.csv",
    "convergence.json",
];

/// Held for the length of a run.
pub struct Folder {
    pub path: PathBuf,
    _lock: File,
}

impl Folder {
    pub const CASE: &str = "resolved.ron";

    pub fn has_results(path: &Path) -> bool {
        RESULTS.iter().any(|name| path.join(name).exists())
    }

    pub fn claim(path: &Path) -> Result<Self> {
        let unusable =
            |cause: std::io::Error| Error::system(format!("cannot use {} for the results: {cause}", path.display()));
        std::fs::create_dir_all(path).map_err(unusable)?;
        let lock = File::create(path.join(".lock")).map_err(unusable)?;
        // A file system without locks is used without.
        if let Err(TryLockError::WouldBlock) = lock.try_lock() {
            return Err(Error::in_file(path, "another run is writing there"));
        }
        Ok(Self { path: path.into(), _lock: lock })
    }

    /// Removes an earlier run's files, and no others.
    pub fn clear(&self) -> Result<()> {
        let mut present = RESULTS.iter().map(|name| self.path.join(name)).filter(|path| path.exists());
        present.try_for_each(|path| std::fs::remove_file(&path).map_err(|cause| Error::writing(&path, cause)))
    }
}
