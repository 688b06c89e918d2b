//! `mesh.bin`: the mesh that a run began with, in a checkpoint's layout. It lets the run go on after the mesher has changed.

use super::checkpoint;
use crate::base::error::{Error, Result};
use crate::mesh::stored::StoredMesh;
use crate::model::{KeptMesh, Recipe};
use crate::physics::archive::Archive;
use std::path::Path;

pub const FILE: &str = "mesh.bin";

pub fn write(folder: &Path, mut recipe: Recipe, StoredMesh { mut layout, arrays }: StoredMesh) -> Result<()> {
    let mut archive = Archive::default();
    archive.value("recipe", &mut recipe)?;
    archive.value("layout", &mut layout)?;
    arrays.into_iter().try_for_each(|(name, mut values)| archive.array(&name, &mut values))?;
    super::write_then(&folder.join(FILE), |file| checkpoint::encode(&archive, file), || Ok(()))
}

pub fn decode(bytes: &[u8]) -> Option<KeptMesh> {
    let (mut archive, mut recipe) = (checkpoint::decode(bytes).ok()?, Recipe::default());
    let mut stored = StoredMesh { layout: Default::default(), arrays: Default::default() };
    archive.value("recipe", &mut recipe).and(archive.value("layout", &mut stored.layout)).ok()?;
    stored.arrays.extend(archive.arrays.iter().map(|(name, numbers)| (name.clone(), vec![0.0; numbers.count()])));
    stored.arrays.iter_mut().try_for_each(|(name, values)| archive.array(name, values)).ok()?;
    Some(KeptMesh { recipe: Some(recipe), mesh: stored.into_mesh()? })
}

/// `None` if the run has stored none.
pub fn read(folder: &Path) -> Result<Option<KeptMesh>> {
    let path = folder.join(FILE);
    if !path.exists() {
        return Ok(None);
    }
    let damaged = || Error::in_file(&path, "the file is damaged; delete it, and the mesh is made again");
    decode(&crate::input::read_bytes(&path, checkpoint::MOST_BYTES)?).map(Some).ok_or_else(damaged)
}
