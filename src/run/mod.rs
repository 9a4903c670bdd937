//! The two jobs, from a case to its outputs.

mod checkpoint;
mod feasibility;
mod fingerprint;
mod optimize;
mod options;
mod search;
mod session;

pub use optimize::optimize;
pub use options::{Backend, Cuts, Options, Progress};

use self::session::{Ending, Session};
use crate::report::{Stop, Summary};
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
    let mut session = Session::new(case, options, &mut progress);
    let mut stage = session.stage(options.level)?;
    let controls = match (&stage.model.design, &options.design) {
        (None, None) => Vec::new(),
        _ => feasibility::any_design(&mut session, &stage.model)?,
    };
    session.open()?;
    let ending = match session.work(&mut stage, |study, watcher| study.solve(&controls, watcher)) {
        Ok(_) => Ending::new(Stop::Converged, "the answer passed its certificate"),
        Err(Error::NotConverged(cause)) if stage.has_study() => {
            Ending::new(Stop::SolveFailed, cause)
        }
        Err(error) => {
            return Err(error.at(options.design.as_deref().unwrap_or(case.path()).display()));
        }
    };
    let solved = stage.solved(controls);
    let summary = session.summarize(&solved, ending);
    session.write(&summary, &solved, None, &[])?;
    Ok(summary)
}
