// next = current · x + previous · next + residual · D⁻¹ (rhs − matrix · x)

#include row_product
#input blocks inverse
#input vector rhs
#output vector next

@compute @workgroup_size(GROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let product = row_sum(thread_of(id));
    let row = product.row;
    let pack = product.pack;
    if !product.whole || !has_row(params.inverse, row) {
        return;
    }
    let inverse = inverse_block(row - params.inverse.first_row);
    let correction = mapped(inverse, rhs_at(row, pack) - product.sum);
    var value = params.current * x_at(row, pack) + params.residual * correction;
    if params.previous != 0.0 {
        value += params.previous * next_at(row, pack);
    }
    next_store(row, pack, value);
}
