// The first half of several dot products: each invocation sums a strided share of one product's quadruples.
// The back end defines `partial_sums`, and `share(product, thread)` with the vectors that it reads.
// `launch.size` invocations share a product.

@compute @workgroup_size(workgroup_size)
fn main(@builtin(global_invocation_id) id: vec3u) {
    if id.x >= launch.count { return; }
    let total = share(id.x / launch.size, id.x % launch.size);
    partial_sums[id.x] = (total.x + total.y) + (total.z + total.w);
}
