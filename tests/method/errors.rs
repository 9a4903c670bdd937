//! Faults in a problem are typed errors, and the best point so far is kept.

use signorini::bundle::{self, Constraint, Failure, Polyhedron, Settings, Stop};
use signorini::equilibrium::mappings::{
    Bounds, Coulomb, Inequalities, Inequality, Mapping, Polyhedral,
};
use signorini::equilibrium::{
    Derivative, Error, Matrix, Model, Problem, Solution, Term, check_derivatives,
};

use crate::macmpec::{Functions, OUTRATA};
use crate::support::assert_near;

/// y = x, and the objective falls as x grows.
const FOLLOW: Functions = Functions {
    value: |x, y| vec![y[0] - x[0]],
    by_state: |_, _| Matrix::from_rows([[1.0]]),
    by_control: |_, _| Matrix::from_rows([[-1.0]]),
    objective: |_, y| Term::new(-y[0], vec![0.0], vec![-1.0]),
};

fn run(model: impl Model, mapping: impl Mapping) -> Result<Solution, Failure<Error>> {
    let set = Polyhedron::bounded(&[0.0], &[10.0]);
    Problem::new(model, mapping).minimize(&set, &[1.0], &Settings::default())
}

/// `sound` up to x = 5, and `faulty` beyond.
fn until_five(x: &[f64], sound: f64, faulty: f64) -> f64 {
    if x[0] < 5.0 { sound } else { faulty }
}

#[track_caller]
fn fails_beyond_five(model: Functions) -> Error {
    let Failure { error, best, .. } = run(model, Bounds::free(1)).unwrap_err();
    let best = best.unwrap();
    assert!(1.0 < best.controls[0] && best.controls[0] < 5.0);
    assert_near(&[best.value], &[-best.controls[0]], 1e-12);
    error
}

#[test]
fn a_nan_names_its_source() {
    let value = Functions { value: |x, y| vec![until_five(x, y[0] - x[0], f64::NAN)], ..FOLLOW };
    let jacobian = Functions {
        by_control: |x, _| Matrix::diagonal(&[until_five(x, -1.0, f64::NAN)]),
        ..FOLLOW
    };
    let objective = Functions {
        objective: |x, y| Term::new(until_five(x, -y[0], f64::NAN), vec![0.0], vec![-1.0]),
        ..FOLLOW
    };
    for (model, source) in [
        (value, "the value of f"),
        (jacobian, "the Jacobian of f by the controls"),
        (objective, "the objective"),
    ] {
        assert_eq!(fails_beyond_five(model), bundle::Error::NotFinite(source).into());
    }
}

#[test]
fn a_singular_adjoint_system_is_reported() {
    let model = Functions {
        value: |x, y| vec![until_five(x, y[0] - x[0], 0.0)],
        by_state: |x, _| Matrix::from_rows([[until_five(x, 1.0, 0.0)]]),
        ..FOLLOW
    };
    assert_eq!(fails_beyond_five(model), Error::SingularAdjoint);
}

#[test]
fn mismatched_sizes_are_reported() {
    let wide = Functions { by_state: |_, _| Matrix::from_rows([[1.0, 0.0]]), ..FOLLOW };
    let short = Functions { objective: |_, y| Term::new(y[0], vec![], vec![1.0]), ..FOLLOW };
    for failure in
        [run(wide, Bounds::free(1)), run(short, Bounds::free(1)), run(FOLLOW, Bounds::free(2))]
    {
        let error = failure.unwrap_err().error;
        assert!(matches!(error, Error::Invalid(bundle::Error::SizeMismatch { .. })), "{error}");
    }
    let error = Problem::new(FOLLOW, Bounds::free(1)).with_guess(vec![]).state(&[1.0]).unwrap_err();
    assert_eq!(error.to_string(), "the guess for the state has size 0, but 1 is needed");
}

