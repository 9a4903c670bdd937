//! The design surface, the objectives, and the oracle that joins them to the contact solve.

mod chart;
mod cuts;
mod design;
mod directions;
mod discretization;
mod fade;
mod figures;
mod free_form;
mod grid;
mod histories;
mod layout;
mod least_squares;
mod motion;
mod objective;
mod smoothing;
mod spline;
mod starts;
mod study;
mod succession;
mod surface;
#[cfg(test)]
mod tests;

pub use chart::{Axis, Chart, Mirror, across};
pub use cuts::Cuts;
pub use design::{Design, Direction, Mean};
pub use discretization::Discretization;
pub use free_form::FreeForm;
pub use grid::Grid;
pub use layout::Layout;
pub use objective::{Limit, Objective};
pub use smoothing::Smoothing;
pub use starts::seeded_start;
pub use study::{Analysis, Study};
pub use succession::Predecessor;
pub use surface::Surface;
