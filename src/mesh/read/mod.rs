//! Mesh files.

use std::path::{Path, PathBuf};

use super::Mesh;
use crate::{Error, Result};

pub const MAX_NODES: usize = 100_000_000;

/// A mesh, and how it was read.
#[derive(Debug, Clone)]
pub struct MeshFile {
    pub mesh: Mesh,
    pub notices: Vec<String>,
    /// The file itself, then those that it includes.
    pub files: Vec<PathBuf>,
}

pub fn read(path: &Path) -> Result<MeshFile> {
    Err(Error::Input("unknown mesh format".into()).at(path.display()))
}
