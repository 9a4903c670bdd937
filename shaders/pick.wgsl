// Copies the listed nodes of x to the whole of y, or with `scatters` the whole of x to those of y.

var<storage, read> nodes: array<u32>;
#input vector x
#output vector y

@compute @workgroup_size(GROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let thread = thread_of(id);
    if thread >= params.threads {
        return;
    }
    let index = thread / PACKS;
    let pack = thread % PACKS;
    let scatters = params.scatters != 0u;
    let value = x_at(select(nodes[index], index, scatters), pack);
    y_store(select(index, nodes[index], scatters), pack, value);
}
