// result = left · right
//
// One dispatch takes the terms from one part of `right` and from at most `TERMS` entries of each
// row of `left`; later ones add to it.

#input pattern left
#input blocks left
#input pattern right
#input blocks right
#include each_block

@compute @workgroup_size(GROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let place = place_of(thread_of(id));
    if place.slot == ABSENT || !has_row(params.left, place.row) {
        return;
    }

    var sum = mat3x3f();
    if params.adds != 0u {
        sum = result_block(place.slot);
    }
    let terms = left_row(place.row);
    let end = min(terms.length, params.first_term + TERMS);
    for (var term = params.first_term; term < end; term++) {
        let left_slot = slot_of(params.left, terms, term);
        let middle = left_column(terms, left_slot);
        if has_row(params.right, middle) {
            let right_slot = right_find(right_row(middle), place.column);
            if right_slot != ABSENT {
                sum += left_block(left_slot) * right_block(right_slot);
            }
        }
    }
    result_store(place.slot, sum);
}
