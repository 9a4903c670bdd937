//! A contact problem as plain data. A case file builds one, and so can a program.
//!
//! ```
//! use signorini::Options;
//! use signorini::model::{Contact, Load, Material, Mesh, Model, Obstacle};
//!
//! let floor = Obstacle::plane([0.0; 3], [0.0, 0.0, 1.0]);
//! let model = Model::new(Mesh::block([2.0, 1.0, 1.0], [4, 2, 2]))
//!     .material(Material::new(1000.0, 0.3))
//!     .load(Load::pressure("top", 5.0))
//!     .contact(Contact::new("bottom", 0.0, floor));
//! let results = model.solve(&Options::default(), |_| {})?;
//!
//! assert!(results.summary.converged);
//! assert!((results.summary.worst.contacts[0].force[2] - 10.0).abs() < 1e-6);
//! let sinking = results.cases[0].displacement.iter().map(|u| -u[2]).fold(0.0, f64::max);
//! assert!((sinking - 0.005).abs() < 1e-9);
//! # Ok::<(), signorini::Error>(())
//! ```
//!
//! Nothing is checked until the model is solved. Units are any consistent ones.

mod adjust;
mod bolt;
mod contact;
mod derivatives;
mod design;
mod history;
mod memory;
mod mesh;
mod motion;
mod nodal;
mod on;
mod parameters;
mod part;
mod place;
mod resolve;
mod settings;
mod sides;
mod units;
mod zones;

pub(crate) use self::adjust::Adjustment;
pub use self::bolt::Bolt;
pub use self::contact::{Contact, Obstacle, Tie};
pub use self::design::Design;
pub(crate) use self::design::MAX_CONTROLS;
pub(crate) use self::history::Factors;
pub use self::history::{Cycles, Step};
pub(crate) use self::memory::{Purpose, solve_memory};
pub use self::mesh::Mesh;
pub use self::motion::Motion;
pub(crate) use self::nodal::{Coupling, CouplingKind, Held, Nodal, Node};
pub use self::on::On;
pub use self::parameters::Parameter;
pub use self::part::{Load, Material, Support};
pub(crate) use self::place::Place;
pub use self::settings::OptimizerSettings;
pub(crate) use self::units::{Quantity, Units};
pub use crate::contact::SolverSettings;
pub use crate::mesh::CellKind;
pub use crate::shape::Objective;

pub(crate) use self::part::LoadKind;
use crate::Result;
use crate::mesh::read::UNJOINED;
use crate::shape::{Discretization, Limit};

/// A part with its supports, loads and obstacles, and what to optimize. Each method adds to it.
#[derive(Debug, Clone)]
#[must_use]
pub struct Model {
    pub(crate) place: Place,
    pub(crate) mesh: Mesh,
    pub(crate) units: Units,
    materials: Vec<Material>,
    supports: Vec<Support>,
    loads: Vec<Load>,
    contacts: Vec<Contact>,
    ties: Vec<Tie>,
    motions: Vec<Motion>,
    bolts: Vec<Bolt>,
    pub(crate) nodal: Nodal,
    pub(crate) adjustments: Vec<Adjustment>,
    steps: Vec<Step>,
    cycles: Option<Cycles>,
    design: Option<Design>,
    pub(crate) objective: Objective,
    limits: Vec<Limit>,
    solver: SolverSettings,
    pub(crate) optimizer: OptimizerSettings,
}

/// Calls what has no place in a file by its kind and its number.
fn name(place: &mut Place, kind: &str, earlier: usize) {
    if place.0.is_empty() {
        place.0 = format!("{kind} {}", earlier + 1);
    }
}

impl Model {
    /// It needs a material at least.
    pub fn new(mesh: Mesh) -> Self {
        Self {
            place: Place("the model".into()),
            mesh,
            units: Units::default(),
            materials: Vec::new(),
            supports: Vec::new(),
            loads: Vec::new(),
            contacts: Vec::new(),
            ties: Vec::new(),
            motions: Vec::new(),
            bolts: Vec::new(),
            nodal: Nodal::default(),
            adjustments: Vec::new(),
            steps: Vec::new(),
            cycles: None,
            design: None,
            objective: Objective::PeakPressure,
            limits: Vec::new(),
            solver: SolverSettings::default(),
            optimizer: OptimizerSettings::default(),
        }
    }

