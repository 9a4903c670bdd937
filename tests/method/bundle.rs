//! The bundle method on oracles of its own.

use signorini::bundle::{Cut, Error, Minimum, Oracle, Polyhedron, Settings, Stop, minimize};

use crate::luksan_vlcek::{highest, problems};
use crate::support::{Random, assert_near, dot, polyhedron};

fn unconstrained(mut oracle: impl FnMut(&[f64]) -> Vec<Cut>, start: &[f64]) -> Minimum {
    minimize(&mut oracle, &Polyhedron::new(start.len()), start, &Settings::default()).unwrap()
}

#[test]
fn units_change_nothing() {
    // A start at the origin with the value zero holds no length to scale by.
    for problem in problems().into_iter().filter(|problem| problem.start[0] != 0.0) {
        for select in [highest, |all| all] {
            // Powers of four scale without rounding, square roots included.
            let run = |length: f64, value: f64| {
                let oracle = |x: &[f64]| {
                    let x: Vec<f64> = x.iter().map(|x| x / length).collect();
                    let scale = |cut: Cut| {
                        let slope = cut.slope.iter().map(|slope| slope * value / length);
                        Cut::new(value * cut.value, slope.collect())
                    };
                    select((problem.terms)(&x)).into_iter().map(scale).collect()
                };
                let start: Vec<f64> = problem.start.iter().map(|x| x * length).collect();
                let minimum = unconstrained(oracle, &start);
                (minimum.calls, minimum.best.value / value)
            };
            assert_eq!(run(4_f64.powi(-10), 4_f64.powi(15)), run(1.0, 1.0), "{}", problem.name);
        }
    }
}

#[test]
fn constraints_hold_at_every_call_and_the_optimum_is_the_projection() {
    for seed in 0..60 {
        let mut random = Random::new(seed);
        let (size, count) = (random.count(2, 10), random.count(0, 25));
        let inside = random.vector(size);
        let normal = random.vector(size);
        let set = polyhedron(size, &random.degenerate_rows(&inside, count))
            .equal(normal.clone(), dot(&normal, &inside));
        let target: Vec<f64> = random.vector(size).iter().map(|x| 3.0 * x).collect();
        let distance = |x: &[f64]| {
            let offset: Vec<f64> = x.iter().zip(&target).map(|(x, target)| x - target).collect();
            Cut::new(0.5 * dot(&offset, &offset), offset)
        };
        let mut oracle = |x: &[f64]| {
            assert_eq!(set.violated(x), Ok(None));
            vec![distance(x)]
        };
        let found =
            minimize(&mut oracle, &set, &random.vector(size), &Settings::default()).unwrap();
        assert_eq!(found.stop, Stop::Converged, "seed {seed}");
        assert_near(&[found.best.value], &[distance(&set.project(&target).unwrap()).value], 1e-5);
    }
}

/// The best polynomial of degree 11 misses s¹² on [−1, 1] by 2⁻¹¹.
#[test]
fn thousands_of_nearly_parallel_cuts_give_chebyshevs_polynomial() {
    let oracle = |x: &[f64]| {
        let errors = (0..=1200).flat_map(|k| {
            let s = (f64::from(k) * std::f64::consts::PI / 1200.0).cos();
            [1.0, -1.0].map(|sign| {
                let powers: Vec<f64> = (0..12).map(|degree| sign * s.powi(degree)).collect();
                Cut::new(dot(&powers, x) - sign * s.powi(12), powers)
            })
        });
        errors.collect()
    };
    let found = unconstrained(oracle, &[0.0; 12]);
    assert!(found.calls <= 15, "{} calls", found.calls);
    assert_near(&[found.best.value], &[0.5_f64.powi(11)], 1e-9);
}

