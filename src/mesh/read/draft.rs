//! What a file says, before it is sorted into a mesh.

use std::borrow::Cow;
use std::hash::BuildHasher;
use std::ops::Range;
use std::path::PathBuf;

use rayon::prelude::*;

use super::groups::{Set, Surface, groups};
use super::{Listing, MAX_ELEMENTS, MAX_NODES, MeshFile, check, collapsed};
use crate::geometry::Vec3;
use crate::mesh::{CellKind, Mesh};
use crate::{Error, Result};

/// The largest number of a node or an element, which every program can hold exactly.
pub const MAX_ID: u64 = 1 << 53;
/// A file may expand, by instances, ranges and sets of sets, to this many entries and
/// `ENTRIES_PER_BYTE` more for each of its bytes.
const FREE_ENTRIES: usize = 20_000_000;
const ENTRIES_PER_BYTE: usize = 16;

/// What an element is good for. Only cells have stiffness; the others name parts of them.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Shape {
    Cell(CellKind),
    Surface {
        corners: usize,
    },
    /// A point or a line.
    Nodes,
}

struct Element {
    shape: Shape,
    id: u64,
    nodes: Range<usize>,
}

/// Nodes, elements and sets. A failure here is a cause, for which the reader knows the place.
#[derive(Default)]
pub struct Draft {
    nodes: Vec<(u64, Vec3)>,
    elements: Vec<Element>,
    connectivity: Vec<u32>,
    allowance: usize,
    pub sets: Vec<Set>,
    pub surfaces: Vec<Surface>,
    pub notices: Vec<String>,
    /// Whether nodes of no cell have a use.
    pub has_references: bool,
    /// Once it is finished: where its nodes and its elements are in the mesh.
    pub node_of: Vec<Option<u32>>,
    pub cell_of: Vec<Option<u32>>,
}

impl Draft {
    pub fn for_file_of(bytes: usize) -> Self {
        let allowance = bytes.saturating_mul(ENTRIES_PER_BYTE).saturating_add(FREE_ENTRIES);
        Self { allowance, ..Self::default() }
    }

    /// Accounts for `entries` before they are made, which keeps reading linear in the file's size.
    pub fn spend(&mut self, entries: usize) -> Result<(), String> {
        self.allowance = self.afford(entries)?;
        Ok(())
    }

    /// What would be left after `entries` more.
    pub fn afford(&self, entries: usize) -> Result<usize, String> {
        self.allowance.checked_sub(entries).ok_or_else(|| {
            format!(
                "sets and instances expand the file beyond the limit of {FREE_ENTRIES} entries \
                 and {ENTRIES_PER_BYTE} for each byte"
            )
        })
    }

    pub fn add_node(&mut self, id: u64, point: Vec3) -> Result<u32, String> {
        if !point.iter().all(|x| x.abs() < 1e100) {
            return Err(format!("node {id} has a coordinate that is not finite, or is absurd"));
        }
        let index = next_index("node", id, self.nodes.len(), MAX_NODES)?;
        self.nodes.push((id, point));
        Ok(index)
    }

    pub fn reserve(&mut self, elements: usize) {
        self.elements.reserve(elements);
    }

    /// A cell may have nodes in its faces and its centre after those of its kind.
    pub fn add_element(&mut self, shape: Shape, id: u64, nodes: &[u32]) -> Result<u32, String> {
        let index = next_index("element", id, self.elements.len(), MAX_ELEMENTS)?;
        let start = self.connectivity.len();
        self.connectivity.extend_from_slice(nodes);
        self.elements.push(Element { shape, id, nodes: start..self.connectivity.len() });
        Ok(index)
    }

    pub fn point(&self, node: u32) -> Vec3 {
        self.nodes[node as usize].1
    }

    pub fn node_id(&self, node: u32) -> u64 {
        self.nodes[node as usize].0
    }

    pub fn elements(&self) -> Range<u32> {
        0..self.elements.len() as u32
    }

    pub fn element(&self, element: u32) -> (Shape, &[u32]) {
        let element = &self.elements[element as usize];
        (element.shape, &self.connectivity[element.nodes.clone()])
    }

    /// The mesh, with nodes and cells in the order of their numbers. `files` starts with its own.
    pub fn finish(&mut self, files: Vec<PathBuf>) -> Result<MeshFile> {
        let path = files[0].display();
        let mut mesh = Mesh::default();
        let node_of = self.place_nodes(&mut mesh);
        let cell_of = self.place_cells(&mut mesh, &node_of);
        let found = check::check(&mesh).map_err(|cause| Error::Input(cause).at(&path))?;
        self.notices.extend(found);
        let (groups, notices) = groups(self, &mesh, &node_of, &cell_of)
            .map_err(|cause| Error::Input(cause).at(&path))?;
        mesh.groups = groups;
        self.notices.extend(notices);
        let notices = self.notices.iter().map(|notice| format!("{path}: {notice}")).collect();
        let listing = Listing::new(&self.nodes, &node_of).into();
        (self.node_of, self.cell_of) = (node_of, cell_of);
        Ok(MeshFile { mesh, notices, files, listing })
    }