    /// Names such as `"mm"` and `"N"`, which label the report and convert nothing. Either may be empty.
    pub fn units(self, length: &str, force: &str) -> Self {
        Self { units: Units::new(length, force), ..self }
    }

    /// Every cell needs exactly one material.
    pub fn material(mut self, mut material: Material) -> Self {
        for place in [Some(&mut material.place), material.on.as_mut().map(|on| &mut on.place)]
            .into_iter()
            .flatten()
        {
            name(place, "material", self.materials.len());
        }
        self.materials.push(material);
        self
    }

    /// Results list the supports in the order of these calls.
    pub fn support(mut self, mut support: Support) -> Self {
        name(&mut support.on.place, "support", self.supports.len());
        support
            .factors
            .iter_mut()
            .for_each(|own| name(&mut own.place, "support", self.supports.len()));
        self.supports.push(support);
        self
    }

    /// Results list the load cases in the order in which loads first name them, and then those that only
    /// supports or motions name.
    pub fn load(mut self, mut load: Load) -> Self {
        load.on_mut().into_iter().for_each(|on| name(&mut on.place, "load", self.loads.len()));
        load.factors.iter_mut().for_each(|own| name(&mut own.place, "load", self.loads.len()));
        self.loads.push(load);
        self
    }

    /// Results list the contacts in the order of these calls.
    pub fn contact(mut self, mut contact: Contact) -> Self {
        contact.places().into_iter().for_each(|place| name(place, "contact", self.contacts.len()));
        self.contacts.push(contact);
        self
    }

    /// Results list the ties in the order of these calls.
    pub fn tie(mut self, mut tie: Tie) -> Self {
        tie.0.places().into_iter().for_each(|place| name(place, "tie", self.ties.len()));
        self.ties.push(tie);
        self
    }

    /// Several of one obstacle are made in the order of these calls.
    pub fn motion(mut self, mut motion: Motion) -> Self {
        name(&mut motion.place, "motion", self.motions.len());
        motion
            .factors
            .iter_mut()
            .for_each(|own| name(&mut own.place, "motion", self.motions.len()));
        self.motions.push(motion);
        self
    }

    /// Results list the bolts in the order of these calls.
    pub fn bolt(mut self, mut bolt: Bolt) -> Self {
        [&mut bolt.place, &mut bolt.on.place]
            .into_iter()
            .for_each(|place| name(place, "bolt", self.bolts.len()));
        self.bolts.push(bolt);
        self
    }

    /// Steps run in the order of these calls.
    pub fn step(mut self, mut step: Step) -> Self {
        name(&mut step.place, "step", self.steps.len());
        self.steps.push(step);
        self
    }

    /// Replaces any earlier cycles.
    pub fn cycles(self, cycles: Cycles) -> Self {
        Self { cycles: Some(cycles), ..self }
    }

    /// Replaces any earlier design.
    pub fn design(self, mut design: Design) -> Self {
        name(&mut design.on.place, "design", 0);
        Self { design: Some(design), ..self }
    }

    /// In place of the peak pressure.
    pub fn objective(self, objective: Objective) -> Self {
        Self { objective, ..self }
    }

    /// Lets an optimization take only designs whose `figure`, a peak or the volume, is at `most` this. It replaces an
    /// earlier limit on that figure.
    pub fn limit(mut self, figure: Objective, most: f64) -> Self {
        self.limits.retain(|limit| limit.figure != figure);
        self.limits.push(Limit { figure, most });
        self
    }

    /// In place of the default limits of a solve.
    pub fn solver(self, solver: SolverSettings) -> Self {
        Self { solver, ..self }
    }

    /// In place of the default limits of an optimization.
    pub fn optimizer(self, optimizer: OptimizerSettings) -> Self {
        Self { optimizer, ..self }
    }

