//! The solve in f32, as the preconditioner of the one in f64.

use rayon::prelude::*;

use super::field::{Field, TASK, widen};
use super::{Side, System, outer};
use crate::Result;

/// The most that is asked of one solve in f32.
pub const FINEST_INNER: f64 = 1e-5;

/// How many solves in f32 it should take to cut a residual by the factor `reduction`.
pub fn solves_for(reduction: f64) -> f64 {
    (reduction.ln() / FINEST_INNER.ln()).ceil().max(1.0)
}

pub struct Refinement<'a> {
    system: &'a mut System,
    side: Side,
    /// Whether the inner solve takes in the unsymmetric part.
    coupled: bool,
    /// The reduction that the last outer iteration asked for.
    wanted: Option<f64>,
    pub solves: usize,
    pub cycles: usize,
}

impl<'a> Refinement<'a> {
    pub fn new(system: &'a mut System, side: Side) -> Self {
        Self { coupled: system.is_coupled(), system, side, wanted: None, solves: 0, cycles: 0 }
    }

    /// The solution from one solve in f32, if that meets `tolerance`.
    pub fn alone(&mut self, rhs: &[f64], tolerance: f64) -> Result<Option<Vec<f64>>> {
        let size = rhs.norm().max(f64::MIN_POSITIVE);
        let (solution, reduction) = self.solve(rhs, size, 0.9 * tolerance)?;
        self.system.last_size = (reduction <= tolerance).then_some(size);
        Ok((reduction <= tolerance).then_some(solution))
    }

    /// One solve in f32 for a right-hand side of about the length `size`, and how far it came.
    fn solve(&mut self, rhs: &[f64], size: f64, tolerance: f64) -> Result<(Vec<f64>, f64)> {
        let mut values: Vec<f32> =
            rhs.par_iter().with_min_len(TASK).map(|&x| (x / size) as f32).collect();
        let side = self.coupled.then_some(self.side);
        let effort = self.system.inner.solve(&mut values, side, tolerance)?;
        self.solves += 1;
        self.cycles += effort.cycles;
        let scale = size / self.system.unit();
        let mut solution = widen(&values, scale);
        self.system.keep_free(&mut solution);
        Ok((solution, effort.reduction))
    }
}

impl outer::Problem for Refinement<'_> {
    fn apply(&self, x: &[f64]) -> Vec<f64> {
        self.system.apply(x, self.side)
    }

    fn precondition(&mut self, rhs: &[f64], reduction: f64) -> Result<Vec<f64>> {
        // Equal shares, so that the last inner solve is not left a sliver.
        let solves = solves_for(reduction);
        let share = reduction.clamp(1e-15, 0.3).powf(solves.recip());
        // Where rounding to f32 limits what an outer iteration gains, more inner ones are wasted.
        let gain = self.wanted.replace(reduction).map_or(0.0, |before| before / reduction);
        let tolerance = (0.9 * share).max((0.1 * gain).min(1e-2));
        loop {
            if self.system.weigh_direct(self.cycles) {
                return Ok(self.system.solve_directly(rhs));
            }
            let (correction, reached) = self.solve(rhs, 1.0, tolerance)?;
            // Strong friction can defeat CG, and is then left to the outer method.
            let failed = reached > tolerance.sqrt();
            if !(failed && (std::mem::take(&mut self.coupled) || self.system.take_more_care()?)) {
                return Ok(correction);
            }
        }
    }
}
