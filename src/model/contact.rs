//! Faces that may touch a rigid obstacle or another part, and faces that are tied.

use std::path::Path;

use super::sides::Sides;
use super::{On, Place};
use crate::Result;
use crate::geometry::{Vec3, unit};
use crate::interface::{ContactSurface, Counterpart, Pair, Rigid};
use crate::mesh::{Mesh, read_stl};
use crate::obstacle;

/// Something rigid. Directions need not be unit vectors.
#[derive(Debug, Clone)]
pub struct Obstacle {
    shape: obstacle::Obstacle,
    /// What had to be mended in a file.
    pub(super) notices: Vec<String>,
}

impl Obstacle {
    fn new(shape: obstacle::Obstacle) -> Self {
        Self { shape, notices: Vec::new() }
    }

    /// The half-space behind a plane, whose `normal` points out of it.
    pub fn plane(point: [f64; 3], normal: [f64; 3]) -> Self {
        Self::new(obstacle::Obstacle::Plane { point: point.into(), normal: unit(&normal.into()) })
    }

    /// A ball; or if it is `hollow`, a socket.
    pub fn sphere(center: [f64; 3], radius: f64, hollow: bool) -> Self {
        Self::new(obstacle::Obstacle::Sphere { center: center.into(), radius, hollow })
    }

    /// An endless pin; or if it is `hollow`, a bore.
    pub fn cylinder(point: [f64; 3], axis: [f64; 3], radius: f64, hollow: bool) -> Self {
        Self::new(obstacle::Obstacle::Cylinder {
            point: point.into(),
            axis: unit(&axis.into()),
            radius,
            hollow,
        })
    }

    /// The solid behind the triangles of an STL file.
    ///
    /// # Errors
    ///
    /// A file that cannot be read, or that has no outside.
    pub fn read_stl(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let (shape, notices) = obstacle::Obstacle::from_triangles(&read_stl(path)?)
            .map_err(|e| e.at(path.display()))?;
        Ok(Self {
            shape,
            notices: notices.iter().map(|text| format!("{}: {text}", path.display())).collect(),
        })
    }

    fn check(&self, place: &Place) -> Result<()> {
        let (point, direction, radius) = match self.shape {
            obstacle::Obstacle::Plane { point, normal } => (point, normal, 1.0),
            obstacle::Obstacle::Sphere { center, radius, .. } => (center, Vec3::z(), radius),
            obstacle::Obstacle::Cylinder { point, axis, radius, .. } => (point, axis, radius),
            obstacle::Obstacle::Stl { .. } => return Ok(()),
        };
        place.finite(point.iter().chain([&radius]))?;
        place.require(
            direction.norm() > 0.5,
            "a direction must be finite, and cannot be the zero vector",
        )?;
        place.require(radius > 0.0, "the radius must be above 0")
    }
}

/// Faces that may touch an obstacle or other faces, under Coulomb's friction.
#[derive(Debug, Clone)]
pub struct Contact {
    pub(super) between: Between,
    pub(super) friction: f64,
    clearance: Option<f64>,
    stiffness: Option<f64>,
    pub(super) slides_far: bool,
    pub(super) wear: f64,
}

#[derive(Debug, Clone)]
pub(super) enum Between {
    Obstacle(On, Obstacle),
    Parts(Sides),
}

impl Contact {
    /// `friction` is Coulomb's coefficient, 0 or more.
    pub fn new(on: impl Into<On>, friction: f64, obstacle: Obstacle) -> Self {
        Self::of(Between::Obstacle(on.into(), obstacle), friction)
    }

    /// Between elastic parts, or two sides of one. The nodes of `on` carry the pressure, so it should be the
    /// finer or the softer side.
    pub fn between(on: impl Into<On>, against: impl Into<On>, friction: f64) -> Self {
        Self::of(Between::Parts(Sides::Named(on.into(), against.into())), friction)
    }

    /// Between all faces of different bodies that are within this `distance`, and that nothing else names.
    pub fn within(distance: f64, friction: f64) -> Self {
        Self::of(Between::Parts(Sides::Within(Place::default(), distance)), friction)
    }

