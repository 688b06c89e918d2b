// Inverts the part of a matrix within each cluster of nodes, by Gauss-Jordan elimination in place.
// The back end defines `size`, the number of unknowns per node, and `matrix_at`, `inverse_at` and `set_inverse`,
// which pick the buffer for a row of the blocks. An empty row, that of a fixed unknown, stays empty.

// [first node, number of nodes]; a cluster's nodes are the columns of its first node's row in the inverse.
@group(0) @binding(1) var<storage, read> clusters: array<vec2u>;
@group(0) @binding(2) var<storage, read> matrix_columns: array<u32>;
@group(0) @binding(3) var<storage, read> matrix_starts: array<u32>;
@group(0) @binding(4) var<storage, read> inverse_columns: array<u32>;
@group(0) @binding(5) var<storage, read> inverse_starts: array<u32>;

fn member(first: u32, index: u32) -> u32 {
    return inverse_columns[(inverse_starts[first / lanes] + index) * lanes + first % lanes];
}

// Where the row of a cluster's unknown begins; its entries follow `lanes` apart.
fn row_address(first: u32, unknown: u32) -> u32 {
    let node = member(first, unknown / size);
    return inverse_starts[node / lanes] * size * lanes + node % lanes;
}

fn copy_row(cluster: vec2u, row: u32) {
    let node = member(cluster.x, row / size);
    let address = row_address(cluster.x, row);
    var entry = matrix_starts[node / lanes];
    let end = matrix_starts[node / lanes + 1];
    for (var index = 0u; index < cluster.y; index++) {
        let column = member(cluster.x, index);
        while entry + 1 < end && matrix_columns[entry * lanes + node % lanes] < column { entry++; }
        let present = matrix_columns[entry * lanes + node % lanes] == column;
        for (var k = 0u; k < size; k++) {
            let unknown = index * size + k;
            let shift = select(1.0, 1.0 + launch.parameters[0].x, unknown == row);
            let value = shift * matrix_at(row % size, (entry * size + k) * lanes + node % lanes);
            set_inverse(row % size, address + unknown * lanes, select(0.0, value, present));
        }
    }
}

@compute @workgroup_size(workgroup_size)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let index = invocation_index(id);
    if index >= launch.count { return; }
    let cluster = clusters[index];
    let unknowns = cluster.y * size;
    for (var row = 0u; row < unknowns; row++) {
        copy_row(cluster, row);
    }
    for (var pivot = 0u; pivot < unknowns; pivot++) {
        let source = row_address(cluster.x, pivot);
        let diagonal = inverse_at(pivot % size, source + pivot * lanes);
        let reciprocal = select(0.0, 1.0 / diagonal, diagonal > 0.0);
        set_inverse(pivot % size, source + pivot * lanes, 1.0);
        for (var k = 0u; k < unknowns; k++) {
            set_inverse(pivot % size, source + k * lanes, reciprocal * inverse_at(pivot % size, source + k * lanes));
        }
        for (var row = 0u; row < unknowns; row++) {
            if row != pivot {
                let address = row_address(cluster.x, row);
                let factor = inverse_at(row % size, address + pivot * lanes);
                set_inverse(row % size, address + pivot * lanes, 0.0);
                for (var k = 0u; k < unknowns; k++) {
                    let reduced = inverse_at(row % size, address + k * lanes) - factor * inverse_at(pivot % size, source + k * lanes);
                    set_inverse(row % size, address + k * lanes, reduced);
                }
            }
        }
    }
}
