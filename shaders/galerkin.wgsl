// coarse += R · fine · P, one invocation per coarse row, for one row of the blocks, which are `launch.size` wide.
// A dispatch takes entries `launch.first..launch.last` of R's rows, which bounds the work of an invocation.

@group(0) @binding(1) var<storage, read> restriction_columns: array<u32>;
@group(0) @binding(2) var<storage, read> restriction_starts: array<u32>;
@group(0) @binding(3) var<storage, read> restriction: array<f32>;
@group(0) @binding(4) var<storage, read> fine_columns: array<u32>;
@group(0) @binding(5) var<storage, read> fine_starts: array<u32>;
@group(0) @binding(6) var<storage, read> fine: array<f32>;
@group(0) @binding(7) var<storage, read> prolongation_columns: array<u32>;
@group(0) @binding(8) var<storage, read> prolongation_starts: array<u32>;
@group(0) @binding(9) var<storage, read> prolongation: array<f32>;
@group(0) @binding(10) var<storage, read> coarse_columns: array<u32>;
@group(0) @binding(11) var<storage, read> coarse_starts: array<u32>;
@group(0) @binding(12) var<storage, read_write> coarse: array<f32>;

// Rows are sorted, and padded with their last column; this finds a column's first entry.
fn coarse_entry(row: u32, column: u32) -> u32 {
    var low = coarse_starts[row / lanes];
    var high = coarse_starts[row / lanes + 1] - 1;
    while low < high {
        let middle = (low + high) / 2;
        if coarse_columns[middle * lanes + row % lanes] < column { low = middle + 1; } else { high = middle; }
    }
    return low;
}

// coarse[row, :] += weight · fine[i, j] · P[j, :], where `source` is the address of fine[i, j].
fn spread(row: u32, j: u32, weight: f32, source: u32) {
    for (var p = prolongation_starts[j / lanes]; p < prolongation_starts[j / lanes + 1]; p++) {
        let factor = weight * prolongation[p * lanes + j % lanes];
        if factor != 0.0 {
            let entry = coarse_entry(row, prolongation_columns[p * lanes + j % lanes]);
            for (var k = 0u; k < launch.size; k++) {
                coarse[(entry * launch.size + k) * lanes + row % lanes] += factor * fine[source + k * lanes];
            }
        }
    }
}

@compute @workgroup_size(workgroup_size)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let row = invocation_index(id);
    if row >= launch.count { return; }
    let start = restriction_starts[row / lanes];
    let end = min(start + launch.last, restriction_starts[row / lanes + 1]);
    for (var r = start + launch.first; r < end; r++) {
        let weight = restriction[r * lanes + row % lanes];
        if weight != 0.0 {
            let i = restriction_columns[r * lanes + row % lanes];
            for (var a = fine_starts[i / lanes]; a < fine_starts[i / lanes + 1]; a++) {
                spread(row, fine_columns[a * lanes + i % lanes], weight, a * launch.size * lanes + i % lanes);
            }
        }
    }
}
