//! Where a model's mesh comes from.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::{Place, Purpose, memory};
use crate::Result;
use crate::geometry::Vec3;
use crate::mesh::read::assembly::assemble;
use crate::mesh::read::{Listing, MeshFile};
use crate::mesh::{self, Block, CellKind, Group, level_cells};
use crate::text::quote;

/// The cells of a part, with named groups.
#[derive(Debug, Clone)]
pub struct Mesh {
    pub(crate) place: Place,
    /// What to call it in a message.
    pub(super) name: String,
    source: Source,
}

#[derive(Debug, Clone)]
enum Source {
    Block { block: Block, level: Option<u32> },
    Cells(Box<MeshFile>),
}

impl Mesh {
    fn of(source: Source) -> Self {
        let name = match &source {
            Source::Block { .. } => "the block".into(),
            Source::Cells(file) => match file.files.first() {
                Some(path) => path.display().to_string(),
                None => "the mesh".into(),
            },
        };
        Self { place: Place("the mesh".into()), name, source }
    }

    /// A box of hex8 cells with a corner at the origin. Its groups are `left` and `right`, `front`
    /// and `back`, `bottom` and `top`.
    pub fn block(size: [f64; 3], cells: [usize; 3]) -> Self {
        Self::of(Source::Block { block: Block { size, cells }, level: None })
    }

    pub(crate) fn block_of_level(size: [f64; 3], level: u32) -> Self {
        Self::of(Source::Block {
            block: Block { size, cells: level_cells(level) },
            level: Some(level),
        })
    }

    pub(crate) fn of_file(file: MeshFile) -> Self {
        Self::of(Source::Cells(Box::new(file)))
    }

    /// Reads a Gmsh or Abaqus file.
    ///
    /// # Errors
    ///
    /// A file that cannot be read, or a faulty mesh.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        crate::files::mesh(path, || mesh::read(path)).map(Self::of_file)
    }

    /// From `points`, and `cells` that list indices into them in Gmsh's order. Messages and outputs
    /// number both from 1.
    ///
    /// # Errors
    ///
    /// A wrong number of nodes, an index out of range, a point that no cell has, or a faulty cell.
    pub fn new<'a>(
        points: &[[f64; 3]],
        cells: impl IntoIterator<Item = (CellKind, &'a [usize])>,
    ) -> Result<Self> {
        mesh::read::from_arrays(points.iter().map(|&point| Vec3::from(point)), cells)
            .map(Self::of_file)
    }

    /// Several meshes as one, each with a name. No nodes are merged, and numbers are raised to
    /// follow those of earlier parts.
    ///
    /// A group may be called `part.group`, and must be if several parts have its name. Each part is
    /// a volume group too, unless a group has its name.
    ///
    /// # Errors
    ///
    /// No part, two of one name, or more nodes or cells than a mesh may have.
    pub fn assembly(parts: impl IntoIterator<Item = (impl Into<String>, Self)>) -> Result<Self> {
        let parts = parts.into_iter().map(|(name, mesh)| (name.into(), mesh));
        Self::assembly_at(&Place("the assembly".into()), parts.collect())
    }

    pub(crate) fn assembly_at(place: &Place, parts: Vec<(String, Self)>) -> Result<Self> {
        place.require(!parts.is_empty(), "at least one mesh is needed")?;
        let (mut names, mut files) = (BTreeSet::new(), Vec::new());
        for (name, part) in parts {
            let clash = format!("two parts are called {}", quote(&name));
            place.require(names.insert(name.to_lowercase()), &clash)?;
            let file = match part.source {
                Source::Cells(file) => *file,
                Source::Block { .. } => {
                    let (notices, files, listing) = Default::default();
                    MeshFile { mesh: part.cells(None)?, notices, files, listing }
                }
            };
            files.push((name, file));
        }
        let file = assemble(files).map_err(|cause| place.error(cause))?;
        Ok(Self { name: "the assembly".into(), ..Self::of_file(file) })
    }

    /// Names some `nodes` and `cells`, by their indices. The nodes stand for the boundary faces
    /// among them too.
    ///
    /// # Errors
    ///
    /// An index out of range, a name that is taken, or a block.
    pub fn group(mut self, name: &str, nodes: &[usize], cells: &[usize]) -> Result<Self> {
        let place = Place(format!("group {}", quote(name)));
        let Source::Cells(file) = &mut self.source else {
            return Err(
                place.error("a block has its six sides for groups; pick others by position")
            );
        };
        let mesh = &mut file.mesh;
        place.require(mesh.groups.iter().all(|group| group.name != name), "the name is taken")?;
        let members = |indices: &[usize], count: usize| {
            let sorted = BTreeSet::from_iter(indices.iter().copied());
            place.require(sorted.last() < Some(&count), "an index is out of range")?;
            Ok(sorted.into_iter().map(|index| index as u32).collect())
        };
        let (nodes, cells) =
            (members(nodes, mesh.points.len())?, members(cells, mesh.cells.len())?);
        mesh.groups.push(Group { name: name.into(), nodes, cells, ..Group::default() });
        Ok(self)
    }

    /// The files that it was read from, and what their reader had to say.
    pub(crate) fn inputs(&self) -> (&[PathBuf], &[String]) {
        match &self.source {
            Source::Block { .. } => (&[], &[]),
            Source::Cells(file) => (&file.files, &file.notices),
        }
    }

    pub(crate) fn listing(&self) -> Arc<Listing> {
        match &self.source {
            Source::Block { .. } => Arc::default(),
            Source::Cells(file) => file.listing.clone(),
        }
    }

    pub(crate) fn is_block(&self) -> bool {
        matches!(self.source, Source::Block { .. })
    }

    /// The level of a block that is given by one.
    pub(crate) fn level(&self) -> Option<u32> {
        match self.source {
            Source::Block { level, .. } => level,
            Source::Cells(_) => None,
        }
    }

    /// Whether there is such a level, and memory for a run on it.
    pub(crate) fn admit(&self, level: Option<u32>, purpose: Purpose) -> Result<()> {
        match &self.source {
            Source::Block { block, .. } => {
                let is_sound = block.size.iter().all(|&size| size.is_finite() && size > 0.0)
                    && !block.cells.contains(&0);
                self.place.require(is_sound, "a block's sizes and counts must be above 0")?;
                let name = level.map_or("the block".into(), |level| format!("level {level}"));
                memory::admit_block(
                    &at_level(block, level),
                    &format!("{}: {name}", self.place),
                    purpose,
                )
            }
            Source::Cells(file) => {
                let name = level
                    .map_or(self.name.clone(), |level| format!("level {level} of {}", self.name));
                memory::admit_mesh(&file.mesh, level.unwrap_or(0), &name, purpose)
            }
        }
    }

    /// A block has the paper's counts at a `level`. Any other mesh is split so many times.
    pub(crate) fn cells(&self, level: Option<u32>) -> Result<mesh::Mesh> {
        self.admit(level, Purpose::Solve)?;
        Ok(match &self.source {
            Source::Block { block, .. } => at_level(block, level).mesh(),
            Source::Cells(file) => {
                (0..level.unwrap_or(0)).fold(file.mesh.clone(), |mesh, _| mesh.refined())
            }
        })
    }
}

fn at_level(block: &Block, level: Option<u32>) -> Block {
    Block { cells: level.map_or(block.cells, level_cells), ..*block }
}
