//! The host's side of the solve in f32: it brings a system within the range of that precision.

use rayon::prelude::*;

use super::field::{Field, NODES};
use super::inner::Inner;
use super::policy::Policy;
use super::spectra::Spectra;
use super::surface::inverse_within;
use super::{NodalProjector, Side, Solution, System};
use crate::Result;
use crate::backend::block;
use crate::geometry::{Mat3, free_axes};
use crate::vector::{map, scaled};

/// The stiffest spring, over its node's own stiffness, that f32 can add to it.
const STIFFEST_SPRING: f64 = 1e3;

pub struct Iterative {
    pub inner: Box<dyn Inner>,
    /// The stiffness that is one on the back end, so that f32 has the range for any units.
    pub unit: f64,
    /// Whether the back end has the stiffness of the present shape.
    pub is_assembled: bool,
    /// The nodes whose springs are too stiff, each with the true spring's inverse times the capped
    /// one.
    pub capped: Vec<(u32, Mat3)>,
}

impl Iterative {
    /// Brings the back end up to date with both.
    pub fn update(&mut self, system: &System, policy: &mut Policy) -> Result<()> {
        let System { stiffness, projectors } = system;
        if !std::mem::replace(&mut self.is_assembled, true) {
            let inverse = |(&node, own): (&u32, &Mat3)| {
                block(&inverse_within(&free_axes(stiffness.dirichlet(node)), &(own / self.unit)))
            };
            let inverses = Vec::from_iter(
                stiffness.coupled.iter().zip(&stiffness.coupled_diagonal).map(inverse),
            );
            self.inner.assemble(&stiffness.points, &inverses);
        }

        let convert = |(&node, NodalProjector { free, spring, .. }): (&u32, &NodalProjector)| {
            let own = stiffness.diagonal(node);
            let (spring, ratio) = cap(spring, STIFFEST_SPRING * own.trace());
            // The back end's rows and columns of supported axes are zero.
            let unheld = free_axes(stiffness.dirichlet(node));
            // To the coarse levels a stiff spring is much like a fixed direction.
            let state = 3 - free.trace().round() as u8 + u8::from(spring.trace() > own.trace());
            (
                (
                    unheld * (own + spring) * unheld / self.unit,
                    unheld * spring * unheld / self.unit,
                ),
                (state, ratio.map(|ratio| (node, ratio))),
            )
        };
        let nodes = stiffness.surface.par_iter().zip(projectors).with_min_len(NODES);
        let ((diagonal, springs), (states, capped)): ((Vec<_>, Vec<_>), (_, Vec<_>)) =
            nodes.map(convert).collect();
        self.capped = capped.into_iter().flatten().collect();
        self.inner.set_projectors(projectors, [&diagonal, &springs], policy.shift())?;
        self.inner.fit_smoothers(&mut policy.spectra, states)
    }

    /// One solve for a right-hand side of about the length `size`. See [`Inner::solve`].
    pub fn solve(
        &mut self,
        system: &System,
        (rhs, size): (&[f64], f64),
        side: Option<Side>,
        tolerance: f64,
        spectra: &mut Spectra,
        is_too_slow: &dyn Fn(usize) -> bool,
    ) -> Result<Solution> {
        let mut values = map(rhs, |x| (x / size) as f32);
        let effort = self.inner.solve(&mut values, side, tolerance, spectra, is_too_slow)?;
        Ok(Solution {
            values: self.widen(system, &values, size / self.unit),
            effort,
            residual: None,
        })
    }

    /// The residual that the last solve left.
    pub fn residual(&self, entries: usize, size: f64) -> Result<Vec<f64>> {
        let mut values = vec![0.0; entries];
        self.inner.read_residual(&mut values).map(|()| scaled(size, &values))
    }

    /// A solution in f64, times `scale`. A capped spring's force is right, so its stretch follows
    /// from that, and what is left over is a thousandth of the force.
    pub fn widen(&self, system: &System, solution: &[f32], scale: f64) -> Vec<f64> {
        let mut solution = scaled(scale, solution);
        for &(node, ratio) in &self.capped {
            let stretch = ratio * solution.at(node);
            solution.set(node, stretch);
        }
        system.keep_free(&mut solution);
        solution
    }
}

/// `spring` with no eigenvalue above `limit`, and its ratio to the original if that differs.
fn cap(spring: &Mat3, limit: f64) -> (Mat3, Option<Mat3>) {
    if spring.trace() <= limit || !spring.sum().is_finite() {
        return (*spring, None);
    }
    let eigen = spring.symmetric_eigen();
    let with = |value: &dyn Fn(f64) -> f64| {
        let values = Mat3::from_diagonal(&eigen.eigenvalues.map(value));
        eigen.eigenvectors * values * eigen.eigenvectors.transpose()
    };
    (with(&|value| value.clamp(0.0, limit)), Some(with(&|value| limit / value.max(limit))))
}
