//! The derivatives of one figure by all that a state depends on, from one adjoint solve.
//!
//! The adjoint turns a change of the equations at the present unknowns into one of the figure. For a material or
//! a load that change is a central difference of the equations, which takes no solve. They are linear in a load
//! and in Young's modulus.

use std::sync::Arc;

use super::respond;
use crate::Result;
use crate::backend::{Directions, host};
use crate::contact::{ContactProblem, FloatingBody, Stage};
use crate::elasticity::{Body, Loading, Modes, Part, Response, Stresses, von_mises};
use crate::equilibrium::adjoint::AdjointSystem;
use crate::geometry::Vec3;
use crate::interface::{Constraint, ContactNode, Pressure, Rates};
use crate::linear::field::Field;
use crate::vector::{dot, largest};

/// A load that drives a free motion by more than this share of its size cannot change alone.
const STRAY: f64 = 0.03;
/// A stress that a nudge changes by more than this share has jumped.
const JUMP: f64 = 1e-3;
/// A slip below this share of the largest unknown is rounding, and has no direction.
const STILL: f64 = 1e-8;

/// A figure of a state, as a weighted sum.
#[derive(Default)]
pub struct Seed {
    pub pressures: Vec<(Pressure, f64)>,
    /// The weights of the displacement's coefficients.
    pub displacement: Vec<(u32, Vec3)>,
    /// The node whose von Mises stress is added.
    pub stress: Option<u32>,
}

/// How a figure answers to changes of the equations of one load case.
pub struct Adjoint {
    case: usize,
    /// By each node's motion, or empty if no shape may change.
    pub by_motion: Vec<f64>,
    /// By the out-of-balance force on the unknowns.
    by_force: Vec<f64>,
    /// For each contact node, by the displacement that its obstacles dictate.
    by_prescribed: Vec<Vec3>,
    by_travel: Vec<f64>,
    /// The seed's node, and its stress.
    stress: Option<(u32, f64)>,
}

/// What other materials and loads make of the present unknowns.
struct Nudged {
    /// Those that may drive a floating body.
    loads: Vec<f64>,
    /// The figure's change but for them, and for a constant.
    rest: f64,
}

impl ContactProblem {
    /// `shape` has the directions of a design, and the nodes that it moves.
    pub fn adjoint(
        &mut self,
        case: usize,
        seed: &Seed,
        shape: Option<(&Directions, &[bool])>,
        tolerance: f64,
    ) -> Result<Adjoint> {
        let nodes = self.body.positions.len();
        let (nowhere, none) = (Directions::Uniform(Vec3::zeros()), vec![false; nodes]);
        let (directions, moves) = shape.unwrap_or((&nowhere, &none));
        let stress = seed
            .stress
            .map(|node| (node, self.stresses(case).von_mises_terms(&[node], directions).remove(0)));
        let by_travel = self.system.stiffness.basis.forces(dense(&seed.displacement, nodes));
        let centring = self.centring(case, &by_travel);

        let mut linearization = self.linearize(case, directions, moves, tolerance)?;
        let moved = Response { by_displacement: seed.displacement.clone(), ..Response::default() };
        let mut term = linearization.with_travel(moved);
        term.add_rates(1.0, &linearization.complete(centring));
        for (pressure, weight) in seed.pressures.iter().filter(|own| own.0.value > 0.0) {
            term.add_rates(*weight, &linearization.pressure(pressure));
        }
        if let Some((_, stress)) = &stress {
            term.add_rates(1.0, &linearization.of_displacement(stress.clone()));
        }
        let by_displacement = dense(&term.by_displacement, nodes);
        let adjoint = linearization.solve(&Vec::from_iter(by_displacement.iter().map(|x| -x)))?;
        let mut by_motion = Vec::new();
        if shape.is_some() {
            by_motion = linearization.pull_back(&adjoint)?;
            term.by_motion.iter().for_each(|&(node, rate)| by_motion[node as usize] += rate);
        }
        let mut by_force = linearization.spread(&adjoint);
        let prescribed = |contact: &ContactNode| {
            by_displacement.at(contact.node)
                + linearization.system.stiffness.force(contact.node, &by_force)
        };
        let by_prescribed = linearization.contacts.iter().map(prescribed).collect();
        term.by_force.iter().for_each(|&(node, rate)| by_force.add_at(node, rate));
        let stress = stress.map(|(node, term)| (node, term.value));
        Ok(Adjoint { case, by_motion, by_force, by_prescribed, by_travel, stress })
    }

