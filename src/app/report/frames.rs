//! The saved times that the view shows, read back from a run's series.

use crate::app::output::Summary;
use crate::base::error::{Error, Result};
use crate::input::meshes::read_with_arrays;
use crate::input::{read_text, vtk::Contents};
use crate::mesh::Point;
use crate::mesh::tools::parallel;
use std::path::{Path, PathBuf};

/// So many frames may be in memory.
const MOST_AT_ONCE: usize = 12;

#[derive(Clone)]
pub struct Entry {
    pub time: f64,
    pub path: PathBuf,
}

/// What `NAME.pvd` lists and is still there.
pub fn listed(folder: &Path, name: &str) -> Result<Vec<Entry>> {
    let path = folder.join(format!("{name}.pvd"));
    if !path.exists() {
        return Ok(Vec::new());
    }
    let text = read_text(&path, super::MOST_BYTES)?;
    let document = roxmltree::Document::parse(&text).map_err(|cause| Error::in_file(&path, cause))?;
    let entry = |node: roxmltree::Node| {
        Some(Entry { time: node.attribute("timestep")?.parse().ok()?, path: folder.join(node.attribute("file")?) })
    };
    Ok(document.descendants().filter_map(entry).filter(|entry| entry.path.exists()).collect())
}

/// Those within a beat of the last; all, if no beat has ended.
pub fn of_last_beat(mut entries: Vec<Entry>, summary: &Summary) -> Vec<Entry> {
    if let Some((last, first_beat)) = entries.last().map(|entry| entry.time).zip(summary.beats.first()) {
        entries.retain(|entry| entry.time >= last - first_beat.end * (1.0 + 1e-6));
    }
    entries
}

/// At most `count`, evenly spread and ending with the last.
pub fn thinned(entries: &[Entry], count: usize) -> Vec<Entry> {
    let count = count.max(1).min(entries.len());
    (1..=count).map(|index| entries[index * entries.len() / count - 1].clone()).collect()
}

/// One file of a series. An array that it lacks reads as zeros.
pub struct Frame(pub Contents);

impl Frame {
    pub fn read(entry: &Entry) -> Result<Self> {
        read_with_arrays(&entry.path).map(Self)
    }

    /// One more of the same series, whose first has `points` points.
    pub fn read_alike(entry: &Entry, points: usize) -> Result<Self> {
        Some(Self::read(entry)?)
            .filter(|frame| frame.points().len() == points)
            .ok_or_else(|| Error::in_file(&entry.path, "its mesh is not that of the other files of its series"))
    }

    /// What `digest` makes of each entry of such a series.
    pub fn digests<T: Send>(entries: &[Entry], points: usize, digest: impl Fn(Self) -> T + Sync) -> Result<Vec<T>> {
        let one = |entry: &Entry| Self::read_alike(entry, points).map(&digest);
        parallel::map_in_shares(entries, entries.len().div_ceil(MOST_AT_ONCE), one).into_iter().collect()
    }

    pub fn points(&self) -> &[Point] {
        &self.0.soup.points
    }

    fn array(&self, name: &str, components: usize) -> Option<&Vec<f64>> {
        self.0.on_points.get(name).filter(|values| values.len() == components * self.points().len())
    }

    pub fn vectors(&self, name: &str) -> Vec<Point> {
        self.array(name, 3).map_or_else(
            || vec![Point::zeros(); self.points().len()],
            |values| values.chunks(3).map(Point::from_column_slice).collect(),
        )
    }

    /// A scalar's values, or a vector's lengths.
    pub fn sizes(&self, name: &str) -> Vec<f64> {
        self.array(name, 1).cloned().unwrap_or_else(|| self.vectors(name).iter().map(Point::norm).collect())
    }
}
