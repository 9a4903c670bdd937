//! What only decks state: supports and equations of single nodes, and couplings to reference nodes.

use std::collections::BTreeMap;

use super::{On, Place};
use crate::Result;
use crate::elasticity::{Equation, Facet, Reference};
use crate::geometry::{Frame, Mat3, Vec3};
use crate::mesh::Mesh;

/// A node of the mesh's level 0, or one of the model's references; by its index.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Node {
    Mesh(u32),
    Reference(u32),
}

impl Node {
    pub fn index(self, mesh: &Mesh) -> u32 {
        match self {
            Self::Mesh(node) => node,
            Self::Reference(index) => mesh.points.len() as u32 + index,
        }
    }
}

/// Nodes whose displacement along one `axis` of a `frame` is prescribed.
#[derive(Debug, Clone)]
pub struct Held {
    pub on: On,
    pub references: Vec<u32>,
    pub frame: Frame,
    pub axis: usize,
    pub value: f64,
}

/// A group that goes with a reference node, which has a translation and a rotation.
#[derive(Debug, Clone)]
pub struct Coupling {
    pub on: On,
    pub translation: Node,
    pub rotation: Node,
    pub kind: CouplingKind,
}

#[derive(Debug, Clone)]
pub enum CouplingKind {
    /// Its nodes follow the reference rigidly, along some axes of a frame.
    Kinematic(Frame, [bool; 3]),
    /// The reference follows the mean motion of its faces, and stiffens nothing.
    Distributing,
}

#[derive(Debug, Clone, Default)]
pub struct Nodal {
    pub references: Vec<Reference>,
    pub equations: Vec<Vec<(Node, Vec3)>>,
    pub couplings: Vec<Coupling>,
    /// Where something is stated for each node apart, which says nothing of the nodes of a finer level.
    pub node_by_node: Option<Place>,
    pub reports_forces: bool,
}

impl Nodal {
    pub fn position(&self, mesh: &Mesh, node: Node) -> Vec3 {
        match node {
            Node::Mesh(node) => mesh.points[node as usize],
            Node::Reference(index) => self.references[index as usize].point,
        }
    }

    pub(super) fn held(&self, mesh: &Mesh, all: &[Held]) -> Result<Vec<(u32, Vec3, f64)>> {
        let mut found = Vec::new();
        for Held { on, references, frame, axis, value } in all {
            let nodes = on.nodes(mesh)?.into_iter().map(Node::Mesh);
            found.extend(nodes.chain(references.iter().copied().map(Node::Reference)).map(
                |node| {
                    (
                        node.index(mesh),
                        frame.axes(&self.position(mesh, node)).column(*axis).into(),
                        *value,
                    )
                },
            ));
        }
        Ok(found)
    }

    pub(super) fn equations(&self, mesh: &Mesh) -> Result<Vec<Equation>> {
        let indexed = |terms: &Vec<(Node, Vec3)>| {
            terms.iter().map(|&(node, own)| (node.index(mesh), own)).collect()
        };
        let mut all = Vec::new();
        for coupling in &self.couplings {
            all.extend(self.couple(mesh, coupling)?);
        }
        all.extend(self.equations.iter().map(indexed));
        Ok(all)
    }

    fn couple(&self, mesh: &Mesh, coupling: &Coupling) -> Result<Vec<Equation>> {
        let [shift, turn] = [coupling.translation, coupling.rotation].map(|node| node.index(mesh));
        let origin = self.position(mesh, coupling.translation);
        // What the reference's motion gives a place, along a direction.
        let carried =
            |at: &Vec3, along: Vec3| [(shift, -along), (turn, along.cross(&(at - origin)))];
        let mut all = Vec::new();
        if let CouplingKind::Kinematic(frame, axes) = &coupling.kind {
            for node in coupling.on.nodes(mesh)?.into_iter().filter(|&node| node != shift) {
                let at = &mesh.points[node as usize];
                for axis in (0..3).filter(|&axis| axes[axis]) {
                    let along = frame.axes(at).column(axis).into();
                    all.push([(node, along)].into_iter().chain(carried(at, along)).collect());
                }
            }
            return Ok(all);
        }
        let weights = weights(mesh, &coupling.on)?;
        let places =
            || weights.iter().map(|(&node, &weight)| (node, mesh.points[node as usize], weight));
        let centre: Vec3 = places().map(|(_, at, weight)| at * weight).sum();
        let inertia: Mat3 =
            places().map(|(_, at, weight)| (at - centre).cross_matrix().pow(2) * -weight).sum();
        for along in (0..3).map(|axis| Vec3::ith(axis, 1.0)) {
            let moments =
                places().map(|(node, at, weight)| (node, along.cross(&(at - centre)) * weight));
            all.push(moments.chain([(turn, -inertia * along)]).collect());
            let forces = places().map(|(node, _, weight)| (node, along * weight));
            all.push(forces.chain(carried(&centre, along)).collect());
        }
        Ok(all)
    }
}

/// Each node's share of a force that is spread evenly over faces.
fn weights(mesh: &Mesh, on: &On) -> Result<BTreeMap<u32, f64>> {
    let (points, mut weights) = (mesh.coefficients(&mesh.points), BTreeMap::<u32, f64>::new());
    for face in on.faces(mesh)? {
        let facet = Facet::of(mesh, face, |node| node);
        let corners = facet.corners();
        for (local, share) in facet.shares(&points).into_iter().enumerate() {
            let own = match local.checked_sub(corners) {
                None => vec![(local, 1.0)],
                Some(edge) => vec![(local, 2.0), (edge, -0.5), ((edge + 1) % corners, -0.5)],
            };
            own.into_iter().for_each(|(local, own)| {
                *weights.entry(facet.nodes[local]).or_default() += own * share
            });
        }
    }
    let area: f64 = weights.values().sum();
    weights.values_mut().for_each(|weight| *weight /= area);
    Ok(weights)
}
