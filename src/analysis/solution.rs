//! The answer for one load case, in the numbering of the user's mesh.

use serde::{Deserialize, Serialize};

use crate::contact::{Certificate, Status};
use crate::geometry::{Vec3, Wrench};

/// The state of a node that may touch an obstacle.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ContactState {
    /// An index into the lists by node.
    pub node: u32,
    /// An index among the contacts.
    pub surface: usize,
    /// The share of that surface which the pressure refers to.
    pub area: f64,
    /// Zero where the node is open.
    pub pressure: f64,
    /// The size of the friction force, over the node's share of the area.
    pub shear: f64,
    /// The distance from the other side, under load. It is negative in a contact with a `stiffness`.
    pub gap: f64,
    /// The length of the tangential displacement since first touch. In a history, that of the sum of its slips.
    pub slip: f64,
    /// In a history, the distance that it has slid, back and forth.
    pub slip_path: f64,
    /// In a history, the depth that it has worn.
    pub wear: f64,
    /// Whether it touches, and slides.
    pub status: Status,
}

/// What one contact surface bears.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Resultant {
    pub wrench: Wrench,
    /// The part of it that is friction.
    #[serde(default)]
    pub friction: Wrench,
    /// That of the closed nodes.
    pub area: f64,
    pub peak_pressure: f64,
    pub peak_at: Option<Vec3>,
    /// By [`Status`].
    pub nodes: [usize; 3],
    /// Between elastic parts: for each two bodies that face each other, their names and what the first bears.
    pub pairs: Vec<([String; 2], Resultant)>,
}

/// The checkpoint of a history stores these by the names of their fields.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Solution {
    /// The load case's name.
    pub name: String,
    /// True only if Newton's method met its tolerance and the certificate passed.
    pub converged: bool,
    pub certificate: Certificate,
    /// At each node of the mesh.
    pub displacement: Vec<Vec3>,
    /// At each node, averaged over its cells of one material: xx, yy, zz, xy, yz, xz.
    pub stress: Vec<[f64; 6]>,
    pub von_mises: Vec<f64>,
    /// In rising order of node. A node between two obstacles appears once, with the higher
    /// pressure.
    pub contact: Vec<ContactState>,
    pub contacts: Vec<Resultant>,
    /// Each support's forces on the body.
    pub supports: Vec<Wrench>,
    /// Each tie's forces on the side of its `on`.
    pub ties: Vec<Wrench>,
    /// Each bolt's tension.
    pub bolts: Vec<f64>,
    /// How far each is shortened.
    #[serde(default)]
    pub shortenings: Vec<f64>,
    /// The displacement of each reference node.
    #[serde(default)]
    pub references: Vec<Vec3>,
    /// For a deck: the force from outside on each node, and then on each reference node.
    #[serde(default)]
    pub forces: Vec<Vec3>,
    /// The pressure on the nodes of `against`, rising, from those opposite.
    pub opposite: Vec<(u32, f64)>,
    pub newton_iterations: usize,
    /// Each has one V-cycle.
    pub cg_iterations: usize,
    pub residual: f64,
    /// What the user should know, such as motions that were removed.
    pub warnings: Vec<String>,
    /// Where the answer shows that the model does not hold.
    pub doubts: Vec<String>,
}

impl Solution {
    /// Whether one that was stored is of a mesh with so many `nodes`, and so many `contacts`.
    pub fn fits(&self, nodes: usize, contacts: usize) -> bool {
        let mut named =
            self.contact.iter().map(|own| own.node).chain(self.opposite.iter().map(|own| own.0));
        [self.displacement.len(), self.stress.len(), self.von_mises.len()] == [nodes; 3]
            && self.contacts.len() == contacts
            && named.all(|node| (node as usize) < nodes)
    }
}
