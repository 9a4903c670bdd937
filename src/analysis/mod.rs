//! What follows from a contact state: pressures, resultants, checks of the model, and derivatives.

mod checks;
mod derivative;

mod results;
mod solution;

pub use checks::unjoined;
pub use derivative::{Adjoint, DesignVelocities, Inherited, Linearization, Seed};

pub use solution::{ContactState, Resultant, Solution};
