//! A box of trilinear hexahedra.

use super::{CellKind, Face, Group, Mesh};
use crate::geometry::Vec3;

/// The paper's cell counts along x, y and z.
pub fn level_cells(level: u32) -> [usize; 3] {
    [4.0, 2.0, 2.0].map(|base: f64| (base * (f64::from(level) / 2.0).exp2()).ceil() as usize)
}

/// A box with a corner at the origin.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Block {
    pub size: [f64; 3],
    pub cells: [usize; 3],
}

impl Block {
    /// The mesh, with a group for each of the six sides.
    pub fn mesh(&self) -> Mesh {
        let grid = |[nx, ny, nz]: [usize; 3]| {
            (0..nx).flat_map(move |i| (0..ny).flat_map(move |j| (0..nz).map(move |k| [i, j, k])))
        };
        let counts = self.cells.map(|n| n + 1);
        let mut mesh = Mesh {
            points: grid(counts)
                .map(|at| {
                    Vec3::from_fn(|d, _| self.size[d] * (at[d] as f64 / self.cells[d] as f64))
                })
                .collect(),
            groups: ["left", "right", "front", "back", "bottom", "top"]
                .map(|name| Group { name: name.into(), ..Group::default() })
                .into(),
            ..Mesh::default()
        };
        mesh.node_ids = (1..=mesh.points.len() as u64).collect();
        for (cell, at) in (0u32..).zip(grid(self.cells)) {
            let nodes: [u32; 8] = std::array::from_fn(|local| {
                let corner = CellKind::Hex8.corners()[local];
                let [i, j, k] = [0, 1, 2].map(|d| at[d] + usize::from(corner[d] > 0.0));
                ((i * counts[1] + j) * counts[2] + k) as u32
            });
            mesh.cells.push(CellKind::Hex8, &nodes, u64::from(cell) + 1);
            for (axis, [low, high]) in [[5, 3], [2, 4], [0, 1]].into_iter().enumerate() {
                if at[axis] == 0 {
                    mesh.groups[2 * axis].faces.push(Face { cell, side: low });
                }
                if at[axis] + 1 == self.cells[axis] {
                    mesh.groups[2 * axis + 1].faces.push(Face { cell, side: high });
                }
            }
        }
        mesh
    }
}
