// A row of `matrix` times `x`.

#include row_sum
#input blocks matrix
#input vector x

fn row_term(slot: u32, column: u32, pack: u32) -> Node {
    return mapped(matrix_block(slot), x_at(column, pack));
}
