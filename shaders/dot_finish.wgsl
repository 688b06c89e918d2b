// The second half of several dot products: a workgroup adds `launch.size` partial sums into the register that its
// parameter names.

@group(0) @binding(1) var<storage, read> partial_sums: array<f32>;
@group(0) @binding(2) var<storage, read_write> registers: array<f32>;

var<workgroup> shares: array<f32, workgroup_size>;

@compute @workgroup_size(workgroup_size)
fn main(@builtin(local_invocation_index) thread: u32, @builtin(workgroup_id) group: vec3u) {
    var total = 0.0;
    for (var index = thread; index < launch.size; index += workgroup_size) {
        total += partial_sums[group.x * launch.size + index];
    }
    shares[thread] = total;
    for (var half = workgroup_size / 2; half > 0; half /= 2) {
        workgroupBarrier();
        if thread < half {
            shares[thread] += shares[thread + half];
        }
    }
    if thread == 0 {
        registers[u32(launch.parameters[group.x / 4][group.x % 4])] = shares[0];
    }
}
