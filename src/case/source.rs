//! The table `[mesh]`.

use std::path::PathBuf;

use super::Purpose;
use super::table::{Place, Value};
use super::{Inputs, memory};
use crate::Result;
use crate::mesh::{self, Block, Mesh, level_cells};

/// Where a case's mesh comes from.
#[derive(Debug, Clone)]
pub enum MeshSource {
    Block { place: Place, block: Block, level: Option<u32> },
    File { place: Place, path: PathBuf, mesh: Mesh },
}

impl MeshSource {
    pub fn parse(table: &Value, inputs: &mut Inputs) -> Result<Self> {
        table.allow(&["file", "block"])?;
        let (kind, value) = table.one_of(&["file", "block"])?;
        let place = value.place();
        if kind == "file" {
            let path = inputs.locate(&value)?;
            let read = mesh::read(&path)?;
            inputs.files.extend(read.files);
            inputs.notices.extend(read.notices);
            return Ok(Self::File { place, path, mesh: read.mesh });
        }
        value.allow(&["size", "cells", "level"])?;
        let size = value.required("size")?.array(Value::positive)?;
        let (cells, level) = match value.one_of(&["cells", "level"])? {
            ("cells", cells) => (cells.array(Value::count)?, None),
            (_, level) => {
                let level = u32::try_from(level.whole(0)?).unwrap_or(u32::MAX);
                (level_cells(level), Some(level))
            }
        };
        Ok(Self::Block { place, block: Block { size, cells }, level })
    }

    /// What to call the mesh in a message.
    pub fn name(&self) -> String {
        match self {
            Self::Block { .. } => "the block".into(),
            Self::File { path, .. } => path.display().to_string(),
        }
    }

    /// Whether there is such a level, and memory for a run on it.
    pub fn admit(&self, level: Option<u32>, purpose: Purpose) -> Result<()> {
        match self {
            Self::Block { place, block, .. } => {
                let name = level.map_or("the block".into(), |level| format!("level {level}"));
                memory::admit_block(&at_level(block, level), &format!("{place}: {name}"), purpose)
            }
            Self::File { place, .. } if level.is_some() => {
                Err(place.error("levels are for blocks, and this case has a mesh file"))
            }
            Self::File { mesh, .. } => memory::admit_mesh(mesh, &self.name(), purpose),
        }
    }

    pub fn mesh(&self, level: Option<u32>) -> Result<Mesh> {
        self.admit(level, Purpose::Solve)?;
        Ok(match self {
            Self::Block { block, .. } => at_level(block, level).mesh(),
            Self::File { mesh, .. } => mesh.clone(),
        })
    }
}

fn at_level(block: &Block, level: Option<u32>) -> Block {
    Block { cells: level.map_or(block.cells, level_cells), ..*block }
}
