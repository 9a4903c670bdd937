//! What an optimization is asked to do, and where it starts.

use super::checkpoint::{Checkpoint, Plan};
use super::feasibility::feasible_design;
use super::fingerprint::Fingerprint;
use super::search::Search;
use super::session::{Session, Stage};
use super::{Options, Progress};
use crate::model::{Mesh, Purpose};
use crate::report::{Run, Summary};
use crate::{Case, Error, Result};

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
    search(Session::new(case.model(), Some(case), options, &mut progress)).map(|run| run.summary)
}

pub(super) fn search(session: Session) -> Result<Run> {
    let (mut search, stage) = prepare(session)?;
    search.adopt_starts()?;
    search.run(stage)
}

/// A search that has not begun, with its first mesh.
pub(super) fn prepare(mut session: Session) -> Result<(Search, Stage)> {
    let levels = requested_levels(&session.model.mesh, session.options)?;
    let stage = session.stage(levels.as_ref().and_then(|levels| levels[0]))?;
    let start = feasible_design(&mut session, &stage.model)?;
    if stage.model.contacts.is_empty() && stage.model.objective.needs_contact() {
        session.warn("the case has no [[contact]], so there is no pressure to optimize".into());
    }
    session.open()?;
    let record = open_record(&mut session, levels, start)?;
    Ok((Search::new(session, record), stage))
}

/// The levels that the options name, each checked now so that the last cannot fail hours later.
fn requested_levels(mesh: &Mesh, options: &Options) -> Result<Option<Vec<Option<u32>>>> {
    let Some(range) = options.levels.clone().or(options.level.map(|level| level..=level)) else {
        return mesh.admit(None, Purpose::Optimize).map(|()| None);
    };
    if range.is_empty() {
        return Err(Error::Input("the first level is above the last".into()));
    }
    mesh.admit(Some(*range.end()), Purpose::Optimize)?;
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
        case: case.map(Fingerprint::of).transpose()?.unwrap_or_default(),
        levels: levels
            .or(old.map(|old| old.levels.clone()))
            .unwrap_or(vec![session.model.mesh.level()]),
        cuts: options.cuts.or(old.map(|old| old.cuts)).unwrap_or_default(),
        starts: options
            .starts
            .or(old.map(|old| old.starts))
            .filter(|&count| count > 1)
            .unwrap_or(0),
        start: old
            .filter(|_| options.design_name().is_none())
            .map_or(start, |old| old.start.clone()),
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
