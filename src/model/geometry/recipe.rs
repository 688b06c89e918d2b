//! All that a mesh is made from. A stored mesh serves for as long as this stays the same.

use crate::case::Case;
use crate::mesh::Mesh;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use std::path::{Path, PathBuf};

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Recipe {
    /// The case's `mesh` without its paths, and its `degree`.
    fields: Value,
    /// Of the content of each file or folder that those name.
    checksums: Vec<u32>,
}

/// The mesh of an earlier run.
pub struct KeptMesh {
    /// `None` if the caller has made sure that it is the case's.
    pub recipe: Option<Recipe>,
    pub mesh: Mesh,
}

/// A file with those beside it that have its stem, as a header's data and a volume's faces do; or all in a folder.
fn add_content(hasher: &mut crc32fast::Hasher, path: &Path, depth: usize) {
    let listed = |folder: &Path| crate::input::meshes::entries(&Path::new(".").join(folder), |_| true);
    let stem = |path: &Path| Some(path.file_name()?.to_string_lossy().split('.').next()?.to_string());
    let is_companion = |other: &Path| {
        let is_data =
            other.extension().is_some_and(|ending| ["raw", "zraw", "gz", "vtp"].iter().any(|known| ending == *known));
        is_data && other.file_name() != path.file_name() && stem(other) == stem(path)
    };
    if path.is_dir() {
        let is_mesh = |entry: &&PathBuf| if entry.is_dir() { depth < 2 } else { crate::input::meshes::is_mesh(entry) };
        listed(path).iter().filter(is_mesh).for_each(|entry| add_content(hasher, entry, depth + 1));
        return;
    }
    let beside = listed(path.parent().unwrap_or(path)).into_iter().filter(|other| depth == 0 && is_companion(other));
    let named = crate::input::companions::named_in(path).into_iter().filter(|other| !is_companion(other));
    for file in [path.to_path_buf()].into_iter().chain(beside).chain(named) {
        // What cannot be read is reported when the mesh is made.
        hasher.update(&crate::input::read_bytes(&file, crate::input::meshes::MOST_BYTES).unwrap_or_default());
    }
}

/// Of the content of each file or folder.
pub fn checksums(case: &Case, paths: Vec<&mut PathBuf>) -> Vec<u32> {
    let checksum = |path: &mut PathBuf| {
        let mut hasher = crc32fast::Hasher::new();
        add_content(&mut hasher, &case.source.resolve(path), 0);
        hasher.finalize()
    };
    paths.into_iter().map(checksum).collect()
}

/// Those of all the files that a case reads.
pub fn input_checksums(case: &Case) -> Vec<u32> {
    checksums(case, case.fields.clone().files())
}

/// The path of the first value that differs. Fields that a later release adds are no change, as long as they have their
/// defaults, which are all empty.
pub fn first_difference(old: &Value, new: &Value) -> Option<String> {
    let is_empty = |value: &Value| {
        value.is_null()
            || *value == false
            || value.as_array().is_some_and(Vec::is_empty)
            || value.as_object().is_some_and(|map| map.is_empty())
    };
    match (old, new) {
        (Value::Object(old), Value::Object(new)) => old.keys().chain(new.keys()).find_map(|name| {
            let rest = match (old.get(name), new.get(name)) {
                (Some(old), Some(new)) => first_difference(old, new),
                (None, Some(new)) if is_empty(new) => None,
                _ => Some(String::new()),
            };
            rest.map(|rest| format!(".{name}{rest}"))
        }),
        (Value::Array(old), Value::Array(new)) if old.len() == new.len() => {
            old.iter().zip(new).find_map(|(a, b)| first_difference(a, b))
        }
        _ => (old != new).then(String::new),
    }
}

impl Recipe {
    /// As if its files were empty.
    pub fn of_fields(case: &Case) -> Self {
        let mut mesh = case.fields.mesh.clone();
        mesh.files().into_iter().for_each(|path| path.clear());
        let fields = serde_json::to_value((mesh, case.fields.numerics.degree)).unwrap_or_default();
        Self { fields, checksums: Vec::new() }
    }

    pub fn of(case: &Case) -> Self {
        Self { checksums: checksums(case, case.fields.mesh.clone().files()), ..Self::of_fields(case) }
    }

    pub fn is_as(&self, old: &Self) -> bool {
        self.checksums == old.checksums && first_difference(&old.fields, &self.fields).is_none()
    }
}
