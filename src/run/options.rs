//! What a caller can ask of a run, and what it hears back.

use std::ops::RangeInclusive;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use serde::{Deserialize, Serialize};

use super::SearchedStart;
use crate::report::{Call, NodeCounts};
use crate::{Error, Result};

/// How to run a case. Start from the default, and set the fields that you need.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Options {
    /// Where the kernels run.
    pub backend: Backend,
    /// A part of the name of the GPU to use.
    pub adapter: Option<String>,
    /// The folder for the outputs and the checkpoint. Without one, nothing is written.
    pub out: Option<PathBuf>,
    /// How often each cell of a mesh file is split in eight; or the block's level, in place of its own.
    pub level: Option<u32>,
    /// The levels that [`optimize`](crate::optimize) goes through, in place of `level`.
    pub levels: Option<RangeInclusive<u32>>,
    /// A CSV file of controls, in place of the case's `start`.
    pub design: Option<PathBuf>,
    /// The same in memory: by rows, or all in one.
    pub controls: Option<Vec<Vec<f64>>>,
    /// Those of the `starts`, in order, if [`Case::search_start`](crate::Case::search_start) has done them all.
    pub searched: Vec<SearchedStart>,
    /// The kind of oracle. Without one, [`Cuts::All`] or that of the run which is resumed.
    pub cuts: Option<Cuts>,
    /// How many designs [`optimize`](crate::optimize) starts from on the first mesh: the given one, and seeded ones.
    /// Without a number, one or as many as in the run which is resumed.
    pub starts: Option<usize>,
    /// Whether [`optimize`](crate::optimize) on a mesh file leaves out the solve of its design one level finer.
    pub no_finer: bool,
    /// Whether to go on from the checkpoint in `out`, if there is one.
    pub resume: bool,
    /// Set this, from any thread, to end the run after its next Newton step.
    pub interrupt: Arc<AtomicBool>,
    /// When the clock started, if before the call.
    pub(crate) started: Option<Instant>,
}

impl Options {
    /// What to call the design that it gives in place of the case's.
    pub(super) fn design_name(&self) -> Option<String> {
        let file = self.design.as_ref().map(|file| file.display().to_string());
        self.controls.as_ref().map(|_| "`design`".into()).or(file)
    }

    pub(super) fn check_interrupt(&self) -> Result<()> {
        if self.interrupt.load(Ordering::Relaxed) { Err(Error::Interrupted) } else { Ok(()) }
    }
}

/// Where the kernels run.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Backend {
    /// A hardware GPU for a mesh that is large enough for it. Otherwise, or if it fails, the CPU.
    #[default]
    Auto,
    /// The CPU, on rayon's current thread pool.
    Cpu,
    /// Any adapter, a software one too, and never the CPU.
    Gpu,
}

/// How many cuts an oracle call returns.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Cuts {
    /// One for every node that may become the worst, which saves most of the calls.
    #[default]
    All,
    /// That of the worst node alone, by one adjoint solve.
    One,
}

/// News from a run.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub enum Progress<'a> {
    /// Something that bears on the result. It is in the summary too.
    Warning(&'a str),
    /// Something that does not.
    Note(&'a str),
    /// The work on a mesh begins.
    #[non_exhaustive]
    Mesh {
        /// The level of the mesh, if it has one.
        level: Option<u32>,
        /// Free displacement components.
        unknowns: usize,
        /// The GPU's name; `None` on the CPU.
        adapter: Option<&'a str>,
    },
    /// A Newton step is done.
    #[non_exhaustive]
    Newton {
        /// From 1, in each solve.
        step: usize,
        /// The relative out-of-balance force.
        residual: f64,
        /// The states of the contact nodes.
        nodes: NodeCounts,
        /// The CG iterations that it took.
        cg_iterations: usize,
    },
    /// A history has begun, or has come further.
    #[non_exhaustive]
    Increment {
        /// The name of the step.
        step: &'a str,
        /// How much of that step is done, from 0 to 1.
        share: f64,
        /// In cycles, how many are done at the end of this one.
        cycle: Option<u64>,
        /// How much of all load cases' histories is done, from 0 to 1.
        done: f64,
        /// At the end of the increment.
        peak_pressure: f64,
    },
    /// An oracle call is done, and is in the checkpoint.
    Call(&'a Call),
}
