// Overwrites some of a matrix's blocks.

var<storage, read> slots: array<u32>;
#input blocks fresh
#output blocks matrix

@compute @workgroup_size(GROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let thread = thread_of(id);
    if thread < params.threads {
        let at = params.first + thread;
        matrix_store(slots[at], fresh_block(at));
    }
}
