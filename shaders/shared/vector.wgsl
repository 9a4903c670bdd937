// A vector, as [node][axis][pack].

var<storage, ACCESS> NAME: array<Lanes>;

fn NAME_at(node: u32, pack: u32) -> Node {
    let at = 3u * PACKS * node + pack;
    return Node(NAME[at], NAME[at + PACKS], NAME[at + 2u * PACKS]);
}

#if output
fn NAME_store(node: u32, pack: u32, value: Node) {
    let at = 3u * PACKS * node + pack;
    NAME[at] = value[0];
    NAME[at + PACKS] = value[1];
    NAME[at + 2u * PACKS] = value[2];
}
