//! The design surface, the objectives, and the oracle that joins them to the contact solve.

mod design;
mod motion;
mod objective;
mod spline;
mod study;

pub use design::{Design, Mean};
pub use objective::Objective;
pub use study::{Analysis, Cuts, Model, Study};
