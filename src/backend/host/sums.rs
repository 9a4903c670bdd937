//! Where the cells' results are added up: at the nodes, or in the rows of a sparse matrix.

use std::ops::{AddAssign, Range};

use fearless_simd::{f64x8, prelude::*, u32x8};
use rayon::prelude::*;

use super::pack::{CELLS, Pack};
use crate::backend::{Elements, Pattern, Slab};

/// The sums of one slab's nodes, `M` numbers to a node.
pub struct NodeSums<'a, const M: usize> {
    first: usize,
    sums: &'a mut [[f64; M]],
}

impl<const M: usize> NodeSums<'_, M> {
    /// Adds each cell's `shares`, one for each of its nodes.
    #[inline(always)]
    pub fn add<S: Simd, const N: usize>(&mut self, pack: &Pack<S, N>, shares: &[[f64x8<S>; M]; N]) {
        for lane in 0..pack.cells.len().min(CELLS) {
            for (share, &node) in shares.iter().zip(pack.nodes(lane)) {
                if let Some(entry) = self.sums.get_mut((node as usize).wrapping_sub(self.first)) {
                    let mut sum = *entry;
                    for k in 0..M {
                        sum[k] += share[k][lane];
                    }
                    *entry = sum;
                }
            }
        }
    }
}

/// Sums over all cells into the nodes, in parallel: `work` sweeps a slab.
pub fn sum_at_nodes<const M: usize>(
    elements: &Elements,
    work: impl Fn(&Slab, NodeSums<M>) + Sync,
) -> Vec<[f64; M]> {
    let mut all = vec![[0.0; M]; elements.node_count];
    let mut rest = &mut all[..];
    let pieces: Vec<_> = elements
        .slabs
        .iter()
        .map(|slab| rest.split_off_mut(..slab.nodes.len()).expect("slabs tile the nodes"))
        .collect();
    pieces.into_par_iter().zip(&elements.slabs).for_each(|(sums, slab)| {
        work(slab, NodeSums { first: slab.nodes.start, sums });
    });
    all
}

/// The rows of a sparse matrix that belong to one slab.
pub struct RowSums<'a, T> {
    pattern: &'a Pattern,
    rows: Range<usize>,
    entries: &'a mut [T],
    zero: T,
    /// The rows from here on hold old values. Cleared just ahead of the sweep, they stay in the cache.
    stale: usize,
}

impl<T: Copy> RowSums<'_, T> {
    /// The places of some of the slab's rows in `entries`.
    #[inline(always)]
    fn span(&self, rows: Range<usize>) -> Range<usize> {
        let starts = self.pattern.starts();
        let place = |row: usize| (starts[row] - starts[self.rows.start]) as usize;
        place(rows.start)..place(rows.end)
    }

    #[inline(always)]
    fn clear_up_to(&mut self, end: usize) {
        if self.stale < end {
            let span = self.span(self.stale..end);
            self.entries[span].fill(self.zero);
            self.stale = end;
        }
    }
}

impl<T: Copy + AddAssign, const M: usize> RowSums<'_, [T; M]> {
    /// Adds the cells' matrices, which lie as `[row][column][entry][lane]`.
    #[inline(always)]
    pub fn add<S: Simd, const N: usize>(&mut self, pack: &Pack<S, N>, cells: &[[[T; CELLS]; M]]) {
        let count = pack.node_count();
        for lane in 0..pack.cells.len().min(CELLS) {
            let nodes = pack.nodes(lane);
            let mut columns = [[0; 8]; 3];
            columns.as_flattened_mut()[..count].copy_from_slice(nodes);
            for (blocks, &row) in cells.chunks_exact(count).zip(nodes) {
                let row = row as usize;
                if !self.rows.contains(&row) || self.pattern.span(row).is_empty() {
                    continue;
                }
                self.clear_up_to(row + 1);
                let span = self.span(row..row + 1);
                let sums = &mut self.entries[span];
                for (blocks, columns) in blocks.chunks(8).zip(&columns) {
                    let places = places(pack.simd, self.pattern.row(row), columns);
                    for (block, place) in blocks.iter().zip(places) {
                        // All loads come before any store, so that the compiler can use vectors.
                        let mut sum = sums[place as usize];
                        for k in 0..M {
                            sum[k] += block[k][lane];
                        }
                        sums[place as usize] = sum;
                    }
                }
            }
        }
    }
}

/// Where each of `columns` lies in a rising `row`. Counting beats bisection on rows this short.
#[inline(always)]
fn places<S: Simd>(simd: S, row: &[u32], columns: &[u32; 8]) -> [u32; 8] {
    let (columns, mut before) = (u32x8::load_array_ref(simd, columns), u32x8::splat(simd, 0));
    for &column in row {
        before = columns.simd_gt(column).select(before + 1, before);
    }
    before.to_array()
}

/// Sums over cells into a sparse matrix, from `zero` and in parallel: `work` sweeps a slab.
pub fn sum_in_rows<T: Copy + Send + Sync>(
    slabs: &[Slab],
    pattern: &Pattern,
    entries: &mut [T],
    zero: T,
    work: impl Fn(&Slab, &mut RowSums<T>) + Sync,
) {
    let pieces = pattern.split(entries, slabs.iter().map(|slab| slab.nodes.clone()));
    pieces.into_par_iter().zip(slabs).for_each(|(entries, slab)| {
        let rows = slab.nodes.clone();
        let mut sums = RowSums { pattern, stale: rows.start, rows, entries, zero };
        work(slab, &mut sums);
        sums.clear_up_to(slab.nodes.end);
    });
}
