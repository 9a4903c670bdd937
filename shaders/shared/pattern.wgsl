// The pattern of one part of a matrix: the column of each slot, then three lists as long as the
// part is high. They are the rows in the order of their slots, each row's first slot, and its length.

var<storage, ACCESS> NAME_pattern: array<u32>;

fn NAME_column(slot: u32) -> u32 {
    return NAME_pattern[slot];
}

fn NAME_row_in_order(rank: u32) -> u32 {
    return NAME_pattern[params.NAME.slots + rank];
}

fn NAME_row(row: u32) -> Row {
    let part = params.NAME;
    let at = part.slots + part.height + (row - part.first_row);
    return Row(NAME_pattern[at], NAME_pattern[at + part.height]);
}

// The slot of an entry, by bisection, or `ABSENT`.
fn NAME_find(row: Row, column: u32) -> u32 {
    var found = ABSENT;
    var low = 0u;
    var high = row.length;
    while low < high {
        let middle = (low + high) / 2u;
        let slot = slot_of(params.NAME, row, middle);
        let there = NAME_pattern[slot];
        found = select(found, slot, there == column);
        low = select(low, middle + 1u, there <= column);
        high = select(high, middle, there >= column);
    }
    return found;
}
