//! Cuts for the length of a vector of residuals, from its Gauss–Newton model.
//!
//! One cut a call would leave the bundle method to learn the model's curvature, in hundreds of calls.
//! Instead it gets the model's tangents at the best feasible step of every length.

use nalgebra::{DMatrix, DVector};

use crate::bundle::{Cut, Polyhedron};

/// The damping falls by this factor from one step to the next.
const LADDER: f64 = 2.0;
const RUNGS: i32 = 40;
/// Each rung costs the cube of the controls' number. Beyond this there is the one tangent.
const MOST_CONTROLS: usize = 400;

/// The tangent at `controls` first. `residuals` holds each one's value and slope there, and their
/// length is the `objective`.
pub fn cuts(residuals: &[Cut], objective: f64, controls: &[f64], set: &Polyhedron) -> Vec<Cut> {
    let mut cuts = tangents(residuals, controls, set);
    // Rounding must not put a tangent above the objective, nor the first below it.
    for (k, cut) in cuts.iter_mut().enumerate() {
        cut.value = if k == 0 { objective } else { cut.value.min(objective) };
    }
    cuts
}

fn tangents(residuals: &[Cut], controls: &[f64], set: &Polyhedron) -> Vec<Cut> {
    let count = controls.len();
    let values = DVector::from_iterator(residuals.len(), residuals.iter().map(|cut| cut.value));
    let slopes = DMatrix::from_fn(count, residuals.len(), |control, k| residuals[k].slope[control]);
    let tangent = |step: &DVector<f64>| {
        let direction = (&values + slopes.tr_mul(step)).try_normalize(0.0)?;
        Some(Cut::new(direction.dot(&values), (&slopes * direction).as_slice().to_vec()))
    };
    if count > MOST_CONTROLS {
        return Vec::from_iter(tangent(&DVector::zeros(count)));
    }
    let eigen = (&slopes * slopes.transpose()).symmetric_eigen();
    let gradient = eigen.eigenvectors.tr_mul(&(&slopes * &values));
    let step = |rung: i32| {
        // In these coordinates the damped model is the distance from a point.
        let damping = 100.0 * eigen.eigenvalues.max() / LADDER.powi(rung);
        let scales =
            eigen.eigenvalues.map(|curvature| (curvature.max(0.0) + damping).sqrt().recip());
        let map = &eigen.eigenvectors * DMatrix::from_diagonal(&scales);
        let nearest =
            set.preimage(controls, &map).project((-gradient.component_mul(&scales)).as_slice());
        Some(map * DVector::from_vec(nearest.ok()?))
    };
    let steps = [DVector::zeros(count)].into_iter().chain((0..RUNGS).filter_map(step));
    steps.filter_map(|step| tangent(&step)).collect()
}
