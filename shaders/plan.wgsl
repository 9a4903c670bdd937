// Sorts the terms of a stage's cells by the entry that they belong to, for gather.wgsl.
//
// It is a counting sort with a thread to each row, in three phases. One dispatch takes at most
// `TERMS` steps of a phase, from `first_step` on.

#input pattern matrix
// Where each row's list starts, and where the last one ends; then those lists. An entry is a cell,
// then `NODE_BITS` bits for the row's node in it.
var<storage, read> around: array<u32>;
// A byte for each node, with a bit for each held axis.
var<storage, read> dirichlet: array<u32>;
var<storage, read_write> gathers: array<vec2u>;
var<storage, read_write> terms: array<u32>;

fn held_axes(node: u32) -> u32 {
    return extractBits(dirichlet[node / 4u], 8u * (node % 4u), 3u);
}

fn gather_of(slot: u32) -> u32 {
    return 1u + slot - params.first_slot;
}

@compute @workgroup_size(GROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let thread = thread_of(id);
    if thread >= params.threads {
        return;
    }
    let row = params.first_row + thread;
    let entries = matrix_row(row);
    let first = around[thread];
    let end = params.first_step + TERMS;

    if params.phase == SCAN {
        // Each entry is left with the end of its terms, and filling moves that back to their start.
        var sum = first * params.nodes;
        if params.first_step > 0u && params.first_step < entries.length {
            sum = gathers[gather_of(slot_of(params.matrix, entries, params.first_step - 1u))].x;
        }
        for (var entry = params.first_step; entry < min(end, entries.length); entry++) {
            let slot = slot_of(params.matrix, entries, entry);
            let counted = gathers[gather_of(slot)].y;
            sum += counted >> 6u;
            let held = (held_axes(matrix_column(entries, slot)) << 3u) | held_axes(row);
            gathers[gather_of(slot)] = vec2u(sum, counted | held);
        }
        return;
    }

    let count = (around[thread + 1u] - first) * params.nodes;
    for (var done = params.first_step; done < min(end, count); done++) {
        let term = count - 1u - done;
        let corner = around[params.threads + 1u + first + term / params.nodes];
        let node = term % params.nodes;
        let column = terms[node * params.cells + (corner >> NODE_BITS)];
        let at = gather_of(matrix_find(entries, column));
        if params.phase == COUNT {
            gathers[at].y += 1u << 6u;
        } else {
            let place = gathers[at].x - 1u;
            gathers[at].x = place;
            terms[params.nodes * params.cells + place] = (corner << NODE_BITS) | node;
        }
    }
}
