//! Cells that hang on an edge or a node, and can turn about it with no strain.
//!
//! Cells that are joined by faces make a rigid link. A mechanism is a motion of the links that
//! keeps their joints and supports, and in which they do not all turn alike.

use std::collections::BTreeMap;

use nalgebra::{DMatrix, Matrix3x6};

use super::{Part, Support};
use crate::geometry::{Mat3, Vec3, bounds, rigid_modes};
use crate::mesh::{Face, Mesh, connected};
use crate::{Error, Result};

/// So many links are judged together, with any others held, since the work grows as their cube.
const LINKS_AT_ONCE: usize = 48;
/// The squared lever, over a link's size, below which nodes lie on one line up to a file's digits.
const SLACK: f64 = 1e-9;
/// A part of a unit motion below this is rounding error.
const STILL: f64 = 1e-4;

/// Fails if a mechanism remains even where the faces in `contact` stick, and warns if it needs them
/// to.
pub fn check_hinges(part: &Part, contact: impl Iterator<Item = Face>) -> Result<Option<String>> {
    let Some(linkage) = Linkage::of(&part.mesh) else { return Ok(None) };
    let mut dirichlet = vec![[false; 3]; part.mesh.points.len()];
    let mut one_way: Vec<Face> = contact.collect();
    for support in &part.supports {
        match support {
            Support::Displacement(nodes, values) => {
                for (&node, axis) in
                    nodes.iter().flat_map(|node| (0..3).map(move |axis| (node, axis)))
                {
                    dirichlet[node as usize][axis] |= values[axis].is_some();
                }
            }
            Support::Normal(faces, _) => one_way.extend(faces),
            // Whatever the direction: a hinge that is missed shows as a solve that fails.
            Support::Nodal(held, _) => hold(&mut dirichlet, held.iter().map(|own| own.0)),
        }
    }
    hold(&mut dirichlet, part.equations.iter().flatten().map(|term| term.0));
    let Some(unsupported) = linkage.mechanism(&dirichlet) else { return Ok(None) };
    hold(&mut dirichlet, one_way.into_iter().flat_map(|face| part.mesh.face_nodes(face)));
    let cure = "join the cells by whole faces, or support them";
    match linkage.mechanism(&dirichlet) {
        Some(loose) => Err(Error::Input(format!(
            "the mesh is a mechanism: {loose}, and can turn about it freely; {cure}"
        ))),
        None => Ok(Some(format!(
            "{unsupported}, a hinge that only contact or a `normal` support can keep from turning; unless that is meant, {cure}"
        ))),
    }
}

/// In every direction. References are left out.
fn hold(dirichlet: &mut [[bool; 3]], nodes: impl Iterator<Item = u32>) {
    nodes.for_each(|node| {
        dirichlet.get_mut(node as usize).into_iter().for_each(|own| *own = [true; 3])
    });
}

struct Link {
    cells: Vec<u32>,
    nodes: Vec<u32>,
    centre: Vec3,
    radius: f64,
}

impl Link {
    fn new(mesh: &Mesh, cells: Vec<u32>) -> Self {
        let mut nodes: Vec<u32> =
            cells.iter().flat_map(|&cell| mesh.cells.nodes(cell as usize)).copied().collect();
        nodes.sort_unstable();
        nodes.dedup();
        let (low, high) = bounds(nodes.iter().map(|&node| &mesh.points[node as usize]));
        Self { cells, nodes, centre: 0.5 * (low + high), radius: 0.5 * (high - low).norm() }
    }

    /// The displacement of a point under three translations, and three rotations times the radius.
    fn at(&self, point: &Vec3) -> Matrix3x6<f64> {
        rigid_modes(&((point - self.centre) / self.radius))
    }
}

struct Linkage<'a> {
    mesh: &'a Mesh,
    links: Vec<Link>,
    /// The nodes that several links have, with those links.
    joints: BTreeMap<u32, Vec<u32>>,
}

