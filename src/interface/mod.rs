//! Who touches whom: the nodes of the contact surfaces, with the gaps, normals and areas of their constraints.
//!
//! Between elastic parts this is the dual mortar method. The nodes of one side carry the multipliers,
//! and their unknowns become jumps from the other side.

mod carriers;
mod constraint;
mod dual;
mod midside;
mod mortar;
mod node;
mod overlap;
mod pairing;
mod pressure;
mod search;
mod share;
mod sheet;
mod slide;

pub use constraint::{Constraint, Rates};
pub use mortar::Mortar;
pub use node::{ContactNode, SLOTS, Wear};
pub use pairing::Pairing;
pub use pressure::{Pressure, Recovery};
pub use search::{Neighbours, Search};
pub use share::{Share, face_obstacles, facing_away};
pub use sheet::{Foot, Sheet};
pub use slide::Slide;

use std::collections::BTreeMap;

use crate::geometry::{RigidMotion, Vec3};
use crate::mesh::Face;
use crate::obstacle::{Obstacle, Probe};

/// Faces that may touch something.
#[derive(Debug, Clone)]
pub struct ContactSurface {
    pub faces: Vec<Face>,
    pub friction: f64,
    pub counterpart: Counterpart,
    /// The gap wherever the sides face each other, in place of the mesh's.
    pub clearance: Option<f64>,
    /// The overclosure for each pressure; zero for exact contact.
    pub compliance: f64,
    /// Whether gaps, normals and pairs follow the loaded position.
    pub slides_far: bool,
    /// Archard's coefficient: the depth for each pressure and distance slid.
    pub wear: f64,
}

#[derive(Debug, Clone)]
pub enum Counterpart {
    Rigid(Rigid),
    Elastic(Vec<Pair>),
}

/// An obstacle that has been moved from where it is drawn.
#[derive(Debug, Clone)]
pub struct Rigid {
    pub obstacle: Obstacle,
    pub motion: RigidMotion,
}

/// Two sides of an interface, each sorted. The nodes of `on` carry the multipliers.
#[derive(Debug, Clone, Default)]
pub struct Pair {
    pub on: Vec<Face>,
    pub against: Vec<Face>,
    /// Where a search chose the faces, the nodes at which it ended although the sides go on.
    pub rim: Vec<u32>,
    /// Under finite sliding, how far each node of `on` has moved over the other side.
    pub offsets: BTreeMap<u32, Vec3>,
}

/// Faces that are glued to others.
#[derive(Debug, Clone)]
pub struct Tie {
    pub pairs: Vec<Pair>,
    /// The widest gap that it bridges, if the user has said.
    pub within: Option<f64>,
}

impl ContactSurface {
    pub fn rigid(&self) -> Option<&Rigid> {
        match &self.counterpart {
            Counterpart::Rigid(rigid) => Some(rigid),
            Counterpart::Elastic(_) => None,
        }
    }

    pub fn pairs(&self) -> &[Pair] {
        match &self.counterpart {
            Counterpart::Rigid(_) => &[],
            Counterpart::Elastic(pairs) => pairs,
        }
    }

    /// Those of both sides.
    pub fn all_faces(&self) -> impl Iterator<Item = Face> {
        self.faces.iter().chain(self.pairs().iter().flat_map(|pair| &pair.against)).copied()
    }
}

impl Tie {
    /// Those of both sides.
    pub fn all_faces(&self) -> impl Iterator<Item = Face> {
        self.pairs.iter().flat_map(|pair| pair.on.iter().chain(&pair.against)).copied()
    }
}

impl Rigid {
    /// Where the obstacle's point that is now `at` a place was drawn; and how it saw the `outward` normals.
    pub fn drawn(&self, at: &Vec3, outward: &[Vec3]) -> (Vec3, Vec<Vec3>) {
        let turned =
            outward.iter().map(|normal| self.motion.placement.inverse_transform_vector(normal));
        (self.motion.placement.inverse_transform_point(&(*at).into()).coords, turned.collect())
    }

    /// See [`Obstacle::probe`].
    pub fn probe(&self, at: &Vec3, outward: &[Vec3]) -> Probe {
        if self.motion == RigidMotion::default() {
            return self.obstacle.probe(at, outward);
        }
        let ((at, outward), turn) =
            (self.drawn(at, outward), self.motion.placement.rotation.to_rotation_matrix());
        let Probe { gap, normal, curvature } = self.obstacle.probe(&at, &outward);
        Probe { gap, normal: turn * normal, curvature: turn * curvature * turn.transpose() }
    }
}
