//! One model that is solved again and again, with the derivatives of its answers.

use std::collections::BTreeMap;

use super::feasibility::{any_design, design_of};
use super::session::{Session, Stage};
use super::{Options, Progress, solve_on};
use crate::analysis::Seed;
use crate::backend::Device;
use crate::model::{Model, Objective, Parameter};
use crate::report::{Results, Run};
use crate::{Case, Error, Result, bundle, shape};

/// The relative accuracy of derivatives. A line search needs more than the bundle method.
const GRADIENT_TOLERANCE: f64 = 1e-8;

/// Keeps a model's mesh, its multigrid hierarchy and its last state, which make the next solve cheap.
///
/// ```
/// use signorini::model::{Contact, Load, Material, Mesh, Model, Obstacle, Parameter};
/// use signorini::{Options, Study};
///
/// let floor = Obstacle::plane([0.0; 3], [0.0, 0.0, 1.0]);
/// let model = Model::new(Mesh::block([2.0, 1.0, 1.0], [4, 2, 2]))
///     .material(Material::new(1000.0, 0.3))
///     .load(Load::pressure("top", 5.0))
///     .contact(Contact::new("bottom", 0.0, floor));
/// let mut study = Study::new(&model, &Options::default())?;
/// study.set(Parameter::Loads, &[2.0])?;
/// assert!((study.evaluate(|_| {})?.objective - 10.0).abs() < 1e-6);
/// assert!((study.gradient(&[Parameter::Loads])?[0][0] - 5.0).abs() < 1e-6);
/// # Ok::<(), signorini::Error>(())
/// ```
pub struct Study {
    /// As it was given, and with the `parameters`.
    given: Model,
    model: Model,
    /// The file that states `model`, if one does.
    case: Option<Case>,
    parameters: BTreeMap<Parameter, Vec<f64>>,
    /// The design whose increments all others take, in a history.
    start: Vec<f64>,
    options: Options,
    device: Device,
    stage: Stage,
    /// Whether the stage is that of an earlier `model`.
    is_outdated: bool,
    /// Whether the stage has a converged state for the `parameters`.
    is_solved: bool,
}

/// The weights of a sum over one load case's fields. Each list is by node, or empty.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Weights {
    /// An index into [`Results::cases`].
    pub case: usize,
    /// Those of [`Fields::pressure`](crate::Fields::pressure).
    pub pressure: Vec<f64>,
    /// Those of [`Fields::displacement`](crate::Fields::displacement).
    pub displacement: Vec<[f64; 3]>,
}

impl Study {
    /// Of the `options` it takes the device, the level, the first design and the interrupt. It writes nothing.
    ///
    /// # Errors
    ///
    /// Bad input, or a failure of the device.
    pub fn new(model: &Model, options: &Options) -> Result<Self> {
        let options = Options { out: None, resume: false, ..options.clone() };
        let mut quiet = |_: Progress| {};
        let mut session = Session::new(model, None, &options, &mut quiet);
        let stage = session.stage(options.level)?;
        let start = any_design(&mut session, &stage.model)?;
        session.open()?;
        let (device, options) =
            (session.device, Options { design: None, controls: None, ..options });
        Ok(Self {
            given: model.clone(),
            model: model.clone(),
            case: None,
            parameters: BTreeMap::from([(Parameter::Design, start.clone())]),
            start,
            options,
            device,
            stage,
            is_outdated: false,
            is_solved: false,
        })
    }

    /// The same for a case file, which its reports then show.
    ///
    /// # Errors
    ///
    /// Bad input, or a failure of the device.
    pub fn of_case(case: &Case, options: &Options) -> Result<Self> {
        Ok(Self { case: Some(case.clone()), ..Self::new(case.model(), options)? })
    }