    /// The weight of each pressure in a sum over the mesh's nodes, on both sides of each interface.
    pub fn weigh_pressures(&self, case: usize, weights: &[f64]) -> Vec<(Pressure, f64)> {
        let pressures = self.pressures(case);
        let (mut sums, mut shares) = (vec![0.0; pressures.len()], vec![0.0; weights.len()]);
        let opposite = self.opposite_sums(case, &pressures);
        for (&rank, weight) in self.body.rank.iter().zip(weights) {
            if let Some([_, area]) = opposite.get(&rank).filter(|own| own[1] > 0.0) {
                shares[rank as usize] = weight / area;
            }
        }
        // A node that is on both sides shows the higher of its pressures.
        for (state, source) in self.contact_nodes(case, &pressures) {
            let rank = self.body.rank[state.node as usize];
            let is_lower = |[force, area]: &[f64; 2]| state.pressure * area < *force;
            if let Some(source) = source.filter(|_| !opposite.get(&rank).is_some_and(is_lower)) {
                sums[source] += weights[state.node as usize];
                shares[rank as usize] = 0.0;
            }
        }
        for (sum, pressure) in sums.iter_mut().zip(&pressures) {
            let overlaps = self.overlaps(case, pressure);
            *sum += overlaps.map(|(node, overlap)| shares[node as usize] * overlap).sum::<f64>();
        }
        pressures.into_iter().zip(sums).filter(|own| own.1 != 0.0).collect()
    }

    /// For each floating body, the rigid motions that a state leaves free.
    fn unheld(&self, case: usize) -> Vec<Modes> {
        let projectors = self.exact_projectors(case);
        self.floating_bodies.iter().map(|own| own.unheld(self.scene(case), &projectors)).collect()
    }

    /// What it does to a term with these `weights` that a solve takes the free motions out of its unknowns.
    fn centring(&self, case: usize, weights: &[f64]) -> Response {
        let mut centred = weights.to_vec();
        for (floating, unheld) in self.floating_bodies.iter().zip(self.unheld(case)) {
            floating.space.remove(&self.system.stiffness.points, &unheld, &mut centred);
        }
        let changes = (0..weights.len() as u32 / 3)
            .map(|node| (node, centred.at(node) - weights.at(node)))
            .filter(|own| own.1 != Vec3::zeros());
        Response { by_displacement: changes.collect(), ..Response::default() }
    }

    /// The derivative by each surface's coefficient, which at zero is that from above. It is NaN where the least
    /// friction would stop a motion that is free without it.
    pub fn by_friction(&self, adjoint: &Adjoint) -> Vec<f64> {
        let (state, mut rates) = (&self.states[adjoint.case], vec![0.0; self.surfaces.len()]);
        let still = STILL * largest(&state.unknowns);
        let loose = self.floating_bodies.iter().zip(self.unheld(adjoint.case));
        let loose = Vec::from_iter(loose.filter(|own| own.1.ncols() > 0).map(|own| own.0));
        for (index, (contact, reaction)) in state.contacts.iter().zip(&state.reactions).enumerate()
        {
            let direction = match reaction.slide {
                Some((direction, _)) => direction,
                None if reaction.sticks => continue,
                None if loose.iter().any(|own| own.contacts.binary_search(&index).is_ok()) => {
                    Vec3::repeat(f64::NAN)
                }
                None => {
                    let slip = contact.slip(&state.unknowns.at(contact.node));
                    -slip.try_normalize(still).unwrap_or_default()
                }
            };
            let rate = -adjoint.by_force.at(contact.node).dot(&direction);
            let forces = contact.constraints.iter().zip(reaction.normal_force);
            for (constraint, force) in forces.filter(|own| own.1 > 0.0) {
                for &(surface, area) in &constraint.areas {
                    rates[surface] += rate * force * area / constraint.area;
                }
            }
        }
        rates
    }

    /// The figure's change, to first order, between two `parts` close to the problem's own, under their load case
    /// with the index `case`. It is NaN where the figure jumps, or a body would be out of balance.
    pub fn change(&self, adjoint: &Adjoint, parts: &[Part; 2], case: usize) -> Result<f64> {
        let [low, high] = parts.each_ref().map(|part| self.nudged(adjoint, part, case));
        let (low, high, points) = (low?, high?, &self.system.stiffness.points);
        let mut loads = high.loads.minus(&low.loads);
        for (floating, unheld) in self.floating_bodies.iter().zip(self.unheld(adjoint.case)) {
            let drive = &unheld * unheld.tr_mul(&floating.space.resultant(points, &loads));
            if drive.norm() > STRAY * floating.load_size(&loads) {
                return Ok(f64::NAN);
            }
            floating.space.remove(points, &unheld, &mut loads);
        }
        Ok(high.rest - low.rest - dot(&adjoint.by_force, &loads))
    }

