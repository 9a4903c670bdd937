//! Element kernels in f64, on the CPU whatever the back end. They take eight cells at a time.

mod forces;
mod modes;
mod pack;
mod pseudo_loads;
mod stiffness;
mod sums;

pub use forces::{elastic_forces, first_inverted, masses, point_stresses, stress_sums};
pub use pseudo_loads::pseudo_loads;
pub use stiffness::assemble;
