//! A linear complementarity problem as the constraint: minimize y₂ − y₁ / 2 over −1 ≤ x ≤ 1, where
//! 0 ≤ y ⟂ (y₁ + y₂ − x, y₂ + x) ≥ 0. The optimum is −1/2, at x = 1.

use signorini::bundle::{Polyhedron, Settings};
use signorini::equilibrium::mappings::Bounds;
use signorini::equilibrium::{Matrix, Model, Problem, Solution, Term};

struct Complementarity;

impl Model for Complementarity {
    fn value(&self, x: &[f64], y: &[f64]) -> Vec<f64> {
        vec![y[0] + y[1] - x[0], y[1] + x[0]]
    }

    fn by_state(&self, _: &[f64], _: &[f64]) -> Matrix {
        Matrix::from_rows([[1.0, 1.0], [0.0, 1.0]])
    }

    fn by_control(&self, _: &[f64], _: &[f64]) -> Matrix {
        Matrix::from_rows([[-1.0], [1.0]])
    }

    fn objective(&self, _: &[f64], y: &[f64]) -> Vec<Term> {
        vec![Term::new(y[1] - 0.5 * y[0], vec![0.0], vec![-0.5, 1.0])]
    }
}

pub(crate) fn solve(start: f64) -> Result<Solution, Box<dyn std::error::Error>> {
    let mut problem = Problem::new(Complementarity, Bounds::nonnegative(2));
    Ok(problem.minimize(&Polyhedron::bounded(&[-1.0], &[1.0]), &[start], &Settings::default())?)
}

pub(crate) fn main() -> Result<(), Box<dyn std::error::Error>> {
    let Solution { controls, state, value, calls, stop, .. } = solve(-0.7)?;
    println!("x = {controls:.6?}, y = {state:.6?}, value {value:.6}, {calls} calls; {stop}");
    Ok(())
}
