//! A model on one mesh.

use std::borrow::Cow;

use super::{Design, Limit, Objective};
use crate::contact::SolverSettings;
use crate::elasticity::{LoadCase, Part};
use crate::history::History;
use crate::interface::{ContactSurface, Counterpart, Pair, Tie};
use crate::mesh::{Face, Group};

/// Everything that a case says about the physics.
#[derive(Debug, Clone)]
pub struct Discretization {
    pub part: Part,
    /// The last groups of the mesh, which a deck has made for itself, and which no output shows.
    pub unnamed: Vec<Group>,
    pub contacts: Vec<ContactSurface>,
    pub ties: Vec<Tie>,
    /// Without one, each load case is a static problem.
    pub history: Option<History>,
    pub design: Option<Design>,
    pub objective: Objective,
    pub limits: Vec<Limit>,
    pub solver: SolverSettings,
}

impl Discretization {
    /// The indices of the load cases, in sets that differ in their loads alone and so can share a solver.
    pub fn case_sets(&self) -> Vec<Vec<usize>> {
        let cases = &self.part.load_cases;
        let alike = |a: &LoadCase, b: &LoadCase| a.lifted == b.lifted && a.motions == b.motions;
        let mut sets: Vec<Vec<usize>> = Vec::new();
        for (index, case) in cases.iter().enumerate() {
            match sets.iter_mut().find(|set| alike(&cases[set[0]], case)) {
                Some(set) => set.push(index),
                None => sets.push(vec![index]),
            }
        }
        sets
    }

    /// The model with one such `set` alone: with its supports, and the obstacles where it has them.
    pub fn under(&self, set: &[usize]) -> Cow<'_, Self> {
        let (mut model, first) = (Cow::Borrowed(self), &self.part.load_cases[set[0]]);
        if set.len() < self.part.load_cases.len() {
            let part = &mut model.to_mut().part;
            part.supports = self.part.supports_in(first).cloned().collect();
            part.load_cases = set.iter().map(|&case| self.part.load_cases[case].clone()).collect();
        }
        for (contact, motion) in &first.motions {
            if let Counterpart::Rigid(rigid) = &mut model.to_mut().contacts[*contact].counterpart {
                rigid.motion = rigid.motion.then(motion);
            }
        }
        model
    }

    /// Those of each contact between parts, and of each tie.
    pub fn pairs(&self) -> impl Iterator<Item = &Pair> {
        self.contacts
            .iter()
            .flat_map(ContactSurface::pairs)
            .chain(self.ties.iter().flat_map(|tie| &tie.pairs))
    }

    /// Those of both sides of each contact and each tie.
    pub fn interface_faces(&self) -> impl Iterator<Item = Face> {
        let contacts = self.contacts.iter().flat_map(ContactSurface::all_faces);
        contacts.chain(self.ties.iter().flat_map(Tie::all_faces))
    }
}
