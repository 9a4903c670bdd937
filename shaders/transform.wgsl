// Multiplies each listed node's entries by a block of its own.

var<storage, read> nodes: array<u32>;
#input blocks maps
#output vector x

@compute @workgroup_size(GROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let thread = thread_of(id);
    if thread >= params.threads {
        return;
    }
    let slot = thread / PACKS;
    let pack = thread % PACKS;
    let node = nodes[params.maps.first_row + slot];
    x_store(node, pack, mapped(maps_block(slot), x_at(node, pack)));
}