    /// What the user should know about the way that files were read.
    pub(crate) fn notices(&self) -> Vec<String> {
        let obstacles = self
            .contacts
            .iter()
            .filter_map(Contact::obstacle)
            .flat_map(|obstacle| &obstacle.notices);
        let joins = !self.ties.is_empty()
            || !self.nodal.equations.is_empty()
            || !self.nodal.couplings.is_empty()
            || self.contacts.iter().any(|contact| contact.sides().is_some());
        let of_mesh =
            self.mesh.inputs().1.iter().filter(|notice| !(joins && notice.ends_with(UNJOINED)));
        obstacles.chain(of_mesh).cloned().collect()
    }

    /// Finds the faults that show without a mesh.
    pub(crate) fn check(&self) -> Result<()> {
        self.place.require(
            !self.materials.is_empty(),
            "a [[material]] with `young` and `poisson` is needed",
        )?;
        let has_weight = self.loads.iter().any(|load| matches!(load.kind, LoadKind::Gravity(_)));
        for material in &self.materials {
            material.check()?;
            material.place.require(
                material.density.is_some() || !has_weight,
                "`density` is missing, and a `gravity` load needs it",
            )?;
        }
        if let Some(second) = self.materials.iter().filter(|material| material.on.is_none()).nth(1)
        {
            return Err(second.place.error("only one material can go without `on`"));
        }
        self.supports.iter().try_for_each(Support::check)?;
        self.loads.iter().try_for_each(Load::check)?;
        self.contacts.iter().try_for_each(Contact::check)?;
        self.motions.iter().try_for_each(|motion| motion.check(&self.contacts))?;
        self.ties.iter().try_for_each(|tie| tie.0.check().map(drop))?;
        self.bolts.iter().try_for_each(Bolt::check)?;
        self.check_history()?;
        if let Objective::PressureMismatch { target } = self.objective {
            self.place.finite([&target])?;
        }
        for Limit { figure, most } in &self.limits {
            self.place.require(Limit::FIGURES.contains(figure), "only a peak pressure, a peak stress, a displacement and the volume can have a limit")?;
            self.place.require(most.is_finite() && *most > 0.0, "a limit must be above 0")?;
        }
        let is_share = |tolerance: f64| 0.0 < tolerance && tolerance < 1.0;
        self.place.require(
            is_share(self.solver.tolerance) && is_share(self.optimizer.tolerance),
            "a tolerance must be above 0 and below 1",
        )
    }

    /// The model on a `level` of its mesh, or else on that mesh itself.
    pub(crate) fn discretize(&self, level: Option<u32>) -> Result<Discretization> {
        self.check()?;
        if let Some(place) = self.nodal.node_by_node.as_ref().filter(|_| level > Some(0)) {
            return Err(place.error("this is stated node by node, so the mesh has no finer level"));
        }
        let mut mesh = self.mesh.cells(level)?;
        self.adjustments.iter().try_for_each(|own| own.apply(&mut mesh))?;
        let part = self.part(mesh, &self.mesh.name)?;
        self.check_derivatives(&part)?;
        let (contacts, ties) = self.interfaces(&part)?;
        let design = |design: &Design| {
            let is_refined = !self.mesh.is_block() && level.is_some_and(|level| level > 0);
            let drawn = (is_refined || level.is_some() && design.is_scattered())
                .then(|| self.mesh.cells(None))
                .transpose()?;
            design.resolve(&part.mesh, drawn.as_ref(), is_refined)
        };
        let mut model = Discretization {
            unnamed: Vec::new(),
            design: self.design.as_ref().map(design).transpose()?,
            limits: self.limits.clone(),
            contacts,
            ties,
            part,
            history: self.history(),
            objective: self.objective,
            solver: self.solver,
        };
        let groups = &mut model.part.mesh.groups;
        model.unnamed = groups.extract_if(.., |group| group.name.is_empty()).collect();
        let name = match model.case_sets().len() {
            1 => format!("{}: the model", self.place),
            solvers => {
                format!("{}: with {solvers} sets of supports and motions, the mesh", self.place)
            }
        };
        memory::admit_model(&model, &name)?;
        Ok(model)
    }
}
