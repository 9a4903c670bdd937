// The pattern of one part of a matrix, as four lists:
// - each slot's column, or if the part is `narrow`, the low 16 bits of that;
// - each row's first slot;
// - each row's length, then `WINDOW_BITS` bits for the row of its window that has this rank in the
//   order of slots;
// - each window's lowest column.

var<storage, ACCESS> NAME_pattern: array<u32>;

fn NAME_column(row: Row, slot: u32) -> u32 {
    let narrow = params.NAME.narrow;
    let bits = NAME_pattern[slot >> narrow] >> (16u * (slot & narrow));
    return row.lowest + ((bits - row.lowest) & (0xffffffffu >> (16u * narrow)));
}

fn NAME_row_in_order(rank: u32) -> u32 {
    let part = params.NAME;
    let word = NAME_pattern[part.lengths + rank];
    let within = (1u << (WINDOW_BITS - part.team_bits)) - 1u;
    return part.first_row + ((rank & ~within) | (word & within));
}

fn NAME_row(row: u32) -> Row {
    let part = params.NAME;
    let at = row - part.first_row;
    let lowest = NAME_pattern[part.lowest + (at >> (WINDOW_BITS - part.team_bits))];
    return Row(NAME_pattern[part.first_slots + at], NAME_pattern[part.lengths + at] >> WINDOW_BITS, lowest);
}

// The slot of an entry, by bisection, or `ABSENT`.
fn NAME_find(row: Row, column: u32) -> u32 {
    var found = ABSENT;
    var low = 0u;
    var high = row.length;
    while low < high {
        let middle = (low + high) / 2u;
        let slot = slot_of(params.NAME, row, middle);
        let there = NAME_column(row, slot);
        found = select(found, slot, there == column);
        low = select(low, middle + 1u, there <= column);
        high = select(high, middle, there >= column);
    }
    return found;
}
