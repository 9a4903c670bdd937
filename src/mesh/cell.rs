//! The kinds of cell, with Gmsh's node order, and a compact list of them.

/// A kind of volume cell. Corners come first, then one node on each edge of a quadratic cell.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum CellKind {
    /// A tetrahedron of 4 nodes.
    Tet4,
    /// A tetrahedron of 10 nodes.
    Tet10,
    /// A hexahedron of 8 nodes.
    Hex8,
    /// A hexahedron of 20 nodes.
    Hex20,
    /// A wedge of 6 nodes.
    Wedge6,
    /// A wedge of 15 nodes.
    Wedge15,
    /// A pyramid of 5 nodes.
    Pyramid5,
    /// A pyramid of 13 nodes.
    Pyramid13,
}

impl CellKind {
    pub(crate) const ALL: [Self; 8] = [
        Self::Tet4,
        Self::Tet10,
        Self::Hex8,
        Self::Hex20,
        Self::Wedge6,
        Self::Wedge15,
        Self::Pyramid5,
        Self::Pyramid13,
    ];

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Tet4 => "tet4",
            Self::Tet10 => "tet10",
            Self::Hex8 => "hex8",
            Self::Hex20 => "hex20",
            Self::Wedge6 => "wedge6",
            Self::Wedge15 => "wedge15",
            Self::Pyramid5 => "pyramid5",
            Self::Pyramid13 => "pyramid13",
        }
    }

    #[inline]
    pub(crate) fn node_count(self) -> usize {
        self.corners().len() + self.midside_edges().len()
    }

    /// The corners of the reference cell.
    #[rustfmt::skip]
    #[inline]
    pub(crate) fn corners(self) -> &'static [[f64; 3]] {
        match self {
            Self::Tet4 | Self::Tet10 => &[[0., 0., 0.], [1., 0., 0.], [0., 1., 0.], [0., 0., 1.]],
            Self::Hex8 | Self::Hex20 => &[
                [-1., -1., -1.], [1., -1., -1.], [1., 1., -1.], [-1., 1., -1.],
                [-1., -1., 1.], [1., -1., 1.], [1., 1., 1.], [-1., 1., 1.],
            ],
            Self::Wedge6 | Self::Wedge15 => &[
                [0., 0., -1.], [1., 0., -1.], [0., 1., -1.],
                [0., 0., 1.], [1., 0., 1.], [0., 1., 1.],
            ],
            Self::Pyramid5 | Self::Pyramid13 => &[
                [-1., -1., 0.], [1., -1., 0.], [1., 1., 0.], [-1., 1., 0.], [0., 0., 1.],
            ],
        }
    }

    /// For each node after the corners, the two corners that it lies between.
    #[rustfmt::skip]
    #[inline]
    pub(crate) fn midside_edges(self) -> &'static [[usize; 2]] {
        match self {
            Self::Tet10 => &[[0, 1], [1, 2], [2, 0], [3, 0], [3, 2], [3, 1]],
            Self::Hex20 => &[
                [0, 1], [0, 3], [0, 4], [1, 2], [1, 5], [2, 3],
                [2, 6], [3, 7], [4, 5], [4, 7], [5, 6], [6, 7],
            ],
            Self::Wedge15 => &[
                [0, 1], [0, 2], [0, 3], [1, 2], [1, 4], [2, 5], [3, 4], [3, 5], [4, 5],
            ],
            Self::Pyramid13 => &[[0, 1], [0, 3], [0, 4], [1, 2], [1, 4], [2, 3], [2, 4], [3, 4]],
            Self::Tet4 | Self::Hex8 | Self::Wedge6 | Self::Pyramid5 => &[],
        }
    }

    /// The nodes of each side: corners anticlockwise as seen from outside, then the midside
    /// nodes in the same order, starting between the first two corners.
    #[rustfmt::skip]
    #[inline]
    pub(crate) fn faces(self) -> &'static [&'static [usize]] {
        match self {
            Self::Tet4 => &[&[0, 2, 1], &[0, 1, 3], &[1, 2, 3], &[0, 3, 2]],
            Self::Tet10 => &[
                &[0, 2, 1, 6, 5, 4], &[0, 1, 3, 4, 9, 7], &[1, 2, 3, 5, 8, 9], &[0, 3, 2, 7, 8, 6],
            ],
            Self::Hex8 => &[
                &[0, 3, 2, 1], &[4, 5, 6, 7], &[0, 1, 5, 4],
                &[1, 2, 6, 5], &[2, 3, 7, 6], &[3, 0, 4, 7],
            ],
            Self::Hex20 => &[
                &[0, 3, 2, 1, 9, 13, 11, 8], &[4, 5, 6, 7, 16, 18, 19, 17],
                &[0, 1, 5, 4, 8, 12, 16, 10], &[1, 2, 6, 5, 11, 14, 18, 12],
                &[2, 3, 7, 6, 13, 15, 19, 14], &[3, 0, 4, 7, 9, 10, 17, 15],
            ],
            Self::Wedge6 => &[&[0, 2, 1], &[3, 4, 5], &[0, 1, 4, 3], &[1, 2, 5, 4], &[2, 0, 3, 5]],
            Self::Wedge15 => &[
                &[0, 2, 1, 7, 9, 6], &[3, 4, 5, 12, 14, 13], &[0, 1, 4, 3, 6, 10, 12, 8],
                &[1, 2, 5, 4, 9, 11, 14, 10], &[2, 0, 3, 5, 7, 8, 13, 11],
            ],
            Self::Pyramid5 => &[&[0, 3, 2, 1], &[0, 1, 4], &[1, 2, 4], &[2, 3, 4], &[3, 0, 4]],
            Self::Pyramid13 => &[
                &[0, 3, 2, 1, 6, 10, 8, 5], &[0, 1, 4, 5, 9, 7], &[1, 2, 4, 8, 11, 9],
                &[2, 3, 4, 10, 12, 11], &[3, 0, 4, 6, 7, 12],
            ],
        }
    }
}

/// Cells of mixed kinds.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Cells {
    kinds: Vec<CellKind>,
    starts: Vec<usize>,
    nodes: Vec<u32>,
    ids: Vec<u64>,
    pub(super) topology: super::topology::Kept,
}

impl Cells {
    /// Adds a cell that the user knows by the number `id`.
    pub fn push(&mut self, kind: CellKind, nodes: &[u32], id: u64) {
        assert_eq!(nodes.len(), kind.node_count());
        self.kinds.push(kind);
        self.starts.push(self.nodes.len());
        self.nodes.extend_from_slice(nodes);
        self.ids.push(id);
        self.topology = Default::default();
    }

    pub fn len(&self) -> usize {
        self.kinds.len()
    }

    #[inline]
    pub fn kind(&self, cell: usize) -> CellKind {
        self.kinds[cell]
    }

    #[inline]
    pub fn nodes(&self, cell: usize) -> &[u32] {
        &self.nodes[self.starts[cell]..][..self.kinds[cell].node_count()]
    }

    pub fn id(&self, cell: usize) -> u64 {
        self.ids[cell]
    }

    pub fn iter(&self) -> impl ExactSizeIterator<Item = (CellKind, &[u32])> + Clone {
        (0..self.len()).map(|cell| (self.kind(cell), self.nodes(cell)))
    }
}
