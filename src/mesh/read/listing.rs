//! The order in which a file lists its nodes, which need not be that of their numbers.

use crate::geometry::Vec3;

#[derive(Debug, Clone, Default)]
pub struct Listing {
    /// For the first nodes of the mesh, how many come before each in the file.
    places: Vec<u32>,
    /// The number and the position of each node that no cell has, in the file's order.
    pub unused: Vec<(u64, Vec3)>,
}

impl Listing {
    /// `node_of` has the mesh's index for each of the file's `nodes`.
    pub(super) fn new(nodes: &[(u64, Vec3)], node_of: &[Option<u32>]) -> Self {
        let mut listing =
            Self { places: vec![0; node_of.iter().flatten().count()], unused: Vec::new() };
        for ((place, own), node) in (0..).zip(nodes).zip(node_of) {
            match node {
                Some(node) => listing.places[*node as usize] = place,
                None => listing.unused.push(*own),
            }
        }
        listing
    }

    /// Those of so many `nodes`. The ones that the file does not have come last.
    pub fn places(&self, nodes: usize) -> impl Iterator<Item = u32> {
        self.places.iter().copied().chain(self.len()..).take(nodes)
    }

    /// Goes on with that of a part of so many `nodes`, whose numbers are `raised`.
    pub(super) fn append(&mut self, part: &Self, nodes: usize, raised: u64) {
        let before = self.len();
        self.places.extend(part.places(nodes).map(|place| before + place));
        self.unused.extend(part.unused.iter().map(|&(number, point)| (number + raised, point)));
    }

    fn len(&self) -> u32 {
        (self.places.len() + self.unused.len()) as u32
    }
}
