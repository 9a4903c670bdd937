// A step of Jacobi's method.

#include row_product
#input blocks inverse
#input vector rhs
#output vector next

// Whether this thread is to `finish` its row.
fn finishes(product: RowSum) -> bool {
    return product.whole && has_row(params.inverse, product.row);
}

// next = start + weight · D⁻¹ (rhs − product)
fn finish(product: RowSum, start: Node) {
    let inverse = inverse_block(product.row - params.inverse.first_row);
    let correction = mapped(inverse, rhs_at(product.row, product.pack) - product.sum);
    next_store(product.row, product.pack, start + params.weight * correction);
}
