//! A model that is solved for one design after another.
#![allow(unused_variables)]

use super::Design;
use crate::Result;
use crate::backend::Device;
use crate::bundle::Cut;
use crate::contact::{ContactSurface, Solution, SolverSettings, Watcher};
use crate::elasticity::Part;
use crate::geometry::Vec3;

/// What is minimized; with several load cases, its largest value.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Objective {
    PeakPressure,
    PeakVonMises,
    /// The root mean square, by area, of the pressure less the target.
    PressureMismatch {
        target: f64,
    },
}

/// How many cuts an oracle call returns.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Cuts {
    /// The worst term's, by one adjoint solve, as in the paper.
    One,
    /// Those of every term that may become the worst.
    All,
}

/// Everything that a case says about the physics.
#[derive(Debug, Clone)]
pub struct Model {
    pub part: Part,
    pub contacts: Vec<ContactSurface>,
    pub design: Option<Design>,
    pub objective: Objective,
    pub solver: SolverSettings,
}

/// The state of one design under every load case.
#[derive(Debug, Clone)]
pub struct Analysis {
    /// The unloaded position of each node of the mesh, with the design's offset.
    pub points: Vec<Vec3>,
    pub cases: Vec<Solution>,
    /// The load case with the highest objective.
    pub worst: usize,
    pub objective: f64,
}

/// Keeps the multigrid hierarchy and the last solutions, which make the next design cheap.
pub struct Study {}

impl Study {
    /// Fails with an input error on an inverted cell.
    pub fn new(model: &Model, device: &Device) -> Result<Self> {
        todo!()
    }

    /// Free displacement components.
    pub fn unknowns(&self) -> usize {
        todo!()
    }

    /// Solves every load case for `controls` (empty without a design), starting from the last
    /// solutions, and returns the objective. Controls that invert a cell are an `Error::Input`.
    /// After `Error::NotConverged`, `analysis` describes the last iterate.
    pub fn solve(&mut self, controls: &[f64], watcher: Watcher) -> Result<f64> {
        todo!()
    }

    /// The cuts at the design last solved. The highest one's value is the objective.
    pub fn cuts(&mut self, cuts: Cuts) -> Result<Vec<Cut>> {
        todo!()
    }

    /// The fields of the design last solved.
    pub fn analysis(&self) -> Analysis {
        todo!()
    }

    /// A change of the controls that matters to the objective, for the first trust radius.
    pub fn design_scale(&self) -> f64 {
        todo!()
    }
}
