//! The normal cone of a box.

use std::sync::Arc;

use super::{GraphPoint, Mapping, check_arguments};
use crate::bundle::projector::Face;
use crate::bundle::{self, Constraint};
use crate::equilibrium::{Basis, Error};

/// The normal cone of a box. Its cost is linear in the number of states.
#[derive(Debug, Clone, PartialEq)]
pub struct Bounds {
    intervals: Vec<(f64, f64)>,
}

impl Bounds {
    /// The box `lower` ≤ y ≤ `upper`. An infinite bound is no bound.
    ///
    /// # Errors
    ///
    /// The sizes differ, a bound is NaN, or the box is empty.
    pub fn new(lower: &[f64], upper: &[f64]) -> Result<Self, Error> {
        bundle::Error::check_size("the list of upper bounds", lower.len(), upper.len())?;
        let intervals: Vec<_> = lower.iter().copied().zip(upper.iter().copied()).collect();
        for (index, &(lower, upper)) in intervals.iter().enumerate() {
            if !(lower < f64::INFINITY && upper > f64::NEG_INFINITY) {
                return Err(bundle::Error::NotFinite("a bound").into());
            }
            if lower > upper {
                return Err(bundle::Error::EmptySet(Constraint::Upper(index)).into());
            }
        }
        Ok(Self { intervals })
    }

    /// The complementarity condition 0 ≤ y ⟂ f ≥ 0.
    pub fn nonnegative(dimension: usize) -> Self {
        Self { intervals: vec![(0.0, f64::INFINITY); dimension] }
    }

    /// No bounds, which leaves the equation f = 0.
    pub fn free(dimension: usize) -> Self {
        Self { intervals: vec![(f64::NEG_INFINITY, f64::INFINITY); dimension] }
    }
}

impl Mapping for Bounds {
    fn dimension(&self) -> usize {
        self.intervals.len()
    }

    fn resolve(&mut self, _: &[f64], target: &[f64], step: f64) -> Result<GraphPoint, Error> {
        check_arguments(self.dimension(), target, step)?;
        let faces = [vec![], vec![0]].map(|free| Arc::new(Face { free, normals: Vec::new() }));
        let (state, bases) = (target.iter().zip(&self.intervals))
            .map(|(&target, &(lower, upper))| {
                // At a tie both subspaces are valid, but the fixed one would hide every slope.
                let inside = lower < upper && (lower..=upper).contains(&target);
                let face = faces[usize::from(inside)].clone();
                (target.clamp(lower, upper), Basis::face(1, face, 1.0 / step))
            })
            .unzip();
        Ok(GraphPoint { state, bases })
    }
}
