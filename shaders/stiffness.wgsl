// Adds cells to the stiffness, a thread to each block, which gathers its terms in a fixed order.

// For each block: its first term; and its slot, then three bits each for the held axes of its column
// and of its row. One more entry ends the last block's terms.
var<storage, read> gathers: array<vec2u>;
// A cell, then `NODE_BITS` bits each for the row's node and the column's node in it.
var<storage, read> terms: array<u32>;
// Each cell's first Lamé modulus and shear modulus.
var<storage, read> moduli: array<vec2f>;
// These two are as in frames.wgsl.
var<storage, read> rule: array<vec4f>;
#input blocks frames
#output blocks matrix

fn cell_block(term: u32) -> mat3x3f {
    let cell = term >> (2u * NODE_BITS);
    let row_node = extractBits(term, NODE_BITS, NODE_BITS);
    let column_node = extractBits(term, 0u, NODE_BITS);
    // The integral of the outer product of the two nodes' gradients.
    var integral = mat3x3f();
    for (var point = 0u; point < params.points; point++) {
        let frame = frames_block(point * params.cells + cell);
        let left = rule[point * params.nodes + row_node];
        let right = rule[point * params.nodes + column_node];
        integral += left.w * outer(frame * left.xyz, frame * right.xyz);
    }
    let trace = integral[0].x + integral[1].y + integral[2].z;
    let dilation = mat3x3f(trace, 0.0, 0.0, 0.0, trace, 0.0, 0.0, 0.0, trace);
    let modulus = moduli[cell];
    return modulus.x * integral + modulus.y * (transpose(integral) + dilation);
}

// One for each free axis, and zero for each held one.
fn free_axes(held: u32) -> vec3f {
    return vec3f((vec3u(~held) >> vec3u(0u, 1u, 2u)) & vec3u(1u));
}

@compute @workgroup_size(GROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let thread = thread_of(id);
    if thread >= params.threads {
        return;
    }
    let gather = gathers[thread];
    let first = gather.x + params.first_term;
    let end = min(gathers[thread + 1u].x, first + params.terms);
    var sum = mat3x3f();
    for (var term = first; term < end; term++) {
        sum += cell_block(terms[term]);
    }
    let slot = gather.y >> 6u;
    let columns = free_axes(gather.y >> 3u);
    let rows = params.scale * free_axes(gather.y);
    let kept = mat3x3f(sum[0] * rows * columns.x, sum[1] * rows * columns.y, sum[2] * rows * columns.z);
    matrix_store(slot, matrix_block(slot) + kept);
}
