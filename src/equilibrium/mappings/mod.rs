//! Set-valued parts Q of an equilibrium. A [`Product`] combines them, and you can add your own.

mod bounds;
mod coulomb;
mod friction;
mod inequalities;
mod polyhedral;
mod product;

pub use bounds::Bounds;
pub use coulomb::Coulomb;
pub use inequalities::{Inequalities, Inequality};
pub use polyhedral::Polyhedral;
pub use product::Product;

use super::{Basis, Error};
use crate::bundle;

/// An SCD mapping Q(x, y), known by its resolvent.
pub trait Mapping {
    /// The number of states.
    fn dimension(&self) -> usize;

    /// The state y with `target` ∈ y + `step` Q(x, y), and a subspace at that point of the graph.
    /// For a normal cone y is a projection, and for a subdifferential a proximal point. `step` is
    /// positive. A mapping may keep what speeds up the next call.
    ///
    /// # Errors
    ///
    /// There is no such state, or an argument has the wrong size or is not finite.
    fn resolve(&mut self, x: &[f64], target: &[f64], step: f64) -> Result<GraphPoint, Error>;
}

/// What [`Mapping::resolve`] finds.
#[derive(Debug)]
#[non_exhaustive]
pub struct GraphPoint {
    /// The state y.
    pub state: Vec<f64>,
    /// The diagonal blocks of the subspace; their sizes add up to the number of states.
    pub bases: Vec<Basis>,
}

impl GraphPoint {
    /// A state with the blocks of its subspace.
    pub fn new(state: Vec<f64>, bases: Vec<Basis>) -> Self {
        Self { state, bases }
    }

    pub(super) fn check(&self, controls: usize, states: usize) -> Result<(), bundle::Error> {
        bundle::Error::check_vector("the mapping's state", states, &self.state)?;
        let covered = self.bases.iter().map(Basis::size).sum();
        bundle::Error::check_size("the mapping's basis", states, covered)?;
        self.bases.iter().try_for_each(|basis| basis.check(controls))
    }
}

fn check_arguments(dimension: usize, target: &[f64], step: f64) -> Result<(), bundle::Error> {
    bundle::Error::check_vector("the resolvent's target", dimension, target)?;
    let positive = step > 0.0 && step.is_finite();
    positive.then_some(()).ok_or(bundle::Error::OutOfRange("the resolvent's step"))
}
