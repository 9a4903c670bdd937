//! The outer Krylov method: generalised conjugate residuals, in f64.
//!
//! It takes any preconditioner, even one that changes, and never lets the residual grow. So it
//! restores what the inner solve leaves out: the digits beyond f32, and any part of the matrix.

use super::field::Field;
use crate::Result;

/// Directions kept before a restart.
const RESTART: usize = 60;
const MAX_ITERATIONS: usize = 300;
/// It gives up when so many iterations have together gained less than a tenth. The residual stays
/// level while the method gathers the softest modes of a slender body.
const PATIENCE: usize = 40;

pub trait Problem {
    fn apply(&self, x: &[f64]) -> Vec<f64>;
    /// A rough solution, which should cut `residual` by the factor `reduction`.
    fn precondition(&mut self, residual: &[f64], reduction: f64) -> Result<Vec<f64>>;
}

/// The solution, and the factor by which the residual fell.
pub fn solve(problem: &mut impl Problem, rhs: Vec<f64>, tolerance: f64) -> Result<(Vec<f64>, f64)> {
    let mut residual = rhs;
    let mut solution = vec![0.0; residual.len()];
    let first = residual.norm();
    let mut history = vec![if first == 0.0 { 0.0 } else { 1.0 }];
    // Directions with their images, which are orthogonal, and the images' squared lengths.
    let mut basis: Vec<(Vec<f64>, Vec<f64>, f64)> = Vec::new();
    loop {
        let reduction = history[history.len() - 1];
        let stalled = history.iter().rev().nth(PATIENCE).is_some_and(|old| reduction > 0.9 * old);
        if reduction <= tolerance || stalled || history.len() > MAX_ITERATIONS {
            return Ok((solution, reduction));
        }
        if basis.len() == RESTART {
            basis.clear();
        }
        let mut direction = problem.precondition(&residual, tolerance / reduction)?;
        let mut image = problem.apply(&direction);
        for (old_direction, old_image, square) in &basis {
            let overlap = image.dot(old_image) / square;
            image.add(-overlap, old_image);
            direction.add(-overlap, old_direction);
        }
        let square = image.dot(&image);
        if square.is_normal() {
            let length = residual.dot(&image) / square;
            solution.add(length, &direction);
            residual.add(-length, &image);
            basis.push((direction, image, square));
        }
        history.push(residual.norm() / first);
    }
}