impl<'a> Linkage<'a> {
    /// `None` if the mesh has no joints.
    fn of(mesh: &'a Mesh) -> Option<Self> {
        let cells = mesh.joined_by_faces()?;
        let links = Vec::from_iter(cells.iter().map(|cells| Link::new(mesh, cells.clone())));
        let (mut first, mut joints) = (vec![None; mesh.points.len()], BTreeMap::new());
        for (index, link) in (0..).zip(&links) {
            for &node in &link.nodes {
                let first = *first[node as usize].get_or_insert(index);
                if first != index {
                    joints.entry(node).or_insert_with(|| vec![first]).push(index);
                }
            }
        }
        (!joints.is_empty()).then_some(Self { mesh, links, joints })
    }

    /// In words, the cells that can turn while each node's `dirichlet` axes stay.
    fn mechanism(&self, dirichlet: &[[bool; 3]]) -> Option<String> {
        let mut loose = Vec::new();
        for body in connected(self.links.len(), self.joints.values().map(Vec::as_slice)) {
            for links in body.chunks(LINKS_AT_ONCE).filter(|_| body.len() > 1) {
                loose.extend(self.turning(links, links.len() == body.len(), dirichlet));
            }
        }
        let nodes = loose.first()?.nodes.iter().copied();
        let joint = Vec::from_iter(nodes.filter(|node| self.joints.contains_key(node)));
        let cells = Vec::from_iter(loose.iter().flat_map(|link| &link.cells));
        let named =
            cells.iter().take(8).map(|&&cell| self.mesh.cells.id(cell as usize).to_string());
        let named = Vec::from_iter(named).join(", ");
        let subject = match cells.len() {
            1 => format!("cell {named} hangs"),
            ..=8 => format!("cells {named} hang"),
            count => format!("cells {named} and {} more hang", count - 8),
        };
        let (node, place) = (joint[0] as usize, self.mesh.describe_place(&joint[..1]));
        let what =
            if joint.len() == 1 { "node" } else { "an edge or on single nodes, such as node" };
        Some(format!("{subject} on {what} {} at {place}", self.mesh.node_ids[node]))
    }

    /// Those of `links` that can turn against the rest. If they are a whole body, it may float.
    fn turning(&self, links: &[u32], is_whole: bool, dirichlet: &[[bool; 3]]) -> Vec<&Link> {
        let energy = self.energy(links, dirichlet);
        let slack = SLACK + 1e-14 * energy.trace();
        let eigen = energy.symmetric_eigen();
        let free = Vec::from_iter((0..6 * links.len()).filter(|&k| eigen.eigenvalues[k] < slack));
        let motions = eigen.eigenvectors.select_columns(&free);

        let link = |k: usize| &self.links[links[k] as usize];
        let rotations = |k: usize| motions.rows(6 * k + 3, 3) / link(k).radius;
        let floats = is_whole && (0..links.len()).all(|k| motions.rows(6 * k, 6).norm() > STILL);
        let frame = (0..links.len()).rev().max_by_key(|&k| link(k).cells.len()).filter(|_| floats);
        let turn = |k: usize| match frame {
            Some(f) => (rotations(k) - rotations(f)).norm() * link(k).radius.min(link(f).radius),
            None => rotations(k).norm() * link(k).radius,
        };
        (0..links.len()).filter(|&k| turn(k) > STILL).map(link).collect()
    }

    /// The stiffness of unit springs at the supports and joints of `links`, which are sorted.
    fn energy(&self, links: &[u32], dirichlet: &[[bool; 3]]) -> DMatrix<f64> {
        let mut energy = DMatrix::zeros(6 * links.len(), 6 * links.len());
        let mut add = |row: usize, column: usize, node: u32, spring: Mat3| {
            let point = &self.mesh.points[node as usize];
            let [left, right] = [row, column].map(|k| self.links[links[k] as usize].at(point));
            let mut block = energy.fixed_view_mut::<6, 6>(6 * row, 6 * column);
            block += left.tr_mul(&(spring * right));
        };
        for (own, link) in links.iter().enumerate() {
            for &node in &self.links[*link as usize].nodes {
                if dirichlet[node as usize] != [false; 3] {
                    add(
                        own,
                        own,
                        node,
                        Mat3::from_diagonal(&dirichlet[node as usize].map(f64::from).into()),
                    );
                }
                for other in
                    self.joints.get(&node).into_iter().flatten().filter(|&other| other != link)
                {
                    add(own, own, node, Mat3::identity());
                    if let Ok(other) = links.binary_search(other) {
                        add(own, other, node, -Mat3::identity());
                    }
                }
            }
        }
        energy
    }
}
