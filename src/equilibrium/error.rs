//! Why an equilibrium or its derivative could not be found.

use crate::bundle;

/// A fault in a problem with an equilibrium constraint.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An empty set, a wrong size, a number that is not finite, or another fault in the data.
    #[error(transparent)]
    Invalid(#[from] bundle::Error),
    /// The state does not depend on the controls in a unique, Lipschitz way.
    #[error("the adjoint system is singular, or too ill-conditioned to solve")]
    SingularAdjoint,
    /// Newton's method and its safeguards found no state.
    #[error("no equilibrium was found: the relative residual stays at {0:.1e}")]
    NoEquilibrium(f64),
    /// What [`Model::solution`](super::Model::solution) returned is not close to an equilibrium.
    #[error("the supplied solution does not satisfy the equilibrium condition")]
    WrongSolution,
}
