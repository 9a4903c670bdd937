// Sets each of a matrix's blocks to a multiple of the identity.

// By slot.
var<storage, read> weights: array<f32>;
#output blocks matrix

@compute @workgroup_size(GROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let slot = thread_of(id);
    if slot < params.threads {
        let weight = weights[slot];
        matrix_store(slot, mat3x3f(weight, 0.0, 0.0, 0.0, weight, 0.0, 0.0, 0.0, weight));
    }
}
