//! The design surface, the objectives, and the oracle that joins them to the contact solve.

mod design;
mod study;

pub use design::{Design, Mean};
pub use study::{Analysis, Cuts, Model, Objective, Study};
