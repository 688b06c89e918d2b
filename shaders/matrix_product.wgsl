// product = left · right, with an invocation for each entry. One factor may hold a row of 3 × 3 blocks, and the other
// numbers. Rows are sorted, and padded with zeros in their last column.
let row = index % $count;
let place = index / $count;
let tile = row / lanes;
let lane = row % lanes;
let entry = $product_starts[tile] + place;
if entry >= $product_starts[tile + 1] { return; }
let column = $product_columns[entry * lanes + lane];
if place > 0 && $product_columns[(entry - 1) * lanes + lane] == column { return; }

// A number stands for all three of a block's row.
let left_offsets = vec3u(0, 1, 2) * lanes * ($left_width / 3);
let right_offsets = vec3u(0, 1, 2) * lanes * ($right_width / 3);
var total = vec3f();
for (var factor = $left_starts[tile]; factor < $left_starts[tile + 1]; factor++) {
    let middle = $left_columns[factor * lanes + lane];
    var low = $right_starts[middle / lanes];
    let end = $right_starts[middle / lanes + 1];
    var high = end;
    while low < high {
        let half = (low + high) / 2;
        if $right_columns[half * lanes + middle % lanes] < column { low = half + 1; } else { high = half; }
    }
    if low < end && $right_columns[low * lanes + middle % lanes] == column {
        let a = factor * $left_width * lanes + lane + left_offsets;
        let b = low * $right_width * lanes + middle % lanes + right_offsets;
        total += vec3f($left[a.x], $left[a.y], $left[a.z]) * vec3f($right[b.x], $right[b.y], $right[b.z]);
    }
}
let width = max($left_width, $right_width);
let at = entry * width * lanes + lane;
$product[at] = total.x;
if width == 3 {
    $product[at + lanes] = total.y;
    $product[at + 2 * lanes] = total.z;
}
