// Stands before every shader. The other files are stages: bodies of functions of `index`, `thread` and `group`, which
// count the invocation, its place in its workgroup, and that workgroup. A name after `$` is a buffer or a launch's word.

// Per-item data is stored in tiles, as [tile][slot][lane], so that neighbouring invocations load neighbouring words.
const lanes = 32u;
const none = 0xffffffffu;

var<workgroup> shares: array<vec4f, workgroup_size>;
// [column][thread], for the inverses of clusters
var<workgroup> dense: array<f32, most_unknowns * workgroup_size>;

// Without subgroups each invocation is one.
var<private> subgroup_size: u32;
var<private> place_in_workgroup: u32;

fn sum_of_f32(term: f32) -> f32 {
    return term;
}

fn sum_of_vec4f(terms: vec4f) -> f32 {
    return (terms.x + terms.y) + (terms.z + terms.w);
}

// Adds neighbours pairwise, so the bits do not depend on the size of subgroups, which a driver picks for each shader.
fn sum_of_workgroup(term: vec4f) -> vec4f {
    var total = term;
    for (var distance = 1u; distance < subgroup_size; distance *= 2) {
        total += partner(total, distance);
    }
    workgroupBarrier();
    shares[place_in_workgroup] = total;
    for (var distance = subgroup_size; distance < workgroup_size; distance *= 2) {
        workgroupBarrier();
        if (place_in_workgroup & (2 * distance - 1)) == 0 {
            shares[place_in_workgroup] += shares[place_in_workgroup + distance];
        }
    }
    workgroupBarrier();
    return shares[0];
}

// The whole sum of a row, in the invocation that has its first slice.
fn sum_of_slices(term: vec4f, thread: u32, slice_bits: u32) -> vec4f {
    var total = term;
    if slice_bits > 0 {
        let rows = workgroup_size >> slice_bits;
        workgroupBarrier();
        shares[thread] = term;
        workgroupBarrier();
        if thread < rows {
            for (var other = thread + rows; other < workgroup_size; other += rows) {
                total += shares[other];
            }
        }
    }
    return total;
}
