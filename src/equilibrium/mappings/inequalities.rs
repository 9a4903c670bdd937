//! The normal cone of a set given by smooth convex inequalities.

use std::fmt;

use nalgebra::{DMatrix, DVector};

use super::{GraphPoint, Mapping, check_arguments};
use crate::bundle::projector::{Projector, Row};
use crate::bundle::span::{orthonormal, remove_along};
use crate::bundle::{self, Constraint};
use crate::equilibrium::matrix::tabulate;
use crate::equilibrium::{Basis, Error, Matrix};
use crate::vector::{add_scaled, difference, norm, scaled};

const MAX_STEPS: usize = 200;
/// After a Newton step this short, relative to the point and the target, only rounding is left.
const TOLERANCE: f64 = 1e-11;

/// One constraint g(y) ≤ 0, at a point.
#[derive(Debug)]
pub struct Inequality {
    value: f64,
    gradient: Vec<f64>,
    hessian: Matrix,
}

impl Inequality {
    /// g(y) with its first and second derivatives.
    pub fn new(value: f64, gradient: Vec<f64>, hessian: Matrix) -> Self {
        Self { value, gradient, hessian }
    }
}

/// The normal cone of { y : gᵢ(y) ≤ 0 }, for convex, twice differentiable gᵢ.
///
/// The active gradients may be dependent: the Mangasarian–Fromovitz and the constant-rank
/// constraint qualifications are enough.
#[derive(Clone)]
pub struct Inequalities<G> {
    dimension: usize,
    constraints: G,
}

impl<G: Fn(&[f64]) -> Vec<Inequality>> Inequalities<G> {
    /// `constraints` gives every gᵢ at a state, always in the same order.
    pub fn new(dimension: usize, constraints: G) -> Self {
        Self { dimension, constraints }
    }

    fn evaluate(&self, point: &[f64]) -> Result<Vec<Inequality>, bundle::Error> {
        let (constraints, size) = ((self.constraints)(point), self.dimension);
        for constraint in &constraints {
            bundle::Error::check_finite("an inequality's value", &[constraint.value])?;
            bundle::Error::check_vector("an inequality's gradient", size, &constraint.gradient)?;
            constraint.hessian.check("an inequality's Hessian", size, size)?;
        }
        Ok(constraints)
    }

    /// Σ multiplier × Hessian.
    fn curvature(&self, constraints: &[Inequality], multipliers: &[f64]) -> DMatrix<f64> {
        let active = constraints.iter().zip(multipliers).filter(|(_, weight)| **weight > 0.0);
        active.fold(DMatrix::zeros(self.dimension, self.dimension), |sum, (constraint, &weight)| {
            sum + constraint.hessian.to_dense() * weight
        })
    }

    /// The longest of the halved steps that lowers the distance plus a penalty on violations.
    fn shorten(&self, point: &[f64], step: &[f64], target: &[f64], penalties: &[f64]) -> f64 {
        let merit = |length: f64| {
            let mut trial = point.to_vec();
            add_scaled(&mut trial, length, step);
            let Ok(constraints) = self.evaluate(&trial) else { return f64::INFINITY };
            let violations = constraints.iter().zip(penalties).map(|(g, p)| p * g.value.max(0.0));
            0.5 * norm(&difference(&trial, target)).powi(2) + 2.0 * violations.sum::<f64>()
        };
        let here = merit(0.0);
        let mut lengths = (0..30).map(|halvings| 0.5_f64.powi(halvings));
        lengths.find(|&length| merit(length) < here).unwrap_or(1.0)
    }

