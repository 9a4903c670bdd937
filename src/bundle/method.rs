//! The bundle-trust iteration, as a state that can be stored between two oracle calls.

use std::ops::ControlFlow;

use serde::{Deserialize, Serialize};

use super::search::Search;
use super::{Cut, EXCESS, Error, Point, Polyhedron, Settings, Stop, stored};
use crate::vector::{add_scaled, difference, norm};

/// What one oracle call did.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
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
#[serde(from = "stored::Method", into = "stored::Method")]
pub(crate) struct Method {
    pub(super) set: Polyhedron,
    pub(super) settings: Settings,
    pub(super) trial: Vec<f64>,
    pub(super) calls: usize,
    pub(super) stop: Option<Stop>,
    /// Absent before the first call.
    pub(super) search: Option<Search>,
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

    /// Whether the best point is within the constraints that cuts stand for. If not, convergence only says that
    /// no step comes nearer to them.
    pub fn is_feasible(&self) -> bool {
        self.search.as_ref().is_some_and(|search| search.best_excess <= EXCESS)
    }

    /// The point of the last serious step, and its cuts.
    pub fn centre(&self) -> Option<(Vec<f64>, Vec<Cut>)> {
        let centre = &self.search.as_ref()?.model.centre;
        let cuts = centre.planes.iter().map(|plane| Cut {
            value: plane.value,
            slope: plane.slope.clone(),
            limit: plane.limit,
        });
        Some((centre.controls.clone(), cuts.collect()))
    }

    /// The best point told so far.
    pub fn best(&self) -> Option<&Point> {
        self.search.as_ref().map(Search::best)
    }

    /// Takes the cuts at the trial point. Cuts that are refused leave the state as it was.
    pub fn tell(&mut self, cuts: Vec<Cut>) -> Result<Step, Error> {
        for cut in &cuts {
            Error::check_finite("the value of a cut", &[cut.value])?;
            Error::check_vector("the slope of a cut", self.trial.len(), &cut.slope)?;
        }
        let top = cuts
            .iter()
            .filter(|cut| cut.limit.is_none())
            .max_by(|a, b| a.value.total_cmp(&b.value))
            .ok_or(Error::NoCut)?;
        let step = match &mut self.search {
            Some(search) => search.learn(self.trial.clone(), cuts, self.calls),
            None => {
                let radius = self.first_radius(top);
                self.search = Some(Search::new(self.trial.clone(), cuts, radius));
                Step::Start
            }
        };
        self.advance()?;
        Ok(step)
    }

    /// After the first call: the objective is the largest of many terms that are nearly linear, and each call will give
    /// the cut of one. So steps are to be bold, which on a smooth function would lead astray.
    pub fn expect_kinks(&mut self) {
        self.search.iter_mut().for_each(|search| search.model.has_kinks = true);
    }

    /// Notes that the trial point could not be evaluated. At the start that is an error.
    pub fn tell_failure(&mut self) -> Result<Step, Error> {
        self.search.as_mut().ok_or(Error::NoCut)?.note_failure(&self.trial);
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
        let step = match search.propose(&self.set, self.settings.tolerance)? {
            ControlFlow::Continue(step) => step,
            ControlFlow::Break(stop) => {
                self.stop = Some(stop);
                return Ok(());
            }
        };
        let centre = search.centre().controls;
        let mut trial = centre.clone();
        add_scaled(&mut trial, 1.0, &step);
        self.trial = self.set.project(&trial)?;
        if norm(&difference(&self.trial, &centre)) <= 4.0 * f64::EPSILON * norm(&centre) {
            self.stop = Some(Stop::Stalled);
        } else if self.calls >= self.settings.max_calls {
            self.stop = Some(Stop::CallLimit);
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Minimizes x + y within unit circles round some `centres`.
    fn within_circles(centres: &[[f64; 2]], start: [f64; 2], scale: f64) -> Method {
        let settings = Settings::default().with_tolerance(1e-7).with_radius(0.1);
        let mut method = Method::new(Polyhedron::new(2), &start, settings).unwrap();
        while method.stop().is_none() {
            method = serde_json::from_str(&serde_json::to_string(&method).unwrap()).unwrap();
            let &[x, y] = method.trial() else { unreachable!() };
            let limit = |(index, [a, b]): (usize, &[f64; 2])| {
                Cut::of_limit(
                    index,
                    (x - a).powi(2) + (y - b).powi(2) - 1.0,
                    vec![2.0 * (x - a), 2.0 * (y - b)],
                )
            };
            let objective = Cut::new(scale * (x + y), vec![scale; 2]);
            method
                .tell(
                    [objective].into_iter().chain(centres.iter().enumerate().map(limit)).collect(),
                )
                .unwrap();
        }
        method
    }

    #[test]
    fn constraints_hold_at_the_end_from_inside_and_from_outside() {
        for start in [[0.2, 0.1], [3.0, 4.0], [-5.0, -5.0]] {
            for scale in [1e-6, 1.0, 1e9] {
                for (centres, least) in
                    [(&[[0.0, 0.0]][..], -(2f64.sqrt())), (&[[0.0, 0.0], [1.0, -1.0]], -1.0)]
                {
                    let method = within_circles(centres, start, scale);
                    assert!(
                        method.is_feasible() && method.stop() == Some(Stop::Converged),
                        "{start:?} {method:?}"
                    );
                    assert!(
                        (method.best().unwrap().value / scale - least).abs() < 1e-4,
                        "{start:?} {method:?}"
                    );
                    assert!(method.calls() < 60, "{start:?}: {}", method.calls());
                }
            }
            let apart = within_circles(&[[0.0, 0.0], [3.0, 0.0]], start, 1.0);
            assert!(!apart.is_feasible() && apart.calls() < 200, "{start:?}: {}", apart.calls());
        }
    }

    #[test]
    fn a_state_restored_after_every_call_goes_on_exactly() {
        let set = Polyhedron::bounded(&[-2.0, f64::NEG_INFINITY], &[f64::INFINITY, 7.0]);
        let mut unbroken = Method::new(set, &[-1.5, 2.0], Settings::default()).unwrap();
        let mut restored = unbroken.clone();
        while unbroken.stop().is_none() {
            restored = serde_json::from_str(&serde_json::to_string(&restored).unwrap()).unwrap();
            for method in [&mut unbroken, &mut restored] {
                let &[a, b] = method.trial() else { unreachable!() };
                let ring = a * a + (b - 1.0).powi(2) - 1.0;
                let side =
                    |s: f64| Cut::new(b + s * ring, vec![2.0 * s * a, 1.0 + 2.0 * s * (b - 1.0)]);
                match method.calls() {
                    3 => method.tell_failure().unwrap(),
                    _ => method.tell(vec![side(1.0), side(-1.0)]).unwrap(),
                };
            }
            assert_eq!(restored, unbroken);
        }
        assert_eq!(restored.stop(), Some(Stop::Converged));
        assert!(restored.best().unwrap().value < 1e-6);
    }
}
