//! The matrix of one level on a back end. On the finest it may be Tᵀ K T, whose factors are kept apart.

use std::sync::Arc;

use super::Stiffness;
use super::basis::with_own;
use super::coarsen::transposed;
use crate::Result;
use crate::backend::{Backend, Block, Correction, Cpu, Jacobi, Onto, Pattern, Width, block};
use crate::geometry::free_axes;

pub struct Operator<B: Backend> {
    pub matrix: B::Matrix,
    pub inverse_diagonal: B::Matrix,
    pub nodes: usize,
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
            factors: None,
        })
    }

    pub fn blocks(&self) -> usize {
        B::pattern(&self.matrix).len()
    }

    /// The `spare` vectors that its products need.
    pub fn spare(&self, backend: &B, width: Width) -> Result<Vec<B::Vector>> {
        (0..2 * usize::from(self.factors.is_some()))
            .map(|_| backend.vector(self.nodes, width))
            .collect()
    }

    /// The factors, if there are any, and the spare vectors with K T x in the second.
    /// A `correction` stands for `x`.
    fn forces<'a>(
        &self,
        backend: &B,
        x: &B::Vector,
        correction: Option<&Correction<B>>,
        spare: &'a mut [B::Vector],
    ) -> Option<(&Factors<B>, &'a mut [B::Vector; 2])> {
        let factors = self.factors.as_ref()?;
        let spare = spare.first_chunk_mut().expect("a factored operator has spare vectors");
        let [displacement, forces] = spare;
        if let Some(Correction { ap, values, .. }) = correction {
            backend.product(ap, 1.0, values, Onto::Zero, forces);
        } else {
            backend.product(&factors.basis, 1.0, x, Onto::Zero, displacement);
            backend.product(&self.matrix, 1.0, displacement, Onto::Zero, forces);
        }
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
        let Some((factors, [_, forces])) = self.forces(backend, x, None, spare) else {
            return backend.product(&self.matrix, scale, x, onto, y);
        };
        backend.product(&factors.transposed, scale, forces, onto, y);
        backend.product(&factors.springs, scale, x, Onto::Itself, y);
    }

    /// As [`Backend::smooth`], or with a `correction` in place of `x` as [`Backend::correct`].
    pub fn smooth(
        &self,
        backend: &B,
        (x, correction): (&mut B::Vector, Option<Correction<B>>),
        step: Jacobi<B>,
        next: &mut B::Vector,
        spare: &mut [B::Vector],
    ) {
        let Some((factors, [rest, forces])) = self.forces(backend, x, correction.as_ref(), spare)
        else {
            return match correction {
                Some(correction) => backend.correct(correction, step, next),
                None => backend.smooth(&self.matrix, x, step, next),
            };
        };
        if let Some(Correction { prolongation, values, .. }) = correction {
            backend.product(prolongation, 1.0, values, Onto::Zero, x);
        }
        backend.product(&factors.transposed, -1.0, forces, Onto::Vector(step.rhs), rest);
        backend.smooth(&factors.springs, x, Jacobi { rhs: rest, ..step }, next);
    }

    /// A copy on the host, of one without factors.
    pub fn on_host(&self, backend: &B) -> Result<Operator<Cpu>> {
        let mut copy = Operator::new(&Cpu, B::pattern(&self.matrix))?;
        copy.matrix.blocks = backend.read_matrix(&self.matrix)?;
        copy.inverse_diagonal.blocks = backend.read_matrix(&self.inverse_diagonal)?;
        Ok(copy)
    }
}
