// 3×3 blocks by slot. In a diagonal matrix the slot is the row, counted from the part's first.

var<storage, ACCESS> NAME_tiles: array<Tile>;

fn NAME_block(slot: u32) -> mat3x3f {
    let head = NAME_tiles[slot / TILE].head[slot % TILE];
    let middle = NAME_tiles[slot / TILE].middle[slot % TILE];
    let last = NAME_tiles[slot / TILE].last[slot % TILE];
    return mat3x3f(head.xyz, vec3f(head.w, middle.xy), vec3f(middle.zw, last));
}

#if output
fn NAME_store(slot: u32, block: mat3x3f) {
    NAME_tiles[slot / TILE].head[slot % TILE] = vec4f(block[0], block[1].x);
    NAME_tiles[slot / TILE].middle[slot % TILE] = vec4f(block[1].yz, block[2].xy);
    NAME_tiles[slot / TILE].last[slot % TILE] = block[2].z;
}
