//! Generalized equations 0 ∈ f(x, y) + Q(x, y).

pub(crate) mod adjoint;
pub(crate) mod newton;
