// next = x + weight · D⁻¹ (rhs − matrix · x)

#include jacobi

@compute @workgroup_size(GROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let product = row_sum(thread_of(id));
    if finishes(product) {
        finish(product, x_at(product.row, product.pack));
    }
}
