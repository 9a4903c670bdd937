// A generalised inverse of each diagonal block, by L D Lᵀ.

#input pattern matrix
#input blocks matrix
#output blocks inverse

// One over a pivot, or zero for a direction that is held or lost in rounding.
fn over(pivot: f32, diagonal: f32, trace: f32) -> f32 {
    let held = diagonal <= SMALLEST_DIAGONAL * trace;
    let sound = !held && pivot > SMALLEST_PIVOT * diagonal && pivot > 1e-30;
    return select(0.0, 1.0 / pivot, sound);
}

fn invert(block: mat3x3f) -> mat3x3f {
    let trace = block[0].x + block[1].y + block[2].z;
    let first = over(block[0].x, block[0].x, trace);
    let a = block[0].y * first;
    let b = block[0].z * first;
    let second = over(block[1].y - a * block[0].y, block[1].y, trace);
    let rest = block[1].z - a * block[0].z;
    let c = rest * second;
    let third = over(block[2].z - b * block[0].z - c * rest, block[2].z, trace);
    // The rows of L⁻¹.
    let x = vec3f(1.0, 0.0, 0.0);
    let y = vec3f(-a, 1.0, 0.0);
    let z = vec3f(a * c - b, -c, 1.0);
    return first * outer(x, x) + second * outer(y, y) + third * outer(z, z);
}

@compute @workgroup_size(GROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let row = params.matrix.first_row + thread_of(id);
    if has_row(params.matrix, row) && has_row(params.inverse, row) {
        let block = matrix_block(matrix_find(matrix_row(row), row));
        inverse_store(row - params.inverse.first_row, invert(block));
    }
}
