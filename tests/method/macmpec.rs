//! Five problems of the MacMPEC collection.

use signorini::bundle::{Polyhedron, Settings, Stop};
use signorini::equilibrium::mappings::{Bounds, Inequalities, Inequality, Mapping, Product};
use signorini::equilibrium::{Matrix, Model, Problem, Term, check_derivatives};

use crate::support::{Random, assert_near};

/// A model from plain functions.
#[derive(Clone, Copy)]
pub struct Functions {
    pub value: fn(&[f64], &[f64]) -> Vec<f64>,
    pub by_state: fn(&[f64], &[f64]) -> Matrix,
    pub by_control: fn(&[f64], &[f64]) -> Matrix,
    pub objective: fn(&[f64], &[f64]) -> Term,
}

impl Model for Functions {
    fn value(&self, x: &[f64], y: &[f64]) -> Vec<f64> {
        (self.value)(x, y)
    }

    fn by_state(&self, x: &[f64], y: &[f64]) -> Matrix {
        (self.by_state)(x, y)
    }

    fn by_control(&self, x: &[f64], y: &[f64]) -> Matrix {
        (self.by_control)(x, y)
    }

    fn objective(&self, x: &[f64], y: &[f64]) -> Vec<Term> {
        vec![(self.objective)(x, y)]
    }
}

/// The controls lie between zero and `upper`; the runs start at both ends and in between.
fn reaches<Q: Mapping>(optimum: f64, model: Functions, mapping: fn() -> Q, upper: &[f64]) {
    let state = Random::new(0).vector(mapping().dimension());
    assert!(check_derivatives(&model, upper, &state).unwrap().relative < 1e-6);
    let set = Polyhedron::bounded(&vec![0.0; upper.len()], upper);
    for share in [0.0, 0.1, 0.4, 0.7, 1.0] {
        let start: Vec<f64> = upper.iter().map(|upper| share * upper).collect();
        let found = Problem::new(model, mapping()).minimize(&set, &start, &Settings::default());
        let found = found.unwrap();
        assert_eq!(found.stop, Stop::Converged, "from {start:?}");
        assert_near(&[found.value], &[optimum], 1e-5);
    }
}

pub const OUTRATA: Functions = Functions {
    value: |x, z| {
        vec![
            (1.0 + 0.2 * x[0]) * z[0] - 3.0 - 1.333 * x[0] - 0.333 * z[2] + 2.0 * z[0] * z[3],
            (1.0 + 0.1 * x[0]) * z[1] - x[0] + z[2] + 2.0 * z[1] * z[3],
            0.333 * z[0] - z[1] + 1.0 - 0.1 * x[0],
            9.0 + 0.1 * x[0] - z[0] * z[0] - z[1] * z[1],
        ]
    },
    by_state: |x, z| {
        Matrix::from_rows([
            [1.0 + 0.2 * x[0] + 2.0 * z[3], 0.0, -0.333, 2.0 * z[0]],
            [0.0, 1.0 + 0.1 * x[0] + 2.0 * z[3], 1.0, 2.0 * z[1]],
            [0.333, -1.0, 0.0, 0.0],
            [-2.0 * z[0], -2.0 * z[1], 0.0, 0.0],
        ])
    },
    by_control: |_, z| Matrix::from_rows([[0.2 * z[0] - 1.333], [0.1 * z[1] - 1.0], [-0.1], [0.1]]),
    objective: |_, z| half_squares(vec![z[0] - 3.0, z[1] - 4.0, 0.0, 0.0]),
};

fn half_squares(errors: Vec<f64>) -> Term {
    Term::new(errors.iter().map(|error| 0.5 * error * error).sum(), vec![0.0], errors)
}

#[test]
fn outrata31() {
    reaches(3.207700, OUTRATA, || Bounds::nonnegative(4), &[10.0]);
}

#[test]
fn outrata32() {
    let model = Functions {
        objective: |_, z| half_squares(vec![z[0] - 3.0, z[1] - 4.0, z[2] - 1.0, 0.0]),
        ..OUTRATA
    };
    reaches(3.449404, model, || Bounds::nonnegative(4), &[10.0]);
}

#[test]
fn desilva() {
    let model = Functions {
        value: |x, y| vec![y[0] - x[0], y[1] - x[1]],
        by_state: |_, _| Matrix::diagonal(&[1.0; 2]),
        by_control: |_, _| Matrix::diagonal(&[-1.0; 2]),
        objective: |x, y| {
            let value = (0..2).map(|i| x[i] * x[i] - 2.0 * x[i] + y[i] * y[i]).sum();
            Term::new(value, vec![2.0 * x[0] - 2.0, 2.0 * x[1] - 2.0], vec![2.0 * y[0], 2.0 * y[1]])
        },
    };
    fn near_one(y: &[f64]) -> Vec<Inequality> {
        let offset = y[0] - 1.0;
        vec![Inequality::new(offset * offset - 0.25, vec![2.0 * offset], Matrix::diagonal(&[2.0]))]
    }
    let both =
        || Product::new().with(Inequalities::new(1, near_one)).with(Inequalities::new(1, near_one));
    reaches(-1.0, model, both, &[2.0, 2.0]);
}

#[test]
fn stackelberg1() {
    let model = Functions {
        value: |x, y| vec![2.0 * y[0] + 0.5 * x[0] - 100.0],
        by_state: |_, _| Matrix::from_rows([[2.0]]),
        by_control: |_, _| Matrix::from_rows([[0.5]]),
        objective: |x, y| {
            let value = (0.5 * x[0] + 0.5 * y[0] - 95.0) * x[0];
            Term::new(value, vec![x[0] + 0.5 * y[0] - 95.0], vec![0.5 * x[0]])
        },
    };
    reaches(-9800.0 / 3.0, model, || Bounds::nonnegative(1), &[200.0]);
}

/// The second state is the multiplier of y ≤ 20 − x.
#[test]
fn gauvin() {
    let model = Functions {
        value: |x, y| vec![4.0 * (x[0] + 2.0 * y[0] - 30.0) + y[1], 20.0 - x[0] - y[0]],
        by_state: |_, _| Matrix::from_rows([[8.0, 1.0], [-1.0, 0.0]]),
        by_control: |_, _| Matrix::from_rows([[4.0], [-1.0]]),
        objective: |x, y| {
            let miss = y[0] - 10.0;
            Term::new(x[0] * x[0] + miss * miss, vec![2.0 * x[0]], vec![2.0 * miss, 0.0])
        },
    };
    reaches(20.0, model, || Bounds::nonnegative(2), &[15.0]);
}
