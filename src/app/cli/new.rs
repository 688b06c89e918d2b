//! `tunica new`.

use super::new_vessel::{self, Scan};
use crate::base::error::{Error, Result};
use crate::say;
use std::path::Path;

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum Template {
    /// A pressure pulse in a fibre-reinforced artery
    Pulse,
    /// Heartbeats in an aneurysm, on a coarse mesh
    Aneurysm,
    /// Heartbeats in a segmented or scanned vessel, given by --from
    Vessel,
}

pub fn write(template: Template, path: &Path, scan: &Scan) -> Result<()> {
    if path.exists() {
        return Err(Error::in_file(path, "the file exists; choose another name"));
    }
    let text = match template {
        Template::Vessel => new_vessel::case(path, scan)?,
        _ if *scan != Scan::default() => {
            return Err(Error::input("--from and --unit are for `new vessel` only, as the other options are"));
        }
        Template::Pulse => include_str!("../../../cases/pressure_pulse.ron").into(),
        Template::Aneurysm => include_str!("../../../cases/aneurysm_coarse.ron").into(),
    };
    std::fs::write(path, text).map_err(|cause| Error::input(format!("cannot write {}: {cause}", path.display())))?;
    say!("wrote {0}; `tunica run {0}` solves it", path.display());
    Ok(())
}
