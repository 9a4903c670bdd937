//! The bundle-trust iteration, as a state that can be stored between two oracle calls.

use serde::{Deserialize, Serialize};

use super::dense::{add_scaled, difference, dot, norm};
use super::model::Model;
use super::trust::{Trust, Verdict};
use super::{Cut, Error, Point, Polyhedron, Settings, Stop};

/// A step is serious if it achieves this fraction of the predicted decrease.
const SERIOUS: f64 = 0.05;
/// The oracle may fail this often in a row.
const MAX_FAILURES: usize = 10;

/// What one oracle call did.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Step {
    /// The first call.
    Start,
    /// The objective fell enough, and the centre moved.
    Serious,
    /// The centre stayed, and the model learnt the new cuts.
    Null,
    /// The oracle failed, and the radius shrank.
    Failed,
}

/// Evaluate `trial`, `tell` the result, and repeat until there is a `stop`. Every number in the
/// state is finite, and a restored state goes on exactly as the stored one would have.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Method {
    set: Polyhedron,
    settings: Settings,
    trial: Vec<f64>,
    calls: usize,
    stop: Option<Stop>,
    /// Absent before the first call.
    search: Option<Search>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
struct Search {
    model: Model,
    trust: Trust,
    best: Point,
    /// The decrease predicted for the trial point, and for the first one.
    predicted: f64,
    first_predicted: f64,
    /// Failed calls since the last serious step.
    failures: usize,
}

impl Method {
    /// The first trial is the point of `set` nearest to `start`.
    pub fn new(set: Polyhedron, start: &[f64], settings: Settings) -> Result<Self, Error> {
        settings.check()?;
        Error::check_vector("the start", set.dimension(), start)?;
        let trial = set.project(start)?;
        Ok(Self { set, settings, trial, calls: 0, stop: None, search: None })
    }

    /// The controls to evaluate next.
    pub fn trial(&self) -> &[f64] {
        &self.trial
    }

    pub fn stop(&self) -> Option<Stop> {
        self.stop
    }

    pub fn calls(&self) -> usize {
        self.calls
    }

    /// The lowest point told so far.
    pub fn best(&self) -> Option<&Point> {
        self.search.as_ref().map(|search| &search.best)
    }

    /// The trust radius for the next step, as a root-mean-square change of the controls.
    pub fn radius(&self) -> f64 {
        self.search.as_ref().map_or(0.0, |search| search.trust.radius / self.root_dimension())
    }

    /// The decrease that the model predicts for the next step.
    pub fn predicted_decrease(&self) -> f64 {
        self.search.as_ref().map_or(0.0, |search| search.predicted)
    }

    /// Takes the cuts at the trial point. Cuts that are refused leave the state as it was.
    pub fn tell(&mut self, cuts: Vec<Cut>) -> Result<Step, Error> {
        for cut in &cuts {
            Error::check_finite("the value of a cut", &[cut.value])?;
            Error::check_vector("the slope of a cut", self.trial.len(), &cut.slope)?;
        }
        let top = cuts.iter().max_by(|a, b| a.value.total_cmp(&b.value)).ok_or(Error::NoCut)?;
        let top = top.clone();
        let step = match &mut self.search {
            Some(search) => search.learn(self.trial.clone(), &top, cuts),
            None => {
                self.search = Some(Search {
                    model: Model::new(self.trial.clone(), cuts),
                    trust: Trust::new(self.first_radius(&top), norm(&top.slope)),
                    best: Point { controls: self.trial.clone(), value: top.value },
                    predicted: 0.0,
                    first_predicted: 0.0,
                    failures: 0,
                });
                Step::Start
            }
        };
        self.advance()?;
        Ok(step)
    }

    /// Notes that the trial point could not be evaluated. At the start that is an error.
    pub fn tell_failure(&mut self) -> Result<Step, Error> {
        let search = self.search.as_mut().ok_or(Error::NoCut)?;
        let length = norm(&difference(&self.trial, &search.model.centre().controls));
        search.trust.retreat(length, 0.25);
        search.failures += 1;
        self.advance()?;
        Ok(Step::Failed)
    }

