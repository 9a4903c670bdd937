//! The coarsest level's exact solve, as two products with an inverted Cholesky factor.
//!
//! Rounded to f32 the factor still gives a positive semidefinite product, as an inverse would not.

use std::sync::Arc;

use nalgebra::{DMatrix, DVector};

use crate::Result;
use crate::backend::{Backend, Block, Onto, Pattern};

/// This share of each diagonal entry is added to it, which drowns the noise of f32.
const SMALLEST_PIVOT: f64 = 1e-6;

pub struct Dense<B: Backend> {
    /// The inverted factor and its transpose.
    factors: [B::Matrix; 2],
    nodes: usize,
    /// A share of the diagonal that is added to the matrix.
    pub stiffening: f64,
}

impl<B: Backend> Dense<B> {
    pub fn new(backend: &B, nodes: usize) -> Result<Self> {
        let mut lower = Pattern::new(nodes);
        (0..nodes as u32).for_each(|row| lower.push(0..=row));
        let upper = lower.transpose().0;
        Ok(Self {
            factors: [backend.matrix(Arc::new(lower))?, backend.matrix(Arc::new(upper))?],
            nodes,
            stiffening: 0.0,
        })
    }

    pub fn factor(&mut self, backend: &B, matrix: &B::Matrix, pattern: &Pattern) -> Result<()> {
        let mut dense = DMatrix::zeros(3 * self.nodes, 3 * self.nodes);
        let blocks = backend.read_matrix(matrix)?;
        for row in 0..self.nodes {
            for (block, &column) in blocks[pattern.span(row)].iter().zip(pattern.row(row)) {
                dense
                    .fixed_view_mut::<3, 3>(3 * row, 3 * column as usize)
                    .copy_from_slice(&block.map(f64::from));
            }
        }
        let upper = inverted_factor(dense, self.stiffening);
        let block = |row: usize, column: usize, transpose: bool| -> Block {
            let (down, across) = if transpose { (3, 1) } else { (1, 3) };
            std::array::from_fn(|k| {
                upper[(3 * row + k / down % 3, 3 * column + k / across % 3)] as f32
            })
        };
        let nodes = self.nodes;
        let lower =
            (0..nodes).flat_map(|row| (0..=row).map(move |column| block(column, row, true)));
        backend.write_matrix(&mut self.factors[0], &Vec::from_iter(lower));
        let upper =
            (0..nodes).flat_map(|row| (row..nodes).map(move |column| block(row, column, false)));
        backend.write_matrix(&mut self.factors[1], &Vec::from_iter(upper));
        Ok(())
    }

    pub fn solve(&self, backend: &B, rhs: &B::Vector, x: &mut B::Vector, scratch: &mut B::Vector) {
        backend.product(&self.factors[0], 1.0, rhs, Onto::Zero, scratch);
        backend.product(&self.factors[1], 1.0, scratch, Onto::Zero, x);
    }
}

/// An upper triangular U with Uᵀ A U = I, for a positive semidefinite A.
///
/// Held directions leave unknowns with no stiffness, or with only that of others; and a body that is
/// barely held has pivots that f32 does not resolve. Neither may spoil the rest.
fn inverted_factor(mut matrix: DMatrix<f64>, stiffening: f64) -> DMatrix<f64> {
    let size = matrix.nrows();
    let diagonal = matrix.diagonal();
    let mut upper = DMatrix::identity(size, size);
    for k in 0..size {
        let trace = diagonal.rows(k / 3 * 3, 3).sum();
        let has_stiffness = diagonal[k] > f64::from(crate::backend::SMALLEST_DIAGONAL) * trace
            && diagonal[k] > 1e-30;
        if !has_stiffness {
            upper.column_mut(k).fill(0.0);
            continue;
        }
        let floor = (SMALLEST_PIVOT + stiffening) * diagonal[k];
        let scale = (matrix[(k, k)] + floor).abs().max(floor).sqrt().recip();
        let column: DVector<f64> = matrix.column(k) * scale;
        let conjugate: DVector<f64> = upper.column(k) * scale;
        upper.set_column(k, &conjugate);
        for j in (k + 1..size).filter(|&j| column[j] != 0.0) {
            matrix.column_mut(j).rows_range_mut(j..).axpy(-column[j], &column.rows_range(j..), 1.0);
            upper.column_mut(j).rows_range_mut(..k + 1).axpy(
                -column[j],
                &conjugate.rows_range(..k + 1),
                1.0,
            );
        }
    }
    upper
}
