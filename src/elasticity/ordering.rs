//! A node order that keeps neighbours close, for the caches and for the threads' slabs.

use rayon::prelude::*;

use crate::geometry::bounds;
use crate::mesh::Mesh;

/// The bits of a coordinate that count for the order.
const BITS: u32 = 21;

/// The mesh's nodes in the solver's order: as they are if that is good, else along Morton's curve.
pub fn order(mesh: &Mesh) -> Vec<u32> {
    let count = mesh.points.len();
    let span = |nodes: &[u32]| nodes.iter().max().unwrap_or(&0) - nodes.iter().min().unwrap_or(&0);
    // A cube's is one layer of nodes.
    let good = 1.5 * (count as f64).powf(2.0 / 3.0);
    if mesh.cells.iter().all(|(_, nodes)| f64::from(span(nodes)) <= good) {
        return (0..count as u32).collect();
    }
    let (low, high) = bounds(&mesh.points);
    let scale = f64::from((1 << BITS) - 1) / (high - low).max();
    let place = |node: u32| {
        let at = (mesh.points[node as usize] - low).map(|x| (x * scale) as u64);
        let digit = |bit: u32| (at.x >> bit & 1) << 2 | (at.y >> bit & 1) << 1 | at.z >> bit & 1;
        ((0..BITS).map(|bit| digit(bit) << (3 * bit)).sum::<u64>(), node)
    };
    let mut places: Vec<_> = (0..count as u32).into_par_iter().map(place).collect();
    places.par_sort_unstable();
    places.into_iter().map(|(_, node)| node).collect()
}
