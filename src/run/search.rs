//! The bundle-trust method on one mesh after another.

use std::rc::Rc;

use super::checkpoint::Checkpoint;
use super::feasibility::{design_of, distance};
use super::session::{Ending, Session, Stage};
use super::{Cuts, Progress};
use crate::bundle::{self, Cut, Method, Point, Polyhedron};
use crate::report::{Figures, LevelSummary, Run, Solved, StartSummary, Step, Stop};
use crate::{Error, Result, shape};

/// The first trust radius of a later level, which starts near its optimum, over that of the first.
const REFINED_RADIUS: f64 = 0.25;
/// The solver starts afresh after so many designs, which bounds what a resumed run solves again.
const MAX_RECENT: usize = 64;
/// A seeded start that cannot be solved is taken half way back to the given one, so often.
const RETREATS: usize = 8;

pub struct Search<'a> {
    pub(super) session: Session<'a>,
    pub(super) record: Checkpoint,
    /// The first design on the first mesh, and the best on the latest. They are kept with their
    /// fields, so that the run can end at any moment.
    pub(super) start: Option<Rc<Solved>>,
    pub(super) best: Option<Rc<Solved>>,
    /// While several starts run, the best of those that have ended.
    pub(super) rival: Option<Rc<Solved>>,
    /// If it does one of several starts alone: that one's index, and the design that the first has led to.
    pub(super) turn: Option<(usize, Vec<f64>)>,
    /// Why the last design that could not be solved failed.
    failure: Option<String>,
}

impl<'a> Search<'a> {
    pub fn new(mut session: Session<'a>, record: Checkpoint) -> Self {
        session.planned_for = Some(record.plan.start.clone());
        Self { session, record, start: None, best: None, rival: None, turn: None, failure: None }
    }

    /// Goes through the levels from `first`, and writes the best design however that ends.
    pub fn run(mut self, first: Stage) -> Result<Run> {
        let ending = match self.climb(first) {
            Ok(ending) => ending,
            Err(error) if self.best.is_none() => {
                return Err(error.at(&self.session.model.place));
            }
            Err(Error::Interrupted) => Ending::new(
                Stop::Interrupted,
                "this is the best design so far, and --resume goes on",
            ),
            Err(Error::NotConverged(cause) | Error::Input(cause)) => {
                Ending::new(Stop::SolveFailed, cause)
            }
            Err(error) => return Err(error),
        };
        self.finish(ending)
    }

    fn climb(&mut self, mut stage: Stage) -> Result<Ending> {
        if let Some(method) = self.record.method.clone() {
            stage = self.restore(&method)?;
            let (then, now) = (
                best_of(&method).value,
                self.best.as_ref().map_or(0.0, |best| best.analysis.objective),
            );
            if (now - then).abs() <= 1e-6f64.max(100.0 * stage.model.solver.tolerance) * then.abs()
            {
                self.descend(&mut stage, method)?;
                self.settle(&mut stage)?;
            } else {
                // Its cuts are those of another function.
                self.session.warn(format!("the checkpoint's best design had the objective {then:.6e}, and this version finds {now:.6e}, so its level starts again from that design"));
                self.record.levels.pop();
                self.record.recent.clear();
            }
        }
        while let Some(&level) = self.record.plan.levels.get(self.levels_done()) {
            if self.best.is_some() {
                stage = self.session.stage(level)?;
            }
            let method = self.begin(&mut stage)?;
            self.descend(&mut stage, method)?;
            self.settle(&mut stage)?;
        }
        let method = self.record.method.as_ref().expect("a level has run");
        Ok(match (verdict(method), method.stop()) {
            (Some(Stop::Infeasible), _) => Ending::new(
                Stop::Infeasible,
                "no design was found within [limits]; this one comes nearest",
            ),
            (Some(verdict), Some(bundle::Stop::OracleFailed)) => {
                let cause = self.failure.as_deref().unwrap_or("they cannot be solved");
                Ending::new(
                    verdict,
                    format!(
                        "even very short steps fail, because {cause}. Bounds or `max_curvature` may keep the design away from there"
                    ),
                )
            }
            (Some(verdict), Some(stop)) => Ending::new(verdict, stop.to_string()),
            _ => unreachable!("every level has run until its method stopped"),
        })
    }

    fn levels_done(&self) -> usize {
        self.record.levels.iter().filter(|level| level.stop.is_some()).count()
    }