    fn nudged(&self, adjoint: &Adjoint, part: &Part, case: usize) -> Result<Nudged> {
        let (stiffness, body) = (&self.system.stiffness, Body::new(part)?);
        let (points, displacement) = (&stiffness.points, self.states[adjoint.case].displacement());
        let loading = Loading::new(&body, part, &part.load_cases[case]);
        let mut forces = host::elastic_forces(&body.elements, points, displacement);
        loading.inner_forces(&body, points).iter().for_each(|inner| forces.add(-1.0, inner));
        let mut rest = dot(&adjoint.by_force, &stiffness.basis.forces(forces));
        if let Some((node, before)) = adjoint.stress {
            let now = Stresses::new(&body, points, displacement, &[]).nodal[node as usize];
            let change = von_mises(&now) - before;
            rest += if change.abs() <= JUMP * before { change } else { f64::NAN };
        }
        if !self.floating_bodies.is_empty() {
            rest += self.of_travel(adjoint, part, &loading).unwrap_or(f64::NAN);
        }
        Ok(Nudged { loads: stiffness.basis.forces(loading.forces(&body, points)), rest })
    }

    /// What it does to the figure that floating bodies first touch elsewhere under another `loading`.
    fn of_travel(&self, adjoint: &Adjoint, part: &Part, loading: &Loading) -> Option<f64> {
        let (state, stiffness) = (&self.states[adjoint.case], &self.system.stiffness);
        let (surfaces, mut contacts) = (&self.surfaces, self.contacts.to_vec());
        let drawn = self.body.to_coefficients(self.body.positions.clone());
        let loads = stiffness.basis.forces(loading.forces(&self.body, &drawn));
        let mut stage = Stage { surfaces, points: &drawn, contacts: &mut contacts };
        let path = |own: &FloatingBody| own.path(&mut stage, &loads, part);
        let paths = Vec::from_iter(self.floating_bodies.iter().map(path));

        contacts.clone_from(&self.contacts);
        let mut stage = Stage { surfaces, points: &stiffness.points, contacts: &mut contacts };
        let mut change = 0.0;
        for (floating, path) in self.floating_bodies.iter().zip(paths) {
            let Some(travel) = path.map(|path| floating.travel(&mut stage, &path)) else {
                continue;
            };
            let work = floating.space.resultant(&stiffness.points, &adjoint.by_travel);
            change += work.dot(&travel.motion);
        }
        for (index, (contact, reaction)) in state.contacts.iter().zip(&state.reactions).enumerate()
        {
            if !reaction.closed.contains(&true) {
                continue;
            }
            let shift = |own: &Constraint| shift_of(own, &contacts[index].constraints);
            let shifts = contact.constraints.iter().map(shift).collect::<Option<Vec<_>>>()?;
            let unknown = state.unknowns.at(contact.node);
            let (moved, force) =
                respond(contact, reaction, &unknown, shifts.into_iter().enumerate());
            change += adjoint.by_prescribed[index].dot(&moved)
                - adjoint.by_force.at(contact.node).dot(&force);
        }
        Some(change)
    }
}

/// From a `constraint` to the one among `others` that is of the same obstacle or part.
fn shift_of(constraint: &Constraint, others: &[Constraint]) -> Option<Rates> {
    let source = |own: &Constraint| (own.areas[0].0, own.pairing.as_ref().map(Arc::as_ptr));
    let drift = |own: &Constraint| own.drift.as_ref().map_or(Vec3::zeros(), |drift| drift.0);
    let other = others.iter().find(|other| source(other) == source(constraint))?;
    Some(Rates {
        gap: other.gap - constraint.gap,
        normal: other.normal - constraint.normal,
        drift: drift(other) - drift(constraint),
    })
}

fn dense(entries: &[(u32, Vec3)], nodes: usize) -> Vec<f64> {
    let mut field = vec![0.0; 3 * nodes];
    entries.iter().for_each(|&(node, entry)| field.add_at(node, entry));
    field
}
