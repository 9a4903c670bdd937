//! The spline that offsets a surface, and the limits on its controls.

use std::ops::Range;

use crate::geometry::Vec3;
use crate::mesh::Face;

/// The mean of a rectangle of controls is fixed. The ranges count from zero.
#[derive(Debug, Clone, PartialEq)]
pub struct Mean {
    pub rows: Range<usize>,
    pub columns: Range<usize>,
    pub equals: f64,
}

/// The `[design]` table. Controls are stored row by row: `nu` rows of `nv`.
#[derive(Debug, Clone, PartialEq)]
pub struct Design {
    pub faces: Vec<Face>,
    /// As given: an offset α moves the surface by α times this unit vector.
    pub direction: Vec3,
    /// The unit vector along which u runs, at right angles to `direction`.
    pub axis: Vec3,
    /// `None` is the body's extent along `direction`.
    pub depth: Option<f64>,
    pub controls: [usize; 2],
    /// A value for each control; a missing bound is infinite.
    pub start: Vec<f64>,
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    /// The largest rise between neighbouring controls, over their distance.
    pub max_slope: Option<f64>,
    pub means: Vec<Mean>,
}
