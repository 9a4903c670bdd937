//! The matrix of one level on a back end. On the finest it may be Tᵀ K T, whose factors are kept apart.

use std::sync::Arc;

use super::Stiffness;
use super::basis::with_own;
use super::coarsen::transposed;
use crate::Result;
use crate::backend::{Backend, Block, Onto, Pattern, Recurrence, Width, block};
use crate::geometry::free_axes;

pub struct Operator<B: Backend> {
    pub matrix: B::Matrix,
    pub inverse_diagonal: B::Matrix,
    pub nodes: usize,
    pub blocks: usize,
    pub factors: Option<Factors<B>>,
}

/// What makes Tᵀ K T + S of K.
pub struct Factors<B: Backend> {
    pub basis: B::Matrix,
    pub transposed: B::Matrix,
    /// Diagonal, with the rows of the surface.
    pub springs: B::Matrix,
}

/// T without the columns of held axes, so that no force comes to a tied node.
pub fn basis_rows(stiffness: &Stiffness) -> (Pattern, Vec<Block>) {
    let count = stiffness.cells.height();
    let (mut pattern, mut blocks) = (Pattern::new(count), Vec::new());
    for node in 0..count as u32 {
        let row = with_own(node, stiffness.basis.followed(node).iter().copied());
        let row = row.iter();
        pattern.push(row.clone().map(|entry| entry.0));
        blocks
            .extend(row.map(|(other, map)| block(&(map * free_axes(stiffness.dirichlet(*other))))));
    }
    (pattern, blocks)
}

pub fn filled<B: Backend>(backend: &B, pattern: Pattern, blocks: &[Block]) -> Result<B::Matrix> {
    let mut matrix = backend.matrix(Arc::new(pattern))?;
    backend.write_matrix(&mut matrix, blocks);
    Ok(matrix)
}

impl<B: Backend> Factors<B> {
    pub fn new(backend: &B, stiffness: &Stiffness) -> Result<Self> {
        let (pattern, blocks) = basis_rows(stiffness);
        let (mirrored, places) = pattern.transpose();
        let mut images = vec![Block::default(); blocks.len()];
        places
            .iter()
            .zip(&blocks)
            .for_each(|(&place, own)| images[place as usize] = transposed(own));
        Ok(Self {
            springs: backend
                .matrix(Arc::new(Pattern::diagonal(pattern.height()).only(&stiffness.surface)))?,
            basis: filled(backend, pattern, &blocks)?,
            transposed: filled(backend, mirrored, &images)?,
        })
    }
}

impl<B: Backend> Operator<B> {
    pub fn new(backend: &B, pattern: &Arc<Pattern>) -> Result<Self> {
        Ok(Self {
            matrix: backend.matrix(pattern.clone())?,
            inverse_diagonal: backend.matrix(Arc::new(Pattern::diagonal(pattern.height())))?,
            nodes: pattern.height(),
            blocks: pattern.len(),
            factors: None,
        })
    }

    /// The `spare` vectors that its products need.
    pub fn spare(&self, backend: &B, width: Width) -> Result<Vec<B::Vector>> {
        (0..2 * usize::from(self.factors.is_some()))
            .map(|_| backend.vector(self.nodes, width))
            .collect()
    }

    /// The factors, if there are any, and the spare vectors with K T x in the second.
    fn forces<'a>(
        &self,
        backend: &B,
        x: &B::Vector,
        spare: &'a mut [B::Vector],
    ) -> Option<(&Factors<B>, &'a mut [B::Vector; 2])> {
        let factors = self.factors.as_ref()?;
        let spare = spare.first_chunk_mut().expect("a factored operator has spare vectors");
        let [displacement, forces] = spare;
        backend.product(&factors.basis, 1.0, x, Onto::Zero, displacement);
        backend.product(&self.matrix, 1.0, displacement, Onto::Zero, forces);
        Some((factors, spare))
    }

    /// As [`Backend::product`].
    pub fn product(
        &self,
        backend: &B,
        scale: f32,
        x: &B::Vector,
        onto: Onto<B::Vector>,
        y: &mut B::Vector,
        spare: &mut [B::Vector],
    ) {
        let Some((factors, [_, forces])) = self.forces(backend, x, spare) else {
            return backend.product(&self.matrix, scale, x, onto, y);
        };
        backend.product(&factors.transposed, scale, forces, onto, y);
        backend.product(&factors.springs, scale, x, Onto::Itself, y);
    }

    /// As [`Backend::smooth`].
    pub fn smooth(
        &self,
        backend: &B,
        [rhs, x]: [&B::Vector; 2],
        recurrence: Recurrence,
        next: &mut B::Vector,
        spare: &mut [B::Vector],
    ) {
        let Some((factors, [rest, forces])) = self.forces(backend, x, spare) else {
            return backend.smooth(&self.matrix, &self.inverse_diagonal, rhs, x, recurrence, next);
        };
        backend.product(&factors.transposed, -1.0, forces, Onto::Vector(rhs), rest);
        backend.smooth(&factors.springs, &self.inverse_diagonal, rest, x, recurrence, next);
    }
}
