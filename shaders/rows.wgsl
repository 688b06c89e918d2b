// The frame of a generated kernel over sparse rows. 2^slice_bits invocations share a row, and take its entries in turn.
let rows = workgroup_size >> $slice_bits;
if group * rows >= $count { return; }
let slice = (thread << $slice_bits) / workgroup_size;
let position = group * rows + (thread & (rows - 1));
let row = $row;
let item = select(0u, row, row != none);
let tile = item / lanes;
let lane = item % lanes;
let first = $starts[tile] + slice;
let turns = select(0u, ($starts[tile + 1] + (1u << $slice_bits) - 1 - first) >> $slice_bits, row != none);
let is_writer = row != none && slice == 0;
$statements
