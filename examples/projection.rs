//! Choose the weights x ∈ [1, 50]³ of a projection onto a convex set, so that the projected point y
//! has the least 1-norm. Five constraints meet at the set's tip, the origin, so LICQ fails there.

use signorini::bundle::{Polyhedron, Settings};
use signorini::equilibrium::mappings::{Inequalities, Inequality};
use signorini::equilibrium::{Matrix, Model, Problem, Solution, Term};

struct Projection {
    target: [f64; 3],
}

impl Model for Projection {
    fn value(&self, x: &[f64], y: &[f64]) -> Vec<f64> {
        (0..3).map(|i| x[i] * (y[i] - self.target[i])).collect()
    }

    fn by_state(&self, x: &[f64], _: &[f64]) -> Matrix {
        Matrix::diagonal(x)
    }

    fn by_control(&self, _: &[f64], y: &[f64]) -> Matrix {
        Matrix::diagonal(&[0, 1, 2].map(|i| y[i] - self.target[i]))
    }

    fn objective(&self, _: &[f64], y: &[f64]) -> Vec<Term> {
        let signs = y.iter().map(|y| y.signum()).collect();
        vec![Term::new(y.iter().map(|y| y.abs()).sum(), vec![0.0; 3], signs)]
    }
}

/// yᵢ² / 2 ± yᵢ ≤ y₃ for i = 1, 2, and y₃ ≥ 0.
pub(crate) fn constraints(y: &[f64]) -> Vec<Inequality> {
    let floor = Inequality::new(-y[2], vec![0.0, 0.0, -1.0], Matrix::diagonal(&[0.0; 3]));
    let walls = [(0, 1.0), (0, -1.0), (1, 1.0), (1, -1.0)].map(|(i, sign): (usize, f64)| {
        let (mut gradient, mut curvature) = (vec![0.0, 0.0, -1.0], [0.0; 3]);
        (gradient[i], curvature[i]) = (y[i] + sign, 1.0);
        Inequality::new((0.5 * y[i] + sign) * y[i] - y[2], gradient, Matrix::diagonal(&curvature))
    });
    walls.into_iter().chain([floor]).collect()
}

pub(crate) fn solve(target: [f64; 3]) -> Result<Solution, Box<dyn std::error::Error>> {
    let mut problem = Problem::new(Projection { target }, Inequalities::new(3, constraints));
    let weights = Polyhedron::bounded(&[1.0; 3], &[50.0; 3]);
    Ok(problem.minimize(&weights, &[3.0; 3], &Settings::default())?)
}

pub(crate) fn main() -> Result<(), Box<dyn std::error::Error>> {
    for target in [[1.0, 2.0, 3.0], [1.0, 2.0, -0.5]] {
        let Solution { controls, state, value, calls, stop, .. } = solve(target)?;
        println!("target {target:?}: x = {controls:.4?}, y = {state:.6?}");
        println!("  value {value:.6}, {calls} calls; {stop}");
    }
    Ok(())
}
