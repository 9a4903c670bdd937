//! Judges each step, and proposes the next.

use std::ops::ControlFlow;

use super::model::{Model, Sample};
use super::trust::{Outcome, Trust};
use super::{Cut, EXCESS, Error, Point, Polyhedron, Step, Stop};
use crate::vector::{difference, dot, norm};

/// A step is serious if it achieves this fraction of the predicted decrease.
const SERIOUS: f64 = 0.05;
/// After a step that achieves this fraction, a complete model needs no older cuts: the same terms,
/// linearised farther away, would only hold it back.
const ACCURATE: f64 = 0.75;
/// A cut from one extent away stays below the centre by this fraction of slope × extent.
const LOCALITY: f64 = 0.01;
/// An objective near zero counts as this fraction of the best decrease.
const LEAST_SIZE: f64 = 1e-4;
/// The factor by which a step is made bolder before the method gives up on it.
const BOLDER: f64 = 10.0;
/// After so many calls penalties only rise, so that the search cannot go round in a circle.
const RELENTING: usize = 30;
/// The oracle may fail this often in a row.
const MAX_FAILURES: usize = 10;

#[derive(Debug, Clone, PartialEq)]
pub(super) struct Search {
    pub model: Model,
    pub trust: Trust,
    /// The lowest point within the constraints, or else the one that exceeds them least; and by how much.
    pub best: Point,
    pub best_excess: f64,
    /// The decrease predicted for the trial point.
    pub predicted: f64,
    /// The largest decrease of one step, or the one predicted for the first step if that is larger.
    pub best_decrease: f64,
    /// Failed calls in a row.
    pub failures: usize,
}

impl Search {
    pub fn new(start: Vec<f64>, cuts: Vec<Cut>, radius: f64) -> Self {
        let best_excess = Cut::heights(&cuts)[1];
        let mut model = Model::new(start, cuts);
        model.admit(&model.centre.clone());
        let (trust, best) = (Trust::new(radius, model.slope_norm()), model.centre());
        Self { model, trust, best, best_excess, predicted: 0.0, best_decrease: 0.0, failures: 0 }
    }

    pub fn centre(&self) -> Point {
        self.model.centre()
    }

    pub fn best(&self) -> &Point {
        &self.best
    }

    pub fn learn(&mut self, trial: Vec<f64>, cuts: Vec<Cut>, calls: usize) -> Step {
        self.failures = 0;
        let [value, excess] = Cut::heights(&cuts);
        if (excess.max(EXCESS), value) < (self.best_excess.max(EXCESS), self.best.value) {
            (self.best, self.best_excess) = (Point { controls: trial.clone(), value }, excess);
        }
        let step = difference(&trial, &self.model.centre.controls);
        let sample = Sample::new(trial, cuts);
        self.model.admit(&sample);
        let decrease = self.model.merit(&self.model.centre) - self.model.merit(&sample);
        let rise: f64 =
            self.model.tops(&sample).map(|(weight, top)| weight * dot(&top.slope, &step)).sum();
        let gain = decrease / self.predicted;
        let outcome = Outcome { length: norm(&step), gain, gap: gain + rise / self.predicted };
        if gain >= SERIOUS {
            self.best_decrease = self.best_decrease.max(decrease);
            self.trust.after_serious_step(outcome, self.model.is_crowded());
            self.model.recentre(sample);
            if gain >= ACCURATE && self.model.is_complete() {
                self.model.forget_doubtful();
            }
            return Step::Serious;
        }
        self.trust.after_null_step(outcome, self.model.is_complete());
        let excesses =
            Vec::from_iter((0..self.model.penalties.len()).map(|limit| sample.excess(limit)));
        self.model.others.push(sample);
        // Shifted down, the new cuts may fail to rule the step out, which would then be repeated.
        if self.model.decrease(&step, self.locality()) > 0.5 * self.predicted {
            self.trust.retreat(0.5 * outcome.length);
        }
        if calls < RELENTING {
            self.model.relent(&excesses, self.predicted - decrease);
        }
        Step::Null
    }

    pub fn note_failure(&mut self, trial: &[f64]) {
        self.trust.retreat(0.25 * norm(&difference(trial, &self.centre().controls)));
        self.failures += 1;
    }

    fn locality(&self) -> f64 {
        LOCALITY * self.model.slope_norm() / self.trust.extent
    }

    /// The next step from the centre, or why there is none.
    pub fn propose(
        &mut self,
        set: &Polyhedron,
        tolerance: f64,
    ) -> Result<ControlFlow<Stop, Vec<f64>>, Error> {
        let (centre, slope_norm) = (self.centre(), self.model.slope_norm());
        if slope_norm == 0.0 {
            self.predicted = 0.0;
            return Ok(ControlFlow::Break(Stop::Converged));
        }
        let size = centre.value.abs() + (self.model.merit(&self.model.centre) - centre.value);
        let negligible = tolerance * size.max(LEAST_SIZE * self.best_decrease);
        let walls = set.rows()?.1;
        self.model.steer(&walls, self.locality(), &self.trust)?;
        let mut subproblem = self.model.subproblem(&walls, self.locality());
        let trust = &mut self.trust;
        let mut proposal = subproblem.solve(trust.step_size, trust.radius)?;
        // A timid step promises little anywhere, so a bolder one has to agree.
        if proposal.decrease <= negligible {
            proposal = subproblem.solve(BOLDER * trust.step_size, trust.radius)?;
        }
        while proposal.decrease <= negligible
            && proposal.reaches(trust.radius)
            && trust.is_untested()
        {
            trust.radius *= BOLDER;
            proposal = subproblem.solve(BOLDER * BOLDER * proposal.step_size, trust.radius)?;
        }
        trust.step_size = proposal.step_size;
        self.model.prune(&proposal.active);
        self.predicted = proposal.decrease;
        if self.best_decrease == 0.0 {
            self.best_decrease = proposal.decrease;
        }
        let ends = proposal.decrease <= negligible && !self.model.mends(&proposal);
        Ok(if self.failures >= MAX_FAILURES || ends && self.failures > 0 {
            ControlFlow::Break(Stop::OracleFailed)
        } else if ends {
            ControlFlow::Break(Stop::Converged)
        } else {
            ControlFlow::Continue(proposal.step)
        })
    }
}
