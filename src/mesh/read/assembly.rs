//! Several meshes as one. No nodes are merged.

use std::collections::{HashMap, HashSet};

use super::draft::MAX_ID;
use super::{Listing, MAX_ELEMENTS, MAX_NODES, MeshFile};
use crate::mesh::{Face, Group, Mesh};
use crate::text::{list, printable};

/// The mesh of all `parts`, whose names differ. A failure is a cause.
pub fn assemble(parts: Vec<(String, MeshFile)>) -> Result<MeshFile, String> {
    let sharers = count_sharers(parts.iter().map(|(_, file)| &file.mesh));
    let sharers = |name: &str| sharers.get(&name.to_lowercase()).copied().unwrap_or(0);
    let (mut mesh, mut notices, mut files) = (Mesh::default(), Vec::new(), Vec::new());
    let (mut raised, mut listing) = (Vec::new(), Listing::default());
    for (name, MeshFile { mesh: mut part, notices: own, files: read, listing: listed }) in parts {
        let name = printable(&name);
        for group in &mut part.groups {
            let qualified = format!("{name}.{}", group.name);
            match sharers(&group.name) {
                1 => group.aliases.push(qualified),
                _ => group.name = qualified,
            }
        }
        if sharers(&name) == 0 {
            let cells = (0..part.cells.len() as u32).collect();
            part.groups.insert(0, Group { name: name.clone(), cells, ..Group::default() });
        }
        let count = part.points.len();
        let [nodes, cells] = mesh.append(part)?;
        listing.append(&listed, count, nodes);
        raised.extend((nodes + cells > 0).then(|| format!("{name}: {nodes} and {cells}")));
        notices.extend(own);
        files.extend(read);
    }
    if !raised.is_empty() {
        let raised = list(raised.iter().map(String::as_str));
        notices.push(format!("the numbers of nodes and of cells are raised, in {raised}"));
    }
    Ok(MeshFile { mesh, notices, files, listing: listing.into() })
}

/// How many of the `meshes` have each group's name, in any letter case.
fn count_sharers<'a>(meshes: impl Iterator<Item = &'a Mesh>) -> HashMap<String, usize> {
    let mut counts = HashMap::new();
    for mesh in meshes {
        let names = HashSet::<_>::from_iter(mesh.groups.iter().map(|g| g.name.to_lowercase()));
        names.into_iter().for_each(|name| *counts.entry(name).or_default() += 1);
    }
    counts
}

impl Mesh {
    /// Returns how far the numbers of the nodes and of the cells of `part` had to be raised, to
    /// follow those here.
    fn append(&mut self, part: Self) -> Result<[u64; 2], String> {
        if self.points.len() + part.points.len() > MAX_NODES
            || self.cells.len() + part.cells.len() > MAX_ELEMENTS
        {
            return Err(format!("the limit is {MAX_NODES} nodes and {MAX_ELEMENTS} elements"));
        }
        let cell_ids = |mesh: &Self| [0, mesh.cells.len() - 1].map(|cell| mesh.cells.id(cell));
        let node_ids = |mesh: &Self| [0, mesh.points.len() - 1].map(|node| mesh.node_ids[node]);
        let offsets = match self.points.is_empty() {
            true => [0; 2],
            false => [
                offset(node_ids(self)[1], node_ids(&part))?,
                offset(cell_ids(self)[1], cell_ids(&part))?,
            ],
        };

        let (first_node, first_cell) = (self.points.len() as u32, self.cells.len() as u32);
        self.points.extend(part.points);
        self.node_ids.extend(part.node_ids.iter().map(|id| id + offsets[0]));
        for (cell, (kind, nodes)) in part.cells.iter().enumerate() {
            let nodes = Vec::from_iter(nodes.iter().map(|node| node + first_node));
            self.cells.push(kind, &nodes, part.cells.id(cell) + offsets[1]);
        }
        for mut group in part.groups {
            group.nodes.iter_mut().for_each(|node| *node += first_node);
            group.cells.iter_mut().for_each(|cell| *cell += first_cell);
            group.faces.iter_mut().for_each(|Face { cell, .. }| *cell += first_cell);
            self.groups.push(group);
        }
        Ok(offsets)
    }
}

/// What to add to the numbers from `first` to `last`, so that they are above `highest`.
fn offset(highest: u64, [first, last]: [u64; 2]) -> Result<u64, String> {
    let offset = if first > highest { 0 } else { highest + u64::from(first == 0) };
    match last + offset {
        ..=MAX_ID => Ok(offset),
        id => Err(format!("a number is raised to {id}, which is over the limit of {MAX_ID}")),
    }
}
