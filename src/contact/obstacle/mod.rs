//! Rigid obstacles, as signed distances.

mod distance;
mod orientation;
mod surface;
#[cfg(test)]
mod tests;
mod tree;
mod triangle;

use std::sync::Arc;

pub use self::distance::distance_from;
use self::surface::Surface;
use crate::Result;
use crate::geometry::{Mat3, Vec3};

/// The signed distance from an obstacle, with its first two derivatives.
#[derive(Debug, Clone, Copy)]
pub struct Probe {
    /// Positive outside the obstacle.
    pub gap: f64,
    /// The gradient of `gap`: a unit vector out of the obstacle.
    pub normal: Vec3,
    /// The derivative of `normal` by the point.
    pub curvature: Mat3,
}

/// Directions are unit vectors. A hollow obstacle is solid outside its radius.
#[derive(Debug, Clone)]
pub enum Obstacle {
    Plane { point: Vec3, normal: Vec3 },
    Sphere { center: Vec3, radius: f64, hollow: bool },
    Cylinder { point: Vec3, axis: Vec3, radius: f64, hollow: bool },
    Stl(Arc<Surface>),
}

impl Obstacle {
    /// The solid behind `triangles`, which turn anticlockwise as seen from outside it, and
    /// notices of what had to be mended.
    pub fn from_triangles(triangles: &[[Vec3; 3]]) -> Result<(Self, Vec<String>)> {
        let oriented = orientation::orient(triangles)?;
        Ok((Self::Stl(Arc::new(Surface::new(oriented.triangles))), oriented.notices))
    }

    pub fn probe(&self, at: &Vec3) -> Probe {
        match self {
            Self::Plane { point, normal } => {
                Probe { gap: (at - point).dot(normal), normal: *normal, curvature: Mat3::zeros() }
            }
            Self::Sphere { center, radius, hollow } => {
                round(Mat3::identity(), at - center, *radius, *hollow)
            }
            Self::Cylinder { point, axis, radius, hollow } => {
                round(Mat3::identity() - axis * axis.transpose(), at - point, *radius, *hollow)
            }
            Self::Stl(surface) => surface.probe(at),
        }
    }
}

/// The distance from a round surface, measured in the directions that `across` projects on.
fn round(across: Mat3, offset: Vec3, radius: f64, hollow: bool) -> Probe {
    let sign = if hollow { -1.0 } else { 1.0 };
    let radial = across * offset;
    let distance = radial.norm();
    if distance == 0.0 {
        // At the centre every direction is as near as any other.
        let normal = across.column(across.diagonal().imax()).normalize();
        return Probe { gap: -sign * radius, normal, curvature: Mat3::zeros() };
    }
    let outward = radial / distance;
    Probe {
        gap: sign * (distance - radius),
        normal: sign * outward,
        curvature: (across - outward * outward.transpose()) * (sign / distance),
    }
}