    fn cells(&self) -> impl Iterator<Item = (u32, CellKind, &[u32])> {
        self.elements().filter_map(|index| match self.element(index) {
            (Shape::Cell(kind), nodes) => Some((index, kind, nodes)),
            _ => None,
        })
    }

    /// Gives the mesh the nodes that cells use, and returns where each of the draft's went.
    fn place_nodes(&mut self, mesh: &mut Mesh) -> Vec<Option<u32>> {
        let mut node_of = vec![None; self.nodes.len()];
        let mut is_known = vec![false; self.nodes.len()];
        for (_, kind, nodes) in self.cells() {
            nodes.iter().for_each(|&node| is_known[node as usize] = true);
            plain(kind, nodes).1.iter().for_each(|&node| node_of[node as usize] = Some(0));
        }
        let mut used: Vec<usize> = (0..node_of.len()).filter(|&n| node_of[n].is_some()).collect();
        used.sort_by_key(|&node| self.nodes[node].0);
        for (index, &node) in (0..).zip(&used) {
            node_of[node] = Some(index);
        }
        (mesh.node_ids, mesh.points) = used.iter().map(|&node| self.nodes[node]).unzip();
        let known = is_known.iter().filter(|&&known| known).count();
        if let central @ 1.. = known - used.len() {
            self.notices.push(format!(
                "nodes in the centres of faces, of cells and of collapsed edges are left out \
                 ({central}): quadratic cells are solved as tet10, hex20, wedge15 and pyramid13"
            ));
        }
        if let unused @ 1.. = self.nodes.len() - known
            && !self.has_references
        {
            self.notices.push(format!("nodes that no volume cell uses are left out ({unused})"));
        }
        node_of
    }

    /// Gives the mesh each cell once, and returns the cell that each element became.
    fn place_cells(&mut self, mesh: &mut Mesh, node_of: &[Option<u32>]) -> Vec<Option<u32>> {
        let mut cell_of = vec![None; self.elements.len()];
        let mut cells = Vec::from_iter(self.cells().map(|(element, ..)| element));
        cells.sort_by_key(|&element| self.elements[element as usize].id);
        let mut placed = Vec::new();
        for (&element, first) in cells.iter().zip(self.first_alike(&cells)) {
            cell_of[element as usize] = match self.element(element) {
                (Shape::Cell(kind), nodes) if first == element => {
                    let (kind, nodes) = plain(kind, nodes);
                    placed.clear();
                    placed.extend(nodes.iter().filter_map(|&node| node_of[node as usize]));
                    mesh.cells.push(kind, &placed, self.elements[element as usize].id);
                    Some(mesh.cells.len() as u32 - 1)
                }
                _ => cell_of[first as usize],
            };
        }
        if let repeats @ 1.. = cells.len() - mesh.cells.len() {
            self.notices.push(format!("repeats of a cell count as that one cell ({repeats})"));
        }
        cell_of
    }

    /// For each of some `elements`, the first of them with the same nodes.
    fn first_alike(&self, elements: &[u32]) -> Vec<u32> {
        // Sorted hashes miss the cache far less often than a table does.
        let hasher = foldhash::fast::RandomState::default();
        let nodes = |place: u32| self.element(elements[place as usize]).1;
        let hashed = |place: u32| (hasher.hash_one(nodes(place)), place);
        let mut hashes: Vec<_> = (0..elements.len() as u32).into_par_iter().map(hashed).collect();
        hashes.par_sort_unstable();
        let mut firsts = elements.to_vec();
        for run in hashes.chunk_by(|a, b| a.0 == b.0) {
            for &(_, place) in &run[1..] {
                let first = run.iter().find(|other| nodes(other.1) == nodes(place));
                firsts[place as usize] = elements[first.map_or(place, |own| own.1) as usize];
            }
        }
        firsts
    }
}

/// A cell as the mesh has it: not collapsed, and with nodes only at its corners and on its edges.
fn plain(kind: CellKind, nodes: &[u32]) -> (CellKind, Cow<'_, [u32]>) {
    let nodes = &nodes[..kind.node_count()];
    collapsed::reduce(kind, nodes).map_or((kind, nodes.into()), |(new, nodes)| (new, nodes.into()))
}

fn next_index(what: &str, id: u64, count: usize, limit: usize) -> Result<u32, String> {
    if id > MAX_ID {
        return Err(format!("the {what} number {id} is over the limit of {MAX_ID}"));
    }
    if count >= limit {
        return Err(format!("the {what}s are over the limit of {limit}"));
    }
    Ok(count as u32)
}