#[test]
fn empty_sets_are_reported() {
    let is_empty = |error| matches!(error, Error::Invalid(bundle::Error::EmptySet(_)));
    let empty = Polyhedron::bounded(&[0.0], &[1.0]).equal(vec![1.0], 2.0);
    let failure =
        Problem::new(FOLLOW, Bounds::free(1)).minimize(&empty, &[0.0], &Settings::default());
    assert!(is_empty(failure.unwrap_err().error));
    assert!(is_empty(Polyhedral::normal_cone(&empty).unwrap_err()));
    let crossed = Bounds::new(&[0.0, 1.0], &[0.0, 0.5]).unwrap_err();
    assert_eq!(crossed, bundle::Error::EmptySet(Constraint::Upper(1)).into());
    let apart = Inequalities::new(1, |y: &[f64]| {
        let interval = |centre: f64| {
            let offset = y[0] - centre;
            Inequality::new(offset * offset - 1.0, vec![2.0 * offset], Matrix::diagonal(&[2.0]))
        };
        vec![interval(-3.0), interval(3.0)]
    });
    assert!(is_empty(run(FOLLOW, apart).unwrap_err().error));
}

#[test]
fn senseless_mappings_are_refused() {
    assert!(Bounds::new(&[f64::NAN], &[1.0]).is_err());
    assert!(Coulomb::new(-0.1, 0.0, vec![]).is_err());
    assert!(Polyhedral::weighted_distance(&[-1.0], &[0.0], &Polyhedron::new(1)).is_err());
    assert!(Bounds::free(1).resolve(&[], &[0.0], 0.0).is_err());
}

#[test]
fn controls_without_an_equilibrium_shorten_the_step() {
    // y² = 5 − x has no solution beyond x = 5, and the objective is lowest at x = 4.75.
    let model = Functions {
        value: |x, y| vec![y[0] * y[0] + x[0] - 5.0],
        by_state: |_, y| Matrix::from_rows([[2.0 * y[0]]]),
        by_control: |_, _| Matrix::from_rows([[1.0]]),
        objective: |x, y| Term::new(-x[0] - y[0].abs(), vec![-1.0], vec![-y[0].signum()]),
    };
    let found = run(model, Bounds::free(1)).unwrap();
    assert_eq!(found.stop, Stop::Converged);
    assert_near(&[found.value], &[-5.25], 1e-6);
    let error = Problem::new(model, Bounds::free(1)).state(&[6.0]).unwrap_err();
    assert!(matches!(error, Error::NoEquilibrium(_)), "{error}");
}

struct Supplied(f64);

impl Model for Supplied {
    fn value(&self, x: &[f64], y: &[f64]) -> Vec<f64> {
        FOLLOW.value(x, y)
    }

    fn by_state(&self, x: &[f64], y: &[f64]) -> Matrix {
        FOLLOW.by_state(x, y)
    }

    fn by_control(&self, x: &[f64], y: &[f64]) -> Matrix {
        FOLLOW.by_control(x, y)
    }

    fn objective(&self, x: &[f64], y: &[f64]) -> Vec<Term> {
        FOLLOW.objective(x, y)
    }

    fn solution(&self, x: &[f64]) -> Option<Vec<f64>> {
        Some(vec![x[0] + self.0])
    }
}

#[test]
fn a_supplied_solution_is_refined_if_close_and_refused_if_not() {
    assert_near(&run(Supplied(1e-6), Bounds::free(1)).unwrap().state, &[10.0], 1e-12);
    assert_eq!(run(Supplied(0.3), Bounds::free(1)).unwrap_err().error, Error::WrongSolution);
}

#[test]
fn the_derivative_check_finds_the_wrong_entry() {
    let model = Functions {
        by_control: |_, z| {
            Matrix::from_rows([[0.2 * z[0] - 1.333], [0.1 * z[1] - 1.0], [0.1], [0.1]])
        },
        ..OUTRATA
    };
    let worst = check_derivatives(&model, &[2.0], &[1.0, 0.0, 3.0, 4.0]).unwrap();
    assert_eq!((worst.derivative, worst.row, worst.column), (Derivative::ValueByControl, 2, 0));
    assert_near(&[worst.relative], &[2.0], 1e-6);
}
