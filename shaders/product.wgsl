// y = onto + scale · matrix · x

#include row_product
#input vector base
#output vector y

@compute @workgroup_size(GROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let product = row_sum(thread_of(id));
    if !product.whole {
        return;
    }
    var value = params.scale * product.sum;
    if params.onto_base != 0u {
        value += base_at(product.row, product.pack);
    }
    if params.onto_itself != 0u {
        value += y_at(product.row, product.pack);
    }
    y_store(product.row, product.pack, value);
}