    fn root_dimension(&self) -> f64 {
        (self.trial.len().max(1) as f64).sqrt()
    }

    fn first_radius(&self, top: &Cut) -> f64 {
        let root = self.root_dimension();
        let guesses = [
            self.settings.radius.map(|radius| radius * root),
            Some(0.5 * norm(&self.trial)),
            self.set.narrowest().map(|width| 0.25 * width * root),
            Some(top.value.abs() / norm(&top.slope)),
        ];
        guesses.into_iter().flatten().find(|radius| radius.is_normal()).unwrap_or(root)
    }

    /// Chooses the next trial point, or a reason to stop.
    fn advance(&mut self) -> Result<(), Error> {
        self.calls += 1;
        let Some(search) = &mut self.search else { return Ok(()) };
        let centre = search.model.centre().controls;
        let Some(step) = search.propose(&self.set, self.settings.tolerance)? else {
            let cut_short = search.failures > 0;
            self.stop = Some(if cut_short { Stop::OracleFailed } else { Stop::Converged });
            return Ok(());
        };
        let mut trial = centre.clone();
        add_scaled(&mut trial, 1.0, &step);
        let trial = self.set.project(&trial)?;
        if search.failures >= MAX_FAILURES {
            self.stop = Some(Stop::OracleFailed);
        } else if norm(&difference(&trial, &centre)) <= 4.0 * f64::EPSILON * norm(&centre) {
            self.stop = Some(Stop::Stalled);
        } else if self.calls >= self.settings.max_calls {
            self.stop = Some(Stop::CallLimit);
        }
        self.trial = trial;
        Ok(())
    }
}

impl Search {
    fn learn(&mut self, trial: Vec<f64>, top: &Cut, cuts: Vec<Cut>) -> Step {
        if top.value < self.best.value {
            self.best = Point { controls: trial.clone(), value: top.value };
        }
        let centre = self.model.centre();
        let step = difference(&trial, &centre.controls);
        let gain = (centre.value - top.value) / self.predicted;
        let rise = dot(&top.slope, &step) / self.predicted;
        let verdict = Verdict { length: norm(&step), gain, gap: gain + rise };
        if gain >= SERIOUS {
            self.failures = 0;
            self.trust.after_serious_step(verdict);
            self.model.recentre(trial, cuts);
            return Step::Serious;
        }
        self.trust.after_null_step(verdict, self.model.is_complete());
        // Shifted down, the new cut may fail to rule the step out, which would then be repeated.
        if !self.model.is_complete() && rise - verdict.gap.abs() < -0.5 {
            self.trust.retreat(verdict.length, 0.5);
        }
        self.model.enrich(trial, cuts);
        Step::Null
    }

    /// The next step, unless the decrease that it promises is negligible.
    fn propose(&mut self, set: &Polyhedron, tolerance: f64) -> Result<Option<Vec<f64>>, Error> {
        self.predicted = 0.0;
        if self.model.steepness() == 0.0 {
            return Ok(None);
        }
        let size = self.model.centre().value.abs().max(1e-4 * self.first_predicted);
        let curvature = 0.01 / self.trust.compliance;
        let mut subproblem = self.model.subproblem(&set.rows()?.1, curvature);
        let mut proposal = subproblem.solve(self.trust.compliance, self.trust.radius)?;
        if proposal.decrease <= tolerance * size {
            // A timid step promises little anywhere, so a bolder one has to agree.
            proposal = subproblem.solve(10.0 * self.trust.compliance, self.trust.radius)?;
        }
        self.model.prune(&proposal.active);
        self.trust.compliance = proposal.compliance;
        self.predicted = proposal.decrease;
        if self.first_predicted == 0.0 {
            self.first_predicted = proposal.decrease;
        }
        Ok((proposal.decrease > tolerance * size).then_some(proposal.step))
    }
}
