//! When the method stops, and how boldly it starts.

use serde::{Deserialize, Serialize};

use super::Error;

/// Tolerances and limits. None depends on the objective's unit, and only `radius` on the controls'.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Settings {
    /// The method stops when its model predicts a decrease below this fraction of the objective.
    /// An objective near zero counts as 1e-4 of the largest decrease of one step.
    pub tolerance: f64,
    /// The most oracle calls.
    pub max_calls: usize,
    /// The first trust radius, as a root-mean-square change of the controls. `None` guesses it from
    /// the start and the bounds.
    pub radius: Option<f64>,
}

impl Default for Settings {
    fn default() -> Self {
        Self { tolerance: 1e-8, max_calls: 2000, radius: None }
    }
}

impl Settings {
    /// Sets [`tolerance`](Self::tolerance).
    pub fn with_tolerance(self, tolerance: f64) -> Self {
        Self { tolerance, ..self }
    }

    /// Sets [`max_calls`](Self::max_calls).
    pub fn with_max_calls(self, max_calls: usize) -> Self {
        Self { max_calls, ..self }
    }

    /// Sets [`radius`](Self::radius).
    pub fn with_radius(self, radius: f64) -> Self {
        Self { radius: Some(radius), ..self }
    }

    pub(super) fn check(&self) -> Result<(), Error> {
        let positive = |value: f64| value > 0.0 && value.is_finite();
        if !positive(self.tolerance) {
            Err(Error::OutOfRange("the tolerance"))
        } else if !self.radius.is_none_or(positive) {
            Err(Error::OutOfRange("the trust radius"))
        } else if self.max_calls == 0 {
            Err(Error::OutOfRange("the limit on oracle calls"))
        } else {
            Ok(())
        }
    }
}
