//! The two jobs, from a case to its outputs.

mod checkpoint;
mod feasibility;
mod fingerprint;
mod finish;
mod journal;
mod optimize;
mod options;
mod search;
mod session;
mod smooth;
mod starts;
mod study;

pub use optimize::optimize;
pub use options::{Backend, Cuts, Options, Progress};
pub use starts::SearchedStart;
pub use study::{Study, Weights};

use self::journal::Journal;
use self::session::{Ending, Session, Stage};
use crate::model::Model;
use crate::report::{Results, Run, Stop, Summary, calculix};
use crate::{Case, Error, Result};

/// Solves the contact problem for one design, and tells `progress` of each Newton step.
///
/// A solve that does not converge still has a summary, so look at [`Summary::converged`].
///
/// ```
/// let text = r#"
///     mesh.block = { size = [1, 1, 1], cells = [2, 2, 2] }
///     material = [{ young = 1000, poisson = 0 }]
///     support = [{ on = "top", displacement = { x = 0, y = 0, z = -0.002 } }]
///     contact = [{ on = "bottom", friction = 0.3, plane = { point = [0, 0, 0], normal = [0, 0, 1] } }]
/// "#;
/// let case = signorini::Case::parse(text, "cube.toml")?;
/// let summary = signorini::solve(&case, &signorini::Options::default(), |_| {})?;
/// assert!(summary.converged);
/// assert!((summary.worst.peak_pressure - 2.0).abs() < 1e-6);
/// # Ok::<(), signorini::Error>(())
/// ```
///
/// # Errors
///
/// Bad input, a failure of the device, memory or disk, or an interruption.
pub fn solve(
    case: &Case,
    options: &Options,
    mut progress: impl FnMut(Progress),
) -> Result<Summary> {
    solve_once(Session::new(case.model(), Some(case), options, &mut progress))
        .map(|run| run.summary)
}

impl Case {
    /// As [`solve`], and with the fields.
    ///
    /// # Errors
    ///
    /// Bad input, a failure of the device, memory or disk, or an interruption.
    pub fn solve(&self, options: &Options, mut progress: impl FnMut(Progress)) -> Result<Results> {
        solve_once(Session::new(self.model(), Some(self), options, &mut progress)).map(Results::new)
    }

    /// As [`optimize`], and with the fields of the best design.
    ///
    /// # Errors
    ///
    /// The same.
    pub fn optimize(
        &self,
        options: &Options,
        mut progress: impl FnMut(Progress),
    ) -> Result<Results> {
        optimize::search(Session::new(self.model(), Some(self), options, &mut progress))
            .map(Results::new)
    }
}

/// The same for a deck, whose `JOB.dat` and `JOB.frd` go beside it.
pub(crate) fn solve_beside(
    case: &Case,
    options: &Options,
    mut progress: impl FnMut(Progress),
) -> Result<Summary> {
    let Run { summary, solved, .. } =
        solve_once(Session::new(case.model(), Some(case), options, &mut progress))?;
    let folder = case.path().with_file_name("");
    let staged = case.job().into_iter().flat_map(|job| calculix::stage(&folder, job, &solved));
    staged.collect::<Result<Vec<_>>>()?.into_iter().try_for_each(|file| file.commit())?;
    Ok(summary)
}

impl Model {
    /// As [`solve`], and with the fields.
    ///
    /// # Errors
    ///
    /// Bad input, a failure of the device, memory or disk, or an interruption.
    pub fn solve(&self, options: &Options, mut progress: impl FnMut(Progress)) -> Result<Results> {
        solve_once(Session::new(self, None, options, &mut progress)).map(Results::new)
    }

    /// As [`optimize`], and with the fields of the best design.
    ///
    /// # Errors
    ///
    /// The same, and [`Options::resume`], which needs a case file to tell that nothing has changed.
    pub fn optimize(
        &self,
        options: &Options,
        mut progress: impl FnMut(Progress),
    ) -> Result<Results> {
        self.place
            .require(!options.resume, "only the optimization of a case file can be resumed")?;
        optimize::search(Session::new(self, None, options, &mut progress)).map(Results::new)
    }
}

fn solve_once(mut session: Session) -> Result<Run> {
    let mut stage = session.stage(session.options.level)?;
    let controls = feasibility::any_design(&mut session, &stage.model)?;
    session.open()?;
    solve_on(&mut session, &mut stage, controls)
}

fn solve_on(session: &mut Session, stage: &mut Stage, controls: Vec<f64>) -> Result<Run> {
    let courses = Journal::open(session, &stage.model, &controls)?;
    let solved = session.work(stage, |study, watcher| {
        study.resume(&courses);
        study.solve(&controls, watcher)
    });
    let ending = match solved {
        Ok(_) => Ending::new(Stop::Converged, "the answer passed its certificate"),
        Err(Error::NotConverged(cause)) if stage.has_study() => {
            Ending::new(Stop::SolveFailed, cause)
        }
        Err(error) => {
            return Err(match session.options.design_name() {
                Some(name) => error.at(name),
                None => error.at(&session.model.place),
            });
        }
    };
    let solved = stage.solved(controls);
    session.case.and_then(Case::job).iter().try_for_each(|job| calculix::check(job, &solved))?;
    let summary = session.summarize(&solved, ending);
    let run = session.conclude(summary, solved, None, Vec::new())?;
    session.folder.iter().try_for_each(Journal::clear)?;
    Ok(run)
}
