//! Projections onto degenerate polyhedra, against enumeration of the faces.

use nalgebra::{DMatrix, DVector};
use signorini::bundle::{Constraint, Error, Polyhedron};

use crate::support::{Random, assert_near, dot, polyhedron};

/// The nearest feasible one of the projections onto all intersections of hyperplanes.
fn enumerate(rows: &[(Vec<f64>, f64)], point: &[f64]) -> Vec<f64> {
    let point = DVector::from_column_slice(point);
    let candidates = (0..1_u32 << rows.len()).filter_map(|mask| {
        let chosen: Vec<_> = (0..rows.len()).filter(|k| mask >> k & 1 == 1).collect();
        let normals = DMatrix::from_fn(chosen.len(), point.len(), |k, j| rows[chosen[k]].0[j]);
        let excess = &normals * &point - DVector::from_fn(chosen.len(), |k, _| rows[chosen[k]].1);
        let multipliers = (&normals * normals.transpose()).cholesky()?.solve(&excess);
        Some(&point - normals.transpose() * multipliers)
    });
    let feasible =
        candidates.filter(|y| rows.iter().all(|row| dot(&row.0, y.as_slice()) <= row.1 + 1e-11));
    let nearest = feasible.min_by(|a, b| (a - &point).norm().total_cmp(&(b - &point).norm()));
    nearest.unwrap().data.into()
}

#[test]
fn projections_agree_with_enumeration() {
    for seed in 0..400 {
        let mut random = Random::new(seed);
        let (size, count) = (random.count(1, 4), random.count(1, 8));
        let inside = random.vector(size);
        let rows = random.degenerate_rows(&inside, count);
        let point: Vec<f64> = random.vector(size).iter().map(|x| 5.0 * x).collect();
        let found = polyhedron(size, &rows).project(&point).unwrap();
        assert_near(&found, &enumerate(&rows, &point), 1e-7);
    }
}

#[test]
fn large_degenerate_sets_are_not_taken_for_empty() {
    for seed in 0..200 {
        let mut random = Random::new(seed);
        let (size, count) = (random.count(2, 40), random.count(1, 300));
        let inside = random.vector(size);
        let mut set = polyhedron(size, &random.degenerate_rows(&inside, count));
        for (normal, _) in random.degenerate_rows(&inside, size / 2) {
            let value = dot(&normal, &inside);
            set = set.equal(normal, value);
        }
        let point: Vec<f64> = random.vector(size).iter().map(|x| 100.0 * x).collect();
        let found = set.project(&point).unwrap_or_else(|error| panic!("seed {seed}: {error}"));
        assert_eq!(set.violated(&found), Ok(None), "seed {seed}");
        let obtuse: f64 = (0..size).map(|j| (point[j] - found[j]) * (inside[j] - found[j])).sum();
        assert!(obtuse < 1e-7, "seed {seed}");
    }
}

#[test]
fn the_violated_constraint_is_named() {
    let set = Polyhedron::bounded(&[0.0, f64::NEG_INFINITY], &[2.0, 5.0])
        .equal(vec![1.0, 1.0], 1.0)
        .at_most(vec![0.0, 1.0], 0.5);
    assert_eq!(set.violated(&[1.0, 0.0]), Ok(None));
    assert_eq!(set.violated(&[3.0, -2.0]), Ok(Some(Constraint::Upper(0))));
    assert_eq!(set.violated(&[0.5, 0.0]), Ok(Some(Constraint::Equation(0))));
    assert_eq!(set.violated(&[0.0, 1.0]), Ok(Some(Constraint::Inequality(0))));
}

#[test]
fn contradictions_are_found_in_any_unit() {
    for unit in [1e-9, 1.0, 1e9] {
        let set = Polyhedron::bounded(&[0.0; 2], &[unit; 2]).equal(vec![1.0, 1.0], 2.0001 * unit);
        assert!(matches!(set.project(&[0.0; 2]), Err(Error::EmptySet(_))));
    }
    let impossible = Polyhedron::new(1).at_most(vec![0.0], -1.0);
    assert_eq!(impossible.project(&[0.0]), Err(Error::EmptySet(Constraint::Inequality(0))));
}