    /// Solves another `case` with the digits of [`Case::solve`], and is then its study. The hierarchy is kept if
    /// the two have the same mesh, materials, supported nodes and interfaces.
    ///
    /// # Errors
    ///
    /// Bad input, a failure of the device or of memory, or an interruption.
    pub fn solve(&mut self, case: &Case, mut progress: impl FnMut(Progress)) -> Result<Results> {
        let mut session = Session::new(case.model(), Some(case), &self.options, &mut progress);
        let stage = session.stage(self.options.level)?;
        self.start = any_design(&mut session, &stage.model)?;
        self.stage.pass_to(stage, false);
        (self.given, self.model) = (case.model().clone(), case.model().clone());
        (self.case, self.is_outdated, self.is_solved) = (Some(case.clone()), false, false);
        self.parameters = BTreeMap::from([(Parameter::Design, self.start.clone())]);
        session.device = self.device.clone();
        let run = solve_on(&mut session, &mut self.stage, self.start.clone());
        let device = session.device;
        self.conclude(device, run)
    }

    /// The rows and columns of the design's controls, if there are any.
    pub fn design_shape(&self) -> Option<[usize; 2]> {
        self.stage.model.design.as_ref().map(|design| design.controls)
    }

    /// The designs that the case's constraints allow. Any other can be solved too.
    pub fn feasible_set(&self) -> Option<bundle::Polyhedron> {
        self.stage.model.design.as_ref().map(shape::Design::feasible_set)
    }

    /// Those of the next solve.
    pub fn values(&self, parameter: Parameter) -> Vec<f64> {
        self.parameters.get(&parameter).cloned().unwrap_or_else(|| self.given.values(parameter))
    }

    /// Sets them for all later solves.
    ///
    /// # Errors
    ///
    /// A wrong count, or a value that a model cannot have. The study then stays as it was.
    pub fn set(&mut self, parameter: Parameter, values: &[f64]) -> Result<()> {
        let (old, name) = (self.values(parameter), format!("`{parameter:?}`").to_lowercase());
        if old == values {
            return Ok(());
        }
        if parameter == Parameter::Design {
            design_of(&self.model.place, &self.stage.model)?;
        }
        check(&name, values, old.len())?;
        let mut parameters = self.parameters.clone();
        parameters.insert(parameter, values.into());
        if parameter != Parameter::Design {
            (self.model, self.case) = (self.given.with(&parameters)?, None);
            self.is_outdated = true;
        }
        (self.parameters, self.is_solved) = (parameters, false);
        Ok(())
    }

    /// Solves from the last state. As with [`Model::solve`], look at whether the summary says that it converged.
    ///
    /// # Errors
    ///
    /// Bad input, such as a design that inverts a cell; a failure of the device or of memory; or an interruption.
    pub fn evaluate(&mut self, mut progress: impl FnMut(Progress)) -> Result<Results> {
        self.is_solved = false;
        let controls = self.values(Parameter::Design);
        let mut session =
            Session::new(&self.model, self.case.as_ref(), &self.options, &mut progress);
        if self.is_outdated {
            self.stage.pass_to(session.stage(self.options.level)?, true);
            self.is_outdated = false;
        }
        session.device = self.device.clone();
        session.planned_for = self.design_shape().map(|_| self.start.clone());
        let run = solve_on(&mut session, &mut self.stage, controls);
        let device = session.device;
        self.conclude(device, run)
    }

    /// A `run` may have given up its GPU for another `device`.
    fn conclude(&mut self, device: Device, run: Result<Run>) -> Result<Results> {
        (self.device, self.is_solved) =
            (device, run.as_ref().is_ok_and(|run| run.summary.converged));
        run.map(Results::new)
    }

    /// The derivatives of the last [objective](Results::objective) `by` some parameters. At a kink, as between
    /// two equal peaks, they are those of one side. One that does not exist is NaN.
    ///
    /// # Errors
    ///
    /// No converged solve since the last change; in a history, any parameter but the design; or a state that is
    /// not unique.
    pub fn gradient(&mut self, by: &[Parameter]) -> Result<Vec<Vec<f64>>> {
        let model = &self.stage.model;
        let has_no_seed = model.history.is_some() || model.objective == Objective::Volume;
        if by.iter().any(|&own| own != Parameter::Design) {
            self.require_static()?;
        }
        let counts = Vec::from_iter(by.iter().map(|&own| self.values(own).len()));
        let study = self.solved(by)?;
        if has_no_seed {
            let by_one = |(own, count): (&Parameter, usize)| match own {
                Parameter::Design => study.slope(),
                _ => Ok(vec![0.0; count]),
            };
            return by.iter().zip(counts).map(by_one).collect();
        }
        let (case, seed) = study.objective_seed();
        self.derivatives(case, &seed, by)
    }

