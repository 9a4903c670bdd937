//! Frictional contact in 3D, and shape optimization that lowers the peak pressure.
#![allow(dead_code)]

pub mod bundle;
pub mod equilibrium;

mod backend;
mod case;
mod contact;
mod elasticity;
mod error;
mod geometry;
mod mesh;
mod shape;
mod text;

pub use case::Case;
pub use error::{Error, Result};