#[test]
fn curved_nonconvex_valleys_are_followed_to_their_end() {
    let smooth = |x: &[f64]| {
        let (across, along) = (x[1] - x[0] * x[0], 1.0 - x[0]);
        let slope = vec![-400.0 * across * x[0] - 2.0 * along, 200.0 * across];
        vec![Cut::new(100.0 * across * across + along * along, slope)]
    };
    let kinked = |x: &[f64]| {
        let (across, along) = (x[1] - x[0] * x[0], 1.0 - x[0]);
        let side =
            |s: f64| Cut::new(s * across + along * along, vec![-2.0 * (s * x[0] + along), s]);
        vec![side(8.0), side(-8.0)]
    };
    let start = [-1.2, 1.0];
    for found in [
        unconstrained(smooth, &start),
        unconstrained(kinked, &start),
        unconstrained(|x| highest(kinked(x)), &start),
    ] {
        assert_eq!(found.stop, Stop::Converged);
        assert!(found.best.value < 1e-5, "{found:?}");
    }
}

/// (x − 3)², which cannot be evaluated beyond a limit.
struct Fragile(f64);

impl Oracle for Fragile {
    type Error = Error;

    fn evaluate(&mut self, x: &[f64]) -> Result<Vec<Cut>, Error> {
        let cut = Cut::new((x[0] - 3.0).powi(2) + 1.0, vec![2.0 * (x[0] - 3.0)]);
        if x[0] <= self.0 { Ok(vec![cut]) } else { Err(Error::Oracle("too far".into())) }
    }

    fn is_recoverable(&self, _: &Error) -> bool {
        true
    }
}

#[test]
fn failed_calls_shorten_the_step_and_are_not_taken_for_convergence() {
    let settings = Settings::default().with_radius(100.0);
    let run = |limit| minimize(&mut Fragile(limit), &Polyhedron::new(1), &[0.0], &settings);
    let found = run(3.01).unwrap();
    assert_eq!(found.stop, Stop::Converged);
    assert_near(&found.best.controls, &[3.0], 1e-3);
    for limit in [0.0, 0.7, 1.0, 2.0, 2.3] {
        let found = run(limit).unwrap();
        assert_eq!(found.stop, Stop::OracleFailed, "up to {limit}");
        assert_near(&found.best.controls, &[limit], 1e-3);
    }
    assert_eq!(run(-1.0).unwrap_err().best, None);
}

#[test]
fn a_tiny_first_radius_is_not_taken_for_convergence() {
    let found = unconstrained(
        |x| vec![Cut::new((x[0] - 3.0).abs(), vec![(x[0] - 3.0).signum()])],
        &[1e-14],
    );
    assert_eq!(found.stop, Stop::Converged);
    assert_near(&found.best.controls, &[3.0], 1e-6);
}

#[test]
fn an_unbounded_objective_is_an_error() {
    let mut oracle = |x: &[f64]| vec![Cut::new(-x[0], vec![-1.0])];
    let result = minimize(&mut oracle, &Polyhedron::new(1), &[0.0], &Settings::default());
    assert_eq!(result.unwrap_err().error, Error::Unbounded);
}

#[test]
fn the_call_limit_is_kept_and_stated() {
    let problem = problems().remove(0);
    let mut calls = 0;
    let mut oracle = |x: &[f64]| {
        calls += 1;
        highest((problem.terms)(x))
    };
    let settings = Settings::default().with_max_calls(4);
    let found = minimize(&mut oracle, &Polyhedron::new(2), &problem.start, &settings).unwrap();
    assert_eq!((found.stop, found.calls, calls), (Stop::CallLimit, 4, 4));
}

#[test]
fn bad_cuts_and_settings_are_errors() {
    let run = |cuts: Vec<Cut>, settings: Settings| {
        let mut oracle = |_: &[f64]| cuts.clone();
        minimize(&mut oracle, &Polyhedron::new(1), &[0.0], &settings).unwrap_err().error
    };
    let default = Settings::default();
    assert_eq!(run(vec![], default), Error::NoCut);
    assert!(matches!(run(vec![Cut::new(0.0, vec![f64::NAN])], default), Error::NotFinite(_)));
    assert!(matches!(run(vec![Cut::new(0.0, vec![])], default), Error::SizeMismatch { .. }));
    for bad in
        [default.with_tolerance(f64::NAN), default.with_radius(0.0), default.with_max_calls(0)]
    {
        assert!(matches!(run(vec![], bad), Error::OutOfRange(_)));
    }
}
