//! Which faces are on the outside.

use rayon::prelude::*;

use super::meetings::Side;
use super::{Face, Mesh};

/// The corners of a face in rising order, whichever cell it is seen from. A triangle has
/// `u32::MAX` for its fourth.
pub type FaceKey = [u32; 4];

/// The number of corners of a linear or quadratic face with `nodes` nodes.
pub fn corner_count(nodes: usize) -> usize {
    if nodes.is_multiple_of(3) { 3 } else { 4 }
}

#[inline(always)]
pub fn face_key(corners: impl IntoIterator<Item = u32>) -> FaceKey {
    let mut key = [u32::MAX; 4];
    for (slot, corner) in key.iter_mut().zip(corners) {
        *slot = corner;
    }
    for [a, b] in [[0, 1], [2, 3], [0, 2], [1, 3], [1, 2]] {
        (key[a], key[b]) = (key[a].min(key[b]), key[a].max(key[b]));
    }
    key
}

impl Mesh {
    /// The faces that only one cell has, sorted.
    pub fn boundary_faces(&self) -> Vec<Face> {
        self.topology().boundary.clone()
    }

    /// The first side of each face whose two sides are `wanted`.
    pub fn inner_faces(&self, wanted: impl Fn(Face, Face) -> bool + Sync) -> Vec<Face> {
        self.meetings(
            |_| true,
            |sides| wanted(sides[0].face(), sides.get(1)?.face()).then_some(sides[0].face()),
        )
    }

    /// The faces that bound each region of cells with one `value`, sorted. An inner one comes from
    /// both sides. Cells that share only the corners of a face are apart there.
    pub fn faces_around<T: PartialEq>(&self, value: impl Fn(u32) -> T + Sync) -> Vec<Face> {
        let is_inner = |a: Face, b: Face| value(a.cell) == value(b.cell) && self.conform(a, b);
        let bounding = |sides: &[Side]| match *sides {
            [a, b] if is_inner(a.face(), b.face()) => None,
            _ => Some(Vec::from_iter(sides.iter().map(|side| side.face()))),
        };
        let mut faces = self.meetings(|_| true, bounding).concat();
        faces.par_sort_unstable();
        faces
    }

    /// Whether two sides with the same corners share their other nodes too.
    pub(super) fn conform(&self, first: Face, second: Face) -> bool {
        let [(own, cell), (other, neighbour)] = [first, second].map(|Face { cell, side }| {
            let cell = cell as usize;
            (self.cells.kind(cell).faces()[usize::from(side)], cell)
        });
        let midsides = |locals: &[usize], cell: usize| {
            let nodes = self.cells.nodes(cell);
            face_key(locals[corner_count(locals.len())..].iter().map(|&local| nodes[local]))
        };
        own.len() == other.len()
            && (own.len() <= 4 || midsides(own, cell) == midsides(other, neighbour))
    }

    /// The boundary faces whose nodes are all among `nodes`, sorted.
    pub fn boundary_faces_on(&self, nodes: &[u32]) -> Vec<Face> {
        let mut chosen = vec![false; self.points.len()];
        for &node in nodes {
            chosen[node as usize] = true;
        }
        let is_chosen = |node: u32| chosen[node as usize];
        let mut faces =
            self.meetings(is_chosen, |sides| (sides.len() == 1).then_some(sides[0].face()));
        faces.retain(|&face| self.face_nodes(face).all(is_chosen));
        faces.par_sort_unstable();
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
    pub(super) fn face_corners(&self, face: Face) -> impl Iterator<Item = u32> + Clone + '_ {
        let nodes = self.face_nodes(face);
        let corners = corner_count(nodes.len());
        nodes.take(corners)
    }

    /// The corner that follows `corner` around a face, which tells the way that the face turns.
    pub(super) fn corner_after(&self, face: Face, corner: u32) -> Option<u32> {
        let mut corners = self.face_corners(face);
        let first = corners.clone().next();
        corners.find(|&node| node == corner).and_then(|_| corners.next().or(first))
    }
}
