// The first half of a dot product: each invocation sums a strided share of `launch.size` quadruples.

@group(0) @binding(1) var<storage, read> first: array<vec4f>;
@group(0) @binding(2) var<storage, read> second: array<vec4f>;
@group(0) @binding(3) var<storage, read_write> partial_sums: array<f32>;

@compute @workgroup_size(workgroup_size)
fn main(@builtin(global_invocation_id) id: vec3u) {
    if id.x >= launch.count { return; }
    var total = vec4f();
    for (var index = id.x; index < launch.size; index += launch.count) {
        total += first[index] * second[index];
    }
    partial_sums[id.x] = (total.x + total.y) + (total.z + total.w);
}