    fn of(between: Between, friction: f64) -> Self {
        Self { between, friction, clearance: None, stiffness: None, slides_far: false, wear: 0.0 }
    }

    /// This gap wherever the sides face each other, in place of the mesh's. A negative one is an interference.
    #[must_use]
    pub fn clearance(self, clearance: f64) -> Self {
        Self { clearance: Some(clearance), ..self }
    }

    /// With this pressure for each overclosure, as of a gasket, in place of exact contact.
    #[must_use]
    pub fn stiffness(self, stiffness: f64) -> Self {
        Self { stiffness: Some(stiffness), ..self }
    }

    /// Gaps, normals and pairs follow the loaded position, so that the sides may slide over many cells.
    #[must_use]
    pub fn finite_sliding(self) -> Self {
        Self { slides_far: true, ..self }
    }

    /// The side of `on` wears by this depth for each pressure and distance slid, as in Archard's law.
    #[must_use]
    pub fn wear(self, wear: f64) -> Self {
        Self { wear, ..self }
    }

    pub(crate) fn places(&mut self) -> Vec<&mut Place> {
        match &mut self.between {
            Between::Obstacle(on, _) => vec![&mut on.place],
            Between::Parts(sides) => sides.places(),
        }
    }

    pub(super) fn sides(&self) -> Option<&Sides> {
        match &self.between {
            Between::Obstacle(..) => None,
            Between::Parts(sides) => Some(sides),
        }
    }

    pub(super) fn obstacle(&self) -> Option<&Obstacle> {
        match &self.between {
            Between::Obstacle(_, obstacle) => Some(obstacle),
            Between::Parts(_) => None,
        }
    }

    pub(super) fn check(&self) -> Result<()> {
        let place = match &self.between {
            Between::Obstacle(on, obstacle) => obstacle.check(&on.place).map(|()| &on.place)?,
            Between::Parts(sides) => sides.check()?,
        };
        place.finite(
            [&self.friction, &self.wear].into_iter().chain(&self.clearance).chain(&self.stiffness),
        )?;
        place.require(self.friction >= 0.0, "the friction must not be negative")?;
        place.require(self.wear >= 0.0, "the wear must not be negative")?;
        place.require(
            self.stiffness.is_none_or(|stiffness| stiffness > 0.0),
            "the stiffness must be above 0",
        )
    }

    /// `pairs` are those of its sides, if it has any.
    pub(super) fn resolve(&self, mesh: &Mesh, pairs: Vec<Pair>) -> Result<ContactSurface> {
        let (faces, counterpart) = match &self.between {
            Between::Obstacle(on, obstacle) => {
                let rigid = Rigid {
                    obstacle: obstacle.shape.against(&mesh.points),
                    motion: Default::default(),
                };
                (on.outer_faces(mesh)?, Counterpart::Rigid(rigid))
            }
            Between::Parts(_) => {
                let faces =
                    std::collections::BTreeSet::from_iter(pairs.iter().flat_map(|pair| &pair.on));
                (faces.into_iter().copied().collect(), Counterpart::Elastic(pairs))
            }
        };
        let compliance = self.stiffness.map_or(0.0, f64::recip);
        Ok(ContactSurface {
            faces,
            friction: self.friction,
            counterpart,
            clearance: self.clearance,
            compliance,
            slides_far: self.slides_far,
            wear: self.wear,
        })
    }
}

/// Faces that are glued to others, on meshes that need not match.
#[derive(Debug, Clone)]
pub struct Tie(pub(crate) Sides, pub(super) Option<f64>);

impl Tie {
    /// The nodes of `on` follow the faces of `against`, so it should be the finer or the softer side.
    pub fn new(on: impl Into<On>, against: impl Into<On>) -> Self {
        Self(Sides::Named(on.into(), against.into()), None)
    }

    /// Between all faces of different bodies that are within this `distance`, and that nothing else names.
    pub fn within(distance: f64) -> Self {
        Self(Sides::Within(Place::default(), distance), Some(distance))
    }

    /// With the widest gap that it bridges.
    pub(crate) fn reach(self, reach: Option<f64>) -> Self {
        Self(self.0, reach)
    }
}
