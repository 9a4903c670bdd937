//! How far the model is trusted.

use serde::{Deserialize, Serialize};

/// What became of a step.
#[derive(Debug, Clone, Copy)]
pub(super) struct Verdict {
    pub length: f64,
    /// The actual decrease over the predicted one.
    pub gain: f64,
    /// How far the new cut passes below the centre, over the predicted decrease.
    pub gap: f64,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct Trust {
    /// No step is longer.
    pub radius: f64,
    /// The t of the proximal term |step|² / 2t: the step that a unit slope causes.
    pub compliance: f64,
    /// Serious steps in a row, or null steps if negative.
    streak: i32,
}

impl Trust {
    /// At first only the radius limits the step.
    pub fn new(radius: f64, steepness: f64) -> Self {
        Self { radius, compliance: 1e3 * radius / steepness.max(1e-150), streak: 0 }
    }

    pub fn after_serious_step(&mut self, verdict: Verdict) {
        self.streak = self.streak.max(0) + 1;
        if verdict.gain > 0.5 {
            self.compliance *= parabola(verdict.gain).min(10.0);
            self.radius = self.radius.max(3.0 * verdict.length);
        } else if self.streak > 3 {
            self.compliance *= 2.0;
            self.streak = 1;
        }
    }

    /// With a `complete` model, the step failed by its length and not for a missing cut.
    pub fn after_null_step(&mut self, verdict: Verdict, complete: bool) {
        self.streak = self.streak.min(0) - 1;
        if complete {
            self.radius = verdict.length * parabola(verdict.gain).max(0.25);
        } else if verdict.gap > 10.0 && self.streak < -3 {
            self.compliance *= parabola(verdict.gain).max(0.1);
            self.streak = -1;
        }
    }

    /// Shortens the next step, when this one has taught the model nothing.
    pub fn retreat(&mut self, length: f64, factor: f64) {
        self.radius = factor * length;
    }
}

/// Where, in steps, the parabola with the predicted slope and the actual decrease is lowest.
fn parabola(gain: f64) -> f64 {
    0.5 / (1.0 - gain).max(1e-3)
}
