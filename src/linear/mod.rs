//! Linear solves with a restrained stiffness: a Krylov method in f64, around conjugate gradients
//! and multigrid in f32. Each is written once, over the back end. On thin parts a direct solver
//! takes the place of the last two.

mod batch;
mod cg;
mod chebyshev;
mod coarsen;
mod dense;
mod direct;
pub mod field;
mod hierarchy;
mod inner;
mod outer;
mod refinement;
mod response;
mod stiffness;
mod surface;
mod system;

pub use coarsen::Layout;
pub use response::Responder;
pub use stiffness::Stiffness;
pub use system::{STIFFEST_SPRING, System};

use crate::geometry::Mat3;

/// How one node's equations are changed: its rows of `(stiffness + spring) · x` are combined by
/// `rows`, and its displacement lies in the range of `free`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Restraint {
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
