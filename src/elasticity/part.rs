//! An elastic part as the user states it.

use crate::geometry::Vec3;
use crate::mesh::{Face, Mesh};

/// An isotropic material.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Material {
    pub young: f64,
    pub poisson: f64,
    /// Mass per volume; only gravity uses it.
    pub density: f64,
}

#[derive(Debug, Clone, PartialEq)]
pub enum Load {
    /// A force per area.
    Traction(Vec<Face>, Vec3),
    /// Positive pushes inward.
    Pressure(Vec<Face>, f64),
    /// A total force, spread by area.
    Force(Vec<Face>, Vec3),
    /// An acceleration of every cell.
    Gravity(Vec3),
}

/// Loads that act together.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct LoadCase {
    pub name: String,
    pub loads: Vec<Load>,
}

/// A mesh with its materials, supports and loads.
#[derive(Debug, Clone, PartialEq)]
pub struct Part {
    pub mesh: Mesh,
    pub materials: Vec<Material>,
    /// For each cell, an index into `materials`.
    pub material_of: Vec<u32>,
    /// Nodes, each once and in rising order, with the displacement components that are prescribed.
    pub supports: Vec<(u32, [Option<f64>; 3])>,
    /// At least one.
    pub load_cases: Vec<LoadCase>,
}
