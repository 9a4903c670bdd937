//! The outer Krylov method: flexible GMRES, in f64.
//!
//! It takes any preconditioner, even one that changes, and never lets the residual grow. So it
//! restores what the inner solve leaves out: the digits beyond f32, and any part of the matrix.

use super::field::Field;
use crate::Result;

const MAX_ITERATIONS: usize = 100;
/// It gives up when so many iterations have together gained less than a tenth. The residual stays
/// level while the method gathers the softest modes of a slender body.
const PATIENCE: usize = 40;

pub trait Problem {
    fn apply(&self, x: &[f64]) -> Vec<f64>;
    /// A rough solution for a right-hand side of length one, which should cut the residual by the
    /// factor `reduction`.
    fn precondition(&mut self, rhs: &[f64], reduction: f64) -> Result<Vec<f64>>;
}

/// The solution, and the factor by which the residual fell.
pub fn solve(problem: &mut impl Problem, rhs: Vec<f64>, tolerance: f64) -> Result<(Vec<f64>, f64)> {
    let (size, first) = (rhs.len(), rhs.norm());
    let (mut next, mut length) = (rhs, first);
    let (mut basis, mut directions): (Vec<Vec<f64>>, Vec<Vec<f64>>) = Default::default();
    // The Hessenberg matrix's columns, made triangular by rotations, and the right-hand side with them.
    let (mut columns, mut rotations, mut target): (Vec<Vec<f64>>, Vec<[f64; 2]>, Vec<f64>) =
        Default::default();
    let mut residuals = vec![first];
    // The weight of `next` in the solution's residual, were the last step taken in full.
    let mut weight = first;
    loop {
        let residual = residuals[residuals.len() - 1];
        let stalled = residuals
            .iter()
            .rev()
            .nth(PATIENCE)
            .is_some_and(|old| residual.abs() > 0.9 * old.abs());
        if residual.abs() <= tolerance * first
            || stalled
            || !length.is_normal()
            || basis.len() == MAX_ITERATIONS
        {
            break;
        }
        next.scale(length.recip());
        let direction = problem.precondition(&next, tolerance * first / weight)?;
        basis.push(std::mem::replace(&mut next, problem.apply(&direction)));
        let mut column = Vec::with_capacity(basis.len());
        for earlier in &basis {
            column.push(next.dot(earlier));
            next.add(-column[column.len() - 1], earlier);
        }
        for (k, [cos, sin]) in rotations.iter().enumerate() {
            (column[k], column[k + 1]) =
                (cos * column[k] + sin * column[k + 1], cos * column[k + 1] - sin * column[k]);
        }
        length = next.norm();
        let (last, pivot) = (rotations.len(), column[rotations.len()].hypot(length));
        if !pivot.is_normal() {
            break;
        }
        let (cos, sin) = (std::mem::replace(&mut column[last], pivot) / pivot, length / pivot);
        weight = (residual * sin / cos).abs();
        target.push(cos * residual);
        residuals.push(-sin * residual);
        rotations.push([cos, sin]);
        columns.push(column);
        directions.push(direction);
    }
    let mut solution = vec![0.0; size];
    for (k, (column, direction)) in columns.iter().zip(&directions).enumerate().rev() {
        let amount = target[k] / column[k];
        target.iter_mut().zip(column).for_each(|(target, entry)| *target -= amount * entry);
        solution.add(amount, direction);
    }
    Ok((solution, if first == 0.0 { 0.0 } else { residuals[residuals.len() - 1].abs() / first }))
}
