//! Load histories: increments with Coulomb's law on the slip of each, wear, bolts, and jumps over cycles.

mod course;
mod cycles;
mod drives;
mod dual;
mod increment;
mod pace;
mod past;
mod record;
mod run;
mod sensitivity;
mod tightening;
mod travel;
mod wear;

pub use course::Course;
pub use drives::Drive;
pub use dual::Dual;
pub use increment::{Setting, Stepper};
pub use record::{Point, Record, StepEnd};
pub use sensitivity::Variation;

use serde::{Deserialize, Serialize};

use crate::contact::NewtonStep;

#[derive(Debug, Clone, PartialEq)]
pub struct History {
    /// At least one.
    pub steps: Vec<Step>,
    pub cycles: Option<Cycles>,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Step {
    pub name: String,
    /// So many equal ones; or else they are chosen.
    pub increments: Option<usize>,
}

/// The steps from the `first` on run `count` times.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Cycles {
    pub first: usize,
    pub count: u64,
}

impl History {
    /// Roughly, how much of the work is done at a `time`. Jumps grow, so the first cycles count for more.
    pub fn share_done(&self, time: Time) -> f64 {
        let steps = time.step as f64 + time.share;
        let Some(Cycles { first, count }) = self.cycles else {
            return steps / self.steps.len() as f64;
        };
        let (done, count) = (time.cycle as f64, count as f64);
        let cycles = 0.5 * (1.0 + ((1.0 + done) / (1.0 + count - done)).ln() / count.ln_1p());
        0.1 * steps.min(first as f64) / first.max(1) as f64 + 0.9 * cycles
    }

    /// Whether the fields and the curves at a `time` are shown. Of the cycles, those of the first and the last are.
    fn shows(&self, time: Time) -> bool {
        time.cycle <= 1 || self.cycles.is_some_and(|cycles| cycles.count == time.cycle)
    }

    /// Whether any increments or jumps depend on the answer.
    pub fn is_adaptive(&self) -> bool {
        self.cycles.is_some() || self.steps.iter().any(|step| step.increments.is_none())
    }
}

/// A place in a history.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct Time {
    /// The step that ran before this one.
    pub after: Option<usize>,
    pub step: usize,
    /// How much of it is done, from 0 to 1.
    pub share: f64,
    /// In a cycle, how many are done at its end, and how many of those it stands for. Otherwise 0 and 1.
    pub cycle: u64,
    pub repeats: u64,
}

impl Time {
    /// The multiple of something that has `factors` at the ends of the steps.
    pub fn factor(&self, factors: &[f64]) -> f64 {
        let (from, to) = (self.after.map_or(0.0, |step| factors[step]), factors[self.step]);
        if self.share == 1.0 { to } else { from + (to - from) * self.share }
    }

    /// Of something that falls linearly to a share `kept` in this step: what is left of it since an `earlier` time.
    fn left_since(&self, earlier: &Self, kept: f64) -> f64 {
        let [then, now] = [earlier, self].map(|time| 1.0 - time.share * (1.0 - kept));
        if then > 0.0 { now / then } else { 0.0 }
    }

    fn at(self, share: f64) -> Self {
        Self { share, ..self }
    }

    fn is_in_step_of(&self, other: &Self) -> bool {
        self.at(0.0) == other.at(0.0)
    }
}

/// News from a solve.
#[derive(Clone, Copy)]
pub enum Event<'a> {
    Newton(NewtonStep),
    /// The history of the load case with this index has begun, or has come further.
    Increment(usize, &'a Course),
    /// Why an increment is tried again at a smaller size.
    Cutback(&'a str),
}

impl Event<'_> {
    /// With the index that its load case has among all.
    pub fn of_case(self, case: usize) -> Self {
        match self {
            Self::Increment(_, course) => Self::Increment(case, course),
            other => other,
        }
    }
}

/// An error that it returns, such as an interruption, ends the solve.
pub type Watcher<'a> = &'a mut dyn FnMut(Event) -> crate::Result<()>;