    /// Solves again for what a checkpoint does not hold: the fields of the first and the best
    /// design, and the solver's warm start. With that the run goes on bit for bit, where a
    /// difference in the last digit could lead the method to another optimum.
    fn restore(&mut self, method: &Method) -> Result<Stage> {
        if let Some(start) = self.record.best_start().filter(|_| self.levels_done() == 0) {
            self.rival = Some(Rc::new(
                self.session.solve_afresh(self.record.plan.levels[0], &start.design.concat())?,
            ));
        }
        let Checkpoint { plan, levels, recent, .. } = &self.record;
        let (session, current, best) =
            (&mut self.session, levels.len() - 1, &best_of(method).controls);
        if current > 0 || recent.first() != Some(&plan.start) {
            self.start = Some(Rc::new(session.solve_afresh(plan.levels[0], &plan.start)?));
        }
        if !recent.contains(best) {
            self.best = Some(Rc::new(session.solve_afresh(plan.levels[current], best)?));
        }
        let mut stage = session.stage(plan.levels[current])?;
        for controls in recent {
            match session.work(&mut stage, |study, watcher| study.solve(controls, watcher)) {
                Err(Error::NotConverged(_) | Error::Input(_)) if controls != best => continue,
                solved => solved?,
            };
            let fields = || Rc::new(stage.solved(controls.clone()));
            self.start.get_or_insert_with(fields);
            if controls == best {
                self.best = Some(fields());
            }
        }
        Ok(stage)
    }

    /// The next design to begin with, and its cuts.
    fn first_call(
        &mut self,
        stage: &mut Stage,
        set: &Polyhedron,
    ) -> Result<(Vec<f64>, Result<Vec<Cut>>)> {
        let Checkpoint { plan, starts, method, optimum, .. } = &self.record;
        let after_first = || Some((starts.len(), starts.first()?.design.concat()));
        let turn = self.turn.clone().or_else(after_first);
        let Some((index, first)) = turn.filter(|own| (1..plan.starts).contains(&own.0)) else {
            let chosen = self
                .record
                .best_start()
                .filter(|_| self.levels_done() == 0)
                .map(|start| start.design.concat());
            let last = method.as_ref().map(|method| best_of(method).controls.clone());
            let controls = chosen.or(optimum.clone()).or(last).unwrap_or(plan.start.clone());
            let cuts = self.evaluate(stage, &controls);
            return Ok((controls, cuts));
        };
        (self.session.progress)(Progress::Note(&format!("start {} of {}", index + 1, plan.starts)));
        let (given, design) =
            (plan.start.clone(), design_of(&self.session.model.place, &stage.model)?);
        let reach = distance(&first, &given).max(1e-4 * design.surface.size());
        let seeded = shape::seeded_start(design, set, &given, 2.0 * reach, index as u64);
        let mut controls = seeded.map_err(breakdown)?;
        for _ in 0..RETREATS {
            match self.evaluate(stage, &controls) {
                Err(Error::NotConverged(_) | Error::Input(_)) => controls
                    .iter_mut()
                    .zip(&given)
                    .for_each(|(own, given)| *own = 0.5 * (*own + given)),
                cuts => return Ok((controls, cuts)),
            }
        }
        let cuts = self.evaluate(stage, &given);
        Ok((given, cuts))
    }

    /// The first oracle call on a mesh, or from another start.
    pub(super) fn begin(&mut self, stage: &mut Stage) -> Result<Method> {
        let model = self.session.model;
        let steps = self.session.newton_steps;
        let set = design_of(&model.place, &stage.model)?.feasible_set();
        let (controls, cuts) = self.first_call(stage, &set)?;
        if matches!(cuts, Err(Error::NotConverged(_))) && self.best.is_none() && stage.has_study() {
            self.best = Some(Rc::new(stage.solved(controls.clone())));
        }
        let cuts = cuts?;

        let scale = self.session.work(stage, |study, _| Ok(study.design_scale()))?;
        let is_fresh =
            self.record.levels.is_empty() || self.record.starts.len() < self.record.plan.starts;
        let share = if is_fresh { 1.0 } else { REFINED_RADIUS };
        let settings = bundle::Settings::default()
            .with_tolerance(model.optimizer.tolerance)
            .with_max_calls(model.optimizer.max_oracle_calls)
            .with_radius(share * model.optimizer.initial_step.unwrap_or(scale));
        let mut method = Method::new(set, &controls, settings).map_err(breakdown)?;
        method.tell(cuts).map_err(breakdown)?;
        if self.record.plan.cuts == Cuts::One
            && stage.model.objective == shape::Objective::PeakPressure
        {
            method.expect_kinks();
        }

        self.record.optimum = None;
        let solved = Rc::new(stage.solved(controls));
        let (objective, peak) = (solved.analysis.objective, peak_pressure(&solved));
        let is_new = self.levels_done() == self.record.levels.len();
        self.record.levels.extend(is_new.then_some(LevelSummary {
            level: solved.level,
            unknowns: solved.unknowns,
            initial_peak_pressure: peak,
            peak_pressure: peak,
            initial_objective: objective,
            objective,
            iterations: 0,
            oracle_calls: 0,
            seconds: 0.0,
            stop: None,
        }));
        self.start.get_or_insert_with(|| solved.clone());
        self.best = Some(solved);
        self.note(&method, Step::Start, Some(objective), 0.0, steps)?;
        Ok(method)
    }

