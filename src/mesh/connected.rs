//! The separate pieces of a mesh.

/// The nodes of each connected piece, in rising order.
pub fn connected<'a>(node_count: usize, cells: impl Iterator<Item = &'a [u32]>) -> Vec<Vec<u32>> {
    fn root(parents: &mut [u32], mut node: u32) -> u32 {
        while parents[node as usize] != node {
            parents[node as usize] = parents[parents[node as usize] as usize];
            node = parents[node as usize];
        }
        node
    }
    let mut parents: Vec<u32> = (0..node_count as u32).collect();
    for cell in cells {
        let mut lowest = root(&mut parents, cell[0]);
        for &node in &cell[1..] {
            if parents[node as usize] != lowest {
                let other = root(&mut parents, node);
                parents[lowest.max(other) as usize] = lowest.min(other);
                lowest = lowest.min(other);
            }
        }
    }
    // A root is its piece's lowest node, so it comes first.
    let mut pieces: Vec<Vec<u32>> = Vec::new();
    for node in 0..parents.len() as u32 {
        let root = root(&mut parents, node);
        match pieces.binary_search_by_key(&root, |piece| piece[0]) {
            Ok(piece) => pieces[piece].push(node),
            Err(_) => pieces.push(vec![node]),
        }
    }
    pieces
}
