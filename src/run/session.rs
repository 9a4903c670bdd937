//! What `solve` and `optimize` share: the device, the folder, the clock and the warnings.

use std::sync::Arc;
use std::time::Instant;

use super::journal::Journal;
use super::{Backend, Options, Progress};
use crate::analysis::Solution;
use crate::backend::{Auto, Choice, Device};
use crate::contact::NewtonStep;
use crate::history::{Course, Event, Watcher};
use crate::model::Model;
use crate::report::{
    self, Call, CaseSummary, Figures, Folder, LimitSummary, Run, Solved, Stop, Summary,
    text::figure,
};
use crate::shape::{Discretization, Predecessor, Study};
use crate::text::quote;
use crate::{Case, Error, Result};

pub struct Session<'a> {
    pub model: &'a Model,
    /// The file that states the model, if one does.
    pub case: Option<&'a Case>,
    pub options: &'a Options,
    pub progress: &'a mut dyn FnMut(Progress),
    pub folder: Option<Folder>,
    /// Newton steps since the start.
    pub newton_steps: usize,
    /// The time that the run took before it was resumed.
    pub earlier_seconds: f64,
    /// The design whose increments all others take, in an optimization.
    pub planned_for: Option<Vec<f64>>,
    /// Where a history that is only solved leaves its checkpoints.
    pub journal: Option<Journal>,
    pub device: Device,
    /// Until it has taken a GPU, where the choice is left to it.
    auto: Option<Auto>,
    started: Instant,
    warnings: Vec<String>,
}

/// A model on one mesh, and its solver once that has been needed.
pub struct Stage {
    pub model: Arc<Discretization>,
    level: Option<u32>,
    pub study: Option<Study>,
    /// What that may take over.
    earlier: Option<Predecessor>,
}

/// Why a run ended, for scripts and for people.
pub struct Ending {
    stop: Stop,
    reason: String,
}

impl Ending {
    pub fn new(stop: Stop, reason: impl Into<String>) -> Self {
        Self { stop, reason: reason.into() }
    }

    pub fn is_converged(&self) -> bool {
        self.stop == Stop::Converged
    }

    /// Whether a search ran to an end of its own.
    pub fn has_design(&self) -> bool {
        !matches!(self.stop, Stop::SolveFailed | Stop::Interrupted)
    }
}

impl Stage {
    pub fn has_study(&self) -> bool {
        self.study.is_some()
    }

    /// Drops the solver, and with it all that earlier solves have left there.
    pub fn forget(&mut self) {
        self.study = None;
    }

    /// Becomes the `next`, whose solver takes over what it can from this one's.
    pub fn pass_to(&mut self, next: Self, is_warm: bool) {
        let Self { model, study, earlier, .. } = std::mem::replace(self, next);
        let earlier = earlier.filter(|earlier| earlier.is_warm == is_warm);
        self.earlier = study.map(|study| Predecessor { study, model, is_warm }).or(earlier);
    }

    /// The fields of the last solve, which was for `controls`.
    pub fn solved(&self, controls: Vec<f64>) -> Solved {
        let study = self.study.as_ref().expect("a solve comes first");
        let (unknowns, mut analysis) = (study.unknowns(), study.analysis(&self.model));
        if analysis.objective == 0.0 {
            // Where nothing touches, the pressure does not tell the load cases apart.
            let stress = |&case: &usize| Figures::of(&analysis.cases[case]).peak_von_mises;
            let cases = 0..analysis.cases.len();
            analysis.worst = cases.max_by(|a, b| stress(a).total_cmp(&stress(b))).unwrap_or(0);
        }
        Solved { model: self.model.clone(), level: self.level, unknowns, controls, analysis }
    }
}

impl<'a> Session<'a> {
    pub fn new(
        model: &'a Model,
        case: Option<&'a Case>,
        options: &'a Options,
        progress: &'a mut dyn FnMut(Progress),
    ) -> Self {
        let mut session = Self {
            model,
            case,
            options,
            progress,
            folder: None,
            newton_steps: 0,
            earlier_seconds: 0.0,
            planned_for: None,
            journal: None,
            device: Device::Cpu,
            auto: None,
            started: options.started.unwrap_or_else(Instant::now),
            warnings: Vec::new(),
        };
        model.notices().into_iter().for_each(|notice| session.warn(notice));
        session
    }

    /// Takes the device and the folder. This comes after the checks of the input, so that a
    /// mistake there leaves nothing behind.
    pub fn open(&mut self) -> Result<()> {
        let choice = match self.options.backend {
            Backend::Auto => Choice::Auto,
            Backend::Cpu => Choice::Cpu,
            Backend::Gpu => Choice::Gpu,
        };
        self.device = Device::open(choice, self.options.adapter.as_deref())?;
        self.auto = (choice == Choice::Auto && self.options.adapter.is_none()).then(Auto::default);
        self.folder = self.options.out.as_deref().map(Folder::open).transpose()?;
        Ok(())
    }

