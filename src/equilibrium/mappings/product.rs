//! Mappings side by side.

use std::fmt;

use super::{GraphPoint, Mapping, check_arguments};
use crate::equilibrium::Error;

/// The Cartesian product of mappings: each acts on its own run of states, in the order given.
#[derive(Default)]
pub struct Product {
    factors: Vec<Box<dyn Mapping>>,
}

impl Product {
    /// A product with no states yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Appends a mapping and its states.
    pub fn with(mut self, factor: impl Mapping + 'static) -> Self {
        self.factors.push(Box::new(factor));
        self
    }
}

impl Mapping for Product {
    fn dimension(&self) -> usize {
        self.factors.iter().map(|factor| factor.dimension()).sum()
    }

    fn resolve(&mut self, x: &[f64], target: &[f64], step: f64) -> Result<GraphPoint, Error> {
        check_arguments(self.dimension(), target, step)?;
        let mut whole = GraphPoint::new(Vec::new(), Vec::new());
        for factor in &mut self.factors {
            let size = factor.dimension();
            let part = factor.resolve(x, &target[whole.state.len()..][..size], step)?;
            part.check(x.len(), size)?;
            whole.state.extend(part.state);
            whole.bases.extend(part.bases);
        }
        Ok(whole)
    }
}

impl fmt::Debug for Product {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let dimensions: Vec<_> = self.factors.iter().map(|factor| factor.dimension()).collect();
        f.debug_tuple("Product").field(&dimensions).finish()
    }
}
