// y = rates · motions: how each node's force changes under each lane's motion.

#include row_sum
// By slot; the fourth entry is padding.
var<storage, read> rates: array<vec4f>;
// As [node][pack].
var<storage, read> motions: array<Lanes>;
#output vector y

fn row_term(slot: u32, column: u32, pack: u32) -> Node {
    let rate = rates[slot];
    let motion = motions[PACKS * column + pack];
    return Node(rate.x * motion, rate.y * motion, rate.z * motion);
}

@compute @workgroup_size(GROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let change = row_sum(thread_of(id));
    if change.whole {
        y_store(change.row, change.pack, change.sum);
    }
}
