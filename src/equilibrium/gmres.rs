//! Restarted GMRES for systems that are known by their products.

use crate::bundle::dense::{add_scaled, difference, dot, norm, scaled};
use crate::bundle::span::Span;

const RESTART: usize = 150;
const MAX_CYCLES: usize = 100;
/// A cycle that leaves more of the residual than this has stagnated.
const STAGNATION: f64 = 0.95;
/// Where rounding stops the progress, a relative residual this small still counts as a solution.
const ATTAINABLE: f64 = 1e-9;

/// Cuts the residual by the factor `tolerance`, or fails. The preconditioner acts from the right.
pub(super) fn solve(
    apply: impl Fn(&[f64]) -> Vec<f64>,
    precondition: impl Fn(&[f64]) -> Vec<f64>,
    rhs: &[f64],
    tolerance: f64,
) -> Option<Vec<f64>> {
    let goal = tolerance * norm(rhs);
    let mut solution = vec![0.0; rhs.len()];
    let mut residual = rhs.to_vec();
    for _ in 0..MAX_CYCLES {
        let before = norm(&residual);
        if before <= goal {
            return Some(solution);
        }
        let correction = cycle(|vector| apply(&precondition(vector)), &residual, goal);
        add_scaled(&mut solution, 1.0, &precondition(&correction));
        residual = difference(rhs, &apply(&solution));
        if norm(&residual) > STAGNATION * before {
            break;
        }
    }
    (norm(&residual) <= goal.max(ATTAINABLE * norm(rhs))).then_some(solution)
}

/// Arnoldi's process, with the least-squares problem for its Hessenberg matrix kept factorized.
fn cycle(apply: impl Fn(&[f64]) -> Vec<f64>, rhs: &[f64], goal: f64) -> Vec<f64> {
    let mut directions = vec![scaled(1.0 / norm(rhs), rhs)];
    let mut hessenberg = Span::default();
    let mut missing = vec![0.0; RESTART + 1];
    missing[0] = norm(rhs);
    let mut coordinates = Vec::new();
    for k in 0..RESTART {
        let mut image = apply(&directions[k]);
        let mut column = vec![0.0; RESTART + 1];
        for (entry, direction) in column.iter_mut().zip(&directions) {
            *entry = dot(direction, &image);
            add_scaled(&mut image, -*entry, direction);
        }
        column[k + 1] = norm(&image);
        let split = hessenberg.split(&column);
        if norm(&split.remainder) <= f64::EPSILON * norm(&column) {
            break;
        }
        hessenberg.push(split);
        coordinates.push(dot(&hessenberg.basis()[k], &missing));
        add_scaled(&mut missing, -coordinates[k], &hessenberg.basis()[k]);
        if norm(&missing) <= 0.5 * goal || column[k + 1] == 0.0 {
            break;
        }
        directions.push(scaled(1.0 / column[k + 1], &image));
    }
    let mut solution = vec![0.0; rhs.len()];
    for (weight, direction) in hessenberg.weights(&coordinates).into_iter().zip(&directions) {
        add_scaled(&mut solution, weight, direction);
    }
    solution
}
