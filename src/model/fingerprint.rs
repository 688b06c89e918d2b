//! What must be the same for a run to be resumed: its mesh, its physics and the columns of its results.

use crate::case::conditions::Condition;
use crate::case::{Case, Fields};
use crate::mesh::{Bounds, Mesh, Point};
use crate::model::geometry::recipe::{checksums, first_difference};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

/// Those may change while a run goes on. The mesh is compared as it is built.
const FREE: [&str; 4] = ["mesh", "time", "output", "numerics"];
/// The maps of names in an older checkpoint, and the fields that it did not know.
const NAMED: [&str; 7] = ["arrays", "define", "solids", "boundaries", "probes", "forces", "sections"];
const LATER: [&str; 6] = ["circuit", "drops", "zones", "age", "dyes", "fluctuations"];

/// The case as it resolves, face by face and without the paths of its files.
#[derive(Clone, Debug, Serialize, Deserialize)]
struct Resolved {
    fixed: Value,
    free: Value,
    /// The names whose order counts, which a JSON map would lose.
    order: Vec<String>,
    /// Of the files whose content `tables` does not cover.
    files: Vec<u32>,
}

impl Resolved {
    fn new(case: &Case, spelt_out: &Fields) -> Self {
        let mut fields = spelt_out.clone();
        let arrays = fields.arrays.values_mut().map(|array| &mut array.file);
        let measured = fields.boundaries.values_mut().filter_map(|own| {
            if let Condition::Inflow { measured, .. } = own { Some(&mut measured.as_mut()?.file) } else { None }
        });
        let files = checksums(
            case,
            arrays.chain(measured).chain(fields.circuit.iter_mut().flat_map(|own| &mut own.file)).collect(),
        );
        fields.files().into_iter().for_each(|path| path.clear());
        let of_circuit = fields
            .circuit
            .iter()
            .flat_map(|own| own.blocks.iter().map(|own| own.0).chain(own.pressures.iter().map(|own| own.0)));
        let of_results = fields
            .drops
            .iter()
            .map(|own| own.0)
            .chain(fields.zones.iter().map(|own| own.0))
            .chain(fields.dyes.iter().map(|own| own.0));
        let mut fixed = physics_of(&fields);
        fixed["output"] = json!({"low_shear": fields.output.low_shear, "high_shear": fields.output.high_shear});
        let free = json!({"time": fields.time, "numerics": fields.numerics});
        Self { fixed, free, order: of_circuit.chain(of_results).map(Into::into).collect(), files }
    }
}

fn physics_of(fields: &Fields) -> Value {
    let mut value = serde_json::to_value(fields).unwrap_or_default();
    value.as_object_mut().into_iter().for_each(|object| object.retain(|name, _| !FREE.contains(&name.as_str())));
    value
}

/// The path of the first name or field that an older checkpoint's case did not have.
fn first_addition(old: &Value, new: &Value) -> Option<String> {
    let in_map = |map: &str| {
        new[map].as_object()?.keys().find(|name| old[map].get(name).is_none()).map(|name| format!("{map}.{name}"))
    };
    NAMED.into_iter().find_map(in_map).or(LATER.into_iter().find(|name| new.get(name).is_some()).map(Into::into))
}

fn quoted(path: String) -> String {
    format!("`{}`", path.trim_start_matches('.'))
}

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
    /// As written.
    fields: Value,
    /// `None` before format 5.
    #[serde(default)]
    resolved: Option<Resolved>,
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
    pub fn new(case: &Case, spelt_out: &Fields, mesh: &Mesh, tables: u32, columns: Vec<String>) -> Self {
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

        let bounds = Bounds::of(mesh.points.iter().copied());
        Self {
            topology: topology.finalize(),
            geometry: mesh.points.iter().enumerate().map(moment).sum::<f64>() / mesh.points.len() as f64,
            scale: bounds.size().norm() * (bounds.size().norm() + bounds.centre().norm()),
            tables,
            columns,
            fields: physics_of(&case.fields),
            resolved: Some(Resolved::new(case, spelt_out)),
        }
    }

    /// What differs in `self` from the checkpoint's.
    pub fn change_from(&self, old: &Self) -> Option<String> {
        let both = old.resolved.as_ref().zip(self.resolved.as_ref());
        let path = match both {
            Some((old, new)) => first_difference(&old.fixed, &new.fixed),
            None => first_change(&old.fields, &self.fields).or(first_addition(&old.fields, &self.fields)),
        };
        if self.topology != old.topology || (self.geometry - old.geometry).abs() > 1e-13 * self.scale {
            Some("the mesh".into())
        } else if self.columns != old.columns || both.is_some_and(|(old, new)| old.order != new.order) {
            Some(
                path.map_or(String::new(), |path| format!("with {}, ", quoted(path)))
                    + "the list of probes, boundaries and other results",
            )
        } else if path.is_some() {
            path.map(quoted)
        } else {
            (self.tables != old.tables || both.is_some_and(|(old, new)| old.files != new.files)).then(|| {
                "the content of a waveform table, an array, a circuit or another file that the case reads".into()
            })
        }
    }

    /// What differs in the blood and in what drives it, whatever the mesh.
    pub fn change_of_loads(&self, old: &Self) -> Option<String> {
        let in_field = |name: &str| {
            let difference = first_change(old.fields.get(name)?, self.fields.get(name).unwrap_or(&Value::Null));
            difference.map(|rest| quoted(format!("{name}{rest}")))
        };
        let in_tables = (self.tables != old.tables).then(|| "the content of a waveform table".into());
        ["fluid", "boundaries", "circuit"].into_iter().find_map(in_field).or(in_tables)
    }

    /// The first setting of `time` or `numerics` that differs. Only steps that are still to come can follow it.
    pub fn new_setting(&self, old: &Self) -> Option<String> {
        first_difference(&old.resolved.as_ref()?.free, &self.resolved.as_ref()?.free).map(quoted)
    }
}