    /// Calls the oracle until the method stops.
    pub(super) fn descend(&mut self, stage: &mut Stage, mut method: Method) -> Result<()> {
        while method.stop().is_none() {
            let (controls, steps) = (method.trial().to_vec(), self.session.newton_steps);
            let before = best_of(&method).clone();
            let (told, objective) = match self.evaluate(stage, &controls) {
                Ok(cuts) => {
                    let [objective, _] = Cut::heights(&cuts);
                    (method.tell(cuts), Some(objective))
                }
                Err(Error::NotConverged(cause) | Error::Input(cause)) => {
                    let note = format!("the step is shortened, because {cause}");
                    (self.session.progress)(Progress::Note(&note));
                    self.failure = Some(cause);
                    (method.tell_failure(), None)
                }
                Err(error) => return Err(error),
            };
            let step = match told.map_err(breakdown)? {
                bundle::Step::Start => Step::Start,
                bundle::Step::Serious => Step::Serious,
                bundle::Step::Null => Step::Null,
                bundle::Step::Failed => Step::Failed,
            };
            let length = distance(&controls, &before.controls);
            if *best_of(&method) != before {
                self.best = Some(Rc::new(stage.solved(controls)));
            }
            self.note(&method, step, objective, length, steps)?;
        }
        Ok(())
    }

    pub(super) fn evaluate(&mut self, stage: &mut Stage, controls: &[f64]) -> Result<Vec<Cut>> {
        if self.record.recent.len() >= MAX_RECENT {
            self.record.recent.clear();
            stage.forget();
        }
        self.record.recent.push(controls.into());
        let cuts = match self.record.plan.cuts {
            Cuts::All => shape::Cuts::All,
            Cuts::One => shape::Cuts::One,
        };
        self.session.work(stage, |study, watcher| {
            study.solve(controls, watcher)?;
            study.cuts(cuts)
        })
    }

    /// Puts an oracle call, which began after `newton_steps`, in the checkpoint.
    fn note(
        &mut self,
        method: &Method,
        step: Step,
        objective: Option<f64>,
        step_length: f64,
        newton_steps: usize,
    ) -> Result<()> {
        let (best, steps) = (best_of(method).value, self.session.newton_steps - newton_steps);
        let call =
            self.record.log(step, objective, best, step_length, steps, self.session.seconds());
        let Checkpoint { plan, levels, history, recent, starts, .. } = &mut self.record;
        let level = levels.last_mut().expect("a level has begun");
        level.objective = best;
        level.peak_pressure = self.best.as_deref().map_or(0.0, peak_pressure);
        level.stop = verdict(method);
        if level.stop.is_some() {
            recent.clear();
        }
        if let Some((stop, best)) =
            level.stop.take_if(|_| starts.len() < plan.starts).zip(self.best.as_ref())
        {
            let first = history.iter().rposition(|call| call.step == Step::Start).unwrap_or(0);
            starts.push(StartSummary {
                initial_objective: history[first].best,
                objective: level.objective,
                within_limits: method.is_feasible(),
                design: best.design_rows(),
                oracle_calls: history.len() - first,
                stop,
            });
            if self.record.best_start() == self.record.starts.last() {
                self.rival = self.best.clone();
            }
        }
        self.record.method = Some(method.clone());
        self.session.folder.iter().try_for_each(|folder| self.record.save(folder))?;
        (self.session.progress)(Progress::Call(&call));
        Ok(())
    }
}

pub(super) fn best_of(method: &Method) -> &Point {
    method.best().expect("the method has been told of its start")
}

pub(super) fn peak_pressure(solved: &Solved) -> f64 {
    Figures::headline(solved).0.peak_pressure
}

fn verdict(method: &Method) -> Option<Stop> {
    Some(match method.stop()? {
        bundle::Stop::CallLimit => Stop::CallLimit,
        _ if !method.is_feasible() => Stop::Infeasible,
        bundle::Stop::Converged => Stop::Converged,
        _ => Stop::Stalled,
    })
}

fn breakdown(error: bundle::Error) -> Error {
    Error::NotConverged(format!("the optimizer broke down: {error}"))
}
