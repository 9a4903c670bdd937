//! The case file: its tables are checked when it is read, and meet a mesh in [`Case::model`].

mod contact;
mod design;
mod design_file;
mod examples;
mod memory;
mod part;
mod selection;
mod settings;
mod source;
mod table;
#[cfg(test)]
mod tests;

#[cfg(fuzzing)]
pub use design_file::parse_design;
pub use design_file::read_design;
pub use examples::EXAMPLES;
pub use memory::{Purpose, estimated_memory};
pub use settings::OptimizerSettings;

use std::path::{Path, PathBuf};

use self::contact::ContactTable;
use self::design::DesignTable;
use self::part::PartTables;
use self::source::MeshSource;
use self::table::{Document, Value};
use crate::contact::SolverSettings;
use crate::shape::{Model, Objective};
use crate::{Result, text};

/// The newest version of the case file.
const FORMAT: usize = 1;
const MAX_BYTES: u64 = 16_000_000;

/// A case file, with the mesh and the obstacles that it names.
#[derive(Debug, Clone)]
pub struct Case {
    inputs: Inputs,
    text: String,
    source: MeshSource,
    part: PartTables,
    contacts: Vec<ContactTable>,
    design: Option<DesignTable>,
    objective: Objective,
    solver: SolverSettings,
    pub(crate) optimizer: OptimizerSettings,
}

/// The files that make up a case, and what their readers had to say.
#[derive(Debug, Clone)]
struct Inputs {
    case: PathBuf,
    files: Vec<PathBuf>,
    notices: Vec<String>,
}

impl Inputs {
    /// The existing file that `name` stands for.
    fn locate(&self, name: &Value) -> Result<PathBuf> {
        let path = text::beside(&self.case, name.text()?);
        if !path.is_file() {
            let cause = "paths are relative to the case file";
            return Err(name.error(format!("there is no file {}; {cause}", path.display())));
        }
        Ok(path)
    }
}

impl Case {
    /// Reads a case file and the files that it names.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        Self::parse(&text::read(path.as_ref(), MAX_BYTES)?, path)
    }

    /// Reads `text` as if it were the file at `path`, which need not exist.
    pub fn parse(text: &str, path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let document = Document::parse(text, path)?;
        let root = document.root();
        // Before the keys, since a newer format may have others.
        if let Some(format) = root.get("format")
            && format.count()? > FORMAT
        {
            let cause = format!("this version reads case files up to format {FORMAT}");
            return Err(format.error(format!("{cause}; a newer signorini is needed")));
        }
        #[rustfmt::skip]
        root.allow(&[
            "format", "mesh", "material", "support", "load", "contact", "design", "objective",
            "solver", "optimizer",
        ])?;
        let mut inputs = Inputs { case: path.into(), files: Vec::new(), notices: Vec::new() };
        let objective = root.optional("objective", settings::parse_objective)?;
        Ok(Self {
            text: text.into(),
            part: PartTables::parse(&root)?,
            design: root.optional("design", DesignTable::parse)?,
            objective: objective.unwrap_or(Objective::PeakPressure),
            solver: root.optional("solver", settings::parse_solver)?.unwrap_or_default(),
            optimizer: root.optional("optimizer", settings::parse_optimizer)?.unwrap_or_default(),
            contacts: root.each("contact", |table| ContactTable::parse(table, &mut inputs))?,
            source: MeshSource::parse(&root.required("mesh")?, &mut inputs)?,
            inputs,
        })
    }

    /// The case file's name, without its folder and extension.
    pub fn name(&self) -> String {
        self.path().file_stem().map_or("case".into(), |stem| stem.to_string_lossy().into())
    }

    /// Where the case file is.
    pub fn path(&self) -> &Path {
        &self.inputs.case
    }

    /// What the user should know about the way that the files were read.
    pub fn notices(&self) -> &[String] {
        &self.inputs.notices
    }

    pub(crate) fn text(&self) -> &str {
        &self.text
    }

    /// The other files that were read: obstacles, the mesh, and what that includes.
    pub(crate) fn files(&self) -> &[PathBuf] {
        &self.inputs.files
    }

    /// The level of a block that is given by one.
    pub(crate) fn level(&self) -> Option<u32> {
        match self.source {
            MeshSource::Block { level, .. } => level,
            MeshSource::File { .. } => None,
        }
    }

    /// Fails at once if [`Self::model`] would refuse `level`, or find it too large for memory.
    pub(crate) fn admit(&self, level: Option<u32>, purpose: Purpose) -> Result<()> {
        self.source.admit(level, purpose)
    }

    /// The physics on the block of `level`, or else on the case's own mesh.
    pub(crate) fn model(&self, level: Option<u32>) -> Result<Model> {
        let mesh = self.source.mesh(level)?;
        Ok(Model {
            contacts: self
                .contacts
                .iter()
                .map(|table| table.resolve(&mesh))
                .collect::<Result<_>>()?,
            design: self.design.as_ref().map(|table| table.resolve(&mesh)).transpose()?,
            part: self.part.resolve(mesh, &self.source.name())?,
            objective: self.objective,
            solver: self.solver,
        })
    }
}
