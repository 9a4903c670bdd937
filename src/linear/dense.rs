//! The coarsest level's exact solve, as two products with an inverted Cholesky factor.
//!
//! Rounded to f32 the factor still gives a positive semidefinite product, as an inverse would not.

use std::sync::Arc;

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{cholesky_in_place, cholesky_in_place_scratch};
use faer::linalg::triangular_inverse::invert_lower_triangular;
use faer::prelude::{Mat, Par, default};

use super::coarsen::transposed;
use crate::Result;
use crate::backend::{Backend, Block, Onto, Pattern, SMALLEST_DIAGONAL};

/// At least this share of each diagonal entry is added to it, which drowns the noise of f32.
const LEAST_SHIFT: f64 = 1e-6;

pub struct Dense<B: Backend> {
    /// The inverted factor and its transpose.
    factors: [B::Matrix; 2],
    nodes: usize,
}

impl<B: Backend> Dense<B> {
    pub fn new(backend: &B, nodes: usize) -> Result<Self> {
        let mut lower = Pattern::new(nodes);
        (0..nodes as u32).for_each(|row| lower.push(0..=row));
        let upper = lower.transposed();
        Ok(Self {
            factors: [backend.matrix(Arc::new(lower))?, backend.matrix(Arc::new(upper))?],
            nodes,
        })
    }

    /// Factorizes `matrix` with the share `shift` of its diagonal added.
    pub fn factor(
        &mut self,
        backend: &B,
        matrix: &B::Matrix,
        pattern: &Pattern,
        shift: f64,
    ) -> Result<()> {
        let mut dense = Mat::zeros(3 * self.nodes, 3 * self.nodes);
        let blocks = backend.read_matrix(matrix)?;
        for row in 0..self.nodes {
            for (block, &column) in blocks[pattern.span(row)].iter().zip(pattern.row(row)) {
                for (k, &entry) in block.iter().enumerate() {
                    dense[(3 * row + k % 3, 3 * column as usize + k / 3)] = f64::from(entry);
                }
            }
        }
        let inverse = inverted_factor(&dense, LEAST_SHIFT + shift);
        let block = |row: usize, column: usize| -> Block {
            std::array::from_fn(|k| inverse[(3 * row + k % 3, 3 * column + k / 3)] as f32)
        };
        let nodes = self.nodes;
        let lower = (0..nodes).flat_map(|row| (0..=row).map(move |column| block(row, column)));
        let upper = (0..nodes)
            .flat_map(|row| (row..nodes).map(move |column| transposed(&block(column, row))));
        backend.write_matrix(&mut self.factors[0], &Vec::from_iter(lower));
        backend.write_matrix(&mut self.factors[1], &Vec::from_iter(upper));
        Ok(())
    }

    pub fn solve(&self, backend: &B, rhs: &B::Vector, x: &mut B::Vector, scratch: &mut B::Vector) {
        backend.product(&self.factors[0], 1.0, rhs, Onto::Zero, scratch);
        backend.product(&self.factors[1], 1.0, scratch, Onto::Zero, x);
    }
}

/// L⁻¹ for L Lᵀ = A + `shift` · diag A, with zeros for the unknowns that held directions leave with
/// no stiffness. Where rounding has left A indefinite, the shift grows until the factor exists.
fn inverted_factor(matrix: &Mat<f64>, mut shift: f64) -> Mat<f64> {
    let (size, diagonal) = (matrix.nrows(), |k: usize| matrix[(k, k)]);
    let scale = Vec::from_iter((0..size).map(|k| {
        let trace: f64 = (0..3).map(|axis| diagonal(k / 3 * 3 + axis)).sum();
        let least = (f64::from(SMALLEST_DIAGONAL) * trace).max(1e-30);
        if diagonal(k) > least { diagonal(k).sqrt().recip() } else { 0.0 }
    }));
    let mut memory = MemBuffer::new(cholesky_in_place_scratch::<f64>(size, Par::Seq, default()));
    let mut inverse = Mat::zeros(size, size);
    while shift < size as f64 {
        let entry = |i, j| if i == j { 1.0 + shift } else { matrix[(i, j)] * scale[i] * scale[j] };
        let (mut factor, stack) = (Mat::from_fn(size, size, entry), MemStack::new(&mut memory));
        if cholesky_in_place(factor.as_mut(), default(), Par::Seq, stack, default()).is_ok() {
            invert_lower_triangular(inverse.as_mut(), factor.as_ref(), Par::Seq);
            break;
        }
        shift *= 4.0;
    }
    Mat::from_fn(size, size, |i, j| inverse[(i, j)] * scale[j])
}
