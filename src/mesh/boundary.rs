//! Which faces are on the outside.

use rayon::prelude::*;

use super::{Face, Mesh};
use crate::backend::Pattern;

/// The corners of a face in rising order, whichever cell it is seen from. A triangle has
/// `u32::MAX` for its fourth.
pub type FaceKey = [u32; 4];

/// The number of corners of a linear or quadratic face with `nodes` nodes.
pub fn corner_count(nodes: usize) -> usize {
    if nodes.is_multiple_of(3) { 3 } else { 4 }
}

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
        self.meetings(|_| true, |sides| wanted(sides[0].1, sides.get(1)?.1).then_some(sides[0].1))
    }

    /// The faces that bound each region of cells with one `value`, sorted. An inner one comes from
    /// both sides. Cells that share only the corners of a face are apart there.
    pub fn faces_around<T: PartialEq>(&self, value: impl Fn(u32) -> T + Sync) -> Vec<Face> {
        let bounding = |sides: &[(FaceKey, Face)]| match *sides {
            [(_, a), (_, b)] if value(a.cell) == value(b.cell) && self.conform(a, b) => None,
            _ => Some(Vec::from_iter(sides.iter().map(|side| side.1))),
        };
        let mut faces = self.meetings(|_| true, bounding).concat();
        faces.par_sort_unstable();
        faces
    }

    /// Whether two sides with the same corners share their other nodes too.
    pub(super) fn conform(&self, first: Face, second: Face) -> bool {
        let (mut own, other) = (self.face_nodes(first), self.face_nodes(second));
        own.len() == other.len()
            && (own.len() <= 4 || own.all(|node| other.clone().any(|o| o == node)))
    }

    /// The boundary faces whose nodes are all among `nodes`, sorted.
    pub fn boundary_faces_on(&self, nodes: &[u32]) -> Vec<Face> {
        let mut chosen = vec![false; self.points.len()];
        for &node in nodes {
            chosen[node as usize] = true;
        }
        let is_chosen = |node: u32| chosen[node as usize];
        let mut faces = self.meetings(is_chosen, |sides| (sides.len() == 1).then_some(sides[0].1));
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
    fn face_corners(&self, face: Face) -> impl Iterator<Item = u32> + Clone + '_ {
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

    /// What `judge` says of each set of cells' sides that have the same corners, all of them
    /// `chosen`. The sets come in the order of their keys, and the sides in each are sorted.
    pub(super) fn meetings<T: Send>(
        &self,
        chosen: impl Fn(u32) -> bool + Sync,
        judge: impl Fn(&[(FaceKey, Face)]) -> Option<T> + Sync,
    ) -> Vec<T> {
        let verdicts = self.gather(chosen, |own: &mut Vec<T>, sides| own.extend(judge(sides)));
        verdicts.into_iter().flatten().collect()
    }

    /// The same sets, which each task may `note` in a state of its own.
    pub(super) fn gather<T: Default + Send>(
        &self,
        chosen: impl Fn(u32) -> bool + Sync,
        note: impl Fn(&mut T, &[(FaceKey, Face)]) + Sync,
    ) -> Vec<T> {
        let corners = self.cells.iter().map(|(kind, nodes)| {
            nodes[..kind.corners().len()].iter().copied().filter(|&node| chosen(node))
        });
        let around = Pattern::inverse(self.points.len(), corners);
        // Each set is found at its lowest corner.
        let at_node = |(mut state, mut cells, mut sides): (T, Vec<_>, Vec<_>), node| {
            // A bit for each corner that is this node, and for each that rules a side out. With no
            // branch in this pass, the cells' fetches from memory overlap.
            let marked = |&cell: &u32| {
                let (kind, nodes) =
                    (self.cells.kind(cell as usize), self.cells.nodes(cell as usize));
                let (mut own, mut barred) = (0u32, 0u32);
                for (local, &other) in nodes[..kind.corners().len()].iter().enumerate() {
                    own |= u32::from(other == node) << local;
                    barred |= u32::from((other < node) | !chosen(other)) << local;
                }
                (cell, kind, nodes, own, barred)
            };
            cells.extend(around.row(node as usize).iter().map(marked));
            sides.clear();
            for (cell, kind, nodes, own, barred) in cells.drain(..) {
                for (side, locals) in (0..).zip(kind.faces()) {
                    let corners = &locals[..corner_count(locals.len())];
                    let bits: u32 = corners.iter().map(|local| 1 << local).sum();
                    if (bits & own != 0) & (bits & barred == 0) {
                        let key = face_key(corners.iter().map(|&local| nodes[local]));
                        sides.push((key, Face { cell, side }));
                    }
                }
            }
            // The first corner is the same in all.
            sides.sort_unstable_by_key(|&([_, a, b, c], face): &(FaceKey, Face)| {
                let rest = [a, b, c, face.cell].map(u128::from);
                (rest[0] << 96 | rest[1] << 64 | rest[2] << 32 | rest[3], face.side)
            });
            sides.chunk_by(|a, b| a.0 == b.0).for_each(|own| note(&mut state, own));
            (state, cells, sides)
        };
        let nodes = (0..self.points.len() as u32).into_par_iter();
        nodes.fold(Default::default, at_node).map(|(state, ..)| state).collect()
    }
}
