// The sum over a workgroup, lane by lane, by a tree of fixed shape.

// Rows of `ROW` entries, of which the first `PACKS` are used.
var<storage, read_write> sums: array<Lanes>;

var<workgroup> tree: array<Lanes, GROUP>;

// Every thread of a workgroup must call this.
fn reduce(local: u32, term: Lanes, row: u32) {
    tree[local] = term;
    workgroupBarrier();
    for (var reach = GROUP / 2u; reach >= PACKS; reach /= 2u) {
        if local < reach {
            tree[local] += tree[local + reach];
        }
        workgroupBarrier();
    }
    if local < ROW {
        sums[row * ROW + local] = select(Lanes(), tree[local], local < PACKS);
    }
}
