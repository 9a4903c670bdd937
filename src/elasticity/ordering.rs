//! A node order that keeps neighbours close, for the caches and for the threads' slabs.

use crate::backend::Pattern;
use crate::mesh::Mesh;

/// The mesh's nodes in the solver's order: as they are if that is good, else breadth first.
pub fn order(mesh: &Mesh) -> Vec<u32> {
    let count = mesh.points.len();
    let span = |nodes: &[u32]| nodes.iter().max().unwrap_or(&0) - nodes.iter().min().unwrap_or(&0);
    let bandwidth = mesh.cells.iter().map(|(_, nodes)| span(nodes)).max().unwrap_or(0);
    // A cube's is one layer of nodes.
    if f64::from(bandwidth) <= 1.5 * (count as f64).powf(2.0 / 3.0) {
        return (0..count as u32).collect();
    }
    let mut incidence = Pattern::new(count);
    mesh.cells.iter().for_each(|(_, nodes)| incidence.push(nodes.iter().copied()));
    let cells_at = incidence.transpose().0;
    let mut order = Vec::with_capacity(count);
    // The search that last reached each node and each cell.
    let (mut node_seen, mut cell_seen) = (vec![0u8; count], vec![0u8; mesh.cells.len()]);
    for seed in 0..count {
        if node_seen[seed] != 0 {
            continue;
        }
        // Each search starts where the last one ended, which finds a far end of the piece.
        let (first, mut start) = (order.len(), seed as u32);
        for search in 1..=2 {
            order.truncate(first);
            order.push(start);
            node_seen[start as usize] = search;
            let mut next = first;
            while let Some(&node) = order.get(next) {
                for &cell in cells_at.row(node as usize) {
                    if std::mem::replace(&mut cell_seen[cell as usize], search) != search {
                        let new = |&&other: &&u32| {
                            std::mem::replace(&mut node_seen[other as usize], search) != search
                        };
                        order.extend(incidence.row(cell as usize).iter().filter(new));
                    }
                }
                (start, next) = (node, next + 1);
            }
        }
    }
    order
}
