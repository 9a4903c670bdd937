// What every kernel starts with. `Params`, `Part` and the constants in capitals come from Rust.

@group(0) @binding(0) var<uniform> params: Params;

// A kernel with many threads runs as several dispatches.
fn thread_of(id: vec3u) -> u32 {
    return params.first_thread + id.x;
}

// A matrix's entries lie in slots, and neighbouring threads read neighbouring slots of a tile.
struct Tile {
    // A block's first four entries, column by column, then the next four and the last.
    head: array<vec4f, TILE>,
    middle: array<vec4f, TILE>,
    last: array<f32, TILE>,
}

struct Row {
    first_slot: u32,
    length: u32,
    // No column is below this.
    lowest: u32,
}

fn has_row(part: Part, row: u32) -> bool {
    // An earlier row wraps around.
    return row - part.first_row < part.height;
}

fn team_of(part: Part) -> u32 {
    return 1u << part.team_bits;
}

// A row takes a team's width of one tile after another.
fn slot_of(part: Part, row: Row, entry: u32) -> u32 {
    return row.first_slot + (entry >> part.team_bits) * TILE + (entry & (team_of(part) - 1u));
}

fn outer(left: vec3f, right: vec3f) -> mat3x3f {
    return mat3x3f(left * right.x, left * right.y, left * right.z);
}

// `Node` is three axes of `Lanes`, the right-hand sides of one thread; `PACKS` threads share a node.
fn mapped(block: mat3x3f, node: Node) -> Node {
    return node * transpose(block);
}
