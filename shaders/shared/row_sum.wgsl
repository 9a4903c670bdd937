// The sum of `row_term` over a row of `matrix`. A team of threads shares a long row, and its first
// has the sum.

#input pattern matrix

struct RowSum {
    // Whether this thread has a whole row's sum.
    whole: bool,
    row: u32,
    pack: u32,
    sum: Node,
}

var<workgroup> shares: array<Node, GROUP>;

// Every thread of a workgroup must call this.
fn row_sum(thread: u32) -> RowSum {
    let team = team_of(params.matrix);
    let pack = thread % PACKS;
    let member = (thread / PACKS) & (team - 1u);
    let rank = (thread / PACKS) >> params.matrix.team_bits;
    let inside = rank < params.matrix.height;
    let row = matrix_row_in_order(min(rank, params.matrix.height - 1u));
    let entries = matrix_row(row);

    var sum = Node();
    var slot = entries.first_slot + member;
    for (var entry = member; inside && entry < entries.length; entry += team) {
        sum += row_term(slot, matrix_column(entries, slot), pack);
        slot += TILE;
    }

    let whole = inside && member == 0u;
    if team > 1u {
        let local = thread % GROUP;
        shares[local] = sum;
        workgroupBarrier();
        for (var other = 1u; whole && other < team; other++) {
            sum += shares[local + other * PACKS];
        }
    }
    return RowSum(whole, row, pack, sum);
}
