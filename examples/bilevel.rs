//! A bilevel program whose lower level is not convex: minimize y₁ − x over −1 ≤ x ≤ 1, where y
//! minimizes (y₁² − y₂²) / 2 − x y₁ on the cone −y₁ / 4 ≤ y₂ ≤ y₁ / 2. The optimum is 0, at x = 0.

use signorini::bundle::{Polyhedron, Settings};
use signorini::equilibrium::mappings::Polyhedral;
use signorini::equilibrium::{Matrix, Model, Problem, Solution, Term};

/// The equilibrium is the lower level's stationarity: f is the gradient of its objective.
struct Bilevel;

impl Model for Bilevel {
    fn value(&self, x: &[f64], y: &[f64]) -> Vec<f64> {
        vec![y[0] - x[0], -y[1]]
    }

    fn by_state(&self, _: &[f64], _: &[f64]) -> Matrix {
        Matrix::diagonal(&[1.0, -1.0])
    }

    fn by_control(&self, _: &[f64], _: &[f64]) -> Matrix {
        Matrix::from_rows([[-1.0], [0.0]])
    }

    fn objective(&self, x: &[f64], y: &[f64]) -> Vec<Term> {
        vec![Term::new(y[0] - x[0], vec![-1.0], vec![1.0, 0.0])]
    }

    /// For x > 0 there are three stationary points, and this is the lowest.
    fn solution(&self, x: &[f64]) -> Option<Vec<f64>> {
        let pull = x[0].max(0.0);
        Some(vec![4.0 / 3.0 * pull, 2.0 / 3.0 * pull])
    }
}

pub(crate) fn solve(start: f64) -> Result<Solution, Box<dyn std::error::Error>> {
    let cone = Polyhedron::new(2).at_most(vec![-0.25, -1.0], 0.0).at_most(vec![-0.5, 1.0], 0.0);
    let mut problem = Problem::new(Bilevel, Polyhedral::normal_cone(&cone)?);
    Ok(problem.minimize(&Polyhedron::bounded(&[-1.0], &[1.0]), &[start], &Settings::default())?)
}

pub(crate) fn main() -> Result<(), Box<dyn std::error::Error>> {
    let Solution { controls, state, value, calls, stop, .. } = solve(0.8)?;
    println!("x = {controls:.6?}, y = {state:.6?}, value {value:.6}, {calls} calls; {stop}");
    Ok(())
}
