//! How far the model is trusted.

/// What became of a step.
#[derive(Debug, Clone, Copy)]
pub(super) struct Outcome {
    pub length: f64,
    /// The actual decrease over the predicted one.
    pub gain: f64,
    /// How far the new cut passes below the centre, over the predicted decrease.
    pub gap: f64,
}

/// A step that achieves this fraction of the predicted decrease could have been longer.
const GOOD: f64 = 0.5;
/// So many steps of one kind in a row suggest another step size.
const STREAK: i32 = 3;
/// The most that the step size changes at once.
const LEAP: f64 = 10.0;

/// The step size follows Kiwiel's proximity control, and the radius caps the step.
#[derive(Debug, Clone, PartialEq)]
pub(super) struct Trust {
    pub radius: f64,
    /// The t of the proximal term |step|² / 2t: the step that a unit slope causes.
    pub step_size: f64,
    /// The first radius, or the longest serious step if that is longer.
    pub extent: f64,
    /// Serious steps in a row, or other steps if negative.
    pub streak: i32,
}

impl Trust {
    /// At first only the radius limits the step.
    pub fn new(radius: f64, slope_norm: f64) -> Self {
        let step_size = (1e3 * radius / slope_norm).min(f64::MAX);
        Self { radius, step_size, extent: radius, streak: 0 }
    }

    /// Whether the last step gave no reason to keep the radius as small as it is.
    pub fn is_untested(&self) -> bool {
        self.streak >= 0
    }

    /// Where the step `ended_on_kinks`, a low gain tells of cuts that are missing, and not of curvature.
    pub fn after_serious_step(&mut self, outcome: Outcome, ended_on_kinks: bool) {
        self.streak = self.streak.max(0) + 1;
        self.extent = self.extent.max(outcome.length);
        if outcome.gain > GOOD {
            self.step_size *= parabola(outcome.gain);
            self.radius = self.radius.max(3.0 * outcome.length);
        } else if ended_on_kinks {
            self.step_size *= 3.0;
            self.radius = self.radius.max(2.0 * outcome.length);
        } else if self.streak > STREAK {
            self.step_size *= 2.0;
            self.streak = 1;
        }
    }

    /// With a `complete` model, the step failed by its length and not for a missing cut.
    pub fn after_null_step(&mut self, outcome: Outcome, complete: bool) {
        self.streak = self.streak.min(0) - 1;
        if complete {
            self.radius = 0.5 * outcome.length;
        } else if outcome.gap > LEAP && self.streak < -STREAK {
            self.step_size *= parabola(outcome.gain);
            self.streak = -1;
        }
    }

    /// Shortens the next step, when this one has taught the model nothing.
    pub fn retreat(&mut self, radius: f64) {
        self.radius = radius;
        self.streak = self.streak.min(-1);
    }
}

/// Where, in steps, the parabola with the predicted slope and the actual decrease is lowest.
fn parabola(gain: f64) -> f64 {
    (0.5 / (1.0 - gain).max(0.0)).clamp(1.0 / LEAP, LEAP)
}
