// Stands before every shader, written or generated.

// Per-item data is stored in tiles, as [tile][slot][lane], so that neighbouring invocations load neighbouring words.
const lanes = 32u;
const workgroup_size = 64u;

struct Launch {
    // The number of invocations that have work.
    count: u32,
    // The meaning of these three is the shader's own.
    first: u32,
    last: u32,
    size: u32,
    parameters: array<vec4f, 4>,
}

@group(0) @binding(0) var<uniform> launch: Launch;

// A dispatch holds at most 65,535 workgroups per dimension, so long ones fold after 32,768.
fn invocation_index(id: vec3u) -> u32 {
    return id.x + id.y * 32768u * workgroup_size;
}
