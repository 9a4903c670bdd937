//! Every mapping in seeded random equilibria.

use nalgebra::{DMatrix, DVector};
use signorini::bundle::Oracle;
use signorini::equilibrium::mappings::{
    Bounds, Coulomb, GraphPoint, Inequalities, Inequality, Mapping, Polyhedral, Product,
};
use signorini::equilibrium::{Basis, Error, Matrix, Model, Problem};

use crate::projection;
use crate::support::{
    Affine, Random, assert_near, dense, dot, polyhedron, slope_matches_differences,
};

const CONTROLS: usize = 3;
const CASES: u64 = 150;

/// Also at the most degenerate points, the adjoint system of a strongly monotone equilibrium is
/// regular, which it can only be if the bases have full rank.
fn gives_true_slopes<Q: Mapping>(mapping: impl Fn(&mut Random) -> Q) {
    let smooth = (0..CASES).filter(|&seed| {
        let mut random = Random::new(seed);
        let mapping = mapping(&mut random);
        let model = Affine::random(&mut random, CONTROLS, mapping.dimension());
        slope_matches_differences(&mut Problem::new(model, mapping), &random.vector(CONTROLS))
    });
    assert!(smooth.count() as u64 >= CASES - 3);
}

fn bounds(random: &mut Random) -> Bounds {
    let lower = [f64::NEG_INFINITY, 0.3, random.between(-1.0, 0.0), -0.2];
    Bounds::new(&lower, &[0.1, 0.3, random.between(0.0, 1.0), f64::INFINITY]).unwrap()
}

fn polyhedral(random: &mut Random, weight: f64) -> Polyhedral {
    let (size, count) = (random.count(1, 7), random.count(0, 12));
    let inside = random.vector(size);
    let set = polyhedron(size, &random.degenerate_rows(&inside, count));
    let weights: Vec<f64> = random.vector(size).iter().map(|w| weight * w.max(0.0)).collect();
    Polyhedral::weighted_distance(&weights, &inside, &set).unwrap()
}

/// Ellipsoids around the origin, the first of them twice.
fn ellipsoids(random: &mut Random) -> impl Mapping + use<> {
    let size = random.count(2, 5);
    let mut shapes: Vec<(DMatrix<f64>, DVector<f64>)> = (0..random.count(1, 4))
        .map(|_| (random.matrix(size, size), DVector::from_vec(random.vector(size))))
        .map(|(root, linear)| (&root * root.transpose() * 5.0, linear))
        .collect();
    shapes.push(shapes[0].clone());
    Inequalities::new(size, move |y: &[f64]| {
        let y = DVector::from_column_slice(y);
        let constraint = |(hessian, linear): &(DMatrix<f64>, DVector<f64>)| {
            let value = 0.5 * y.dot(&(hessian * &y)) + linear.dot(&y) - 0.2;
            Inequality::new(value, (hessian * &y + linear).data.into(), dense(hessian))
        };
        shapes.iter().map(constraint).collect()
    })
}

fn coulomb(random: &mut Random) -> Coulomb {
    let friction = random.between(-0.1, 0.6).max(0.0);
    Coulomb::new(friction, random.between(-2.0, 0.5), random.vector(CONTROLS)).unwrap()
}

#[test]
fn boxes_give_true_slopes() {
    gives_true_slopes(bounds);
}

#[test]
fn degenerate_polyhedra_give_true_slopes() {
    gives_true_slopes(|random| polyhedral(random, 0.0));
}

#[test]
fn weighted_distances_give_true_slopes() {
    gives_true_slopes(|random| polyhedral(random, 3.0));
}

#[test]
fn inequalities_without_licq_give_true_slopes() {
    gives_true_slopes(ellipsoids);
    gives_true_slopes(|_| Inequalities::new(3, projection::constraints));
}

#[test]
fn the_coulomb_law_gives_true_slopes() {
    gives_true_slopes(coulomb);
}

#[test]
fn products_give_true_slopes() {
    gives_true_slopes(|random| {
        let convex = Product::new().with(polyhedral(random, 1.0)).with(ellipsoids(random));
        Product::new().with(bounds(random)).with(convex).with(coulomb(random)).with(Bounds::free(2))
    });
}

#[test]
fn the_coulomb_law_holds_in_all_three_regimes() {
    let mut seen = [0; 3];
    for seed in 0..CASES {
        let mut random = Random::new(seed);
        let (friction, gap, slope) = (0.5, random.between(-4.0, 1.0), random.vector(CONTROLS));
        let (model, x) = (Affine::random(&mut random, CONTROLS, 3), random.vector(CONTROLS));
        let law = Coulomb::new(friction, gap, slope.clone()).unwrap();
        let y = Problem::new(model.clone(), law).state(&x).unwrap();
        let (force, gap) = (model.value(&x, &y), gap + dot(&slope, &x) + y[2]);
        let (slip, limit) = (y[0].hypot(y[1]), friction * force[2]);
        assert_near(&[gap.min(force[2])], &[0.0], 1e-10);
        assert!(force[0].hypot(force[1]) <= limit + 1e-10);
        assert_near(&[dot(&force[..2], &y[..2])], &[-limit * slip], 1e-10);
        seen[if gap > 1e-9 { 0 } else { 1 + usize::from(slip > 1e-9) }] += 1;
    }
    assert!(seen.iter().all(|&count| count > 10), "{seen:?}");
}

#[test]
fn a_resolvent_does_not_depend_on_earlier_calls() {
    for seed in 0..CASES {
        let mut random = Random::new(seed);
        let fresh = polyhedral(&mut random, 3.0);
        let mut used = fresh.clone();
        for size in [1.0, 1e12, 3.0, 50.0, 0.1, 1.0] {
            let target: Vec<_> = random.vector(used.dimension()).iter().map(|t| size * t).collect();
            let step = 10_f64.powf(random.between(-2.0, 2.0));
            let expected = fresh.clone().resolve(&[], &target, step).unwrap().state;
            assert_near(&used.resolve(&[], &target, step).unwrap().state, &expected, 1e-10 * size);
        }
    }
}

/// Q(x, y) = x y, as a user would add it.
struct Spring;

impl Mapping for Spring {
    fn dimension(&self) -> usize {
        1
    }

    fn resolve(&mut self, x: &[f64], target: &[f64], step: f64) -> Result<GraphPoint, Error> {
        let y = target[0] / (1.0 + step * x[0]);
        let [z, by_state, by_control] = [1.0, x[0], y].map(|entry| Matrix::from_rows([[entry]]));
        Ok(GraphPoint::new(vec![y], vec![Basis::with_controls(z, by_state, by_control)]))
    }
}

#[test]
fn a_mapping_of_ones_own_works() {
    let (stiffness, coupling) = (DMatrix::identity(1, 1), DMatrix::zeros(1, 1));
    let model = Affine { stiffness, coupling, load: vec![6.0], weights: vec![1.0] };
    // y = 6 / (1 + x)
    let cut = Problem::new(model, Spring).evaluate(&[2.0]).unwrap().remove(0);
    assert_near(&[cut.value, cut.slope[0]], &[2.0, -2.0 / 3.0], 1e-12);
}
