// The table of scalars for the host, with a workgroup to each two slots.

#include shares
var<storage, read_write> table: array<Lanes>;

@compute @workgroup_size(GROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let local = thread_of(id) % GROUP;
    let slot = thread_of(id) / GROUP * 2u;
    let sums = reduce(local, Pair(some_shares(local, slot), some_shares(local, slot + 1u)));
    if local < ROW {
        table[slot * ROW + local] = sums.first;
        table[(slot + 1u) * ROW + local] = sums.second;
    }
}
