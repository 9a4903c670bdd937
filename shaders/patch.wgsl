// Overwrites some of a matrix's blocks.

var<storage, read> slots: array<u32>;
#input blocks fresh
#output blocks matrix

@compute @workgroup_size(GROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let thread = thread_of(id);
    if thread < params.threads {
        matrix_store(slots[thread], fresh_block(thread));
    }
}
