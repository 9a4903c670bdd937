//! Nodes, cells and named groups; where they come from and how they are stored.

mod block;
mod bodies;
mod boundary;
mod cell;
mod connected;
pub(crate) mod functions;
mod gmsh_type;
mod meetings;
mod patch;
mod quadric;
pub(crate) mod read;
mod refine;
pub(crate) mod shape;
mod statistics;
#[cfg(test)]
mod tests;
mod topology;
mod write;

pub use block::{Block, level_cells};
pub use bodies::Bodies;
pub use boundary::corner_count;
pub use cell::{CellKind, Cells};
pub use connected::connected;
pub use patch::Patch;
pub use quadric::Quadric;
pub use read::stl::read_stl;
pub use read::{MAX_NODES, read};
pub use write::{face_triangles, stl_loss, write_msh, write_stl};

use crate::geometry::Vec3;

/// MSH has no node sets. This ends the name of a group of points that stands for one.
const NODE_SET: &str = " (node set)";
/// Why the groups of a Gmsh file may have names and no members.
pub const SAVE_ALL: &str =
    "in MSH 2.2, Gmsh's Mesh.SaveAll = 1 empties the groups: set it to 0, or save as MSH 4.1";

/// A side of a cell, numbered as in [`CellKind::faces`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Face {
    pub cell: u32,
    pub side: u8,
}

/// Everything that a file calls by one name. Each list is sorted and has no repeats.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Group {
    pub name: String,
    /// What it may be called too, in an assembly.
    pub aliases: Vec<String>,
    pub cells: Vec<u32>,
    pub faces: Vec<Face>,
    /// Nodes named on their own: node sets, points and lines.
    pub nodes: Vec<u32>,
    /// Whether `nodes` is a node set that only shares its name with `faces`, and lacks nodes of
    /// theirs.
    pub nodes_apart: bool,
    /// Whether the file gives `nodes` as points, and not as lines or a node set.
    pub are_points: bool,
}

impl Group {
    pub fn names(&self) -> impl Iterator<Item = &str> {
        std::iter::once(&self.name).chain(&self.aliases).map(String::as_str)
    }

    pub fn is_empty(&self) -> bool {
        self.cells.is_empty() && self.faces.is_empty() && self.nodes.is_empty()
    }
}

/// A volume mesh. Indices count from zero, and every node belongs to a cell.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Mesh {
    pub points: Vec<Vec3>,
    /// The number that the user knows each node by.
    pub node_ids: Vec<u64>,
    pub cells: Cells,
    pub groups: Vec<Group>,
    /// One for each level above the file's. It pairs each corner that the level has added with each
    /// of the older corners that it lies amid.
    pub levels: Vec<Vec<[u32; 2]>>,
}

impl Mesh {
    /// How many of its edges make one of the file's.
    pub fn fineness(&self) -> f64 {
        (self.levels.len() as f64).exp2()
    }

    /// The coefficients of the shape functions that put the nodes at `points`.
    pub fn coefficients(&self, points: &[Vec3]) -> Vec<Vec3> {
        let mut coefficients = points.to_vec();
        for (kind, nodes) in self.cells.iter() {
            for (&node, edge) in nodes[kind.corners().len()..].iter().zip(kind.midside_edges()) {
                let [a, b] = edge.map(|end| points[nodes[end] as usize]);
                coefficients[node as usize] = 2.0 * points[node as usize] - 0.5 * (a + b);
            }
        }
        coefficients
    }

    /// The nodes of a face, in the order of [`CellKind::faces`].
    pub fn face_nodes(&self, face: Face) -> impl ExactSizeIterator<Item = u32> + Clone + '_ {
        let cell = face.cell as usize;
        let nodes = self.cells.nodes(cell);
        let side = self.cells.kind(cell).faces()[usize::from(face.side)];
        side.iter().map(move |&local| nodes[local])
    }
}
