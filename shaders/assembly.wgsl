// The frame of a generated kernel that adds elements to a matrix. An invocation owns one row, or one share of a row of
// blocks, and visits the elements at its node in a fixed order. So no two write to one place.
let row = index % $count;
let share = index / $count;
if share >= $shares { return; }
let row_start = $starts[row / lanes];
for (var entry = $term_starts[row / lanes]; entry < $term_starts[row / lanes + 1]; entry++) {
    let term = $terms[entry * lanes + row % lanes];
    if term == none { break; }
    let lane = term % lanes;
    let node = term / lanes % $width;
    let tile = term / lanes / $width;
$statements
}
