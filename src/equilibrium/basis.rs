//! One diagonal block of the subspace that linearises a mapping's graph.

use std::sync::Arc;

use nalgebra::{DMatrix, DVector};

use super::Matrix;
use super::lu::{self, Inverse};
use crate::bundle::Error;
use crate::bundle::projector::Face;
use crate::bundle::span::remove_along;
use crate::vector::{add_scaled, dot, scaled};

/// A subspace rge(Z\*, X\*, Y\*) of the adjoint SC derivative, for some consecutive states.
///
/// Along the graph of Q, changes of the controls, the state and the value q ∈ Q(x, y) obey
/// Z\*ᵀ dq = Y\*ᵀ dy + X\*ᵀ dx. Where Q is a smooth function, Z\* = I, Y\* = ∇ᵧQᵀ and X\* = ∇ₓQᵀ.
#[derive(Debug)]
pub struct Basis(Form);

#[derive(Debug)]
enum Form {
    /// E × E^⊥, for the directions E of a face. With P the projection on E, Z* = P and
    /// Y* = stiffness (I − P).
    Face {
        size: usize,
        face: Arc<Face>,
        stiffness: f64,
    },
    General {
        z: Matrix,
        y: Matrix,
        x: Option<Matrix>,
    },
}

/// Whether a system is the adjoint one, Jᵀ Z* + Y*, or its transpose, which gives Newton's step.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Side {
    Newton,
    Adjoint,
}

impl Basis {
    /// Square matrices Z\* and Y\*, for a mapping that does not depend on the controls.
    pub fn new(z: Matrix, y: Matrix) -> Self {
        Self(Form::General { z, y, x: None })
    }

    /// With X\* too, which has a row for each control.
    pub fn with_controls(z: Matrix, y: Matrix, x: Matrix) -> Self {
        Self(Form::General { z, y, x: Some(x) })
    }

    /// Any positive `stiffness` gives the same subspace; the Jacobian's keeps systems well scaled.
    pub(super) fn face(size: usize, face: Arc<Face>, stiffness: f64) -> Self {
        Self(Form::Face { size, face, stiffness })
    }

    /// The number of states in the block.
    pub fn size(&self) -> usize {
        match &self.0 {
            Form::Face { size, .. } => *size,
            Form::General { z, .. } => z.rows(),
        }
    }

    pub(super) fn check(&self, controls: usize) -> Result<(), Error> {
        let Form::General { z, y, x } = &self.0 else { return Ok(()) };
        z.check("the basis Z*", self.size(), self.size())?;
        y.check("the basis Y*", self.size(), self.size())?;
        x.iter().try_for_each(|x| x.check("the basis X*", controls, self.size()))
    }

    /// Z*ᵀ `force` + Y*ᵀ `motion`.
    pub(super) fn combine(&self, force: &[f64], motion: &[f64]) -> Vec<f64> {
        match &self.0 {
            Form::Face { face, stiffness, .. } => {
                let mut sum = scaled(*stiffness, motion);
                let mut excess = Vec::from_iter(face.free.iter().map(|&at| force[at] - sum[at]));
                project(face, &mut excess);
                face.free.iter().zip(excess).for_each(|(&at, own)| sum[at] += own);
                sum
            }
            Form::General { z, y, .. } => {
                let mut sum = z.transposed_times(force);
                add_scaled(&mut sum, 1.0, &y.transposed_times(motion));
                sum
            }
        }
    }

    /// Z* `weights` and Y* `weights`.
    pub(super) fn expand(&self, weights: &[f64]) -> [Vec<f64>; 2] {
        match &self.0 {
            Form::Face { size, face, stiffness } => {
                let (mut entries, mut along) = (within(face, weights), vec![0.0; *size]);
                project(face, &mut entries);
                face.free.iter().zip(entries).for_each(|(&at, own)| along[at] = own);
                let across = weights.iter().zip(&along).map(|(a, b)| stiffness * (a - b)).collect();
                [along, across]
            }
            Form::General { z, y, .. } => [z.times(weights), y.times(weights)],
        }
    }

    /// X* `weights`, unless it is zero.
    pub(super) fn by_control(&self, weights: &[f64]) -> Option<Vec<f64>> {
        match &self.0 {
            Form::General { x: Some(x), .. } => Some(x.times(weights)),
            _ => None,
        }
    }

    /// The inverse of the block's system for a Jacobian that is this positive diagonal.
    pub(super) fn inverse<'a>(&'a self, diagonal: &'a [f64], side: Side) -> Option<Inverse<'a>> {
        match &self.0 {
            Form::Face { face, stiffness, .. } => face_inverse(face, *stiffness, diagonal, side),
            // Factorizing a block that is not dense would undo what its structure saves.
            Form::General { z, .. } if !z.is_dense() => None,
            Form::General { z, y, .. } => {
                let mut system = z.to_dense();
                system.row_iter_mut().zip(diagonal).for_each(|(mut row, &entry)| row *= entry);
                system += y.to_dense();
                lu::dense(if side == Side::Newton { system.transpose() } else { system }, 0.0)
            }
        }
    }
}

/// The entries of a vector at the free coordinates.
fn within(face: &Face, vector: &[f64]) -> Vec<f64> {
    face.free.iter().map(|&at| vector[at]).collect()
}

/// Projects such entries on the face.
fn project(face: &Face, entries: &mut [f64]) {
    face.normals.iter().for_each(|normal| _ = remove_along(normal, entries));
}