    /// The same for a weighted sum of the last fields: a vector-Jacobian product, by one adjoint solve.
    ///
    /// # Errors
    ///
    /// The same, a history, or weights that do not fit.
    pub fn vjp(&mut self, weights: &Weights, by: &[Parameter]) -> Result<Vec<Vec<f64>>> {
        let (Weights { case, pressure, displacement }, part) = (weights, &self.stage.model.part);
        let nodes = part.mesh.points.len();
        if *case >= part.load_cases.len() {
            return Err(Error::Input(format!("there is no load case of index {case}")));
        }
        for (name, own, width) in
            [("pressure", &pressure[..], 1), ("displacement", displacement.as_flattened(), 3)]
        {
            let count = if own.is_empty() { 0 } else { width * nodes };
            check(&format!("the weights of the {name}"), own, count)?;
        }
        self.require_static()?;
        let seed = self.solved(by)?.weighted_seed(*case, pressure, displacement);
        self.derivatives(*case, &seed, by)
    }

    fn require_static(&self) -> Result<()> {
        self.model.place.require(
            self.stage.model.history.is_none(),
            "with [[step]] or [[bolt]] a case is a history, of which only the objective can be differentiated, and only by the design",
        )
    }

    /// The solver, if it is ready for derivatives `by` these.
    fn solved(&mut self, by: &[Parameter]) -> Result<&mut shape::Study> {
        if by.contains(&Parameter::Design) {
            design_of(&self.model.place, &self.stage.model)?;
        }
        let missing = "derivatives need a solve that has converged, with the present parameters";
        let study = self.stage.study.as_mut().filter(|_| self.is_solved);
        let study = study.ok_or_else(|| Error::Input(missing.into()))?;
        study.gradient_tolerance = GRADIENT_TOLERANCE;
        Ok(study)
    }

    fn derivatives(&mut self, case: usize, seed: &Seed, by: &[Parameter]) -> Result<Vec<Vec<f64>>> {
        let values = Vec::from_iter(by.iter().map(|&own| self.values(own)));
        let Self { given, parameters, stage, options, .. } = self;
        let study = stage.study.as_mut().expect("it is solved");
        let derivatives = study.derivatives(case, seed, by.contains(&Parameter::Design))?;
        let by_one = |parameter: Parameter, values: &[f64], index: usize| {
            options.check_interrupt()?;
            let sides = given.around(parameter, index, values[index]);
            let [low, high] = sides.map(|side| {
                let mut nudged = parameters.clone();
                nudged.entry(parameter).or_insert_with(|| values.into())[index] = side;
                given.with(&nudged)?.unsupported_part(&stage.model)
            });
            Ok(derivatives.change(&[low?, high?])? / (sides[1] - sides[0]))
        };
        let by_all = |(&parameter, values): (&Parameter, Vec<f64>)| match parameter {
            Parameter::Design => Ok(derivatives.by_design()),
            Parameter::Friction => Ok(derivatives.by_friction()),
            _ => (0..values.len()).map(|index| by_one(parameter, &values, index)).collect(),
        };
        by.iter().zip(values).map(by_all).collect()
    }
}

fn check(name: &str, values: &[f64], count: usize) -> Result<()> {
    let refuse = |cause: String| Err(Error::Input(cause).at(name));
    match values.iter().position(|value| !value.is_finite()) {
        _ if values.len() != count => {
            refuse(format!("expected {count} numbers, found {}", values.len()))
        }
        Some(index) => refuse(format!("the number of index {index} is {}", values[index])),
        None => Ok(()),
    }
}
