// A thread to each entry of a matrix, which gathers its cells' terms in a fixed order.

// First the lowest slot. Then for each slot from there: its first term; and the number of its terms,
// then three bits each for the held axes of its column and of its row.
var<storage, read> gathers: array<vec2u>;
// First the cells' nodes, as in frames.wgsl, which saves a binding. Then the terms:
// a cell, then `NODE_BITS` bits each for the row's node and the column's node in it.
var<storage, read> terms: array<u32>;
// For each cell: the part of Lamé's first modulus that acts at each point, the shear modulus, the
// density, and the part of the first that acts on the mean dilatation.
var<storage, read> materials: array<vec4f>;
// These two are as in frames.wgsl. After the gradients, the rule has the values in the same order.
var<storage, read> rule: array<vec4f>;
#input blocks frames

struct Entry {
    slot: u32,
    // The terms that this dispatch adds.
    first: u32,
    end: u32,
    // One for each free axis, and zero for each held one.
    rows: vec3f,
    columns: vec3f,
}

struct Term {
    cell: u32,
    row_node: u32,
    column_node: u32,
}

fn free_axes(held: u32) -> vec3f {
    return vec3f((vec3u(~held) >> vec3u(0u, 1u, 2u)) & vec3u(1u));
}

fn entry_of(thread: u32) -> Entry {
    let gather = gathers[1u + thread];
    let first = gather.x + params.first_term;
    let end = min(gather.x + (gather.y >> 6u), first + params.terms);
    return Entry(gathers[0].x + thread, first, end, free_axes(gather.y), free_axes(gather.y >> 3u));
}

fn term_at(index: u32) -> Term {
    let bits = terms[params.nodes * params.cells + index];
    let row_node = extractBits(bits, NODE_BITS, NODE_BITS);
    return Term(bits >> (2u * NODE_BITS), row_node, extractBits(bits, 0u, NODE_BITS));
}
