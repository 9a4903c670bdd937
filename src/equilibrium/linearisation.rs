//! The linear systems of an equilibrium: Newton's, and its transpose, the adjoint one.

use std::cell::OnceCell;
use std::ops::Range;

use nalgebra::{DVector, Dyn, LU};

use super::adjoint::AdjointSystem;
use super::basis::{Inverse, Side};
use super::matrix::tabulate;
use super::{Basis, Error, Matrix, gmres};
use crate::bundle::dense::{add_scaled, scaled};

/// Systems up to this size are factorized at once, and up to the next when GMRES fails.
const SMALL: usize = 40;
const FACTORIZABLE: usize = 2000;
/// A pivot below this fraction of the largest entry is a rounded zero.
const SINGULAR: f64 = 1e-13;
const ADJOINT_TOLERANCE: f64 = 1e-10;

/// With J the Jacobian plus `shift` times the identity, the matrix Jᵀ Z* + Y* or its transpose.
pub(super) struct Linearisation<'a> {
    jacobian: &'a Matrix,
    shift: f64,
    bases: &'a [Basis],
    side: Side,
    /// A typical entry of J.
    stiffness: f64,
    factors: OnceCell<Option<LU<f64, Dyn, Dyn>>>,
}

impl<'a> Linearisation<'a> {
    pub fn new(
        jacobian: &'a Matrix,
        shift: f64,
        bases: &'a [Basis],
        side: Side,
        stiffness: f64,
    ) -> Self {
        Self { jacobian, shift, bases, side, stiffness, factors: OnceCell::new() }
    }

    fn blocks(&self) -> impl Iterator<Item = (&'a Basis, Range<usize>)> {
        self.bases.iter().scan(0, |end, basis| {
            *end += basis.size();
            Some((basis, *end - basis.size()..*end))
        })
    }

    /// Z*ᵀ `force` + Y*ᵀ `motion`.
    pub fn combine(&self, force: &[f64], motion: &[f64]) -> Vec<f64> {
        self.blocks()
            .flat_map(|(basis, at)| basis.combine(&force[at.clone()], &motion[at]))
            .collect()
    }

    /// Z* `weights` and Y* `weights`.
    fn expand(&self, weights: &[f64]) -> [Vec<f64>; 2] {
        let (mut z, mut y) = (Vec::new(), Vec::new());
        for [z_block, y_block] in self.blocks().map(|(basis, at)| basis.expand(&weights[at])) {
            z.extend(z_block);
            y.extend(y_block);
        }
        [z, y]
    }

    fn apply(&self, vector: &[f64]) -> Vec<f64> {
        match self.side {
            Side::Newton => {
                let mut force = self.jacobian.times(vector);
                add_scaled(&mut force, self.shift, vector);
                self.combine(&force, vector)
            }
            Side::Adjoint => {
                let [z, mut sum] = self.expand(vector);
                add_scaled(&mut sum, 1.0, &self.jacobian.transposed_times(&z));
                add_scaled(&mut sum, self.shift, &z);
                sum
            }
        }
    }

    /// `None` if the system is singular.
    pub fn solve(&self, rhs: &[f64], tolerance: f64) -> Option<Vec<f64>> {
        let direct = self.jacobian.is_dense() || rhs.len() <= SMALL;
        if !direct && self.factors.get().is_none() {
            let solution = self.iterate(rhs, tolerance);
            if solution.is_some() || rhs.len() > FACTORIZABLE {
                return solution;
            }
        }
        let factors = self.factors.get_or_init(|| self.factorize(rhs.len())).as_ref()?;
        factors.solve(&DVector::from_column_slice(rhs)).map(|solution| solution.data.into())
    }

    fn factorize(&self, size: usize) -> Option<LU<f64, Dyn, Dyn>> {
        let matrix = tabulate(size, size, |vector| self.apply(vector));
        let least = SINGULAR * matrix.amax();
        let factors = matrix.lu();
        factors.u().diagonal().iter().all(|pivot| pivot.abs() > least).then_some(factors)
    }

    /// The preconditioner keeps the blocks of Q exactly, and the diagonal of J.
    fn iterate(&self, rhs: &[f64], tolerance: f64) -> Option<Vec<f64>> {
        let mut diagonal = self.jacobian.diagonal_entries().unwrap_or_default();
        diagonal.resize(rhs.len(), 0.0);
        for entry in &mut diagonal {
            let usable = entry.is_finite() && entry.abs() > 1e-8 * self.stiffness;
            *entry = if usable { entry.abs() + self.shift } else { self.stiffness };
        }
        let unscale = |block: &[f64]| scaled(1.0 / self.stiffness, block);
        let inverses: Vec<(Inverse, Range<usize>)> = (self.blocks())
            .map(|(basis, at)| {
                let inverse = basis.inverse(&diagonal[at.clone()], self.side);
                (inverse.unwrap_or_else(|| Box::new(unscale)), at)
            })
            .collect();
        let precondition = |vector: &[f64]| {
            inverses.iter().flat_map(|(inverse, at)| inverse(&vector[at.clone()])).collect()
        };
        gmres::solve(|vector| self.apply(vector), precondition, rhs, tolerance)
    }
}

/// A linearisation on the adjoint side, with ∇ₓf.
pub(super) struct Adjoint<'a> {
    pub system: Linearisation<'a>,
    pub by_control: &'a Matrix,
}

impl AdjointSystem for Adjoint<'_> {
    type Error = Error;

    fn solve(&mut self, rhs: &[f64]) -> Result<Vec<f64>, Error> {
        self.system.solve(rhs, ADJOINT_TOLERANCE).ok_or(Error::SingularAdjoint)
    }

    fn pull_back(&mut self, adjoint: &[f64]) -> Result<Vec<f64>, Error> {
        let [z, _] = self.system.expand(adjoint);
        let mut sum = self.by_control.transposed_times(&z);
        for term in self.system.blocks().filter_map(|(basis, at)| basis.by_control(&adjoint[at])) {
            add_scaled(&mut sum, 1.0, &term);
        }
        Ok(sum)
    }
}