    /// Z* = P and Y* = (A P + I − P) / `step`, where P projects along the active gradients and A is
    /// the curvature.
    fn basis(
        &self,
        constraints: &[Inequality],
        multipliers: &[f64],
        reach: f64,
        step: f64,
    ) -> Basis {
        let size = self.dimension;
        let unit = |(g, &multiplier): (&Inequality, &f64)| {
            let length = norm(&g.gradient);
            let tight = multiplier > 0.0 || -g.value <= TOLERANCE * reach * length;
            (tight && length > 0.0).then(|| scaled(length.recip(), &g.gradient))
        };
        let normals = orthonormal(constraints.iter().zip(multipliers).filter_map(unit).collect());
        let z = tabulate(size, size, |vector| {
            let mut along = vector.to_vec();
            normals.iter().for_each(|normal| _ = remove_along(normal, &mut along));
            along
        });
        let y = self.curvature(constraints, multipliers) * &z + DMatrix::identity(size, size) - &z;
        Basis::new(
            Matrix::dense(size, size, |i, j| z[(i, j)]),
            Matrix::dense(size, size, |i, j| y[(i, j)] / step),
        )
    }
}

/// Minimizes ½ dᵀ `metric` d − `pull` · d under the linearised constraints, and gives d with its
/// multipliers. In the coordinates of the metric's Cholesky factor that is a projection.
fn quadratic_step(
    metric: DMatrix<f64>,
    pull: &[f64],
    constraints: &[Inequality],
) -> Result<(Vec<f64>, Vec<f64>), bundle::Error> {
    let not_convex = bundle::Error::OutOfRange("the Hessian of an inequality that must be convex");
    let factor = metric.cholesky().ok_or(not_convex)?.unpack();
    let transform = |vector: &[f64]| -> Vec<f64> {
        factor.solve_lower_triangular_unchecked(&DVector::from_column_slice(vector)).data.into()
    };
    let normals: Vec<_> = constraints.iter().map(|g| transform(&g.gradient)).collect();
    let rows = normals.iter().zip(constraints).map(|(normal, g)| Row::at_most(normal, -g.value));
    let mut projector = Projector::new(rows.collect());
    let names: Vec<_> = (0..constraints.len()).map(Constraint::Inequality).collect();
    let nearest = projector.project(&transform(pull)).map_err(|why| why.error(&names))?;
    let step = factor.tr_solve_lower_triangular_unchecked(&DVector::from_vec(nearest));
    let multipliers = (projector.multipliers().iter().zip(&normals))
        .map(|(&weight, normal)| if weight > 0.0 { weight / norm(normal) } else { 0.0 });
    Ok((step.data.into(), multipliers.collect()))
}

impl<G: Fn(&[f64]) -> Vec<Inequality>> Mapping for Inequalities<G> {
    fn dimension(&self) -> usize {
        self.dimension
    }

    /// Projects by sequential quadratic programming.
    fn resolve(&mut self, _: &[f64], target: &[f64], step: f64) -> Result<GraphPoint, Error> {
        check_arguments(self.dimension, target, step)?;
        let identity = DMatrix::identity(self.dimension, self.dimension);
        let (mut state, mut multipliers) = (target.to_vec(), Vec::new());
        let mut shortest = f64::INFINITY;
        for _ in 0..MAX_STEPS {
            let constraints = self.evaluate(&state)?;
            let metric = &identity + self.curvature(&constraints, &multipliers);
            let change;
            (change, multipliers) =
                quadratic_step(metric, &difference(target, &state), &constraints)?;
            let (length, reach) = (norm(&change), norm(&state) + norm(target));
            if length <= TOLERANCE * reach {
                let bases = vec![self.basis(&constraints, &multipliers, reach, step)];
                add_scaled(&mut state, 1.0, &change);
                return Ok(GraphPoint { state, bases });
            }
            // Steps that contract need no test, which near the end might reject good ones.
            let contracts = length < 0.5 * shortest;
            let share =
                if contracts { 1.0 } else { self.shorten(&state, &change, target, &multipliers) };
            shortest = shortest.min(length);
            add_scaled(&mut state, share, &change);
        }
        Err(bundle::Error::Subproblem.into())
    }
}

impl<G> fmt::Debug for Inequalities<G> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Inequalities").field("dimension", &self.dimension).finish_non_exhaustive()
    }
}
