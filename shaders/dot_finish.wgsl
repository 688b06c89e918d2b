// The second half of a dot product: one workgroup adds `launch.size` partial sums into register `launch.first`.

@group(0) @binding(1) var<storage, read> partial_sums: array<f32>;
@group(0) @binding(2) var<storage, read_write> registers: array<f32>;

var<workgroup> shares: array<f32, workgroup_size>;

@compute @workgroup_size(workgroup_size)
fn main(@builtin(local_invocation_index) thread: u32) {
    var total = 0.0;
    for (var index = thread; index < launch.size; index += workgroup_size) {
        total += partial_sums[index];
    }
    shares[thread] = total;
    for (var half = workgroup_size / 2; half > 0; half /= 2) {
        workgroupBarrier();
        if thread < half {
            shares[thread] += shares[thread + half];
        }
    }
    if thread == 0 {
        registers[launch.first] = shares[0];
    }
}
