// product = left · right, a thread to each block of the product.
//
// One dispatch takes the terms from one part of `right` and from at most `TERMS` entries of each
// row of `left`; later ones add to it.

#input pattern left
#input blocks left
#input pattern right
#input blocks right
#input pattern product
#output blocks product
var<storage, read> listed_rows: array<u32>;

@compute @workgroup_size(GROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    // Neighbouring threads take the same entry of neighbouring rows, as the tiles lie.
    let thread = thread_of(id);
    let entry = thread / TILE % params.longest_row;
    let rank = thread / TILE / params.longest_row * TILE + thread % TILE;
    if rank >= params.rows {
        return;
    }
    var row: u32;
    if params.first_listed == ABSENT {
        row = product_row_in_order(rank);
    } else {
        row = listed_rows[params.first_listed + rank];
    }
    let entries = product_row(row);
    if entry >= entries.length || !has_row(params.left, row) {
        return;
    }
    let slot = slot_of(params.product, entries, entry);
    let column = product_column(slot);

    var sum = mat3x3f();
    if params.adds != 0u {
        sum = product_block(slot);
    }
    let terms = left_row(row);
    let end = min(terms.length, params.first_term + TERMS);
    for (var term = params.first_term; term < end; term++) {
        let left_slot = slot_of(params.left, terms, term);
        let middle = left_column(left_slot);
        if has_row(params.right, middle) {
            let right_slot = right_find(right_row(middle), column);
            if right_slot != ABSENT {
                sum += left_block(left_slot) * right_block(right_slot);
            }
        }
    }
    product_store(slot, sum);
}
