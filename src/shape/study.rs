//! A model that is solved for one design after another.

use super::histories::Histories;
use super::motion::Motion;
use super::succession::Heritage;
use super::{Design, Discretization, Limit, Objective, Predecessor};
use crate::analysis::{Solution, unjoined};
use crate::backend::Device;
use crate::bundle::Polyhedron;
use crate::contact::ContactProblem;
use crate::elasticity::Hull;
use crate::geometry::{Vec3, bounds};
use crate::history::{Event, Record, Watcher};
use crate::mesh::Bodies;
use crate::text::quote;
use crate::{Error, Result};

/// The relative accuracy of slopes. A step needs no more, and f32 reaches it in one solve.
const GRADIENT_TOLERANCE: f64 = 1e-4;

/// The state of one design under every load case.
#[derive(Debug, Clone)]
pub struct Analysis {
    /// The unloaded position of each node of the mesh, with the design's offset.
    pub points: Vec<Vec3>,
    /// In a history, at its end.
    pub cases: Vec<Solution>,
    /// One for each load case, or none without a history.
    pub records: Vec<Record>,
    /// The load case with the highest objective.
    pub worst: usize,
    pub objective: f64,
}

/// Keeps the multigrid hierarchy and the last solutions, which make the next design cheap.
pub struct Study {
    /// One for each set of load cases with the same supports and motions.
    pub(super) problems: Vec<ContactProblem>,
    /// For each load case, the index of its problem and its own there.
    pub(super) cases: Vec<(usize, usize)>,
    pub(super) histories: Option<Histories>,
    pub(super) motion: Option<Motion>,
    pub(super) objective: Objective,
    pub(super) limits: Vec<Limit>,
    /// Where the volume is an objective or has a limit.
    pub(super) hull: Option<Hull>,
    /// The feasible designs, where the objective is a least-squares one.
    pub(super) feasible: Option<Polyhedron>,
    /// The objective under each load case, as far as the last solve came.
    pub(super) values: Vec<f64>,
    /// The design last solved.
    pub(super) controls: Vec<f64>,
    pub(crate) gradient_tolerance: f64,
}

impl Study {
    /// Fails with an input error on an inverted cell.
    pub fn new(model: &Discretization, device: &Device) -> Result<Self> {
        Self::after(None, model, device)
    }

    /// The same, with all that fits of an `earlier` one on this device.
    pub fn after(
        earlier: Option<Predecessor>,
        model: &Discretization,
        device: &Device,
    ) -> Result<Self> {
        let mut heritage = earlier.into_iter().flat_map(|earlier| earlier.heritage(model));
        let (mut problems, sets) = (Vec::new(), model.case_sets());
        let mut cases = vec![(0, 0); model.part.load_cases.len()];
        for (index, set) in sets.iter().enumerate() {
            let own = model.under(set);
            let place = |error: Error| match sets.len() {
                1 => error,
                _ => error.at(format!("load case {}", quote(&own.part.load_cases[0].name))),
            };
            let Heritage { solver, states } = heritage.next().unwrap_or_default();
            let mut problem = ContactProblem::new(
                &own.part,
                &own.contacts,
                &own.ties,
                own.solver,
                device,
                solver,
            )
            .map_err(place)?;
            problem.states.iter_mut().zip(states).for_each(|(state, last)| *state = last);
            problem.names_cases = cases.len() > 1 && model.history.is_none();
            problems.push(problem);
            set.iter().enumerate().for_each(|(local, &case)| cases[case] = (index, local));
        }
        let body = &problems[0].body;
        let motion = model.design.as_ref().map(|design| Motion::new(design, model, body));
        let mut figures = model.limits.iter().map(|limit| limit.figure).chain([model.objective]);
        let hull = figures
            .any(|figure| figure == Objective::Volume)
            .then(|| Hull::of(&model.part.mesh, |node| body.rank[node as usize]));
        let is_mismatch = matches!(model.objective, Objective::PressureMismatch { .. });
        let design = model.design.as_ref().filter(|_| is_mismatch);
        Ok(Self {
            problems,
            cases,
            histories: Histories::of(model, device),
            feasible: design.map(Design::feasible_set),
            limits: model.limits.clone(),
            hull,
            motion,
            objective: model.objective,
            values: Vec::new(),
            controls: Vec::new(),
            gradient_tolerance: GRADIENT_TOLERANCE,
        })
    }

    /// Free displacement components, in the load case that has most.
    pub fn unknowns(&self) -> usize {
        self.problems.iter().map(|problem| problem.body.unknowns()).fold(0, usize::max)
    }

    /// Whether a direct solver on the host has ever stood in for the back end.
    pub fn was_direct(&self) -> bool {
        self.problems.iter().any(|problem| problem.system.was_direct())
    }

