//! The connected bodies of a mesh, and what to call them.

use super::Mesh;
use crate::text::quote;

pub struct Bodies<'a> {
    mesh: &'a Mesh,
    /// For each body, the volume group that is most like it, if they share more than half of the cells that
    /// either has.
    pub names: Vec<Option<&'a str>>,
    /// For each body, its first cell.
    pub first_cells: Vec<u32>,
    /// For each node, an index into `names`.
    pub of_node: Vec<u32>,
}

impl<'a> Bodies<'a> {
    pub fn of(mesh: &'a Mesh) -> Self {
        let pieces = mesh.pieces();
        let mut bodies = Self {
            mesh,
            names: vec![None; pieces.len()],
            first_cells: vec![0; pieces.len()],
            of_node: vec![0; mesh.points.len()],
        };
        for (body, nodes) in (0..).zip(&pieces) {
            nodes.iter().for_each(|&node| bodies.of_node[node as usize] = body);
        }
        for cell in (0..mesh.cells.len() as u32).rev() {
            let body = bodies.of_cell(cell);
            bodies.first_cells[body] = cell;
        }
        let sizes = bodies.tally(0..mesh.cells.len() as u32);
        let mut best = vec![0.5; pieces.len()];
        for group in mesh.groups.iter().filter(|group| !group.cells.is_empty()) {
            for (body, shared) in bodies.tally(group.cells.iter().copied()).into_iter().enumerate()
            {
                let likeness = shared / (sizes[body] + group.cells.len() as f64 - shared);
                if likeness > best[body] {
                    (best[body], bodies.names[body]) = (likeness, Some(group.name.as_str()));
                }
            }
        }
        bodies
    }

    /// How many of some `cells` each body has.
    fn tally(&self, cells: impl Iterator<Item = u32>) -> Vec<f64> {
        let mut tally = vec![0.0; self.names.len()];
        cells.for_each(|cell| tally[self.of_cell(cell)] += 1.0);
        tally
    }

    pub fn of_cell(&self, cell: u32) -> usize {
        self.of_node[self.mesh.cells.nodes(cell as usize)[0] as usize] as usize
    }

    /// What a table calls the body that has a `cell`.
    pub fn name(&self, cell: u32) -> String {
        let body = self.of_cell(cell);
        self.names[body].map_or_else(|| format!("body {}", body + 1), String::from)
    }

    /// What a message calls the body that has a `cell`.
    pub fn describe(&self, cell: u32) -> String {
        self.names[self.of_cell(cell)].map_or_else(
            || {
                format!(
                    "the body of cell {}",
                    self.mesh.cells.id(self.first_cells[self.of_cell(cell)] as usize)
                )
            },
            |name| format!("the body {}", quote(name)),
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::mesh::{CellKind, Group};

    /// Chains of cells of these lengths. Only their nodes' numbers make sense.
    fn chains(lengths: &[u32]) -> Mesh {
        let mut mesh = Mesh::default();
        for &length in lengths {
            let first = mesh.points.len() as u32;
            mesh.points.resize((first + length + 3) as usize, Default::default());
            for node in first..first + length {
                mesh.cells.push(CellKind::Tet4, &[node, node + 1, node + 2, node + 3], 0);
            }
        }
        mesh
    }

    #[test]
    fn a_body_takes_the_name_of_the_group_most_like_it() {
        let mut mesh = chains(&[4, 4, 4]);
        let groups = [("all", 0..12), ("core", 0..3), ("hub", 0..4), ("pin", 5..9)];
        mesh.groups = Vec::from(groups.map(|(name, cells)| Group {
            name: name.into(),
            cells: cells.collect(),
            ..Group::default()
        }));
        assert_eq!(Bodies::of(&mesh).names, [Some("hub"), Some("pin"), None]);
    }
}
