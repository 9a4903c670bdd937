//! The bundle-trust method on one mesh after another.

use std::rc::Rc;

use super::checkpoint::{Checkpoint, Plan};
use super::feasibility::{distance, feasible_design, feasible_set};
use super::fingerprint::Fingerprint;
use super::session::{Ending, Session, Stage};
use super::{Cuts, Options, Progress};
use crate::bundle::{self, Cut, Method, Point};
use crate::report::{Call, Figures, LevelSummary, Optimization, Solved, Step, Stop, Summary};
use crate::{Case, Error, Result, shape};

/// The first trust radius of a later level, which starts near its optimum, over that of the first.
const REFINED_RADIUS: f64 = 0.25;

/// Finds the design of least objective, and tells `progress` of each oracle call.
///
/// A run that is interrupted or does not converge still has a summary, of the best design so far.
/// So look at [`Summary::converged`].
///
/// # Errors
///
/// Bad input, a failure of the device, memory or disk, or an interruption before the first solve.
pub fn optimize(
    case: &Case,
    options: &Options,
    mut progress: impl FnMut(Progress),
) -> Result<Summary> {
    let mut session = Session::new(case, options, &mut progress);
    let levels = requested_levels(case, options)?;
    let stage = session.stage(levels.as_ref().and_then(|levels| levels[0]))?;
    let start = feasible_design(&mut session, &stage.model)?;
    session.open()?;
    let record = open_record(&mut session, levels, start)?;

    let mut search = Search { session, record, start: None, best: None };
    let ending = match search.run(stage) {
        Ok(ending) => ending,
        Err(error) if search.best.is_none() => return Err(error.at(case.path().display())),
        Err(Error::Interrupted) => {
            Ending::new(Stop::Interrupted, "this is the best design so far, and --resume goes on")
        }
        Err(Error::NotConverged(cause) | Error::Input(cause)) => {
            Ending::new(Stop::SolveFailed, cause)
        }
        Err(error) => return Err(error),
    };
    search.finish(ending)
}

/// The levels that the options name, each checked now so that the last cannot fail hours later.
fn requested_levels(case: &Case, options: &Options) -> Result<Option<Vec<Option<u32>>>> {
    let Some(range) = options.levels.clone().or(options.level.map(|level| level..=level)) else {
        return Ok(None);
    };
    if range.is_empty() {
        return Err(Error::Input("the first level is above the last".into()));
    }
    case.admit(Some(*range.end()))?;
    Ok(Some(range.map(Some).collect()))
}

/// The checkpoint to resume, or an empty one. An option that is left out is as it was before.
fn open_record(
    session: &mut Session,
    levels: Option<Vec<Option<u32>>>,
    start: Vec<f64>,
) -> Result<Checkpoint> {
    let (case, options) = (session.case, session.options);
    let folder = session.folder.as_ref().filter(|_| options.resume);
    let earlier = folder.map(Checkpoint::load).transpose()?.flatten();
    let old = earlier.as_ref().map(|earlier| &earlier.plan);
    let plan = Plan {
        case: Fingerprint::of(case)?,
        levels: levels.or(old.map(|old| old.levels.clone())).unwrap_or(vec![case.level()]),
        cuts: options.cuts.or(old.map(|old| old.cuts)).unwrap_or_default(),
        start: old.filter(|_| options.design.is_none()).map_or(start, |old| old.start.clone()),
    };
    let Some((mut record, folder)) = earlier.zip(folder) else {
        if options.resume {
            (session.progress)(Progress::Note("there is no checkpoint, so the run starts afresh"));
        }
        return Ok(Checkpoint::new(plan));
    };
    record.adopt(plan, folder)?;
    session.earlier_seconds = record.history.last().map_or(0.0, |call| call.seconds);
    let note = format!("resuming after oracle call {}", record.history.len());
    (session.progress)(Progress::Note(&note));
    Ok(record)
}

struct Search<'a> {
    session: Session<'a>,
    record: Checkpoint,
    /// The first design on the first mesh, and the best on the latest. They are kept with their
    /// fields, so that the run can end at any moment.
    start: Option<Rc<Solved>>,
    best: Option<Rc<Solved>>,
}

