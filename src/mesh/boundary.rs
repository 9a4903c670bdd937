//! Which faces are on the outside.

use super::{Face, Mesh};

/// The corners of a face in rising order, whichever cell it is seen from. A triangle has
/// `u32::MAX` for its fourth.
pub type FaceKey = [u32; 4];

/// The number of corners of a linear or quadratic face with `nodes` nodes.
fn corner_count(nodes: usize) -> usize {
    if nodes.is_multiple_of(3) { 3 } else { 4 }
}

pub fn face_key(corners: impl IntoIterator<Item = u32>) -> FaceKey {
    let mut key = [u32::MAX; 4];
    for (slot, corner) in key.iter_mut().zip(corners) {
        *slot = corner;
    }
    key.sort_unstable();
    key
}

impl Mesh {
    /// The faces that only one cell has, sorted.
    pub fn boundary_faces(&self) -> Vec<Face> {
        unshared(self.keyed_faces(|_| true))
    }

    /// The boundary faces whose nodes are all among `nodes`, sorted.
    pub fn boundary_faces_on(&self, nodes: &[u32]) -> Vec<Face> {
        let mut chosen = vec![false; self.points.len()];
        for &node in nodes {
            chosen[node as usize] = true;
        }
        let mut faces = unshared(self.keyed_faces(|node| chosen[node as usize]));
        faces.retain(|&face| self.face_nodes(face).all(|node| chosen[node as usize]));
        faces
    }

    /// The nodes of `faces`, each once and in rising order.
    pub fn nodes_of(&self, faces: &[Face]) -> Vec<u32> {
        let mut nodes: Vec<u32> = faces.iter().flat_map(|&face| self.face_nodes(face)).collect();
        nodes.sort_unstable();
        nodes.dedup();
        nodes
    }

    /// The corners of a face, anticlockwise as seen from outside its cell.
    fn face_corners(&self, face: Face) -> impl Iterator<Item = u32> + Clone + '_ {
        let nodes = self.face_nodes(face);
        let corners = corner_count(nodes.len());
        nodes.take(corners)
    }

    /// The corner that follows `corner` around a face, which tells the way that the face turns.
    pub(super) fn corner_after(&self, face: Face, corner: u32) -> Option<u32> {
        let corners = self.face_corners(face);
        corners.clone().chain(corners).skip_while(|&node| node != corner).nth(1)
    }

    /// The sides of cells whose corners are all `chosen`, sorted so that those that meet are
    /// neighbours.
    pub(super) fn keyed_faces(&self, chosen: impl Fn(u32) -> bool) -> Vec<(FaceKey, Face)> {
        let mut keyed = Vec::new();
        for (cell, (kind, nodes)) in (0..).zip(self.cells.iter()) {
            if !nodes.iter().any(|&node| chosen(node)) {
                continue;
            }
            for face in (0..kind.faces().len() as u8).map(|side| Face { cell, side }) {
                if self.face_corners(face).all(&chosen) {
                    keyed.push((face_key(self.face_corners(face)), face));
                }
            }
        }
        keyed.sort_unstable();
        keyed
    }
}

fn unshared(keyed: Vec<(FaceKey, Face)>) -> Vec<Face> {
    let alone = keyed.chunk_by(|a, b| a.0 == b.0).filter(|sides| sides.len() == 1);
    let mut faces: Vec<Face> = alone.map(|sides| sides[0].1).collect();
    faces.sort_unstable();
    faces
}