    /// Solves every load case for `controls` (empty without a design), starting from the last
    /// solutions, and returns the objective. Controls that invert a cell are an `Error::Input`.
    /// After `Error::NotConverged`, `analysis` describes the last iterate.
    pub fn solve(&mut self, controls: &[f64], watcher: Watcher) -> Result<f64> {
        let body = &self.problems[0].body;
        let positions = self
            .motion
            .as_ref()
            .map_or_else(|| body.positions.clone(), |motion| motion.positions(body, controls));
        let place = match self.motion.as_ref().is_some_and(|motion| motion.keeps_faces) {
            true => {
                "with the design's offset, which other faces do not follow unless it has a `depth`"
            }
            false => "with the design's offset",
        };
        let copies = std::iter::repeat_n(positions, self.problems.len());
        for (problem, positions) in self.problems.iter_mut().zip(copies) {
            problem.reshape(positions).map_err(|error| error.at(place))?;
        }
        self.values.clear();
        self.controls = controls.to_vec();
        let mut failure = None;
        for case in 0..self.cases.len() {
            let (problem, local) = self.cases[case];
            let solved = match self.histories {
                Some(_) => self.follow(case, watcher),
                None => {
                    self.problems[problem].solve(local, &mut |step| watcher(Event::Newton(step)))
                }
            };
            match solved {
                Err(error @ Error::NotConverged(_)) => failure = failure.or(Some(error)),
                other => other?,
            }
            self.values.push(self.value(self.objective, case));
        }
        failure.map_or(Ok(self.values[self.worst()]), Err)
    }

    /// A `figure` of a solved load case.
    pub(super) fn value(&self, figure: Objective, case: usize) -> f64 {
        let (problem, local) = self.cases[case];
        match self.hull.as_ref().filter(|_| figure == Objective::Volume) {
            Some(hull) => hull.volume(&self.problems[0].system.stiffness.points),
            None => self
                .value_of_record(figure, case)
                .unwrap_or_else(|| figure.value(&self.problems[problem], local)),
        }
    }

    pub(super) fn worst(&self) -> usize {
        (0..self.values.len())
            .rev()
            .max_by(|&a, &b| self.values[a].total_cmp(&self.values[b]))
            .expect("a solve comes first")
    }

    /// The fields of the design last solved.
    pub fn analysis(&self, model: &Discretization) -> Analysis {
        let (worst, part) = (self.worst(), &model.part);
        let (body, positions) = (&self.problems[0].body, self.problems[0].positions());
        let step = self.motion.as_ref().and_then(|motion| motion.rim.warning(body, &positions));
        let points = body.in_mesh_order(&positions);
        let bodies = Bodies::of(&part.mesh);
        // Adds what takes the whole model to tell.
        let complete = |case: usize, mut solution: Solution| {
            let with_clamps = self.objective == Objective::PeakVonMises
                || self.limits.iter().any(|limit| limit.figure == Objective::PeakVonMises);
            let singular =
                part.singular_stress(&part.load_cases[case], &solution.von_mises, with_clamps);
            solution.doubts.extend(part.locking().into_iter().chain(singular));
            solution.doubts.extend(self.motion.iter().flat_map(|motion| motion.warnings.clone()));
            solution.doubts.extend(step.clone());
            if bodies.names.len() > 1 && solution.converged {
                solution.doubts.extend(unjoined(
                    &part.mesh,
                    &bodies,
                    model.pairs(),
                    [&points, &solution.displacement],
                ));
            }
            solution
        };
        let records = self.histories.iter().flat_map(|own| &own.records).enumerate();
        let records = Vec::from_iter(
            records.map(|(case, record)| record.completed(|solution| complete(case, solution))),
        );
        let solution = |case: usize| {
            let (problem, local) = self.cases[case];
            records.get(case).map_or_else(
                || complete(case, self.problems[problem].solution(local)),
                Record::solution,
            )
        };
        Analysis {
            cases: (0..self.values.len()).map(solution).collect(),
            records,
            points,
            worst,
            objective: self.values[worst],
        }
    }

    /// A change of the controls that matters to the objective, for the first trust radius: pressure
    /// answers to offsets of the size of the elastic displacement, and stress alone to those of the surface.
    pub fn design_scale(&self) -> f64 {
        if let Some(motion) = self.motion.as_ref().filter(|_| self.problems[0].surfaces.is_empty())
        {
            return 0.02 * motion.size;
        }
        let (problem, case) = self.cases[self.worst()];
        let problem = &self.problems[problem];
        let (low, high) = bounds(&problem.body.positions);
        let size = (high - low).max();
        let deformation = self
            .histories
            .as_ref()
            .map_or_else(|| problem.deformation(case), |own| own.deformation(self.worst(), size));
        (0.2 * deformation).max(1e-9 * size)
    }
}
