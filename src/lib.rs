//! Frictional contact in 3D, and shape optimization that lowers the peak pressure.

#[doc(hidden)]
pub mod bench;
pub mod bundle;
#[doc(hidden)]
pub mod cli;
pub mod equilibrium;
#[cfg(fuzzing)]
pub mod fuzzing;
pub mod model;

mod analysis;
mod backend;
mod cad;
mod case;
mod contact;
mod deck;
mod elasticity;
mod error;
mod files;
mod geometry;
mod gmres;
mod history;
mod interface;
mod linear;
mod mesh;
mod obstacle;
mod report;
mod run;
mod shape;
mod simd;
mod text;
mod vector;

pub use analysis::ContactState;
pub use case::Case;
pub use contact::Status;
pub use error::{Error, Result};
pub use files::Files;
pub use report::{
    BoltSummary, Call, CaseSummary, Certificate, ContactSummary, CycleSummary, DesignSummary,
    Fields, Figures, LevelSummary, LimitSummary, NodeCounts, Optimization, PairSummary, Results,
    StartSummary, Step, StepSummary, Stop, Summary, SupportSummary, WorstCases, WorstSteps,
};
pub use run::{Backend, Cuts, Options, Progress, SearchedStart, Study, Weights, optimize, solve};
