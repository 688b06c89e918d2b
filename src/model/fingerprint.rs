//! What must be the same for a run to be resumed: its mesh, its physics and the columns of its results.

use crate::case::Fields;
use crate::mesh::{Bounds, Mesh, Point};
use serde::{Deserialize, Serialize};
use serde_json::Value;

const FIXED: [&str; 12] = [
    "arrays",
    "define",
    "fluid",
    "solids",
    "fibres",
    "gravity",
    "boundaries",
    "start",
    "initial",
    "probes",
    "forces",
    "sections",
];

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Fingerprint {
    topology: u32,
    /// A scrambled sum of the coordinates, and their scale. It is compared with a tolerance, since another machine's
    /// sines differ in the last bit.
    geometry: f64,
    scale: f64,
    tables: u32,
    /// The order of the result columns, which a JSON map would lose.
    columns: Vec<String>,
    fields: Value,
}

/// The path of the first value of `old` that `new` does not have. Fields that a later release adds are no change.
fn first_change(old: &Value, new: &Value) -> Option<String> {
    let (Value::Object(old), Value::Object(new)) = (old, new) else { return (old != new).then(String::new) };
    // A table's file may move; its numbers are compared apart.
    old.iter().filter(|(name, _)| *name != "file").find_map(|(name, value)| match new.get(name) {
        Some(other) => first_change(value, other).map(|rest| format!(".{name}{rest}")),
        None => Some(String::new()),
    })
}

impl Fingerprint {
    pub fn new(fields: &Fields, mesh: &Mesh, tables: u32, columns: Vec<String>) -> Self {
        let mut topology = crc32fast::Hasher::new();
        mesh.cells.iter().for_each(|node| topology.update(&node.to_le_bytes()));
        mesh.cell_regions.iter().for_each(|&region| topology.update(mesh.regions[usize::from(region)].as_bytes()));
        for (name, faces) in &mesh.boundaries {
            topology.update(name.as_bytes());
            faces.iter().for_each(|face| topology.update(&(6 * face.cell + u32::from(face.side)).to_le_bytes()));
        }
        let weight = |n: usize| (n as u64).wrapping_mul(0x9e37_79b9).wrapping_rem(1009) as f64 / 1009.0;
        let moment = |(n, point): (usize, &Point)| {
            (0..3).map(|axis| weight(3 * n + axis) * point[axis] * point[axis].abs()).sum::<f64>()
        };
        let mut value = serde_json::to_value(fields).unwrap_or_default();
        value.as_object_mut().into_iter().for_each(|object| object.retain(|name, _| FIXED.contains(&name.as_str())));
        let bounds = Bounds::of(mesh.points.iter().copied());
        Self {
            topology: topology.finalize(),
            geometry: mesh.points.iter().enumerate().map(moment).sum::<f64>() / mesh.points.len() as f64,
            scale: bounds.size().norm() * (bounds.size().norm() + bounds.centre().norm()),
            tables,
            columns,
            fields: value,
        }
    }

    /// What differs in `self` from the checkpoint's.
    pub fn change_from(&self, old: &Self) -> Option<String> {
        if self.topology != old.topology || (self.geometry - old.geometry).abs() > 1e-13 * self.scale {
            Some("the mesh".into())
        } else if let Some(path) = first_change(&old.fields, &self.fields) {
            Some(format!("`{}`", path.trim_start_matches('.')))
        } else if self.tables != old.tables {
            Some("a waveform table, an array or a file of Windkessels".into())
        } else {
            (self.columns != old.columns).then(|| "the list of probes, forces and boundaries".into())
        }
    }
}
