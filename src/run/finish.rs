//! What follows the search: its design is checked and written.

use std::rc::Rc;

use super::Progress;
use super::search::Search;
use super::session::Ending;
use crate::history::History;
use crate::report::{DesignSummary, LimitSummary, Optimization, Run, Solved, Stop};
use crate::shape::Objective;
use crate::text::brief;
use crate::{Error, Result};

/// The share by which a history's objective may depend on whose increments it takes.
const RECHECK: f64 = 0.05;
/// The share by which a figure may depend on the level.
const FINER: f64 = 0.1;

impl Search<'_> {
    pub(super) fn level(&self) -> Option<u32> {
        self.record.plan.levels[self.record.levels.len() - 1]
    }

    /// The search takes the increments of its start. Here the `best` design chooses its own, as under `solve`.
    fn recheck(&mut self, best: Rc<Solved>, ending: &Ending) -> Result<Rc<Solved>> {
        if !ending.has_design() || !best.model.history.as_ref().is_some_and(History::is_adaptive) {
            return Ok(best);
        }
        self.session.planned_for = None;
        let (mut found, doubt) = match self.session.solve_afresh(self.level(), &best.controls) {
            Ok(own) => {
                let [then, now] = [best.analysis.objective, own.analysis.objective];
                let doubt = format!(
                    "the objective was {} in the increments of the first design, and is {} in this design's own: optimize again from this design",
                    brief(then),
                    brief(now)
                );
                (own, ((now - then).abs() > RECHECK * now).then_some(doubt))
            }
            Err(Error::NotConverged(cause)) => (
                Solved::clone(&best),
                Some(format!("in increments of its own, this design fails: {cause}")),
            ),
            Err(Error::Interrupted) => return Ok(best),
            Err(error) => return Err(error),
        };
        found.analysis.cases.iter_mut().for_each(|case| case.doubts.extend(doubt.clone()));
        Ok(Rc::new(found))
    }

    /// Solves the `best` design one level finer, and adds a doubt for each figure that does not hold there.
    fn finer(&mut self, best: &mut Solved) -> Result<DesignSummary> {
        (self.session.progress)(Progress::Note(
            "checking the design one level finer, which --no-finer leaves out",
        ));
        self.session.planned_for = None;
        let level = self.level().unwrap_or(0) + 1;
        let finer = self.session.solve_afresh(Some(level), &best.controls)?;
        let (own, finer, model) = (DesignSummary::of(best), DesignSummary::of(&finer), &best.model);
        let limited = |figure| {
            model.limits.iter().find(|limit| limit.figure == figure).map(|limit| limit.most)
        };
        for figure in Objective::ALL {
            let [here, there] = [own, finer].map(|design| design.figure(figure));
            // A mismatch is a small difference of pressures, so its peak speaks for it.
            let is_aim = figure == Objective::PeakPressure
                || figure == model.objective
                    && !matches!(figure, Objective::PressureMismatch { .. });
            if (there - here).abs() > FINER * here
                && (is_aim || limited(figure).is_some_and(|most| there > most))
            {
                let doubt = format!(
                    "`{}` is {} on this mesh, and {} one level finer: the optimum belongs to its mesh. Optimize on finer levels too, as with --levels 0..{level}",
                    figure.key(),
                    brief(here),
                    brief(there)
                );
                best.analysis.cases.iter_mut().for_each(|case| case.doubts.push(doubt.clone()));
            }
        }
        Ok(finer)
    }

    /// What an extra `job` gave. If it failed the design still stands, with a warning.
    fn optional<T>(&mut self, job: &str, result: Result<T>) -> Option<T> {
        result.map_err(|error| self.session.warn(format!("{job}: {error}"))).ok()
    }

    pub(super) fn finish(mut self, mut ending: Ending) -> Result<Run> {
        let mut best = self.best.take().expect("a run ends with an error or with a design");
        if let Some((rival, start)) = self
            .rival
            .take()
            .zip(self.record.best_start())
            .filter(|_| !ending.has_design() && self.record.levels.len() == 1)
        {
            let is_feasible =
                self.record.method.as_ref().is_some_and(|method| method.is_feasible());
            if (!start.within_limits, start.objective) < (!is_feasible, best.analysis.objective) {
                best = rival;
            }
        }
        let mut best = self.recheck(best, &ending)?;
        if ending.has_design() && self.record.levels.len() > 1 {
            // Gains are only fair on one mesh.
            let start = self.session.solve_afresh(self.level(), &self.record.plan.start);
            self.start = self
                .optional("the start is compared on the first mesh, not on the last", start)
                .map(Rc::new)
                .or(self.start.take());
        }
        let mut finer = None;
        if ending.has_design()
            && !self.session.options.no_finer
            && !self.session.model.mesh.is_block()
        {
            let checked = self.finer(Rc::make_mut(&mut best));
            finer = self.optional("the design was not checked one level finer", checked);
        }
        for level in self.record.levels.iter().rev().skip(1).rev() {
            if let (Some(number), Some(Stop::CallLimit | Stop::Stalled)) = (level.level, level.stop)
            {
                self.session.warn(format!("the optimizer did not converge on level {number}"));
            }
        }
        let loss = crate::mesh::stl_loss(&best.model.part.mesh, &best.analysis.points);
        if let Some(warning) = loss.filter(|_| self.session.folder.is_some()) {
            self.session.warn(warning);
        }
        let limits = LimitSummary::all(&best);
        if ending.is_converged() && limits.iter().any(|limit| !limit.holds) {
            // A history's own increments may find a higher peak than those of the search.
            ending = Ending::new(Stop::Infeasible, "solved afresh, the design breaks [limits]");
        }
        let mut summary = self.session.summarize(&best, ending);
        summary.optimization = Some(Optimization {
            objective: best.analysis.objective,
            design: best.design_rows(),
            levels: self.record.levels,
            volume: best.volume(),
            initial: self.start.as_deref().map(DesignSummary::of),
            finer,
            limits,
            starts: self.record.starts,
        });
        let (best, start) = (Rc::unwrap_or_clone(best), self.start.map(Rc::unwrap_or_clone));
        self.session.conclude(summary, best, start, self.record.history)
    }
}
