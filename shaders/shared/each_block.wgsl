// A thread to each block of `result`, in all its rows or in listed ones.

#input pattern result
#output blocks result
var<storage, read> listed_rows: array<u32>;

struct Place {
    row: u32,
    column: u32,
    // `ABSENT` for a thread that has no block.
    slot: u32,
}

fn place_of(thread: u32) -> Place {
    // Neighbouring threads take the same entry of neighbouring rows, as the tiles lie.
    let entry = thread / TILE % params.rows.longest;
    let rank = thread / TILE / params.rows.longest * TILE + thread % TILE;
    if rank >= params.rows.count {
        return Place(0u, 0u, ABSENT);
    }
    var row: u32;
    if params.rows.first_listed == ABSENT {
        row = result_row_in_order(rank);
    } else {
        row = listed_rows[params.rows.first_listed + rank];
    }
    let entries = result_row(row);
    if entry >= entries.length {
        return Place(0u, 0u, ABSENT);
    }
    let slot = slot_of(params.result, entries, entry);
    return Place(row, result_column(entries, slot), slot);
}
