// The frame of a generated kernel with an invocation for each item.
if index >= $count { return; }
let item = index;
let tile = item / lanes;
let lane = item % lanes;
$statements
