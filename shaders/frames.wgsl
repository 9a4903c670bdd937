// For each quadrature point of each cell, the map from a gradient on the reference cell to one in
// space, times the root of the Jacobian determinant. Lengths are in units of the body's size.
// With `plain` it is the Jacobian itself, which serves for any field in place of the positions.

// Fixed point over the bounding box, as [node][axis].
var<storage, read> positions: array<i32>;
// A shape function's gradient and the point's weight, as [point][node].
var<storage, read> rule: array<vec4f>;
// As [node][cell].
var<storage, read> cell_nodes: array<u32>;
// As [point][cell].
#output blocks frames

fn position(cell: u32, node: u32) -> vec3i {
    let at = 3u * cell_nodes[node * params.cells + cell];
    return vec3i(positions[at], positions[at + 1u], positions[at + 2u]);
}

@compute @workgroup_size(GROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let thread = thread_of(id);
    if thread >= params.threads {
        return;
    }
    let cell = thread % params.cells;
    let point = thread / params.cells;
    let quantum = vec3f(params.quantum_x, params.quantum_y, params.quantum_z);

    // Gradients sum to zero, so any origin serves. Integers subtract without loss.
    let origin = position(cell, 0u);
    var jacobian = mat3x3f();
    for (var node = 1u; node < params.nodes; node++) {
        let offset = vec3f(position(cell, node) - origin) * quantum;
        jacobian += outer(offset, rule[point * params.nodes + node].xyz);
    }
    if params.plain != 0u {
        frames_store(thread, jacobian);
        return;
    }
    let cofactors = mat3x3f(
        cross(jacobian[1], jacobian[2]),
        cross(jacobian[2], jacobian[0]),
        cross(jacobian[0], jacobian[1]),
    );
    // The host has refused inverted cells; a flat one may still round to no volume.
    let volume = abs(dot(jacobian[0], cofactors[0]));
    frames_store(thread, cofactors * select(0.0, inverseSqrt(volume), volume > 0.0));
}
