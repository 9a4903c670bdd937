//! CalculiX's command line, for the front ends that call it.
//!
//! They take anything on standard error for a failure, and look on standard output for `*ERROR` and `Job finished`.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use super::{terminal, threads};
use crate::backend::quiet_drivers;
use crate::{Case, Error, Options, Progress, Result, Stop};

/// That of the CalculiX whose files these are. FreeCAD takes the first number that it is told for it.
const VERSION: &str = "This is Version 2.20 of CalculiX's formats, as written by signorini";

/// Does what `all` arguments say, if they are CalculiX's, and gives the exit status.
pub fn main(all: &[OsString]) -> Option<u8> {
    let (program, arguments) = all.split_first()?;
    let is_ccx =
        Path::new(program).file_name()?.to_string_lossy().to_lowercase().starts_with("ccx");
    // FreeCAD puts a space after its `-i`.
    let is = |argument: &OsString, flag: &str| argument.to_string_lossy().trim() == flag;
    let outcome = match arguments {
        [flag, job] if is(flag, "-i") => run(job),
        [flag, ..] if is(flag, "-i") => {
            Err(Error::Input("-i takes the name of a job, and nothing else".into()))
        }
        [flag] if is(flag, "-v") => {
            terminal::print(&format!("{VERSION} {}", env!("CARGO_PKG_VERSION")))
        }
        [] if is_ccx => terminal::print("Usage: ccx -i JOB, as for CalculiX"),
        [job] if is_ccx && !job.to_string_lossy().starts_with('-') => run(job),
        _ => return None,
    };
    Some(outcome.map_or_else(
        |error| {
            _ = terminal::print(&format!(" *ERROR: {error}"));
            terminal::tell(&terminal::error(&error.to_string()));
            error.exit_status()
        },
        |()| 0,
    ))
}

fn run(job: &OsString) -> Result<()> {
    let mut name = job.clone();
    if !Path::new(job).extension().is_some_and(|end| end.eq_ignore_ascii_case("inp")) {
        name.push(".inp");
    }
    let deck = PathBuf::from(name);
    // A front end would show an earlier run's results as those of one that fails.
    for file in ["dat", "frd"]
        .map(|end| deck.with_extension(end))
        .iter()
        .filter(|file| deck.is_file() && file.is_file())
    {
        std::fs::remove_file(file).map_err(|cause| {
            Error::Resource(format!("cannot remove {}: {cause}", file.display()))
        })?;
    }
    quiet_drivers(false);
    threads::start(
        std::env::var("OMP_NUM_THREADS")
            .ok()
            .and_then(|own| own.trim().parse().ok())
            .map_or(0, |own: usize| own.min(1024)),
    )?;
    terminal::print(&format!("signorini {} solves {}", env!("CARGO_PKG_VERSION"), deck.display()))?;
    let summary = crate::run::solve_beside(&Case::read(&deck)?, &Options::default(), |news| {
        _ = match news {
            Progress::Warning(text) => terminal::print(&format!(" *WARNING: {text}")),
            Progress::Increment { step, share: 1.0, .. } => {
                terminal::print(&format!(" {step} is done"))
            }
            _ => Ok(()),
        }
    })?;
    match summary.stop {
        Stop::Converged => terminal::print(" Job finished"),
        _ => Err(Error::NotConverged(format!("did not converge: {}", summary.stop_reason))),
    }
}
