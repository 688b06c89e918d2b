// Adds up element vectors at the nodes. Each node gathers its own terms in a fixed order, so no atomics are needed.
// The back end defines `Number` as f32 or vec4f.

// [node, where its terms begin], closed by one more pair
@group(0) @binding(1) var<storage, read> targets: array<vec2u>;
@group(0) @binding(2) var<storage, read> terms: array<u32>;
@group(0) @binding(3) var<storage, read> element_vectors: array<Number>;
@group(0) @binding(4) var<storage, read_write> output: array<Number>;

@compute @workgroup_size(workgroup_size)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let index = invocation_index(id);
    if index >= launch.count { return; }
    let node = targets[index];
    let end = targets[index + 1].y;
    var total = Number();
    for (var term = node.y; term < end; term++) {
        total += element_vectors[terms[term]];
    }
    output[node.x] += total;
}
