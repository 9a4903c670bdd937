// The pattern of one part of a matrix: the column of each slot, then two lists as long as the part
// is high. The first has each row's first slot. The second has its length, then `WINDOW_BITS` bits
// for the row of its window that has this rank in the order of slots.

var<storage, ACCESS> NAME_pattern: array<u32>;

fn NAME_column(slot: u32) -> u32 {
    return NAME_pattern[slot];
}

fn NAME_row_in_order(rank: u32) -> u32 {
    let part = params.NAME;
    let word = NAME_pattern[part.slots + part.height + rank];
    let within = (1u << (WINDOW_BITS - part.team_bits)) - 1u;
    return part.first_row + ((rank & ~within) | (word & within));
}

fn NAME_row(row: u32) -> Row {
    let part = params.NAME;
    let at = part.slots + (row - part.first_row);
    return Row(NAME_pattern[at], NAME_pattern[at + part.height] >> WINDOW_BITS);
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
