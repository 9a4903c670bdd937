//! The command line.

mod arguments;
mod bench;
mod calculix;
mod devices;
mod inspect;
mod new;
mod outcome;
mod progress;
mod terminal;
mod threads;
mod touching;

use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::atomic::Ordering;
use std::time::Instant;

use clap::{CommandFactory, Parser};

use self::arguments::{Arguments, Command, Common};
use self::progress::Display;
pub use self::threads::on_threads;
use crate::backend::quiet_drivers;
use crate::{Backend, Case, Error, Options, Result, Stop};

/// Does what the process's arguments say, and gives its exit status.
pub fn main() -> ExitCode {
    main_with(std::env::args_os().collect()).into()
}

/// The same for other `arguments`, of which the first is the program's name.
pub fn main_with(arguments: Vec<std::ffi::OsString>) -> u8 {
    if let Some(status) = calculix::main(&arguments) {
        return status;
    }
    match run(Arguments::parse_from(arguments)) {
        Ok(()) => 0,
        Err(error) => {
            terminal::tell(&terminal::error(&error.to_string()));
            error.exit_status()
        }
    }
}

fn run(Arguments { command, common }: Arguments) -> Result<()> {
    if common.backend != Backend::Cpu {
        let lists = matches!(command, Command::Devices | Command::Bench { .. });
        quiet_drivers(lists || common.backend == Backend::Gpu || common.adapter.is_some());
    }
    threads::start(common.threads.map_or(0, usize::from))?;
    match command {
        Command::Solve { case, level, design, resume } => {
            job(Job::Solve, &case, Options { level, design, resume, ..Options::default() }, &common)
        }
        Command::Optimize { case, levels, design, cuts, starts, no_finer, resume } => {
            let options = Options {
                levels,
                design,
                cuts,
                starts: starts.map(usize::from),
                no_finer,
                resume,
                ..Options::default()
            };
            job(Job::Optimize, &case, options, &common)
        }
        Command::Inspect { file, level } => inspect::inspect(&file, level, common.json),
        Command::New { example, dir } => {
            new::new(example.as_deref(), &dir.unwrap_or_default(), &common)
        }
        Command::Devices => devices::devices(common.json),
        Command::Bench { case, levels } => bench::bench(case.as_deref(), levels, &common),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "signorini", &mut script);
            terminal::print(String::from_utf8_lossy(&script).trim_end())
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Job {
    Solve,
    Optimize,
}

fn job(job: Job, path: &Path, options: Options, common: &Common) -> Result<()> {
    let started = Some(Instant::now());
    let interrupt = options.interrupt.clone();
    // Without a handler Ctrl-C still ends the run, and the checkpoint is still whole.
    let _ = ctrlc::set_handler(move || {
        if interrupt.swap(true, Ordering::Relaxed) {
            std::process::exit(Error::Interrupted.exit_status().into());
        }
    });
    let case = Case::read(path)?;
    let out = common.out.clone().unwrap_or_else(|| PathBuf::from(format!("{}.out", case.name())));
    let (backend, adapter) = (common.backend, common.adapter.clone());
    let options = Options { backend, adapter, out: Some(out.clone()), started, ..options };

    let mut display = Display::new(job, options.levels.clone(), common.quiet);
    let summary = match job {
        Job::Solve => crate::solve(&case, &options, |news| display.show(news)),
        Job::Optimize => crate::optimize(&case, &options, |news| display.show(news)),
    }?;
    drop(display);

    if common.json {
        terminal::print(&summary.to_json())?;
    } else if !common.quiet {
        terminal::print(&outcome::describe(&summary, case.model(), &out))?;
    }
    match summary.stop {
        Stop::Converged => Ok(()),
        Stop::Interrupted => Err(Error::Interrupted),
        _ => Err(Error::NotConverged(format!("did not converge: {}", summary.stop_reason))),
    }
}
