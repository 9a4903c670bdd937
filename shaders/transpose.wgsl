// result = matrixᵀ, as far as one part of `matrix` has it.

#input pattern matrix
#input blocks matrix
#include each_block

@compute @workgroup_size(GROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let place = place_of(thread_of(id));
    if place.slot == ABSENT {
        return;
    }
    let column = place.column;
    if has_row(params.matrix, column) {
        result_store(place.slot, transpose(matrix_block(matrix_find(matrix_row(column), place.row))));
    }
}
