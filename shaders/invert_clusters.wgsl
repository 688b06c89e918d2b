// Inverts the part of a matrix within each cluster of nodes, by Gauss-Jordan elimination in workgroup memory, with an
// invocation for each row. A node has `size` unknowns. An empty row, that of a fixed unknown, stays empty.
// `unknowns` holds [node, the cluster's count of unknowns · 256 + this one's number]; that count is 0 for an idle invocation.
let node = $unknowns[2 * index];
let count = $unknowns[2 * index + 1] / 256;
let row = $unknowns[2 * index + 1] % 256;
let part = row % $size;
let lane = node % lanes;
// The cluster's nodes are the columns of the inverse.
let start = $inverse_starts[node / lanes];

var entry = $matrix_starts[node / lanes];
let end = $matrix_starts[node / lanes + 1];
for (var k = 0u; k < count; k++) {
    let column = $inverse_columns[(start + k / $size) * lanes + lane];
    while entry + 1 < end && $matrix_columns[entry * lanes + lane] < column { entry++; }
    var value = 0.0;
    if $matrix_columns[entry * lanes + lane] == column {
        let at = (entry * $size + k % $size) * lanes + lane;
        if part == 0 { value = $matrix_0[at]; } else if part == 1 { value = $matrix_1[at]; } else { value = $matrix_2[at]; }
    }
    dense[k * workgroup_size + thread] = value * select(1.0, 1.0 + $shift, k == row);
}

for (var pivot = 0u; pivot < $largest; pivot++) {
    let source = thread - row + pivot;
    var reciprocal = 0.0;
    workgroupBarrier();
    if pivot < count {
        let diagonal = dense[pivot * workgroup_size + source];
        reciprocal = select(0.0, 1.0 / diagonal, diagonal > 0.0);
        if row != pivot {
            let factor = dense[pivot * workgroup_size + thread] * reciprocal;
            for (var k = 0u; k < count; k++) {
                dense[k * workgroup_size + thread] -= factor * dense[k * workgroup_size + source];
            }
            dense[pivot * workgroup_size + thread] = -factor;
        }
    }
    workgroupBarrier();
    if pivot < count && row == pivot {
        dense[pivot * workgroup_size + thread] = 1.0;
        for (var k = 0u; k < count; k++) {
            dense[k * workgroup_size + thread] *= reciprocal;
        }
    }
}

for (var k = 0u; k < count; k++) {
    let at = (start * $size + k) * lanes + lane;
    let value = dense[k * workgroup_size + thread];
    if part == 0 { $inverse_0[at] = value; } else if part == 1 { $inverse_1[at] = value; } else { $inverse_2[at] = value; }
}
