//! The solve for one load case, and what it leaves.

use std::sync::Arc;

use super::continuation::Continuation;
use super::equation::Equation;
use super::floating::{FloatingBody, Margin, Path, Scene, Stage, Travel};
use super::{Certificate, ContactProblem, Reaction, SolverSettings, Watcher};
use crate::equilibrium::newton::{self, Inclusion, Limits};
use crate::interface::ContactNode;
use crate::linear::field::Field;
use crate::{Error, Result};

/// A body at its friction limit may slide without end, and is given only so many Newton steps.
const MARGINAL_STEPS: usize = 50;

/// What earlier increments leave to a solve. The default is that of a static one.
#[derive(Default)]
pub struct Earlier {
    /// A rigid motion that nothing holds stays as it is in these.
    pub unknowns: Option<Vec<f64>>,
    /// The largest sizes so far. A part that is unloaded again has no others to measure errors by.
    pub force: f64,
    pub length: f64,
}

/// Where one load case stands.
#[derive(Default)]
pub struct State {
    /// As they are placed after the floating bodies' travel, from which all else is measured.
    pub contacts: Arc<Vec<ContactNode>>,
    pub travels: Vec<Travel>,
    pub earlier: Earlier,
    pub margin: Option<Margin>,
    /// The elastic forces less the loads, on the unknowns.
    pub imbalance: Vec<f64>,
    /// The unknowns û: coefficients of the shape functions, or their jumps across an interface.
    pub unknowns: Vec<f64>,
    /// T û, where that differs.
    whole: Option<Vec<f64>>,
    /// For each contact node.
    pub reactions: Vec<Reaction>,
    pub converged: bool,
    pub certificate: Certificate,
    /// Over `scale`, the size of the forces that act.
    pub residual: f64,
    pub scale: f64,
    pub newton_steps: usize,
    pub cycles: usize,
}

impl State {
    /// The coefficients of the shape functions.
    pub fn displacement(&self) -> &[f64] {
        self.whole.as_ref().unwrap_or(&self.unknowns)
    }
}

