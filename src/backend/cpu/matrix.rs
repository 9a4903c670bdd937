//! Block-sparse matrices, and the kernels that make one from others.

use std::sync::Arc;

use fearless_simd::{Level, dispatch, f32x4, prelude::*};
use rayon::prelude::*;

use super::product::columns_of;
use crate::backend::{Block, Pattern, SMALLEST_DIAGONAL, SMALLEST_PIVOT};

pub struct Matrix {
    pub(super) pattern: Arc<Pattern>,
    pub(super) blocks: Vec<Block>,
}

impl Matrix {
    /// Clears the rows and columns of held axes. The pattern is symmetric.
    pub(super) fn hold(&mut self, held: &[u8]) {
        for (node, &axes) in held.iter().enumerate().filter(|(_, axes)| **axes != 0) {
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

    /// Sets the rising `rows` to those of `left · right`.
    pub(super) fn multiply(&mut self, left: &Self, right: &Self, rows: &[u32]) {
        let share = rows.len().div_ceil(4 * rayon::current_num_threads()).max(4);
        let ranges =
            rows.chunks(share).map(|rows| rows[0] as usize..rows[rows.len() - 1] as usize + 1);
        let pattern = &*self.pattern;
        let pieces = pattern.split(&mut self.blocks, ranges);
        pieces.into_par_iter().zip(rows.par_chunks(share)).for_each(|(blocks, rows)| {
            dispatch!(Level::new(), simd => multiply_rows(simd, left, right, rows, pattern, blocks));
        });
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
) {
    let first = pattern.span(rows[0] as usize).start;
    // For each column, its place in the row at hand.
    let mut places = vec![0u32; pattern.width()];
    let mut sums: Vec<[f32x4<S>; 3]> = Vec::new();
    for &row in rows {
        let row = row as usize;
        (0..).zip(pattern.row(row)).for_each(|(place, &column)| places[column as usize] = place);
        sums.clear();
        sums.resize(pattern.row(row).len(), [f32x4::splat(simd, 0.0); 3]);
        for (block, &middle) in
            left.blocks[left.pattern.span(row)].iter().zip(left.pattern.row(row))
        {
            let [x, y, z] = columns_of(simd, block);
            let z = z.rotate_elements_left::<1>();
            let span = right.pattern.span(middle as usize);
            for (block, &column) in
                right.blocks[span.clone()].iter().zip(&right.pattern.columns()[span])
            {
                let sum = &mut sums[places[column as usize] as usize];
                for k in 0..3 {
                    sum[k] = x.mul_add(
                        block[3 * k],
                        y.mul_add(block[3 * k + 1], z.mul_add(block[3 * k + 2], sum[k])),
                    );
                }
            }
        }
        for (place, [x, y, z]) in pattern.span(row).zip(&sums) {
            blocks[place - first] = [x[0], x[1], x[2], y[0], y[1], y[2], z[0], z[1], z[2]];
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