/// Eliminates the motion, and leaves a system as small as the number of normals for the reactions.
fn face_inverse<'a>(
    face: &'a Face,
    stiffness: f64,
    diagonal: &[f64],
    side: Side,
) -> Option<Inverse<'a>> {
    let Face { free, normals } = face;
    let flexibilities = Vec::from_iter(free.iter().map(|&at| diagonal[at].recip()));
    let mut flexibility = DMatrix::zeros(normals.len(), normals.len());
    for (column, normal) in normals.iter().enumerate() {
        let motion = Vec::from_iter(normal.iter().zip(&flexibilities).map(|(a, b)| a * b));
        for (row, other) in normals.iter().enumerate().skip(column) {
            flexibility[(row, column)] = dot(other, &motion);
        }
    }
    let factors = flexibility.cholesky()?;
    let [before, after] = match side {
        Side::Newton => [stiffness.recip(), 0.0],
        Side::Adjoint => [0.0, stiffness.recip()],
    };
    Some(Box::new(move |rhs| {
        let entries = || free.iter().zip(&flexibilities);
        let mut work = Vec::from_iter(entries().map(|(&at, own)| rhs[at] * (own - before)));
        let mut reactions =
            DVector::from_vec(normals.iter().map(|normal| dot(normal, &work)).collect());
        factors.solve_mut(&mut reactions);
        work.fill(0.0);
        normals
            .iter()
            .zip(&reactions)
            .for_each(|(normal, &own)| add_scaled(&mut work, own, normal));
        let mut solution = scaled(stiffness.recip(), rhs);
        for ((&at, own), reaction) in entries().zip(work) {
            solution[at] = (rhs[at] - reaction) * own + reaction * after;
        }
        solution
    }))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::bundle::Polyhedron;
    use crate::equilibrium::mappings::{
        Bounds, Coulomb, Inequalities, Inequality, Mapping, Polyhedral,
    };
    use crate::equilibrium::matrix::tabulate;

    /// Asserts that each block's subspace has the block's dimension, and that the preconditioner
    /// inverts the block. Returns the rank of Z*, which counts the free directions.
    fn free_directions(mapping: &mut dyn Mapping, target: &[f64]) -> usize {
        let rank = |basis: &Basis| {
            let size = basis.size();
            assert_eq!(tabulate(2 * size, size, |p| basis.expand(p).concat()).rank(1e-9), size);
            let diagonal: Vec<f64> = (0..size).map(|i| 1.0 + i as f64).collect();
            let stiff =
                |v: &[f64]| -> Vec<f64> { v.iter().zip(&diagonal).map(|(v, d)| v * d).collect() };
            let system = tabulate(size, size, |v| basis.combine(&stiff(v), v));
            for (side, system) in [(Side::Adjoint, system.transpose()), (Side::Newton, system)] {
                let inverse = tabulate(size, size, basis.inverse(&diagonal, side).unwrap());
                assert!((system * inverse).is_identity(1e-9));
            }
            tabulate(size, size, |p| basis.expand(p)[0].clone()).rank(1e-9)
        };
        mapping.resolve(&[], target, 0.5).unwrap().bases.iter().map(rank).sum()
    }

    #[test]
    fn subspaces_have_the_dimension_of_the_state_at_degenerate_points() {
        for seed in 0..200 {
            let mut random = fastrand::Rng::with_seed(seed);
            let (size, count) = (random.usize(1..7), random.usize(1..10));
            let mut whole =
                || -> Vec<f64> { (0..size).map(|_| f64::from(random.i8(-1..=1))).collect() };
            let normals: Vec<_> = (0..count).map(|_| whole()).collect();
            let rank = DMatrix::from_fn(count, size, |i, j| normals[i][j]).rank(1e-9);
            let cone =
                normals.iter().fold(Polyhedron::new(size), |set, a| set.at_most(a.clone(), 0.0));
            let mut polyhedral = Polyhedral::normal_cone(&cone).unwrap();
            // This target projects onto the apex, where all but one multiplier may be zero.
            assert_eq!(free_directions(&mut polyhedral, &normals[0]), size - rank, "seed {seed}");
            let mut flat = Inequalities::new(size, |y: &[f64]| {
                let hessian = || Matrix::diagonal(&vec![0.0; size]);
                normals.iter().map(|a| Inequality::new(dot(a, y), a.clone(), hessian())).collect()
            });
            assert_eq!(free_directions(&mut flat, &normals[0]), size - rank, "seed {seed}");

            let (weights, anchor, target) = (vec![1.0; size], whole(), whole());
            let moved = target.iter().zip(&anchor).filter(|(t, a)| t != a).count();
            let distance = Polyhedral::weighted_distance(&weights, &anchor, &Polyhedron::new(size));
            assert_eq!(free_directions(&mut distance.unwrap(), &target), moved);
            let unpressed = target.iter().filter(|&&t| t >= 0.0).count();
            assert_eq!(free_directions(&mut Bounds::nonnegative(size), &target), unpressed);
        }
    }

    #[test]
    fn open_slipping_and_sticking_nodes_have_three_two_and_no_free_directions() {
        let mut law = Coulomb::new(0.5, 0.0, Vec::new()).unwrap();
        for (target, free) in [([1.0, 2.0, 1.0], 3), ([1.0, 2.0, -1.0], 2), ([0.3, 0.2, -1.0], 0)] {
            assert_eq!(free_directions(&mut law, &target), free);
        }
        let mut frictionless = Coulomb::new(0.0, 0.0, Vec::new()).unwrap();
        assert_eq!(free_directions(&mut frictionless, &[0.0, 0.0, -1.0]), 2);
    }
}
