//! The part of a study that differentiates one figure: the objective, or a weighted sum of the fields.

use super::objective::Terms;
use super::{Cuts, Objective, Study};
use crate::Result;
use crate::analysis::{Adjoint, DesignVelocities, Seed};
use crate::backend::Directions;
use crate::contact::ContactProblem;
use crate::elasticity::{Part, von_mises};
use crate::geometry::Vec3;

/// The derivatives of a figure of one static load case.
pub struct Derivatives<'a> {
    study: &'a Study,
    case: usize,
    adjoint: Adjoint,
}

impl Study {
    /// The objective's derivative by the design last solved, in a history too.
    pub fn slope(&mut self) -> Result<Vec<f64>> {
        let limits = std::mem::take(&mut self.limits);
        let cuts = self.cuts(Cuts::One);
        self.limits = limits;
        Ok(cuts?.swap_remove(0).slope)
    }

    /// An objective that depends on the last state, after the load case that it comes from.
    pub fn objective_seed(&self) -> (usize, Seed) {
        let (case, mut seed) = (self.worst(), Seed::default());
        let (problem, local) = self.problem_of(case);
        match self.objective {
            _ if self.values[case] == 0.0 => {}
            Objective::PeakVonMises => {
                let stresses = problem.stresses(local).nodal;
                let nodes = (0..).zip(stresses.iter().map(von_mises));
                seed.stress = nodes.max_by(|a, b| a.1.total_cmp(&b.1)).map(|own| own.0);
            }
            figure => {
                let nowhere = Directions::Uniform(Vec3::zeros());
                match figure.terms(problem, local, &nowhere, self.values[case], 1) {
                    Terms::Pressures(peak) => {
                        seed.pressures.extend(peak.into_iter().map(|own| (own, 1.0)))
                    }
                    Terms::Mismatch(_, rates) => seed.pressures = rates,
                    Terms::Displacements(peak) => seed
                        .displacement
                        .extend(peak.into_iter().flat_map(|own| own.by_displacement)),
                    Terms::Stresses(_) | Terms::Residuals(..) => unreachable!("it is one term"),
                }
            }
        }
        (case, seed)
    }

    /// A load case's fields times weights, which are by node of the mesh, or empty.
    pub fn weighted_seed(&self, case: usize, pressure: &[f64], displacement: &[[f64; 3]]) -> Seed {
        let (problem, local) = self.problem_of(case);
        let weighted = problem.body.rank.iter().zip(displacement).filter(|own| *own.1 != [0.0; 3]);
        let coefficients = weighted.flat_map(|(&node, &weight)| {
            let stencil = problem.body.stencil(node).into_iter();
            stencil.map(move |(node, share)| (node, Vec3::from(weight) * share))
        });
        Seed {
            pressures: match pressure {
                [] => Vec::new(),
                weights => problem.weigh_pressures(local, weights),
            },
            displacement: coefficients.collect(),
            stress: None,
        }
    }

    /// One adjoint solve, which is made ready for the design too if that is `wanted`.
    pub fn derivatives(
        &mut self,
        case: usize,
        seed: &Seed,
        wanted: bool,
    ) -> Result<Derivatives<'_>> {
        let (problem, local) = self.cases[case];
        let motion = self.motion.as_ref().filter(|_| wanted);
        let shape = motion.map(|motion| (&motion.directions, &motion.moves[..]));
        let adjoint =
            self.problems[problem].adjoint(local, seed, shape, self.gradient_tolerance)?;
        Ok(Derivatives { study: self, case, adjoint })
    }

    fn problem_of(&self, case: usize) -> (&ContactProblem, usize) {
        let (problem, local) = self.cases[case];
        (&self.problems[problem], local)
    }
}

impl Derivatives<'_> {
    pub fn by_design(&self) -> Vec<f64> {
        let motion = self.study.motion.as_ref().expect("it has a design");
        motion.pull_back(self.adjoint.by_motion.clone())
    }

    pub fn by_friction(&self) -> Vec<f64> {
        self.study.problem_of(self.case).0.by_friction(&self.adjoint)
    }

    /// The figure's change between two `parts` that lie close on either side of the study's.
    pub fn change(&self, parts: &[Part; 2]) -> Result<f64> {
        self.study.problem_of(self.case).0.change(&self.adjoint, parts, self.case)
    }
}
