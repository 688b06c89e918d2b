// The second half of four dot products: the first workgroup sums the partial sums. A byte of `slots` names each register.
if group > 0 { return; }
var terms = vec4f();
for (var at = thread; at < $count; at += workgroup_size) {
    terms += $partial_sums[at];
}
let totals = sum_of_workgroup(terms);
if thread == 0 {
    $registers[$slots & 255] = totals.x;
    $registers[($slots >> 8) & 255] = totals.y;
    $registers[($slots >> 16) & 255] = totals.z;
    $registers[$slots >> 24] = totals.w;
}
