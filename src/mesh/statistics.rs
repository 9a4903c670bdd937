//! What a mesh is made of, and how well its cells are shaped.

use super::{CellKind, Mesh};
use crate::geometry::{Vec3, bounds};

/// The figures that describe a mesh; those of its groups are the lengths of their lists.
#[derive(Debug, Clone, PartialEq)]
pub struct Statistics {
    pub nodes: usize,
    /// The kinds that occur, and how often.
    pub cells: Vec<(CellKind, usize)>,
    /// The lowest and the highest corner of the bounding box.
    pub bounds: (Vec3, Vec3),
    /// Of [`Mesh::quality`], over the cells.
    pub min_quality: f64,
    pub mean_quality: f64,
    /// The number that the user knows the cell of least quality by.
    pub worst_cell: u64,
}

impl Mesh {
    pub fn statistics(&self) -> Statistics {
        let count = |kind| (kind, self.cells.iter().filter(|cell| cell.0 == kind).count());
        let (mut min_quality, mut sum, mut worst_cell) = (f64::INFINITY, 0.0, 0);
        for cell in 0..self.cells.len() {
            let quality = self.quality(cell);
            sum += quality;
            if quality < min_quality {
                (min_quality, worst_cell) = (quality, self.cells.id(cell));
            }
        }
        Statistics {
            nodes: self.points.len(),
            cells: CellKind::ALL.into_iter().map(count).filter(|&(_, count)| count > 0).collect(),
            bounds: bounds(&self.points),
            min_quality,
            mean_quality: sum / self.cells.len() as f64,
            worst_cell,
        }
    }

    /// The middle of `nodes`, to a ten-thousandth of the mesh's size.
    pub fn describe_place(&self, nodes: &[u32]) -> String {
        let (low, high) = bounds(&self.points);
        let sum: Vec3 = nodes.iter().map(|&node| self.points[node as usize]).sum();

        crate::text::rounded(&(sum / nodes.len() as f64), (high - low).norm())
    }

    /// The scaled Jacobian of a cell's corners: the least volume that the unit vectors along three
    /// edges span. It is 1 for a regular cell, 0 for a flat one and negative for an inverted one.
    pub fn quality(&self, cell: usize) -> f64 {
        self.corner_jacobians(cell).fold(1.0, f64::min)
    }

    pub(super) fn corner_jacobians(&self, cell: usize) -> impl Iterator<Item = f64> + '_ {
        // For each corner its three neighbours, right-handed, and their volume in a regular cell.
        #[rustfmt::skip]
        let (neighbours, regular): (&[[usize; 3]], f64) = match self.cells.kind(cell) {
            CellKind::Tet4 | CellKind::Tet10 => {
                (&[[1, 2, 3], [2, 0, 3], [0, 1, 3], [0, 2, 1]], 0.5f64.sqrt())
            }
            CellKind::Hex8 | CellKind::Hex20 => (&[
                [1, 3, 4], [2, 0, 5], [3, 1, 6], [0, 2, 7],
                [7, 5, 0], [4, 6, 1], [5, 7, 2], [6, 4, 3],
            ], 1.0),
            CellKind::Wedge6 | CellKind::Wedge15 => (&[
                [1, 2, 3], [2, 0, 4], [0, 1, 5], [5, 4, 0], [3, 5, 1], [4, 3, 2],
            ], 0.75f64.sqrt()),
            // Four edges meet at the apex, and the base's corners already judge them.
            CellKind::Pyramid5 | CellKind::Pyramid13 => {
                (&[[1, 3, 4], [2, 0, 4], [3, 1, 4], [0, 2, 4]], 0.5f64.sqrt())
            }
        };
        let nodes = self.cells.nodes(cell);
        let point = move |local: usize| self.points[nodes[local] as usize];
        neighbours.iter().enumerate().map(move |(corner, ends)| {
            let [a, b, c] = ends.map(|end| point(end) - point(corner));
            let volume = a.cross(&b).dot(&c) / (regular * a.norm() * b.norm() * c.norm());
            if volume.is_nan() { 0.0 } else { volume }
        })
    }
}
