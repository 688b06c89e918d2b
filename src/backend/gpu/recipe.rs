//! The text of a shader that runs several stages in turn.

use super::programs::{Number, Program, Reach};
use crate::backend::Clusters;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

/// Dispatches fold into a second dimension after this many workgroups, since one holds at most 65,535.
pub const GROUPS_PER_ROW: usize = 32768;

#[derive(Clone, Default)]
pub struct Recipe {
    pub stages: Vec<Arc<Program>>,
    /// For each binding of one stage after another, the shader's buffer. They are numbered as they first appear.
    pub slots: Vec<u8>,
}

// Each program is made once, so its address stands for it.
impl Hash for Recipe {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.stages.iter().for_each(|stage| Arc::as_ptr(stage).hash(state));
        self.slots.hash(state);
    }
}

impl PartialEq for Recipe {
    fn eq(&self, other: &Self) -> bool {
        self.slots == other.slots && self.stages.iter().map(Arc::as_ptr).eq(other.stages.iter().map(Arc::as_ptr))
    }
}

impl Eq for Recipe {}

/// Replaces each name after a `$`, and drops the comments.
fn fill_in(text: &str, meaning: impl Fn(&str) -> Option<String>) -> String {
    let code: String = text.split_inclusive('\n').filter(|line| !line.trim_start().starts_with("//")).collect();
    let mut pieces = code.split('$');
    let front = pieces.next().unwrap_or_default().to_string();
    pieces.fold(front, |filled, piece| {
        let (name, rest) =
            piece.split_at(piece.find(|c: char| !c.is_alphanumeric() && c != '_').unwrap_or(piece.len()));
        filled + &meaning(name).unwrap_or_else(|| panic!("a stage has no `{name}`")) + rest
    })
}

impl Recipe {
    /// With a buffer of its own for each binding.
    pub fn of(stage: Arc<Program>) -> Self {
        Self { slots: (0..stage.bindings.len() as u8).collect(), stages: vec![stage] }
    }

    pub fn name(&self) -> String {
        self.stages.iter().map(|stage| stage.name).collect::<Vec<_>>().join(" + ")
    }

    pub fn workgroup_size(&self) -> usize {
        self.stages[0].workgroup_size()
    }

    /// Each buffer's type, and whether it is written.
    pub fn buffers(&self) -> Vec<(Number, bool)> {
        let mut buffers = Vec::new();
        for (binding, &slot) in self.stages.iter().flat_map(|stage| &stage.bindings).zip(&self.slots) {
            buffers.resize(buffers.len().max(usize::from(slot) + 1), (binding.number, false));
            buffers[usize::from(slot)].1 |= binding.is_written;
        }
        buffers
    }

    /// Of the immediate data: a zero of which the compiler knows nothing, and then each stage's.
    pub fn words(&self) -> usize {
        1 + self.stages.iter().map(|stage| stage.words.len()).sum::<usize>()
    }

    /// Each stage stands behind a test of its own count, and passes its results on through memory. So a compiler rounds
    /// it as it would alone, and results do not depend on which stages happen to be joined.
    pub fn source(&self, has_subgroups: bool) -> String {
        let buffers = self.buffers().into_iter().enumerate().map(|(slot, (number, is_written))| {
            let access = if is_written { "read_write" } else { "read" };
            format!("@group(0) @binding({slot}) var<storage, {access}> buffer_{slot}: array<{}>;\n", number.name())
        });
        let (mut fields, mut functions, mut calls, mut slots) =
            (String::new(), String::new(), String::new(), &*self.slots);
        for (number, stage) in self.stages.iter().enumerate() {
            let own = slots.split_off(..stage.bindings.len()).unwrap_or_default();
            let body = fill_in(&stage.text, |name| match stage.bindings.iter().position(|own| own.name == name) {
                Some(binding) => Some(format!("buffer_{}", own[binding])),
                None => stage.words.iter().any(|word| word.0 == name).then(|| format!("launch.{name}_{number}")),
            });
            fields.extend(stage.words.iter().map(|(name, kind)| format!("{name}_{number}: {}, ", kind.name())));
            functions += &format!("fn stage_{number}(index: u32, thread: u32, group: u32) {{\n{body}}}\n");
            if number > 0 && stage.bindings.iter().any(|binding| binding.reach == Reach::Team) {
                calls += "    storageBarrier();\n";
            }
            calls += &format!("    stage_{number}(group * workgroup_size + thread, thread, group);\n");
        }
        let (builtins, size, place, partner) = match has_subgroups {
            true => (
                ", @builtin(subgroup_size) size: u32, @builtin(subgroup_id) subgroup: u32, \
                 @builtin(subgroup_invocation_id) member: u32",
                "size",
                "subgroup * size + member",
                "subgroupShuffleXor(own, distance)",
            ),
            false => ("", "1u", "thread", "own"),
        };
        format!(
            "const workgroup_size = {}u;
const most_unknowns = {}u;
fn partner(own: vec4f, distance: u32) -> vec4f {{ return {partner}; }}
{}
struct Launch {{ zero: u32, {fields}}}
var<immediate> launch: Launch;
{}{functions}
@compute @workgroup_size(workgroup_size)
fn main(@builtin(local_invocation_index) thread: u32, @builtin(workgroup_id) id: vec3u{builtins}) {{
    let group = id.x + id.y * {GROUPS_PER_ROW}u;
    subgroup_size = {size};
    place_in_workgroup = {place};
{calls}}}
",
            self.workgroup_size(),
            Clusters::MOST_UNKNOWNS,
            include_str!("../../../shaders/prelude.wgsl"),
            buffers.collect::<String>()
        )
    }
}