    pub fn seconds(&self) -> f64 {
        self.earlier_seconds + self.started.elapsed().as_secs_f64()
    }

    pub fn warn(&mut self, warning: String) {
        if !self.warnings.contains(&warning) {
            (self.progress)(Progress::Warning(&warning));
            self.warnings.push(warning);
        }
    }

    pub fn stage(&self, level: Option<u32>) -> Result<Stage> {
        let model = Arc::new(self.model.discretize(level)?);
        Ok(Stage { model, level: level.or(self.model.mesh.level()), study: None, earlier: None })
    }

    /// Does `job` with the stage's solver. If a GPU that nobody insisted on fails, does it again
    /// on the CPU.
    pub fn work<T>(
        &mut self,
        stage: &mut Stage,
        mut job: impl FnMut(&mut Study, Watcher) -> Result<T>,
    ) -> Result<T> {
        self.choose_device(stage);
        let may_fall_back =
            self.options.backend == Backend::Auto && self.device.adapter().is_some();
        match self.attempt(stage, &mut job) {
            Err(Error::Device(cause)) if may_fall_back => {
                self.warn(format!("the GPU failed, so the run goes on with the CPU: {cause}"));
                stage.forget();
                self.device = Device::Cpu;
                self.attempt(stage, &mut job)
            }
            result => result,
        }
    }

    fn choose_device(&mut self, stage: &Stage) {
        let Some(auto) = self.auto.as_mut().filter(|_| !stage.has_study()) else { return };
        let decision = auto.decide(stage.model.part.mesh.points.len());
        decision.failures.into_iter().for_each(|failure| self.warn(failure));
        decision.reason.iter().for_each(|reason| (self.progress)(Progress::Note(reason)));
        if let Some(gpu) = decision.taken {
            (self.device, self.auto) = (Device::Gpu(gpu), None);
        }
    }

    /// One design on a solver of its own.
    pub fn solve_afresh(&mut self, level: Option<u32>, controls: &[f64]) -> Result<Solved> {
        let mut stage = self.stage(level)?;
        self.work(&mut stage, |study, watcher| study.solve(controls, watcher))?;
        Ok(stage.solved(controls.into()))
    }

    fn attempt<T>(
        &mut self,
        stage: &mut Stage,
        job: impl FnOnce(&mut Study, Watcher) -> Result<T>,
    ) -> Result<T> {
        self.options.check_interrupt()?;
        let (model, is_new) = (&stage.model, stage.study.is_none());
        // Before the solve, since one that is cut lengthwise takes long to fail.
        model.part.lengthwise_cuts().for_each(|warning| self.warn(warning));
        let study = match &mut stage.study {
            Some(study) => study,
            empty => {
                let study = Study::after(stage.earlier.take(), &stage.model, &self.device)?;
                let adapter = self.device.adapter().map(|adapter| adapter.name);
                let (level, unknowns) = (stage.level, study.unknowns());
                (self.progress)(Progress::Mesh { level, unknowns, adapter: adapter.as_deref() });
                empty.insert(study)
            }
        };
        let plan = self.planned_for.clone().filter(|_| is_new);
        let watcher: Watcher = &mut |event| {
            match event {
                Event::Newton(NewtonStep { step, residual, nodes, cg_iterations }) => {
                    self.newton_steps += 1;
                    (self.progress)(Progress::Newton {
                        step,
                        residual,
                        nodes: nodes.into(),
                        cg_iterations,
                    });
                }
                Event::Cutback(note) => (self.progress)(Progress::Note(note)),
                Event::Increment(case, course) => self.note_increment(model, case, course)?,
            }
            self.options.check_interrupt()
        };
        let result = plan
            .iter()
            .try_for_each(|design| study.plan(design, watcher))
            .and_then(|()| job(study, watcher));
        if study.was_direct() && self.device.adapter().is_some() {
            self.warn("multigrid on the GPU is slow on this part, so a direct solver on the CPU stood in for it".into());
        }
        result
    }

    fn note_increment(
        &mut self,
        model: &Discretization,
        case: usize,
        course: &Course,
    ) -> Result<()> {
        let (history, time) = (model.history.as_ref().expect("it has come further"), course.time());
        if let Some((journal, folder)) =
            self.journal.as_mut().zip(self.folder.as_ref()).filter(|_| !course.is_finished(history))
        {
            journal.save(folder, case, course)?;
        }
        (self.progress)(Progress::Increment {
            step: &history.steps[time.step].name,
            share: time.share,
            cycle: (time.cycle > 0).then_some(time.cycle),
            done: (case as f64 + history.share_done(time)) / model.part.load_cases.len() as f64,
            peak_pressure: course.record.points.last().map_or(0.0, |point| point.peaks[0]),
        });
        Ok(())
    }

