//! The case file, which builds a [`Model`].

mod contact;
mod design;
mod design_file;
mod examples;
mod history;

mod on;
mod part;

mod settings;
mod source;
mod table;
#[cfg(test)]
mod tests;

#[cfg(fuzzing)]
pub use design_file::parse_design;
pub use design_file::read_design;
pub use examples::EXAMPLES;

use std::path::{Path, PathBuf};

use self::table::{Document, Value};
use crate::deck::{self, Job};
use crate::model::Model;
use crate::{Result, text};

/// The newest version of the case file.
const FORMAT: usize = 1;
const MAX_BYTES: u64 = 16_000_000;
/// The tables that a deck stands for.
const OF_DECK: [&str; 10] =
    ["mesh", "material", "support", "load", "contact", "tie", "motion", "step", "cycles", "bolt"];

/// A case file, with the mesh and the obstacles that it names; or a whole deck.
#[derive(Debug, Clone)]
pub struct Case {
    inputs: Inputs,
    text: String,
    notices: Vec<String>,
    model: Model,
    job: Option<Job>,
}

/// The files that make up a case.
#[derive(Debug, Clone)]
struct Inputs {
    case: PathBuf,
    files: Vec<PathBuf>,
}

impl Inputs {
    /// The existing file that `name` stands for.
    fn locate(&self, name: &Value) -> Result<PathBuf> {
        let path = text::beside(&self.case, name.text()?);
        if !crate::files::exists(&path) {
            let cause = "paths are relative to the case file";
            return Err(name.error(format!("there is no file {}; {cause}", path.display())));
        }
        Ok(path)
    }
}

impl Case {
    /// Reads a case file and the files that it names. A name that ends in `.inp` is that of a deck.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        if !path.extension().is_some_and(|end| end.eq_ignore_ascii_case("inp")) {
            return Self::parse(&text::read(path, MAX_BYTES)?, path);
        }
        let (model, job) = deck::read(path)?;
        let name =
            toml::Value::from(path.file_name().unwrap_or_default().to_string_lossy().as_ref());
        let inputs = Inputs { case: path.into(), files: model.mesh.inputs().0.into() };
        Ok(Self {
            inputs,
            text: format!("deck = {name}\n"),
            notices: model.notices(),
            model,
            job: Some(job),
        })
    }

    /// Reads `text` as if it were the file at `path`, which need not exist.
    pub fn parse(text: &str, path: impl AsRef<Path>) -> Result<Self> {
        Self::of(&Document::parse(text, path.as_ref())?, text, path.as_ref())
    }

    /// The same for a `text` that a program has made from its user's data. Messages give no lines of it, but the
    /// way to a value, as in `case["load"][0]["on"]`.
    pub fn parse_generated(text: &str, path: impl AsRef<Path>) -> Result<Self> {
        Self::of(&Document::parse(text, path.as_ref())?.generated(), text, path.as_ref())
    }

    fn of(document: &Document, text: &str, path: &Path) -> Result<Self> {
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
            "format", "units", "mesh", "material", "support", "load", "contact", "tie", "motion", "design",
            "objective", "solver", "optimizer", "step", "cycles", "bolt",
            "limits", "deck",
        ])?;
        if let Some(table) = root.get("deck").and(OF_DECK.iter().find_map(|key| root.get(key))) {
            return Err(table.error("the deck states the model; beside it, a case has only a design, an objective, limits, units and settings"));
        }
        let mut inputs = Inputs { case: path.into(), files: Vec::new() };
        let objective = root.optional("objective", settings::parse_objective)?;
        let (loads, materials) =
            (root.each("load", part::parse_load)?, root.each("material", part::parse_material)?);
        let supports = root.each("support", part::parse_support)?;
        let design = root.optional("design", design::parse)?;
        let solver = root.optional("solver", settings::parse_solver)?.unwrap_or_default();
        let optimizer = root.optional("optimizer", settings::parse_optimizer)?.unwrap_or_default();
        let limits = root.optional("limits", settings::parse_limits)?.unwrap_or_default();
        let contacts = root.each("contact", |table| contact::parse(table, &mut inputs))?;
        let ties = root.each("tie", contact::parse_tie)?;
        let motions = root.each("motion", contact::parse_motion)?;
        let (steps, bolts) =
            (root.each("step", history::parse_step)?, root.each("bolt", history::parse_bolt)?);
        let cycles = root.optional("cycles", history::parse_cycles)?;
        let [length, force] = root.optional("units", settings::parse_units)?.unwrap_or_default();
        // The mesh is last, since it may take long to read.
        let (model, job) = match root.get("deck") {
            Some(name) => {
                deck::read(&inputs.locate(&name)?).map(|(model, job)| (model, Some(job)))?
            }
            None => (Model::new(source::parse(&root.required("mesh")?, &inputs)?), None),
        };
        inputs.files.extend_from_slice(model.mesh.inputs().0);

        let mut model = model.solver(solver).optimizer(optimizer);
        model.place = root.place();
        model = model.units(&length, &force);
        model = materials.into_iter().fold(model, Model::material);
        model = supports.into_iter().fold(model, Model::support);
        model = loads.into_iter().fold(model, Model::load);
        model = contacts.into_iter().fold(model, Model::contact);
        model = ties.into_iter().fold(model, Model::tie);
        model = motions.into_iter().fold(model, Model::motion);
        model = bolts.into_iter().fold(model, Model::bolt);
        model = steps.into_iter().fold(model, Model::step);
        model = cycles.into_iter().fold(model, Model::cycles);
        model = design.into_iter().fold(model, Model::design);
        model = objective.into_iter().fold(model, Model::objective);
        model =
            limits.into_iter().fold(model, |model, limit| model.limit(limit.figure, limit.most));
        model.check()?;
        Ok(Self { inputs, text: text.into(), notices: model.notices(), model, job })
    }

    /// What the case says, to solve as it is or to add to.
    pub fn model(&self) -> &Model {
        &self.model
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
        &self.notices
    }

    /// What its deck wants written.
    pub(crate) fn job(&self) -> Option<&Job> {
        self.job.as_ref()
    }

    pub(crate) fn text(&self) -> &str {
        &self.text
    }

    /// The other files that were read: obstacles, the mesh, and what that includes.
    pub fn files(&self) -> &[PathBuf] {
        &self.inputs.files
    }
}
