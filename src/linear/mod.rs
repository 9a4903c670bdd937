//! Linear solves with a constrained stiffness: flexible GMRES in f64, preconditioned by conjugate
//! gradients and multigrid in f32, or by a sparse Cholesky factor where that costs less.

mod basis;
mod batch;
mod block;
mod cg;
mod chebyshev;
mod coarsen;
mod congruence;
mod dense;
mod direct;
pub mod field;
mod hierarchy;
mod inner;
mod iterative;
mod operator;
mod policy;
mod solver;
mod spectra;
mod stiffness;
mod surface;
mod system;
#[cfg(test)]
mod tests;

pub use basis::{Basis, Row};
pub use block::BlockSolver;
pub use coarsen::Layout;

pub use solver::Solver;
pub use stiffness::Stiffness;
pub use system::System;

use crate::geometry::Mat3;

/// How one node's equations are changed: they become `rows · stiffness · x + spring · x`, and its
/// displacement lies in the range of `free`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct NodalProjector {
    /// An orthogonal projector.
    pub free: Mat3,
    /// `free`, plus what the forces in the other directions add. Only this breaks the symmetry.
    pub rows: Mat3,
    /// Symmetric, and within the range of `free`.
    pub spring: Mat3,
}

/// Which matrix a solve is for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Side {
    Direct,
    Transposed,
}

/// How a linear solve went.
#[derive(Debug, Clone, Copy, Default)]
pub struct Effort {
    /// Iterations of CG, each with one V-cycle.
    pub cycles: usize,
    /// Solves in f32.
    pub solves: usize,
    /// The last residual over the first.
    pub reduction: f64,
}

/// What a linear solve gives.
pub struct Solution {
    pub values: Vec<f64>,
    pub effort: Effort,
    /// The residual as f32 sees it, where one solve in f32 was all and nothing has checked it.
    pub residual: Option<Vec<f64>>,
}
