//! Block-sparse matrices, and the kernels that make one from others.

use std::sync::Arc;

use fearless_simd::{dispatch, f32x4, prelude::*};
use rayon::prelude::*;

use super::product::columns_of;
use crate::backend::{Block, Pattern, SMALLEST_DIAGONAL, SMALLEST_PIVOT};
use crate::simd::simd_level;

pub struct Matrix {
    pub(super) pattern: Arc<Pattern>,
    pub blocks: Vec<Block>,
}

impl Matrix {
    /// Clears the rows and columns of held axes. The pattern is symmetric.
    pub(super) fn clear_dirichlet(&mut self, dirichlet: &[u8]) {
        for (node, &axes) in dirichlet.iter().enumerate().filter(|(_, axes)| **axes != 0) {
            for (place, &other) in self.pattern.span(node).zip(self.pattern.row(node)) {
                let mirror = self.pattern.place(other as usize, node as u32);
                for axis in (0..3).filter(|axis| axes >> axis & 1 == 1) {
                    for k in 0..3 {
                        self.blocks[place][3 * k + axis] = 0.0;
                        self.blocks[mirror][3 * axis + k] = 0.0;
                    }
                }
            }
        }
    }

    pub(super) fn invert_diagonal(&self, inverse: &mut [Block]) {
        inverse.par_iter_mut().enumerate().with_min_len(2048).for_each(|(row, inverse)| {
            *inverse = invert(&self.blocks[self.pattern.place(row, row as u32)]);
        });
    }

    /// Sets the rising `rows`, or all, to those of `left · right`; or `adds` those.
    pub(super) fn multiply(
        &mut self,
        left: &Self,
        right: &Self,
        rows: Option<&Vec<u32>>,
        adds: bool,
    ) {
        self.for_rows(rows, 4, |pattern, rows, blocks| {
            dispatch!(simd_level(), simd => multiply_rows(simd, left, right, rows, pattern, blocks, adds));
        });
    }

    /// Sets the rising `rows`, or all, to those of the transpose of `matrix`.
    pub(super) fn transpose(&mut self, matrix: &Self, rows: Option<&Vec<u32>>) {
        self.for_rows(rows, 64, |pattern, rows, blocks| {
            let first = pattern.span(rows[0] as usize).start;
            for &row in rows {
                for (place, &column) in pattern.span(row as usize).zip(pattern.row(row as usize)) {
                    let block = &matrix.blocks[matrix.pattern.place(column as usize, row)];
                    blocks[place - first] = std::array::from_fn(|k| block[k % 3 * 3 + k / 3]);
                }
            }
        });
    }

    /// Gives each task some of `rows`, at least the `fewest`, and the blocks from the first one's on.
    fn for_rows(
        &mut self,
        rows: Option<&Vec<u32>>,
        fewest: usize,
        task: impl Fn(&Pattern, &[u32], &mut [Block]) + Sync,
    ) {
        let all = Vec::from_iter((0..self.pattern.height() as u32).filter(|_| rows.is_none()));
        let rows = rows.unwrap_or(&all);
        let share = rows.len().div_ceil(16 * rayon::current_num_threads()).max(fewest);
        let ranges =
            rows.chunks(share).map(|rows| rows[0] as usize..rows[rows.len() - 1] as usize + 1);
        let pattern = &*self.pattern;
        let tasks =
            pattern.split(&mut self.blocks, ranges).into_par_iter().zip(rows.par_chunks(share));
        tasks.with_max_len(1).for_each(|(blocks, rows)| task(pattern, rows, blocks));
    }
}

#[inline(always)]
fn multiply_rows<S: Simd>(
    simd: S,
    left: &Matrix,
    right: &Matrix,
    rows: &[u32],
    pattern: &Pattern,
    blocks: &mut [Block],
    adds: bool,
) {
    let first = pattern.span(rows[0] as usize).start;
    // For each column, its place in the row at hand.
    let mut places = vec![0u32; pattern.width()];
    // Blocks by column, each with a lane of no meaning.
    let mut sums: Vec<[f32x4<S>; 3]> = Vec::new();
    let (right_starts, right_columns) = (right.pattern.starts(), right.pattern.columns());
    let right_blocks = &right.blocks[..right_columns.len()];
    for &row in rows {
        let row = row as usize;
        (0..).zip(pattern.row(row)).for_each(|(place, &column)| places[column as usize] = place);
        sums.clear();
        sums.resize(pattern.row(row).len(), [f32x4::splat(simd, 0.0); 3]);
        let (sums, places) = (&mut sums[..], &places[..]);
        for (block, &middle) in
            left.blocks[left.pattern.span(row)].iter().zip(left.pattern.row(row))
        {
            let ([x, y, z], middle) = (columns_of(simd, block), middle as usize);
            let span = right_starts[middle] as usize..right_starts[middle + 1] as usize;
            for (block, &column) in right_blocks[span.clone()].iter().zip(&right_columns[span]) {
                let sum = &mut sums[places[column as usize] as usize];
                for (sum, &[a, b, c]) in sum.iter_mut().zip(block.as_chunks().0) {
                    *sum += x.mul_add(a, y.mul_add(b, z * c));
                }
            }
        }
        for (block, sum) in blocks[pattern.span(row).start - first..].iter_mut().zip(sums) {
            let terms: Block = std::array::from_fn(|k| sum[k / 3][k % 3]);
            *block = if adds { std::array::from_fn(|k| block[k] + terms[k]) } else { terms };
        }
    }
}

/// A generalised inverse of a symmetric block that is positive semidefinite.
fn invert(block: &Block) -> Block {
    let [xx, xy, xz, _, yy, yz, _, _, zz] = *block;
    let floor = SMALLEST_DIAGONAL * (xx + yy + zz);
    let over = |pivot: f32, diagonal: f32| {
        let sound = diagonal > floor && pivot > SMALLEST_PIVOT * diagonal && pivot > 1e-30;
        if sound { pivot.recip() } else { 0.0 }
    };
    let first = over(xx, xx);
    let (a, b) = (xy * first, xz * first);
    let second = over(yy - a * xy, yy);
    let rest = yz - a * xz;
    let c = rest * second;
    let third = over(zz - b * xz - c * rest, zz);
    // The rows of L⁻¹ are (1, 0, 0), (−a, 1, 0) and (d, −c, 1).
    let d = a * c - b;
    let (xy, xz, yz) = (-a * second - d * c * third, d * third, -c * third);
    [first + a * a * second + d * d * third, xy, xz, xy, second + c * c * third, yz, xz, yz, third]
}