impl Search<'_> {
    fn run(&mut self, mut stage: Stage) -> Result<Ending> {
        if let Some(method) = self.record.method.clone() {
            stage = self.restore(&method)?;
            self.descend(&mut stage, method)?;
        }
        while let Some(&level) = self.record.plan.levels.get(self.record.levels.len()) {
            if self.best.is_some() {
                stage = self.session.stage(level)?;
            }
            let method = self.begin(&mut stage)?;
            self.descend(&mut stage, method)?;
        }
        let stop = self.record.method.as_ref().and_then(Method::stop);
        let stop = stop.expect("every level has run until its method stopped");
        Ok(Ending::new(verdict(stop), stop.to_string()))
    }

    /// Solves again for the fields that a checkpoint does not hold.
    fn restore(&mut self, method: &Method) -> Result<Stage> {
        let (plan, current) = (&self.record.plan, self.record.levels.len() - 1);
        let solve = |session: &mut Session, stage: &mut Stage, controls: &[f64]| {
            session.work(stage, |study, watcher| study.solve(controls, watcher))?;
            Ok::<_, Error>(Some(Rc::new(stage.solved(controls.into()))))
        };
        let mut stage = self.session.stage(plan.levels[0])?;
        self.start = solve(&mut self.session, &mut stage, &plan.start)?;
        if current > 0 {
            stage = self.session.stage(plan.levels[current])?;
        }
        self.best = solve(&mut self.session, &mut stage, &best_of(method).controls)?;
        Ok(stage)
    }

    /// The first oracle call on a mesh.
    fn begin(&mut self, stage: &mut Stage) -> Result<Method> {
        let case = self.session.case;
        let steps = self.session.newton_steps;
        let set = feasible_set(case, &stage.model)?;
        let from = self.best.as_ref().map_or(&self.record.plan.start, |best| &best.controls);
        let controls = from.clone();
        let cuts = self.evaluate(stage, &controls);
        if matches!(cuts, Err(Error::NotConverged(_))) && self.best.is_none() && stage.has_study() {
            self.best = Some(Rc::new(stage.solved(controls.clone())));
        }
        let cuts = cuts?;

        let scale = self.session.work(stage, |study, _| Ok(study.design_scale()))?;
        let share = if self.record.levels.is_empty() { 1.0 } else { REFINED_RADIUS };
        let settings = bundle::Settings::default()
            .with_tolerance(case.optimizer.tolerance)
            .with_max_calls(case.optimizer.max_oracle_calls)
            .with_radius(share * case.optimizer.initial_step.unwrap_or(scale));
        let mut method = Method::new(set, &controls, settings).map_err(breakdown)?;
        method.tell(cuts).map_err(breakdown)?;

        let solved = Rc::new(stage.solved(controls));
        let (objective, peak) = (solved.analysis.objective, peak_pressure(&solved));
        self.record.levels.push(LevelSummary {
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
        });
        self.start.get_or_insert_with(|| solved.clone());
        self.best = Some(solved);
        self.note(&method, Step::Start, Some(objective), 0.0, steps)?;
        Ok(method)
    }

    /// Calls the oracle until the method stops.
    fn descend(&mut self, stage: &mut Stage, mut method: Method) -> Result<()> {
        while method.stop().is_none() {
            let (controls, steps) = (method.trial().to_vec(), self.session.newton_steps);
            let before = best_of(&method).clone();
            let (told, objective) = match self.evaluate(stage, &controls) {
                Ok(cuts) => {
                    let objective = cuts.iter().map(|cut| cut.value).reduce(f64::max);
                    (method.tell(cuts), objective)
                }
                Err(Error::NotConverged(cause) | Error::Input(cause)) => {
                    let note = format!("the step is shortened, because {cause}");
                    (self.session.progress)(Progress::Note(&note));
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
            if best_of(&method).value < before.value {
                self.best = Some(Rc::new(stage.solved(controls)));
            }
            self.note(&method, step, objective, length, steps)?;
        }
        Ok(())
    }

    fn evaluate(&mut self, stage: &mut Stage, controls: &[f64]) -> Result<Vec<Cut>> {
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
        let Checkpoint { levels, history, .. } = &mut self.record;
        let level = levels.last_mut().expect("a level has begun");
        let seconds = self.session.seconds();
        level.objective = best_of(method).value;
        level.peak_pressure = self.best.as_deref().map_or(0.0, peak_pressure);
        level.iterations += usize::from(step == Step::Serious);
        level.oracle_calls += 1;
        level.seconds += seconds - history.last().map_or(0.0, |call| call.seconds);
        level.stop = method.stop().map(verdict);
        let call = Call {
            level: level.level,
            call: history.len() + 1,
            objective,
            best: level.objective,
            step,
            step_length,
            newton_iterations: self.session.newton_steps - newton_steps,
            seconds,
        };
        history.push(call.clone());
        self.record.method = Some(method.clone());
        self.session.folder.iter().try_for_each(|folder| self.record.save(folder))?;
        (self.session.progress)(Progress::Call(&call));
        Ok(())
    }

    fn finish(mut self, ending: Ending) -> Result<Summary> {
        let best = self.best.expect("a run ends with an error or with a design");
        for level in self.record.levels.iter().rev().skip(1).rev() {
            if let (Some(number), Some(Stop::CallLimit | Stop::Stalled)) = (level.level, level.stop)
            {
                self.session.warn(format!("the optimizer did not converge on level {number}"));
            }
        }
        let mut summary = self.session.summarize(&best, ending);
        summary.optimization = Some(Optimization {
            objective: best.analysis.objective,
            design: best.design_rows(),
            levels: self.record.levels,
        });
        self.session.write(&summary, &best, self.start.as_deref(), &self.record.history)?;
        Ok(summary)
    }
}

fn best_of(method: &Method) -> &Point {
    method.best().expect("the method has been told of its start")
}

fn peak_pressure(solved: &Solved) -> f64 {
    Figures::of(solved.worst()).peak_pressure
}

fn verdict(stop: bundle::Stop) -> Stop {
    match stop {
        bundle::Stop::Converged => Stop::Converged,
        bundle::Stop::CallLimit => Stop::CallLimit,
        _ => Stop::Stalled,
    }
}

fn breakdown(error: bundle::Error) -> Error {
    Error::NotConverged(format!("the optimizer broke down: {error}"))
}
