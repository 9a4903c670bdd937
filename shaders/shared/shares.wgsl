// Dot products, as the shares of the workgroups that worked them out. Whoever needs one adds them up.

// For each slot: a row with the number of its shares, and room for `SHARES` rows. A row has `ROW`
// entries, of which the first `PACKS` are used.
var<storage, read_write> shares: array<Lanes>;

struct Pair {
    first: Lanes,
    second: Lanes,
}

var<workgroup> tree: array<Pair, GROUP>;

fn row_of(slot: u32, row: u32) -> u32 {
    return (slot * (1u + SHARES) + row) * ROW;
}

// One thread's part of a slot's sum.
fn some_shares(local: u32, slot: u32) -> Lanes {
    let count = u32(vec4f(shares[row_of(slot, 0u)]).x);
    var sum = Lanes();
    for (var row = local / PACKS; row < count; row += GROUP / PACKS) {
        sum += shares[row_of(slot, 1u + row) + local % PACKS];
    }
    return sum;
}

fn store_share(thread: u32, slot: u32, sum: Lanes) {
    let local = thread % GROUP;
    if local < ROW {
        shares[row_of(slot, 1u + thread / GROUP) + local] = select(Lanes(), sum, local < PACKS);
    }
    if thread == 0u {
        shares[row_of(slot, 0u)] = Lanes(f32(params.threads / GROUP));
    }
}

// The sums over a workgroup, lane by lane, by a tree of fixed shape. Every thread must call this.
fn reduce(local: u32, terms: Pair) -> Pair {
    tree[local] = terms;
    workgroupBarrier();
    for (var reach = GROUP / 2u; reach >= PACKS; reach /= 2u) {
        if local < reach {
            tree[local].first += tree[local + reach].first;
            tree[local].second += tree[local + reach].second;
        }
        workgroupBarrier();
    }
    let sums = tree[local % PACKS];
    workgroupBarrier();
    return sums;
}
