//! The starts of an optimization, each on its own, so that other processes can take them.

use std::rc::Rc;

use serde::{Deserialize, Serialize};

use super::feasibility::design_of;
use super::optimize::prepare;
use super::search::Search;
use super::session::Session;
use super::{Options, Progress};
use crate::report::{Call, LevelSummary, StartSummary};
use crate::{Case, Result};

/// Where one of several starts has led. Its serialized form is for the same version alone.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct SearchedStart {
    start: StartSummary,
    level: LevelSummary,
    calls: Vec<Call>,
}

impl Case {
    /// Does the one of [`Options::starts`] with this `index`, from 0. With all of them in [`Options::searched`], an
    /// optimization ends with the digits that it would have found alone.
    ///
    /// Where a control lacks a bound, later starts reach as far as the first has come. There they give `None`
    /// unless `searched` has that one.
    ///
    /// # Errors
    ///
    /// Bad input, a start that cannot be solved, a failure of the device or of memory, or an interruption.
    pub fn search_start(
        &self,
        index: usize,
        options: &Options,
        mut progress: impl FnMut(Progress),
    ) -> Result<Option<SearchedStart>> {
        let (place, options) = (&self.model().place, Options { out: None, ..options.clone() });
        let (mut search, mut stage) =
            prepare(Session::new(self.model(), None, &options, &mut progress))?;
        place.require(index < search.record.plan.starts, "there is no such start")?;
        let design = design_of(place, &stage.model)?;
        let is_bounded = design.lower.iter().chain(&design.upper).all(|bound| bound.is_finite());
        let first = match options.searched.first() {
            None if index > 0 && !is_bounded => return Ok(None),
            first => first.map(|first| first.start.design.concat()),
        };
        search.turn = Some((index, first.unwrap_or_else(|| search.record.plan.start.clone())));
        let method = search.begin(&mut stage).map_err(|error| error.at(place))?;
        search.descend(&mut stage, method)?;
        let mut record = search.record;
        let (start, level) = (record.starts.remove(0), record.levels.remove(0));
        Ok(Some(SearchedStart { start, level, calls: record.history }))
    }
}

impl Search<'_> {
    /// Goes on as if it had done the searched starts itself, one after the other.
    pub(super) fn adopt_starts(&mut self) -> Result<()> {
        let (record, searched) = (&mut self.record, &self.session.options.searched);
        let Some(first) = searched.first().filter(|_| record.levels.is_empty()) else {
            return Ok(());
        };
        let fits = |own: &SearchedStart| own.start.design.concat().len() == record.plan.start.len();
        self.session.model.place.require(
            searched.len() == record.plan.starts && searched.iter().all(fits),
            "the searched starts are not those of this optimization",
        )?;
        let empty = LevelSummary { iterations: 0, oracle_calls: 0, seconds: 0.0, ..first.level };
        record.levels.push(empty);
        for SearchedStart { start, calls, .. } in searched {
            let before = record.history.last().map_or(0.0, |call| call.seconds);
            for own in calls {
                let (steps, seconds) = (own.newton_iterations, before + own.seconds);
                record.log(own.step, own.objective, own.best, own.step_length, steps, seconds);
            }
            record.starts.push(start.clone());
        }
        self.session.earlier_seconds = record.history.last().map_or(0.0, |call| call.seconds);
        let start = self.session.solve_afresh(record.plan.levels[0], &record.plan.start)?;
        self.start = Some(Rc::new(start));
        Ok(())
    }
}
