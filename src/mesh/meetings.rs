//! Where the sides of cells meet: each is filed under its lowest corner, and those files are sorted.

use std::ops::Range;

use rayon::prelude::*;

use super::boundary::{corner_count, face_key};
use super::{Face, Mesh};

/// The most threads that file sides, since each keeps a number for every node.
const MOST_SHARES: usize = 8;

/// A side of a cell. From the highest bit down: its corners but the lowest, rising, in 30 bits each; its
/// cell in 32; its number there in 3; and in 2, which of those corners follows the lowest.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Side(u128);

impl Side {
    pub fn face(self) -> Face {
        Face { cell: (self.0 >> 5) as u32, side: (self.0 >> 2 & 7) as u8 }
    }

    /// Whether it runs the same way around as an `other` with the same corners.
    pub fn turns_like(self, other: Self) -> bool {
        self.0 & 3 == other.0 & 3
    }

    fn meets(&self, other: &Self) -> bool {
        self.0 >> 37 == other.0 >> 37
    }

    /// With its lowest corner. A triangle's fourth is `u32::MAX`.
    #[inline(always)]
    fn new(face: Face, ring: [u32; 4], corners: usize) -> (u32, Self) {
        let [lowest, a, b, c] = face_key(ring);
        let after = |k: usize| u32::from(ring[k] == lowest) * ring[(k + 1) % corners];
        let next = (0..corners).map(after).fold(0, u32::max);
        let turn = u128::from(next > a) + u128::from(next > b);
        let [a, b, c] = [a, b, c].map(|corner| u128::from(corner & (u32::MAX >> 2)));
        let place = u128::from(face.cell) << 3 | u128::from(face.side);
        (lowest, Self(a << 97 | b << 67 | c << 37 | place << 2 | turn))
    }
}

impl Mesh {
    /// What `judge` says of each set of cells' sides that have the same corners, all of them
    /// `chosen`. The sets come in the order of their keys, and the sides in each are sorted.
    pub(super) fn meetings<T: Send>(
        &self,
        chosen: impl Fn(u32) -> bool + Sync,
        judge: impl Fn(&[Side]) -> Option<T> + Sync,
    ) -> Vec<T> {
        let verdicts = self.gather(chosen, |own: &mut Vec<T>, sides| own.extend(judge(sides)));
        verdicts.into_iter().flatten().collect()
    }

    /// The same sets, which each task may `note` in a state of its own.
    pub(super) fn gather<T: Default + Send>(
        &self,
        chosen: impl Fn(u32) -> bool + Sync,
        note: impl Fn(&mut T, &[Side]) + Sync,
    ) -> Vec<T> {
        let count = rayon::current_num_threads().min(MOST_SHARES);
        let border = |share: usize| self.cells.len() * share / count;
        let file = |share: usize| self.file(border(share)..border(share + 1), &chosen);
        let files: Vec<_> = (0..count).into_par_iter().map(file).collect();
        let at_node = |(mut state, mut own): (T, Vec<Side>), node: usize| {
            own.clear();
            files
                .iter()
                .for_each(|(starts, sides)| own.extend(&sides[starts[node]..starts[node + 1]]));
            own.sort_unstable();
            own.chunk_by(Side::meets).for_each(|sides| note(&mut state, sides));
            (state, own)
        };
        let nodes = (0..self.points.len()).into_par_iter();
        nodes.fold(Default::default, at_node).map(|(state, _)| state).collect()
    }

    /// The sides of `cells` by their lowest corners, after where each node's start.
    fn file(&self, cells: Range<usize>, chosen: impl Fn(u32) -> bool) -> (Vec<usize>, Vec<Side>) {
        let may_have_side = |&cell: &usize| {
            let corners = &self.cells.nodes(cell)[..self.cells.kind(cell).corners().len()];
            corners.iter().filter(|&&node| chosen(node)).count() >= 3
        };
        let cells = Vec::from_iter(cells.filter(may_have_side));
        // While the sides are filed, each node's start moves from one entry on to its own end.
        let mut starts = vec![0; self.points.len() + 2];
        self.each_side(&cells, &chosen, |lowest, _| starts[lowest + 2] += 1);
        (1..starts.len()).for_each(|node| starts[node] += starts[node - 1]);
        let mut sides = vec![Side::default(); starts[starts.len() - 1]];
        self.each_side(&cells, &chosen, |lowest, side| {
            sides[starts[lowest + 1]] = side;
            starts[lowest + 1] += 1;
        });
        (starts, sides)
    }

    #[inline(always)]
    fn each_side(
        &self,
        cells: &[usize],
        chosen: impl Fn(u32) -> bool,
        mut visit: impl FnMut(usize, Side),
    ) {
        for &cell in cells {
            let nodes = self.cells.nodes(cell);
            for (side, locals) in (0..).zip(self.cells.kind(cell).faces()) {
                let (face, at) = (Face { cell: cell as u32, side }, |k: usize| nodes[locals[k]]);
                let corners = corner_count(locals.len());
                if (0..corners).map(at).all(&chosen) {
                    let (lowest, side) = match corners {
                        3 => Side::new(face, [at(0), at(1), at(2), u32::MAX], 3),
                        _ => Side::new(face, [at(0), at(1), at(2), at(3)], 4),
                    };
                    visit(lowest as usize, side);
                }
            }
        }
    }
}
