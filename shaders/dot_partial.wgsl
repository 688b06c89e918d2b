// The first half of four dot products: each workgroup sums its own entries.
if group * workgroup_size >= $count { return; }
var terms = vec4f();
if index < $count {
    terms = vec4f(
        sum_of_$number($first_0[index] * $second_0[index]),
        sum_of_$number($first_1[index] * $second_1[index]),
        sum_of_$number($first_2[index] * $second_2[index]),
        sum_of_$number($first_3[index] * $second_3[index]),
    );
}
let totals = sum_of_workgroup(terms);
if thread == 0 { $partial_sums[group] = totals; }
