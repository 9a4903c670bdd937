//! What a study can take over from that of a like model.

use std::sync::Arc;

use super::{Discretization, Study};
use crate::contact::{ContactProblem, State};
use crate::linear::Solver;

/// A study that is no longer needed, with its model.
pub struct Predecessor {
    pub study: Study,
    pub model: Arc<Discretization>,
    /// Whether solves go on from its last states, for which the supports and the interfaces must be the same. If
    /// not, it changes no digit of them.
    pub is_warm: bool,
}

/// What one contact problem leaves to the next.
#[derive(Default)]
pub(super) struct Heritage {
    /// For the same cells and materials.
    pub solver: Option<Solver>,
    /// By load case.
    pub states: Vec<State>,
}

impl Predecessor {
    /// For each set of load cases of `model`, or for none.
    pub(super) fn heritage(self, model: &Discretization) -> Vec<Heritage> {
        let (old, new) = (&self.model.part, &model.part);
        let is_static = self.model.history.is_none() && model.history.is_none();
        if !is_static || old.mesh != new.mesh || self.model.case_sets() != model.case_sets() {
            return Vec::new();
        }
        let is_as_stiff = old.materials == new.materials && old.material_of == new.material_of;
        let heritage = |problem: ContactProblem| Heritage {
            solver: is_as_stiff.then_some(problem.system),
            states: if self.is_warm { problem.states } else { Vec::new() },
        };
        self.study.problems.into_iter().map(heritage).collect()
    }
}
