//! Lukšan and Vlček's nonsmooth test problems, each a maximum of smooth terms.

use signorini::bundle::{Cut, Minimum, Polyhedron, Settings, Stop, minimize};

use crate::support::Random;

pub struct Problem {
    pub name: &'static str,
    pub terms: fn(&[f64]) -> Vec<Cut>,
    pub start: Vec<f64>,
    pub optimum: f64,
    /// The calls that their own code, PBUN, needs.
    published_calls: usize,
}

fn cut<const N: usize>(value: f64, slope: [f64; N]) -> Cut {
    Cut::new(value, slope.to_vec())
}

/// Σ squares[i] x[i]² + linear[i] x[i] + constant.
fn quadratic(x: &[f64], squares: &[f64], linear: &[f64], constant: f64) -> Cut {
    let value: f64 = (0..x.len()).map(|i| (squares[i] * x[i] + linear[i]) * x[i]).sum();
    Cut::new(value + constant, (0..x.len()).map(|i| 2.0 * squares[i] * x[i] + linear[i]).collect())
}

/// `weight` |x|² + linear · x + constant, in the plane.
fn round(x: &[f64], weight: f64, linear: [f64; 2], constant: f64) -> Cut {
    quadratic(x, &[weight; 2], &linear, constant)
}

fn charalambous_bandler(x: &[f64], first: Cut) -> Vec<Cut> {
    let growth = 2.0 * (x[1] - x[0]).exp();
    vec![first, round(x, 1.0, [-4.0, -4.0], 8.0), cut(growth, [-growth, growth])]
}

fn cb2(x: &[f64]) -> Vec<Cut> {
    charalambous_bandler(x, cut(x[0].powi(2) + x[1].powi(4), [2.0 * x[0], 4.0 * x[1].powi(3)]))
}

fn cb3(x: &[f64]) -> Vec<Cut> {
    charalambous_bandler(x, cut(x[0].powi(4) + x[1].powi(2), [4.0 * x[0].powi(3), 2.0 * x[1]]))
}

fn dem(x: &[f64]) -> Vec<Cut> {
    [(0.0, [5.0, 1.0]), (0.0, [-5.0, 1.0]), (1.0, [0.0, 4.0])]
        .map(|(weight, linear)| round(x, weight, linear, 0.0))
        .to_vec()
}

fn ql(x: &[f64]) -> Vec<Cut> {
    [([0.0, 0.0], 0.0), ([-40.0, -10.0], 40.0), ([-10.0, -20.0], 60.0)]
        .map(|(linear, constant)| round(x, 1.0, linear, constant))
        .to_vec()
}

fn lq(x: &[f64]) -> Vec<Cut> {
    [0.0, 1.0].map(|weight| round(x, weight, [-1.0, -1.0], -weight)).to_vec()
}

fn mifflin1(x: &[f64]) -> Vec<Cut> {
    [0.0, 20.0].map(|weight| round(x, weight, [-1.0, 0.0], -weight)).to_vec()
}

fn mifflin2(x: &[f64]) -> Vec<Cut> {
    [3.75, 0.25].map(|weight| round(x, weight, [-1.0, 0.0], -weight)).to_vec()
}

fn crescent(x: &[f64]) -> Vec<Cut> {
    [1.0, -1.0].map(|sign| round(x, sign, [0.0, 1.0 - 2.0 * sign], 0.0)).to_vec()
}

fn rosen_suzuki(x: &[f64]) -> Vec<Cut> {
    let plus = |squares: [f64; 4], linear: [f64; 4], constant: f64| {
        let squares = [0, 1, 2, 3].map(|i| [1.0, 1.0, 2.0, 1.0][i] + 10.0 * squares[i]);
        let linear = [0, 1, 2, 3].map(|i| [-5.0, -5.0, -21.0, 7.0][i] + 10.0 * linear[i]);
        quadratic(x, &squares, &linear, 10.0 * constant)
    };
    vec![
        plus([0.0; 4], [0.0; 4], 0.0),
        plus([1.0; 4], [1.0, -1.0, 1.0, -1.0], -8.0),
        plus([1.0, 2.0, 1.0, 2.0], [-1.0, 0.0, 0.0, -1.0], -10.0),
        plus([1.0, 1.0, 1.0, 0.0], [2.0, -1.0, 0.0, -1.0], -5.0),
    ]
}

