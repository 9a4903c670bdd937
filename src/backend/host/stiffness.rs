//! Assembly of the stiffness matrix.

use fearless_simd::prelude::*;

use super::modes::{Modes, product};
use super::pack::{CELLS, Kernel, Pack, sweep};
use super::sums::{RowSums, sum_in_rows};
use crate::backend::elements::Slab;
use crate::backend::{Elements, Pattern};
use crate::geometry::Vec3;

/// Sums the cells of `slabs` into the rows that `pattern` has. Blocks lie column by column, and
/// `round` turns each cell's entries into the matrix's numbers.
pub fn assemble<T: Copy + Default + Send + Sync + std::ops::AddAssign>(
    elements: &Elements,
    slabs: &[Slab],
    points: &[Vec3],
    pattern: &Pattern,
    blocks: &mut [[T; 9]],
    round: impl Fn(f64) -> T + Sync,
) {
    sum_in_rows(slabs, pattern, blocks, [T::default(); 9], |slab, rows| {
        sweep(elements, slab, points, &mut Stiffness { rows, round: &round, cells: Vec::new() });
    });
}

struct Stiffness<'a, 'b, T, R> {
    rows: &'a mut RowSums<'b, [T; 9]>,
    round: R,
    /// The cells' matrices, as `[row][column][entry][lane]`.
    cells: Vec<[[T; CELLS]; 9]>,
}

impl<T: Copy + Default + std::ops::AddAssign, R: Fn(f64) -> T> Kernel for Stiffness<'_, '_, T, R> {
    #[inline(always)]
    fn run<S: Simd, const N: usize>(&mut self, pack: &Pack<S, N>) {
        let count = pack.node_count();
        self.cells.resize(count * count, [[T::default(); CELLS]; 9]);
        let couplings =
            if pack.has_modes() { Some(Modes::new(pack).couplings(pack)) } else { None };
        for a in 0..count {
            for b in a..count {
                // The integral of the outer product of the two nodes' gradients.
                let mut outer = [[pack.zero(); 3]; 3];
                for (point, &volume) in pack.volumes.iter().enumerate() {
                    let gradients = pack.gradients(point);
                    for (row, &left) in outer.iter_mut().zip(&gradients[a]) {
                        let left = left * volume;
                        for (entry, &right) in row.iter_mut().zip(&gradients[b]) {
                            *entry = left.mul_add(right, *entry);
                        }
                    }
                }
                let trace = (outer[0][0] + outer[1][1] + outer[2][2]) * pack.shear;
                let mut mean = [[pack.zero(); 3]; 3];
                if pack.has_mean {
                    let (gradients, weight) =
                        (&pack.mean.gradients, pack.mean.lame * pack.mean.volume);
                    for k in 0..9 {
                        mean[k % 3][k / 3] = gradients[a][k % 3] * gradients[b][k / 3] * weight;
                    }
                }
                if let Some(couplings) = &couplings {
                    for k in 0..9 {
                        mean[k % 3][k / 3] -= product(&couplings[a][k % 3], &couplings[b][k / 3]);
                    }
                }
                for k in 0..9 {
                    let (i, j) = (k % 3, k / 3);
                    let entry =
                        outer[i][j].mul_add(pack.lame, outer[j][i].mul_add(pack.shear, mean[i][j]));
                    let entry = if i == j { entry + trace } else { entry };
                    let mut rounded = [T::default(); CELLS];
                    for (lane, rounded) in rounded.iter_mut().enumerate() {
                        *rounded = (self.round)(entry[lane]);
                    }
                    self.cells[a * count + b][k] = rounded;
                    self.cells[b * count + a][3 * i + j] = rounded;
                }
            }
        }
        self.rows.add(pack, &self.cells);
    }
}