    pub fn summarize(&mut self, solved: &Solved, mut ending: Ending) -> Summary {
        let cases = &solved.analysis.cases;
        if ending.stop == Stop::Converged && !cases.iter().all(|case| case.converged) {
            ending = Ending::new(Stop::SolveFailed, "the answer failed its certificate");
        }
        let of_cases = |of: fn(&Solution) -> &Vec<String>| {
            let mut all: Vec<String> = Vec::new();
            for (case, warning) in
                cases.iter().flat_map(|case| of(case).iter().map(move |warning| (case, warning)))
            {
                let general = cases.iter().all(|other| of(other).contains(warning));
                let warning = if general {
                    warning.clone()
                } else {
                    format!("load case {}: {warning}", quote(&case.name))
                };
                all.extend((!all.contains(&warning)).then_some(warning));
            }
            all
        };
        let model_warnings = of_cases(|case| &case.doubts);
        [of_cases(|case| &case.warnings), model_warnings.clone()]
            .concat()
            .into_iter()
            .for_each(|warning| self.warn(warning));
        for limit in LimitSummary::all(solved).iter().filter(|limit| !limit.holds) {
            self.warn(format!(
                "this design breaks a limit: `{}` is {}, and [limits] allows {}",
                limit.name,
                figure(limit.value),
                limit.limit
            ));
        }
        let (worst, worst_cases) = Figures::headline(solved);
        let summarize = |(index, case): (usize, &Solution)| CaseSummary {
            name: case.name.clone(),
            converged: case.converged,
            figures: Figures::of_case(solved, index),
        };
        Summary {
            format: report::FORMAT,
            converged: ending.stop == Stop::Converged,
            stop: ending.stop,
            stop_reason: ending.reason,
            backend: self.device.backend_name().into(),
            adapter: self.device.adapter().map(|adapter| adapter.name),
            level: solved.level,
            unknowns: solved.unknowns,
            worst,
            worst_cases,
            model_warnings,
            seconds: self.seconds(),
            cases: if cases.len() > 1 {
                cases.iter().enumerate().map(summarize).collect()
            } else {
                Vec::new()
            },
            optimization: None,
            warnings: self.warnings.clone(),
        }
    }

    /// Ends the run, and writes its outputs if it has a folder.
    pub fn conclude(
        &self,
        summary: Summary,
        solved: Solved,
        start: Option<Solved>,
        history: Vec<Call>,
    ) -> Result<Run> {
        let (title, case_text) =
            (self.case.map_or("model".into(), Case::name), self.case.map_or("", Case::text).into());
        let (units, listing) = (self.model.units.clone(), self.model.mesh.listing());
        let job = self.case.and_then(Case::job).cloned();
        let run = Run { title, case_text, job, units, listing, summary, solved, start, history };
        self.folder.iter().try_for_each(|folder| report::write(folder, &run.outputs()))?;
        Ok(run)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A solve on whichever adapter there is, which is lost at the first try.
    fn solve_losing_the_device(backend: Backend) -> Result<Summary> {
        let case = Case::parse(include_str!("../../examples/block.toml"), "block.toml")?;
        let options = Options { backend, adapter: Some(String::new()), ..Options::default() };
        let mut progress = |_: Progress| {};
        let mut session = Session::new(case.model(), None, &options, &mut progress);
        session.open()?;
        let (mut stage, controls) = (session.stage(None)?, vec![0.01; 45]);
        let mut loss = Some(Error::Device("the device was lost".into()));
        session.work(&mut stage, |study, watcher| {
            loss.take().map_or_else(|| study.solve(&controls, watcher), Err)
        })?;
        Ok(session.summarize(&stage.solved(controls), Ending::new(Stop::Converged, "")))
    }

    #[test]
    fn only_auto_goes_on_with_the_cpu() {
        let summary = solve_losing_the_device(Backend::Auto).unwrap();
        assert!(summary.converged && summary.backend == "cpu");
        assert!(summary.warnings[0].contains("goes on with the CPU: the device was lost"));
        assert!((summary.worst.peak_pressure / 1519531547.0 - 1.0).abs() < 1e-7);
        let refusal = solve_losing_the_device(Backend::Gpu);
        assert_eq!(refusal, Err(Error::Device("the device was lost".into())));
    }
}