fn maxquad(x: &[f64]) -> Vec<Cut> {
    let term = |k: f64| {
        let mut term = cut(0.0, [0.0; 10]);
        for row in 0..10 {
            let i = row as f64 + 1.0;
            let mut product = i * k.sin().abs() / 10.0 * x[row];
            for column in (0..10).filter(|&column| column != row) {
                let j = column as f64 + 1.0;
                let entry = (i.min(j) / i.max(j)).exp() * (i * j).cos() * k.sin();
                product += entry * x[column] + entry.abs() * x[row];
            }
            let linear = (i / k).exp() * (i * k).sin();
            term.value += (product - linear) * x[row];
            term.slope[row] = 2.0 * product - linear;
        }
        term
    };
    [1.0, 2.0, 3.0, 4.0, 5.0].map(term).to_vec()
}

fn along(index: usize, value: f64, slope: f64) -> Cut {
    let mut term = cut(value, [0.0; 20]);
    term.slope[index] = slope;
    term
}

fn maxq(x: &[f64]) -> Vec<Cut> {
    (0..20).map(|i| along(i, x[i] * x[i], 2.0 * x[i])).collect()
}

fn maxl(x: &[f64]) -> Vec<Cut> {
    (0..20).flat_map(|i| [along(i, x[i], 1.0), along(i, -x[i], -1.0)]).collect()
}

pub fn problems() -> Vec<Problem> {
    let problem = |name, terms, start: &[f64], optimum, published_calls| Problem {
        name,
        terms,
        start: start.to_vec(),
        optimum,
        published_calls,
    };
    let ramp: Vec<f64> = (1..=20).map(|i| f64::from(if i <= 10 { i } else { -i })).collect();
    vec![
        problem("CB2", cb2 as fn(&[f64]) -> Vec<Cut>, &[1.0, -0.1], 1.9522245, 33),
        problem("CB3", cb3, &[2.0, 2.0], 2.0, 16),
        problem("DEM", dem, &[1.0, 1.0], -3.0, 19),
        problem("QL", ql, &[-1.0, 5.0], 7.2, 15),
        problem("LQ", lq, &[-0.5, -0.5], -std::f64::consts::SQRT_2, 12),
        problem("Mifflin1", mifflin1, &[0.8, 0.6], -1.0, 68),
        problem("Mifflin2", mifflin2, &[-1.0, -1.0], -1.0, 15),
        problem("Crescent", crescent, &[-1.5, 2.0], 0.0, 20),
        problem("Rosen-Suzuki", rosen_suzuki, &[0.0; 4], -44.0, 45),
        problem("Maxquad", maxquad, &[1.0; 10], -0.8414083, 75),
        problem("Maxq", maxq, &ramp, 0.0, 151),
        problem("Maxl", maxl, &ramp, 0.0, 40),
    ]
}

pub fn highest(cuts: Vec<Cut>) -> Vec<Cut> {
    cuts.into_iter().max_by(|a, b| a.value.total_cmp(&b.value)).into_iter().collect()
}

impl Problem {
    fn solve(&self, start: &[f64], select: fn(Vec<Cut>) -> Vec<Cut>) -> Minimum {
        let mut oracle = |x: &[f64]| select((self.terms)(x));
        let set = Polyhedron::new(start.len());
        let minimum = minimize(&mut oracle, &set, start, &Settings::default()).unwrap();
        let error = minimum.best.value - self.optimum;
        println!("{:13}{:4} calls, error {error:.1e}", self.name, minimum.calls);
        assert_eq!(minimum.stop, Stop::Converged, "{} from {start:?}", self.name);
        assert!(error.abs() < 1e-5, "{} from {start:?} is off by {error}", self.name);
        minimum
    }
}

#[test]
fn one_cut_a_call_needs_at_most_half_as_many_calls_again_as_pbun() {
    let calls: usize = problems().iter().map(|p| p.solve(&p.start, highest).calls).sum();
    let published: usize = problems().iter().map(|p| p.published_calls).sum();
    assert!(2 * calls <= 3 * published, "{calls} calls against {published}");
}

#[test]
fn all_cuts_need_fewer_calls_than_pbun() {
    let calls: usize = problems().iter().map(|p| p.solve(&p.start, |all| all).calls).sum();
    let published: usize = problems().iter().map(|p| p.published_calls).sum();
    assert!(3 * calls <= 2 * published, "{calls} calls against {published}");
}

#[test]
fn other_starts_reach_the_optima_too() {
    let mut random = Random::new(0);
    for problem in problems() {
        for _ in 0..if problem.start.len() < 10 { 20 } else { 3 } {
            let start: Vec<f64> =
                problem.start.iter().map(|x| x + random.between(-2.0, 2.0)).collect();
            problem.solve(&start, highest);
            problem.solve(&start, |all| all);
        }
    }
}
