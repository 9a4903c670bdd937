// Each workgroup's share of x · y, into one row of sums each.

var<storage, read> x: array<Lanes>;
var<storage, read> y: array<Lanes>;
#include reduce

@compute @workgroup_size(GROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let thread = thread_of(id);
    var sum = Lanes();
    for (var at = thread; at < params.length; at += params.threads) {
        sum += x[at] * y[at];
    }
    reduce(thread % GROUP, sum, params.row + thread / GROUP);
}
