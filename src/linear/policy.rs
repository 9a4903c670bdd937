//! The choice of precision and fallback. All that solves learn from one another is in [`Policy`].

use super::Effort;
use super::spectra::Spectra;

/// The most that is asked of one solve in f32.
pub const FINEST_INNER: f64 = 1e-5;
/// A solve that nothing checks may ask this much more of f32 than it has been seen to give.
const TRUST: f64 = 100.0;
/// Multigrid is under suspicion after a solve of so many cycles, or amid one of twice as many.
const SLOW: usize = 50;
/// A first breakdown of CG counts as so many cycles, and each further one as twice the last.
const BREAKDOWN_CYCLES: usize = 300;
const MAX_BREAKDOWNS: u8 = 3;

/// How many solves in f32 it should take to cut a residual by the factor `reduction`.
pub fn solves_for(reduction: f64) -> f64 {
    (reduction.ln() / FINEST_INNER.ln()).ceil().max(1.0)
}

/// It counts work and never time, so that results repeat. The default has learnt nothing.
///
/// Multigrid may spend on a solve what a factorization would cost, which is `cost` cycles, and is
/// then replaced by one, which at most doubles the work of the better choice. Contact may come to
/// hold a part so well that multigrid wins again, so it is retried, with exponential back-off.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Policy {
    /// The factor by which one solve in f32 has been seen to cut the true residual.
    attained: Option<f64>,
    was_slow: bool,
    /// For how many matrices the direct solver last took over, halved by each step that multigrid
    /// has won since; and how many of those are left.
    back_off: usize,
    direct_left: usize,
    breakdowns: u8,
    pub spectra: Spectra,
}

impl Policy {
    pub fn is_direct(&self) -> bool {
        self.direct_left > 0
    }

    pub fn has_fallen_back(&self) -> bool {
        self.back_off > 0
    }

    pub fn next_matrix(&mut self) {
        self.direct_left = self.direct_left.saturating_sub(1);
    }

    /// Whether a solve of so many `cycles` is to be given up. `cost` takes an ordering, which sound
    /// multigrid is spared.
    pub fn is_too_slow(&self, cycles: usize, cost: impl Fn() -> f64) -> bool {
        // A first factorization also pays for its ordering and its symbolic part.
        let factor = if self.was_slow { 1.0 } else { 1.4 };
        (self.was_slow || cycles >= 2 * SLOW) && cycles as f64 >= factor * cost()
    }

    pub fn fall_back(&mut self) {
        if !self.is_direct() {
            self.back_off = self.back_off.saturating_mul(2).max(1);
            (self.direct_left, self.was_slow) = (self.back_off, true);
        }
    }

    /// Answers a breakdown of CG, and returns whether there is something new to try. Either a
    /// spectrum has outgrown its smoother, or rounding to f32 has left a slender body's matrix
    /// indefinite.
    pub fn break_down(&mut self, cost: impl Fn() -> f64) -> bool {
        if self.is_too_slow(BREAKDOWN_CYCLES << self.breakdowns, cost) {
            self.fall_back();
        } else if self.breakdowns < MAX_BREAKDOWNS {
            self.breakdowns += 1;
            self.spectra.widen();
        } else {
            return false;
        }
        true
    }

    /// The share of its diagonal that is added to the matrix in f32.
    pub fn shift(&self) -> f32 {
        if self.breakdowns == 0 { 0.0 } else { 1e-8 * 10f32.powi(self.breakdowns.into()) }
    }

    /// Whether one solve in f32 can be trusted with `tolerance`, with no residual in f64.
    pub fn trusts_f32(&self, tolerance: f64) -> bool {
        let within = |attained: f64| tolerance >= FINEST_INNER.max(attained / TRUST);
        !self.is_direct() && self.attained.is_some_and(within)
    }

    /// Learns from a Newton step, which was `checked` in f64 or not.
    pub fn record(&mut self, effort: Effort, tolerance: f64, checked: bool) {
        self.was_slow |= effort.cycles >= SLOW;
        if !self.is_direct() {
            self.back_off /= 2;
        }
        let solves = effort.solves as f64;
        if solves > solves_for(tolerance) || self.breakdowns > 0 || self.is_direct() {
            self.attained = None;
        } else if checked && solves > 0.0 {
            self.attained = Some(self.attained.unwrap_or(1.0).min(tolerance.powf(solves.recip())));
        }
    }
}
