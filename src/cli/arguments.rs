//! Commands and options. The comments on them are the text of `--help`.

use std::ops::RangeInclusive;
use std::path::PathBuf;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Args, Parser, Subcommand};

use crate::{Backend, Cuts};

const EXAMPLES: &str = "\
Examples:
  signorini new block                           write a commented case, block.toml
  signorini solve block.toml --level 5          one contact solve, into block.out
  signorini optimize block.toml --levels 3..5   lower the peak pressure
  signorini solve JOB.inp                       run a whole CalculiX or Abaqus deck
  signorini -i JOB                              the same as ccx would, into JOB.dat and JOB.frd

Exit status: 0 done, 2 bad input, 3 did not converge, 4 device, memory or disk failure,
130 interrupted.";

#[derive(Parser)]
#[command(version, about, after_help = EXAMPLES)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
    #[command(flatten)]
    pub common: Common,
}

#[derive(Args)]
#[command(next_help_heading = "Common options")]
pub struct Common {
    /// Where to compute: `auto` takes a hardware GPU for a large mesh, and `gpu` never the CPU
    #[arg(long, global = true, default_value = "auto", value_parser = backends())]
    pub backend: Backend,
    /// The GPU to use, by a part of its name as `devices` lists it
    #[arg(long, global = true, value_name = "NAME")]
    pub adapter: Option<String>,
    /// How many threads to use [default: one a core]
    #[arg(long, global = true, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    pub threads: Option<u16>,
    /// The folder for the outputs [default: NAME.out, for NAME.toml]
    #[arg(long, global = true, value_name = "DIR")]
    pub out: Option<PathBuf>,
    /// Print the summary as JSON, and nothing else, on standard output
    #[arg(long, global = true)]
    pub json: bool,
    /// Leave out the progress and the closing table
    #[arg(long, short, global = true)]
    pub quiet: bool,
}

#[derive(Subcommand)]
pub enum Command {
    /// Solve the contact problem, or follow its history, for one design
    #[command(after_help = "\
Examples:
  signorini solve shoe.toml
  signorini solve block.toml --level 6 --design block.out/design.csv --out check")]
    Solve {
        /// The case file, or a whole deck (.inp)
        case: PathBuf,
        /// Split each cell of a mesh file in eight, N times; or the block's level [default: the case's own mesh]
        #[arg(long, value_name = "N")]
        level: Option<u32>,
        /// A CSV file of controls [default: the case's `start`]
        #[arg(long, value_name = "FILE")]
        design: Option<PathBuf>,
        /// Go on with a history from the checkpoint in the output folder, if there is one
        #[arg(long)]
        resume: bool,
    },
    /// Find the shape of least peak pressure, or of the case's own objective
    #[command(after_help = "\
Examples:
  signorini optimize roller.toml
  signorini optimize block.toml --levels 3..8
  signorini optimize block.toml --levels 3..8 --resume

Ctrl-C writes the best design so far. A second Ctrl-C ends the run at once.")]
    Optimize {
        /// The case file
        case: PathBuf,
        /// The levels of the mesh, as 0..2 or 1; each starts from the last one's optimum
        #[arg(long, alias = "level", value_name = "A..B", value_parser = parse_levels)]
        levels: Option<RangeInclusive<u32>>,
        /// A CSV file of controls to start from [default: the case's `start`]
        #[arg(long, value_name = "FILE")]
        design: Option<PathBuf>,
        /// Cuts for each oracle call: of all nodes, or of the worst one [default: all]
        #[arg(long, value_parser = cuts())]
        cuts: Option<Cuts>,
        /// Try so many starts on the first mesh, all but one of them seeded, and go on from the best [default: 1]
        #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1000))]
        starts: Option<u16>,
        /// On a mesh file, do not check the design one level finer
        #[arg(long)]
        no_finer: bool,
        /// Go on from the checkpoint in the output folder, if there is one
        #[arg(long)]
        resume: bool,
    },
    /// Describe a mesh or a case: cells, groups, quality, unknowns and memory
    #[command(after_help = "\
Examples:
  signorini inspect part.msh
  signorini inspect block.toml --level 8 --json")]
    Inspect {
        /// A mesh (.msh, .inp) or a case (.toml)
        #[arg(value_name = "MESH|CASE")]
        file: PathBuf,
        /// Split each cell of a mesh file in eight, N times; or the block's level [default: the case's own mesh]
        #[arg(long, value_name = "N")]
        level: Option<u32>,
    },
    /// Write a commented example case and its mesh, or list the examples
    #[command(after_help = "\
Examples:
  signorini new
  signorini new roller study")]
    New {
        /// Its name; leave it out to list them
        example: Option<String>,
        /// The folder to write to [default: the current one]
        dir: Option<PathBuf>,
    },
    /// List the GPU adapters, their limits, and the one that `--backend auto` takes
    Devices,
    /// Time the CPU beside the GPU on a case, and check that they agree
    #[command(after_help = "\
Examples:
  signorini bench
  signorini bench shoe.toml --levels 0..1
  signorini bench --levels 6..8 --backend cpu --json")]
    Bench {
        /// The case file [default: the paper's block]
        case: Option<PathBuf>,
        /// The levels of the mesh [default: a case's own mesh; else 5..8, or 3..5 with a software adapter]
        #[arg(long, alias = "level", value_name = "A..B", value_parser = parse_levels)]
        levels: Option<RangeInclusive<u32>>,
    },
    /// Print a script that completes commands in a shell
    #[command(after_help = "\
Example:
  signorini completions bash > ~/.local/share/bash-completion/completions/signorini")]
    Completions { shell: clap_complete::Shell },
}

fn parse_levels(text: &str) -> Result<RangeInclusive<u32>, String> {
    let (first, last) = text.split_once("..").unwrap_or((text, text));
    match (first.trim().parse(), last.trim_start_matches('=').trim().parse()) {
        (Ok(first), Ok(last)) if first <= last => Ok(first..=last),
        (Ok(_), Ok(_)) => Err("the first level is above the last".into()),
        _ => Err("expected a level such as 5, or a range such as 3..8".into()),
    }
}

fn backends() -> impl TypedValueParser<Value = Backend> {
    PossibleValuesParser::new(["auto", "cpu", "gpu"]).map(|name| match name.as_str() {
        "cpu" => Backend::Cpu,
        "gpu" => Backend::Gpu,
        _ => Backend::Auto,
    })
}

fn cuts() -> impl TypedValueParser<Value = Cuts> {
    PossibleValuesParser::new(["all", "one"])
        .map(|name| if name == "one" { Cuts::One } else { Cuts::All })
}
