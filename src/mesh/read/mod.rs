//! Mesh files. Each reader fills a [`draft::Draft`], which becomes a mesh and is then checked.

pub mod abaqus;
pub mod assembly;
mod check;
mod collapsed;
mod draft;
pub mod gmsh;
mod groups;
mod listing;
pub mod stl;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::{CellKind, Mesh};
use crate::geometry::Vec3;
use crate::{Error, Result, text};

pub const MAX_NODES: usize = 100_000_000;
const MAX_ELEMENTS: usize = 200_000_000;
pub use check::UNJOINED;
pub use listing::Listing;

/// Of a file, with all that it includes.
pub const MAX_BYTES: u64 = 4_000_000_000;
const SUPPORTED_CELLS: &str =
    "the cells can be tetrahedra, hexahedra, wedges and pyramids, of first or second order";

/// A mesh, and how it was read.
#[derive(Debug, Clone)]
pub struct MeshFile {
    pub mesh: Mesh,
    pub notices: Vec<String>,
    /// The file itself, then those that it includes.
    pub files: Vec<PathBuf>,
    pub listing: Arc<Listing>,
}

/// Reads a Gmsh or Abaqus file, known by its extension or else by its first character.
pub fn read(path: &Path) -> Result<MeshFile> {
    let bytes = text::read_bytes(path, MAX_BYTES)?;
    let extension = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
    let first = text::decode(&bytes[..bytes.len().min(256)]).trim_start().chars().next();
    let refuse = |cause: &str| Err(Error::Input(cause.into()).at(path.display()));
    match (extension.as_str(), first) {
        _ if bytes.is_empty() => refuse("the file is empty"),
        ("stl", _) => refuse("STL is a surface, fit for an obstacle; a part needs a volume mesh"),
        (_, Some('$')) | ("msh", _) => gmsh::parse(&bytes, path),
        (_, Some('*')) | ("inp", _) => abaqus::parse(&bytes, path, &read_included),
        _ => refuse("not a mesh that can be read: those are Gmsh's .msh and Abaqus's .inp"),
    }
}

/// A mesh whose nodes and cells are numbered from 1, in the order given.
pub fn from_arrays<'a>(
    points: impl Iterator<Item = Vec3>,
    cells: impl IntoIterator<Item = (CellKind, &'a [usize])>,
) -> Result<MeshFile> {
    const NAME: &str = "the mesh";
    let refuse = |cause: String| Error::Input(cause).at(NAME);
    let (mut draft, mut is_used) = (draft::Draft::for_file_of(usize::MAX), Vec::new());
    for (id, point) in (1..).zip(points) {
        draft.add_node(id, point).map_err(refuse)?;
        is_used.push(false);
    }
    for (id, (kind, nodes)) in (1..).zip(cells) {
        if nodes.len() != kind.node_count() || nodes.iter().any(|&node| node >= is_used.len()) {
            return Err(refuse(format!(
                "cell {id} needs {} indices below {}",
                kind.node_count(),
                is_used.len()
            )));
        }
        nodes.iter().for_each(|&node| is_used[node] = true);
        let nodes = Vec::from_iter(nodes.iter().map(|&node| node as u32));
        draft.add_element(draft::Shape::Cell(kind), id, &nodes).map_err(refuse)?;
    }
    match is_used.iter().position(|&used| !used) {
        Some(node) => Err(refuse(format!("no cell has the point of index {node}"))),
        None => draft.finish(vec![NAME.into()]),
    }
}

pub fn read_included(path: &Path) -> Result<Vec<u8>> {
    if !crate::files::exists(path) {
        return Err(Error::Input(format!("there is no file {}", path.display())));
    }
    text::read_bytes(path, MAX_BYTES)
}