impl ContactProblem {
    pub fn scene(&self, case: usize) -> Scene<'_> {
        Scene { points: &self.system.stiffness.points, contacts: &self.states[case].contacts }
    }

    /// Moves each floating body to where it first touches under a load case.
    fn travel(&mut self, case: usize) {
        let (mut contacts, points) = (self.contacts.clone(), &self.system.stiffness.points);
        let mut travel = |floating: &FloatingBody, path: &Path| {
            let contacts: &mut Vec<ContactNode> = Arc::make_mut(&mut contacts);
            floating.travel(&mut Stage { surfaces: &self.surfaces, points, contacts }, path)
        };
        let paths = self.floating_bodies.iter().zip(&self.paths[case]);
        let travels = paths.map(|(floating, path)| {
            path.as_ref().map_or_else(
                || Travel { motion: floating.space.rest(), stop: None },
                |path| travel(floating, path),
            )
        });
        self.states[case].travels = travels.collect();
        self.states[case].contacts = contacts;
    }

    /// Solves a load case, from its last solution if it has one. The state is kept, converged or
    /// not.
    pub fn solve(&mut self, case: usize, watcher: Watcher) -> Result<()> {
        self.travel(case);
        let last = &self.states[case];
        let start = if last.converged { last.unknowns.clone() } else { self.body.at_rest() };
        self.solve_from(case, start, watcher)
    }

    /// The same with the contact nodes of its state as they are placed, from unknowns that meet the supports.
    pub fn solve_from(
        &mut self,
        case: usize,
        mut displacement: Vec<f64>,
        watcher: Watcher,
    ) -> Result<()> {
        let basis = self.system.stiffness.basis.clone();
        let mut loads =
            basis.forces(self.loadings[case].forces(&self.body, &self.system.stiffness.points));
        let mut margin = None;
        for (floating, path) in self.floating_bodies.iter().zip(&self.paths[case]) {
            let found = floating.balance(self.scene(case), path.as_ref(), &mut loads);
            margin = margin.or(found.map_err(|error| self.in_case(case, error))?);
        }
        if let Some(inner) =
            self.loadings[case].inner_forces(&self.body, &self.system.stiffness.points)
        {
            loads.add(1.0, &basis.forces(inner));
        }
        let last = &self.states[case];
        let SolverSettings { tolerance, max_newton_iterations } = self.settings;
        let mut equation = Equation {
            system: &mut self.system,
            contacts: &last.contacts,
            floating_bodies: &self.floating_bodies,
            loads: &loads,
            tolerance,
            least_scale: last.earlier.force,
            watcher: &mut |step| watcher(step),
            continuation: Continuation::default(),
            shear_share: self.shear_shares.iter().copied().fold(1.0, f64::min),
            cycles: Vec::new(),
            escapes: Vec::new(),
        };
        let max_steps = if margin.is_some() {
            max_newton_iterations.min(MARGINAL_STEPS)
        } else {
            max_newton_iterations
        };
        let outcome = newton::solve(
            &mut equation,
            &mut displacement,
            Limits { tolerance, max_steps, max_halvings: usize::MAX },
        )?;
        let stalls = equation.continuation.stalls;
        if let Some((index, motion)) = equation.escapes.last().filter(|_| equation.is_hopeless()) {
            let [body, motion] = self.floating_bodies[*index].space.describe(motion);
            margin = Some(Margin(format!(
                "{body} slips: the loads pass the friction limit, in a rigid {motion}"
            )));
        }
        let (newton_steps, cycles) = (equation.cycles.len(), equation.cycles.iter().sum());
        let (residual, scale) = (outcome.point.relative_residual(), outcome.point.scale);
        let (converged, reactions) = (outcome.converged, outcome.point.reactions);
        for floating in &self.floating_bodies {
            let earlier = self.states[case].earlier.unknowns.as_deref();
            floating.centre(
                self.scene(case),
                converged.then_some(&reactions),
                earlier,
                &mut displacement,
            );
        }
        let elastic = match self.floating_bodies[..] {
            [] if outcome.point.elastic.error == 0.0 => outcome.point.elastic.values,
            _ => self.system.stiffness.times(&displacement),
        };
        let imbalance = elastic.minus(&loads);
        let certificate = self.certify(case, &displacement, elastic, &loads);
        self.states[case] = State {
            margin,
            imbalance,
            whole: (!basis.is_identity()).then(|| basis.displacement(&displacement).into()),
            unknowns: displacement,
            reactions,
            converged,
            certificate,
            residual,
            scale,
            newton_steps,
            cycles,
            ..std::mem::take(&mut self.states[case])
        };
        if !converged {
            self.system.reset();
            let cause = format!(
                "the contact solve did not converge: after {newton_steps} Newton steps the residual is {residual:.1e}, above the tolerance {tolerance:.1e}; {}",
                self.advice(case, stalls)
            );
            return Err(self.in_case(case, Error::NotConverged(cause)));
        }
        if !certificate.passed {
            let cause = "the contact solve ended on an answer that fails its certificate";
            return Err(self.in_case(case, Error::NotConverged(cause.into())));
        }
        Ok(())
    }

    /// What kept a solve from converging, after the continuation stalled so often, and what to do.
    fn advice(&self, case: usize, stalls: i32) -> String {
        let state = &self.states[case];
        let closed = || {
            state
                .contacts
                .iter()
                .zip(&state.reactions)
                .flat_map(|(contact, reaction)| reaction.closed_constraints(contact))
        };
        let friction = closed().map(|constraint| constraint.friction).fold(0.0, f64::max);
        match &state.margin {
            Some(Margin(margin)) => {
                format!("{margin}: support it, or lower the load that pushes it")
            }
            None if state.residual < 1e-6 && state.newton_steps >= MARGINAL_STEPS => {
                "rounding limits it on this model: raise [solver] `tolerance`".into()
            }
            None if stalls < 3 && state.residual.is_finite() => {
                "it was still under way: raise [solver] `max_newton_iterations`".into()
            }
            None if !self.floating_bodies.is_empty() && closed().count() < 10 => {
                format!(
                    "only contact holds the body, on {} nodes: refine the mesh there, or support it against rolling",
                    closed().count()
                )
            }
            None if friction > 0.0 && !self.floating_bodies.is_empty() && !state.reactions.iter().any(|reaction| reaction.sticks) => {
"no node sticks, so the body may be at its friction limit: support it, or lower the load that pushes it".into()
}
None if friction > 0.0 => format!("with friction {friction} the contact may have no stable state: try less, to see whether it jams"),
            None => "check that the supports, the loads and the obstacles can be in balance".into(),
        }
    }

    /// Names the load case in `error`, if there are several.
    pub fn in_case(&self, case: usize, error: Error) -> Error {
        let place = format!("load case \"{}\"", self.loadings[case].name);
        match error {
            _ if !self.names_cases => error,
            Error::NotConverged(cause) => Error::NotConverged(format!("{place}: {cause}")),
            other => other.at(place),
        }
    }
}
