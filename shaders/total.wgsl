// Sums the workgroups' shares of a dot product, in one workgroup.

var<storage, read> shares: array<Lanes>;
#include reduce

@compute @workgroup_size(GROUP)
fn main(@builtin(local_invocation_index) local: u32) {
    var sum = Lanes();
    for (var row = local / PACKS; row < params.shares; row += GROUP / PACKS) {
        sum += shares[row * ROW + local % PACKS];
    }
    reduce(local, sum, params.row);
}
