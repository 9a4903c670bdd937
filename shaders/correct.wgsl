// next = prolongation · x + weight · D⁻¹ (rhs − matrix · x)

#include jacobi
#input pattern prolongation
#input blocks prolongation

@compute @workgroup_size(GROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let product = row_sum(thread_of(id));
    if !finishes(product) || !has_row(params.prolongation, product.row) {
        return;
    }
    // A node follows a dozen coarse ones at most, so one thread is enough.
    let weights = prolongation_row(product.row);
    var start = Node();
    for (var entry = 0u; entry < weights.length; entry++) {
        let slot = slot_of(params.prolongation, weights, entry);
        start += mapped(prolongation_block(slot), x_at(prolongation_column(weights, slot), product.pack));
    }
    finish(product, start);
}
