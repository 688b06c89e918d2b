// Adds up element vectors at the nodes. Each node gathers its own terms in a fixed order, so no atomics are needed.
if index >= $count { return; }
let first = $term_starts[index / lanes];
let end = $term_starts[index / lanes + 1];
if first == end { return; }
var total = $number();
for (var entry = first; entry < end; entry++) {
    let term = $terms[entry * lanes + index % lanes];
    total += select($number(), $element_vectors[select(0u, term, term != none)], term != none);
}
$output[index] += total;
