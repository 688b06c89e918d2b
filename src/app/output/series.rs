//! Time series for ParaView.

use super::{Writer, vtu, write_atomically};
use crate::base::error::{Error, Result};
use crate::simulation::Frame;
use serde::{Deserialize, Serialize};
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Steps,
    Beats,
    /// Just after the peak of each beat.
    Systoles,
}

/// One entry of a series: a step's or a beat's number, and its time.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Stamp {
    pub number: usize,
    pub time: f64,
}

impl Kind {
    /// For the fluid, the solid and the wall. Each names a `.pvd` file and a folder.
    pub fn names(self) -> [&'static str; 3] {
        match self {
            Self::Steps => ["fluid", "solid", "wall"],
            Self::Beats => ["fluid_beats", "solid_beats", "wall_beats"],
            Self::Systoles => ["fluid_systoles", "solid_systoles", "wall_systoles"],
        }
    }
}

impl Stamp {
    /// Relative to the output folder.
    pub fn file(self, name: &str) -> String {
        format!("{name}/{:06}.vtu", self.number)
    }
}

pub struct Series {
    folder: PathBuf,
    kind: Kind,
    pub stamps: Vec<Stamp>,
    /// In the order of [`Kind::names`].
    outlines: Arc<[OnceLock<String>; 3]>,
}

fn write_index(folder: &Path, name: &str, stamps: &[Stamp]) -> Result<()> {
    let lines = stamps
        .iter()
        .map(|stamp| format!("    <DataSet timestep=\"{:.9e}\" file=\"{}\"/>\n", stamp.time, stamp.file(name)));
    let lines: String = lines.collect();
    let text = format!(
        "<?xml version=\"1.0\"?>\n<VTKFile type=\"Collection\" version=\"1.0\">\n  <Collection>\n{lines}  </Collection>\n</VTKFile>\n"
    );
    write_atomically(&folder.join(format!("{name}.pvd")), text)
}

/// The numbered files of a series, finished or not.
fn numbered_files(folder: &Path) -> impl Iterator<Item = (usize, PathBuf)> {
    std::fs::read_dir(folder).into_iter().flatten().flatten().filter_map(|entry| {
        let number = entry.file_name().to_str()?.trim_end_matches(".partial").strip_suffix(".vtu")?.parse().ok()?;
        Some((number, entry.path()))
    })
}

impl Series {
    /// Goes on from `stamps`, and removes any other entry.
    pub fn open(folder: &Path, kind: Kind, stamps: Vec<Stamp>) -> Result<Self> {
        for name in kind.names() {
            let index = folder.join(format!("{name}.pvd"));
            match (index.exists(), stamps.is_empty()) {
                (true, true) => std::fs::remove_file(&index).map_err(|cause| Error::writing(&index, cause))?,
                (true, false) => write_index(folder, name, &stamps)?,
                _ => {}
            }
            for (_, path) in
                numbered_files(&folder.join(name)).filter(|file| stamps.iter().all(|stamp| stamp.number != file.0))
            {
                std::fs::remove_file(&path).map_err(|cause| Error::writing(&path, cause))?;
            }
        }
        Ok(Self { folder: folder.into(), kind, stamps, outlines: Arc::default() })
    }

    /// `frame` is called on another thread. Once its files are on disk, `stored` gets it.
    pub fn add(
        &mut self,
        writer: &mut Writer,
        stamp: Stamp,
        frame: impl FnOnce() -> Frame + Send + 'static,
        stored: impl FnOnce(Frame) + Send + 'static,
    ) -> Result<()> {
        self.stamps.retain(|old| old.number != stamp.number);
        self.stamps.push(stamp);
        let (folder, stamps, names) = (self.folder.clone(), self.stamps.clone(), self.kind.names());
        let outlines = self.outlines.clone();
        writer.add(move || {
            let frame = frame();
            let datasets = [&frame.fluid, &frame.solid, &frame.wall];
            let documents = [0, 1, 2].map(|k| datasets[k].as_ref().map(|own| vtu::document(own, &[], &outlines[k])));
            move || {
                for (name, document) in names.into_iter().zip(documents) {
                    let Some(document) = document else { continue };
                    std::fs::create_dir_all(folder.join(name))
                        .map_err(|cause| Error::writing(&folder.join(name), cause))?;
                    write_atomically(&folder.join(stamp.file(name)), document)?;
                    write_index(&folder, name, &stamps)?;
                }
                stored(frame);
                Ok(())
            }
        })
    }
}
