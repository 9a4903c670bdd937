//! Element kernels in f64, on the CPU whatever the back end. They take eight cells at a time.

mod forces;
mod pack;
mod shape_rates;
mod stiffness;
mod sums;

pub use forces::{elastic_forces, first_inverted, masses, stress_sums};
pub use shape_rates::force_rates;
pub use stiffness::assemble;
