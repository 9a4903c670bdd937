//! Linear elasticity: elements, loads, supports and stress.

mod part;

pub use part::{Load, LoadCase, Material, Part};
