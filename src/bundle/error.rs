//! Why a minimization could not go on.

use std::fmt;

use super::{Constraint, Point};

/// A fault in the problem, the settings or the oracle's answer.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// No point satisfies all the constraints.
    #[error("the feasible set is empty: {0} cannot hold together with the others")]
    EmptySet(Constraint),
    /// A vector or a matrix has the wrong size.
    #[error("{what} has size {found}, but {expected} is needed")]
    #[non_exhaustive]
    SizeMismatch {
        /// Which one.
        what: &'static str,
        /// The size that the rest of the problem implies.
        expected: usize,
        /// The size it has.
        found: usize,
    },
    /// The named quantity holds a NaN or an infinity.
    #[error("{0} is not finite")]
    NotFinite(&'static str),
    /// The named quantity has a value that makes no sense.
    #[error("{0} is out of range")]
    OutOfRange(&'static str),
    /// The oracle returned no cut.
    #[error("the oracle returned no cut")]
    NoCut,
    /// The steps grew until they overflowed.
    #[error("the objective seems to have no lower bound")]
    Unbounded,
    /// Rounding kept a quadratic subproblem from being solved.
    #[error("a quadratic subproblem is too ill-conditioned to solve")]
    Subproblem,
    /// For an oracle of your own to say why it failed.
    #[error("{0}")]
    Oracle(String),
}

impl Error {
    pub(crate) fn check_size(
        what: &'static str,
        expected: usize,
        found: usize,
    ) -> Result<(), Self> {
        if expected == found { Ok(()) } else { Err(Self::SizeMismatch { what, expected, found }) }
    }

    pub(crate) fn check_finite(what: &'static str, values: &[f64]) -> Result<(), Self> {
        if values.iter().all(|v| v.is_finite()) { Ok(()) } else { Err(Self::NotFinite(what)) }
    }

    pub(crate) fn check_vector(
        what: &'static str,
        size: usize,
        values: &[f64],
    ) -> Result<(), Self> {
        Self::check_size(what, size, values.len())?;
        Self::check_finite(what, values)
    }
}

/// An error, with what had been reached before it.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Failure<E = Error> {
    /// What went wrong.
    pub error: E,
    /// The lowest point so far, unless none could be evaluated.
    pub best: Option<Point>,
}

impl<E: fmt::Display> fmt::Display for Failure<E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.error.fmt(f)
    }
}

impl<E: std::error::Error> std::error::Error for Failure<E> {}
