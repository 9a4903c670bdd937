//! Seeded random data, and an affine model to put any mapping into.

use nalgebra::{DMatrix, DVector};
use signorini::bundle::{Cut, Oracle, Polyhedron};
use signorini::equilibrium::{Matrix, Model, Term};

pub struct Random(fastrand::Rng);

impl Random {
    pub fn new(seed: u64) -> Self {
        Self(fastrand::Rng::with_seed(seed))
    }

    pub fn count(&mut self, least: usize, most: usize) -> usize {
        self.0.usize(least..=most)
    }

    pub fn between(&mut self, low: f64, high: f64) -> f64 {
        low + (high - low) * self.0.f64()
    }

    /// Entries between −1 and 1.
    pub fn vector(&mut self, size: usize) -> Vec<f64> {
        (0..size).map(|_| self.between(-1.0, 1.0)).collect()
    }

    pub fn matrix(&mut self, rows: usize, columns: usize) -> DMatrix<f64> {
        DMatrix::from_vec(rows, columns, self.vector(rows * columns))
    }

    /// Inequalities that `inside` meets: many with equality, some twice, some as sums of others.
    pub fn degenerate_rows(&mut self, inside: &[f64], count: usize) -> Vec<(Vec<f64>, f64)> {
        let mut rows: Vec<(Vec<f64>, f64)> = Vec::new();
        for k in 0..count {
            let normal: Vec<f64> = match (self.count(0, 4), k) {
                (0, 1..) => rows[self.count(0, k - 1)].0.iter().map(|a| 3.0 * a).collect(),
                (1, 2..) => rows[k - 1].0.iter().zip(&rows[k - 2].0).map(|(a, b)| a + b).collect(),
                _ => self.vector(inside.len()),
            };
            let limit = dot(&normal, inside) + self.between(-1.0, 1.0).max(0.0);
            rows.push((normal, limit));
        }
        rows
    }
}

pub fn polyhedron(dimension: usize, rows: &[(Vec<f64>, f64)]) -> Polyhedron {
    rows.iter().fold(Polyhedron::new(dimension), |set, row| set.at_most(row.0.clone(), row.1))
}

pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

#[track_caller]
pub fn assert_near(found: &[f64], expected: &[f64], tolerance: f64) {
    assert_eq!(found.len(), expected.len());
    let near = found.iter().zip(expected).all(|(a, b)| (a - b).abs() <= tolerance);
    assert!(near, "{found:?} is not within {tolerance:e} of {expected:?}");
}

pub fn dense(matrix: &DMatrix<f64>) -> Matrix {
    Matrix::dense(matrix.nrows(), matrix.ncols(), |i, j| matrix[(i, j)])
}

/// f = `stiffness` y + `coupling` x − `load`, and φ = `weights` · y.
#[derive(Clone)]
pub struct Affine {
    pub stiffness: DMatrix<f64>,
    pub coupling: DMatrix<f64>,
    pub load: Vec<f64>,
    pub weights: Vec<f64>,
}

impl Affine {
    /// Strongly monotone, but not symmetric.
    pub fn random(random: &mut Random, controls: usize, states: usize) -> Self {
        let (root, skew) = (random.matrix(states, states), random.matrix(states, states));
        let symmetric =
            &root * root.transpose() / states as f64 + DMatrix::identity(states, states);
        Self {
            stiffness: symmetric + (&skew - skew.transpose()) * 0.2,
            coupling: random.matrix(states, controls),
            load: random.vector(states).iter().map(|load| 3.0 * load).collect(),
            weights: random.vector(states),
        }
    }
}

impl Model for Affine {
    fn value(&self, x: &[f64], y: &[f64]) -> Vec<f64> {
        let [x, y, load] = [x, y, &self.load].map(DVector::from_column_slice);
        (&self.stiffness * y + &self.coupling * x - load).data.into()
    }

    fn by_state(&self, _: &[f64], _: &[f64]) -> Matrix {
        dense(&self.stiffness)
    }

    fn by_control(&self, _: &[f64], _: &[f64]) -> Matrix {
        dense(&self.coupling)
    }

    fn objective(&self, x: &[f64], y: &[f64]) -> Vec<Term> {
        vec![Term::new(dot(&self.weights, y), vec![0.0; x.len()], self.weights.clone())]
    }
}

/// Asserts that the slope matches central differences, and returns true, unless there is a kink.
#[track_caller]
pub fn slope_matches_differences<O: Oracle<Error: std::fmt::Debug>>(
    oracle: &mut O,
    x: &[f64],
) -> bool {
    const STEP: f64 = 1e-5;
    let Cut { value, slope, .. } = oracle.evaluate(x).unwrap().remove(0);
    let size = slope.iter().fold(1.0, |size: f64, slope| size.max(slope.abs()));
    let mut quotients = Vec::new();
    for j in 0..x.len() {
        let [ahead, behind] = [STEP, -STEP].map(|step| {
            let mut near = x.to_vec();
            near[j] += step;
            (oracle.evaluate(&near).unwrap()[0].value - value) / step
        });
        if (ahead - behind).abs() > 1e-3 * size {
            return false;
        }
        quotients.push(0.5 * (ahead + behind));
    }
    assert_near(&slope, &quotients, 1e-6 * size);
    true
}
