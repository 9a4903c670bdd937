//! The spectra that the smoothers are fitted to, and when they are estimated again.

use super::Effort;
use super::chebyshev::{QUICK, THOROUGH};
use crate::Result;

/// Sound multigrid leaves less than this share of a residual in each cycle.
const CRAWL: f64 = 0.55;

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Spectra {
    /// For each level. None shrinks: the projectors that needed it may come back.
    pub radii: Vec<f64>,
    /// The surface nodes' states at the last estimate, with zero for a free one.
    states: Option<Vec<u8>>,
    /// The share that is added to an estimate.
    margin: f64,
    /// How many levels, from the finest, have a thorough estimate that still holds.
    certain: usize,
}

impl Spectra {
    pub fn widen(&mut self) {
        (self.states, self.margin) = (None, self.margin + 0.1);
    }

    /// Whether a solve of this `effort` so far calls for a [check](Self::check). One bad cell, or a few
    /// projectors, can put an eigenvalue beyond a smoother's interval, and CG then crawls.
    pub fn is_doubtful(&self, Effort { cycles, reduction, .. }: Effort) -> bool {
        let crawls = cycles > 5 && reduction > CRAWL.powi(cycles as i32) && reduction.is_finite();
        crawls && self.certain < self.radii.len()
    }

    /// `estimate` takes the first level and the number of steps.
    pub fn check(&mut self, estimate: impl FnOnce(usize, usize) -> Result<Vec<f64>>) -> Result<()> {
        let radii = estimate(self.certain, THOROUGH)?;
        self.certain = radii.len();
        self.raise(radii);
        Ok(())
    }

    /// For a new matrix. Projectors cut into the coarse levels' functions, which widens their spectra.
    /// So those are estimated again once a tenth of the projectors have changed.
    pub fn update(
        &mut self,
        states: Vec<u8>,
        estimate: impl FnOnce(usize, usize) -> Result<Vec<f64>>,
    ) -> Result<()> {
        self.certain = self.certain.min(1);
        let constrained = states.iter().filter(|&&state| state != 0).count();
        let changed = |old: &Vec<u8>| old.iter().zip(&states).filter(|(a, b)| a != b).count();
        if self.states.as_ref().is_none_or(|old| 10 * changed(old) > constrained) {
            let radii = estimate(usize::from(self.states.replace(states).is_some()), QUICK)?;
            self.raise(radii);
        }
        Ok(())
    }

    fn raise(&mut self, radii: Vec<f64>) {
        self.radii.resize(radii.len(), 0.0);
        for (old, new) in self.radii.iter_mut().zip(radii) {
            *old = old.max((1.0 + self.margin) * new);
        }
    }
}
