//! The order of elimination: the cells are halved again and again, and a node is eliminated with the
//! smallest set that has all its cells.

use nalgebra::DMatrix;

use crate::backend::Elements;
use crate::geometry::{Vec3, bounds};

/// Halving ends at cells with so many nodes, repeats counted.
const LEAF: usize = 96;

/// A set of cells, after its halves have eliminated what they can.
pub struct Front {
    pub halves: Vec<Front>,
    /// The nodes that are eliminated here, and then those that other cells share. Each part rises.
    pub nodes: Vec<u32>,
    pub pivots: usize,
    /// The factor's columns for the pivots, with three rows for each of `nodes`.
    pub factor: DMatrix<f64>,
}

impl Front {
    /// That of the whole body, with no factor yet.
    pub fn of(elements: &Elements, points: &[Vec3]) -> Self {
        let mut valences = vec![0; points.len()];
        elements.cells().flatten().for_each(|&node| valences[node as usize] += 1);
        let centre = |nodes: &[u32]| {
            nodes.iter().map(|&node| points[node as usize]).sum::<Vec3>() / nodes.len() as f64
        };
        let mut cells = Vec::from_iter(elements.cells().map(|nodes| (centre(nodes), nodes)));
        Self::dissect(&mut cells, &valences).0
    }

    /// Also returns the shared nodes, each with its number of cells among `cells`.
    fn dissect(cells: &mut [(Vec3, &[u32])], valences: &[u32]) -> (Self, Vec<(u32, u32)>) {
        let (halves, mut touched) = if cells.len() * cells[0].1.len() <= LEAF {
            (Vec::new(), cells.iter().flat_map(|cell| cell.1).map(|&node| (node, 1)).collect())
        } else {
            let (low, high) = bounds(cells.iter().map(|cell| &cell.0));
            let (axis, middle) = ((high - low).imax(), cells.len() / 2);
            cells.select_nth_unstable_by(middle, |a, b| a.0[axis].total_cmp(&b.0[axis]));
            let (left, right) = cells.split_at_mut(middle);
            let (left, right) =
                rayon::join(|| Self::dissect(left, valences), || Self::dissect(right, valences));
            (vec![left.0, right.0], [left.1, right.1].concat())
        };
        touched.sort_unstable();
        let counts = touched.chunk_by(|a, b| a.0 == b.0);
        let counts = counts.map(|same| (same[0].0, same.iter().map(|node| node.1).sum::<u32>()));
        let (own, shared): (Vec<_>, Vec<_>) =
            counts.partition(|&(node, count)| count == valences[node as usize]);
        let nodes = own.iter().chain(&shared).map(|node| node.0).collect();
        (Self { halves, nodes, pivots: own.len(), factor: DMatrix::zeros(0, 0) }, shared)
    }

    /// Where a node is among `nodes`.
    pub fn place(&self, node: u32) -> Option<usize> {
        let (own, shared) = self.nodes.split_at(self.pivots);
        own.binary_search(&node)
            .or_else(|_| shared.binary_search(&node).map(|k| own.len() + k))
            .ok()
    }

    /// The numbers in the whole factor, and about how many operations it takes.
    pub fn cost(&self) -> [f64; 2] {
        let (rows, columns) = (3.0 * self.nodes.len() as f64, 3.0 * self.pivots as f64);
        let own = [rows * columns, (rows.powi(3) - (rows - columns).powi(3)) / 3.0];
        self.halves.iter().map(Self::cost).fold(own, |[a, b], [c, d]| [a + c, b + d])
    }
}
