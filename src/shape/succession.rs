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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Case;
    use crate::backend::Device;

    #[test]
    fn the_hierarchy_is_kept_for_the_same_stiffness_and_unknowns() {
        let text = include_str!("../../examples/block.toml");
        let model = |text: &str| Case::parse(text, "").unwrap().model().discretize(None).unwrap();
        for (old, new, is_kept) in [
            ("friction = 0.23", "friction = 0.4", true),
            ("-1e9", "-2e9", true),
            ("z = 0.0 }", "z = 0.001 }", true),
            (", z = 0.0 }", " }", false),
            ("young = 70e9", "young = 71e9", false),
            ("[2.0, 1.0, 1.0]", "[2.0, 1.0, 1.1]", false),
        ] {
            let (first, second) = (Arc::new(model(text)), model(&text.replace(old, new)));
            let study = Study::new(&first, &Device::Cpu).unwrap();
            let cells = study.problems[0].system.stiffness.elements.clone();
            let earlier = Predecessor { study, model: first, is_warm: false };
            let next = Study::after(Some(earlier), &second, &Device::Cpu).unwrap();
            let own = &next.problems[0].system.stiffness.elements;
            assert_eq!(Arc::ptr_eq(&cells, own), is_kept, "{new}");
        }
    }
}
