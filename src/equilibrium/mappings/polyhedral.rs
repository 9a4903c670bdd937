//! Subdifferentials of polyhedral functions: a polyhedron's indicator plus a weighted distance.

use std::sync::Arc;

use super::{GraphPoint, Mapping, check_arguments};
use crate::bundle::projector::{Face, Projector, Row};
use crate::bundle::{self, Constraint, Polyhedron};
use crate::equilibrium::{Basis, Error};
use crate::vector::axis;

/// The normal cone of a polyhedron, with or without the subdifferential of a weighted distance.
/// Constraints may be redundant or degenerate.
#[derive(Debug, Clone)]
pub struct Polyhedral {
    dimension: usize,
    names: Vec<Constraint>,
    projector: Projector,
    /// The rows that were tight last, which mostly stay so, and their face.
    last: Option<(Vec<bool>, Arc<Face>)>,
}

impl Polyhedral {
    /// The normal cone of `set`.
    ///
    /// # Errors
    ///
    /// The set is empty, or holds a wrong size or a number that is not finite.
    pub fn normal_cone(set: &Polyhedron) -> Result<Self, Error> {
        let zeros = vec![0.0; set.dimension()];
        Self::weighted_distance(&zeros, &zeros, set)
    }

    /// The subdifferential of Σ `weights[j]` |y\[j\] − `anchor[j]`| plus the indicator of `set`.
    ///
    /// # Errors
    ///
    /// As for [`normal_cone`](Self::normal_cone), or a weight is negative.
    pub fn weighted_distance(
        weights: &[f64],
        anchor: &[f64],
        set: &Polyhedron,
    ) -> Result<Self, Error> {
        let dimension = set.dimension();
        bundle::Error::check_vector("the list of weights", dimension, weights)?;
        bundle::Error::check_vector("the anchor", dimension, anchor)?;
        if weights.iter().any(|&weight| weight < 0.0) {
            return Err(bundle::Error::OutOfRange("a negative weight").into());
        }
        set.project(&vec![0.0; dimension])?;
        let (names, mut rows) = set.rows()?;
        let weighted = (0..dimension).filter(|&j| weights[j] > 0.0);
        rows.extend(weighted.map(|j| Row::absolute(&axis(dimension, j), anchor[j], weights[j])));
        Ok(Self { dimension, names, projector: Projector::new(rows), last: None })
    }
}

impl Mapping for Polyhedral {
    fn dimension(&self) -> usize {
        self.dimension
    }

    fn resolve(&mut self, _: &[f64], target: &[f64], step: f64) -> Result<GraphPoint, Error> {
        check_arguments(self.dimension, target, step)?;
        self.projector.set_weight(step);
        let state = self.projector.project(target).map_err(|why| why.error(&self.names))?;
        let tight = self.projector.tight();
        let kept = self.last.take().filter(|last| last.0 == tight);
        let face = kept.map_or_else(|| Arc::new(self.projector.face(&tight)), |last| last.1);
        let basis = Basis::face(self.dimension, face.clone(), 1.0 / step);
        self.last = Some((tight, face));
        Ok(GraphPoint { state, bases: vec![basis] })
    }
}
