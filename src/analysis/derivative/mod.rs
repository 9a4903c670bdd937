//! Derivatives of a contact state with respect to the shape.
//!
//! A shape changes by a *motion*: how far each coefficient moves along its direction. The state
//! then changes by a part that the obstacles dictate at closed nodes, and by a free part that
//! solves the Newton equations. One adjoint solve gives a term's derivative for every motion; one
//! direct solve gives every term's derivative for a motion.

mod direct;
mod inherited;
mod parameters;

pub use inherited::Inherited;
pub use parameters::{Adjoint, Seed};

use std::collections::BTreeMap;

use rayon::prelude::*;

use crate::backend::{Directions, LANES, Loaded};
use crate::contact::{ContactProblem, Reaction};
use crate::elasticity::{Motion, PseudoLoads, RankOne, Response, RigidSpace};
use crate::equilibrium::adjoint::{AdjointSystem, pseudosubgradient};
use crate::geometry::Vec3;
use crate::interface::{ContactNode, Pressure, Rates};
use crate::linear::field::Field;
use crate::linear::{NodalProjector, Side, Solution, Solver};
use crate::{Error, Result};

/// With its neighbours free to follow, a node is about this much as stiff as on its own.
const EFFECTIVE_STIFFNESS: f64 = 0.5;

/// A solve for a whole batch of motions costs about as much as this many single ones.
const BATCH_COST: usize = 3;

/// The ways in which a shape can change. Each gives a number for each node.
pub trait DesignVelocities {
    fn count(&self) -> usize;
    fn one(&self, index: usize) -> Vec<f64>;
    /// Sets `lanes` to the motions from the `first` on, and to zero beyond the last.
    fn batch(&self, first: usize, lanes: &mut Vec<[f32; LANES]>);
    /// Turns a derivative by each node's motion into one by each of these.
    fn pull_back(&self, gradient: Vec<f64>) -> Vec<f64>;
}

/// What a floating body's distance of travel does, at the nodes of its contact nodes.
struct Travelled<'a> {
    space: &'a RigidSpace,
    /// The motion of a unit distance.
    path: &'a Motion,
    /// To each constraint's gap.
    openings: BTreeMap<u32, Vec<f64>>,
    prescribed: BTreeMap<u32, Vec3>,
    /// The derivative of the distance by the motion of some nodes.
    growth: BTreeMap<u32, f64>,
}

pub struct Linearization<'a> {
    loaded: Loaded<'a>,
    system: &'a mut Solver,
    contacts: &'a [ContactNode],
    reactions: &'a [Reaction],
    unknowns: &'a [f64],
    projectors: Vec<NodalProjector>,
    /// The rates of the out-of-balance force wherever there is more to them than the cells' part:
    /// loads on faces, or the prescribed displacement.
    near: &'a PseudoLoads,
    /// The other nodes' rates, which are up to date only with `has_far`. Batches do without them.
    far: &'a mut Option<PseudoLoads>,
    has_far: bool,
    /// For each contact node, the prescribed displacement by the motion of some nodes.
    prescribed: Vec<Vec<(u32, Vec3)>>,
    travelled: Vec<Travelled<'a>>,
    /// For each bolt, what a shortening of one adds to the forces on the unknowns.
    cuts: Vec<Vec<(u32, Vec3)>>,
    /// The relative accuracy of the solves.
    tolerance: f64,
}

impl ContactProblem {
    pub(super) fn exact_projectors(&self, case: usize) -> Vec<NodalProjector> {
        let reactions = self.states[case].contacts.par_iter().zip(&self.states[case].reactions);
        reactions.map(|(contact, reaction)| reaction.projector(contact)).collect()
    }

    /// Gives the solver the Newton equations of a solved load case, and returns their projectors.
    fn set_tangent(&mut self, case: usize) -> Result<Vec<NodalProjector>> {
        let mut projectors = self.exact_projectors(case);
        for floating in &self.floating_bodies {
            floating.fix_null_space(self.scene(case), &mut projectors);
        }
        self.system.set_projectors_for_derivatives(projectors.clone())?;
        Ok(projectors)
    }

    /// Linearises a solved load case, for motions along `directions` of the nodes that `moves` marks.
    pub fn linearize<'a>(
        &'a mut self,
        case: usize,
        directions: &'a Directions,
        moves: &[bool],
        tolerance: f64,
    ) -> Result<Linearization<'a>> {
        let (projectors, cuts) = (self.set_tangent(case)?, self.cut_forces());
        let (state, stiffness) = (&self.states[case], &self.system.stiffness);
        let loaded = Loaded {
            displacement: state.displacement().as_chunks().0,
            gravity: self.loadings[case].gravity(),
            directions,
        };
        let [near, far] = &mut self.rates;
        let rates = near.get_or_insert_with(|| {
            let mut nodes = stiffness.near_surface();
            nodes.extend(self.loadings.iter().flat_map(|loading| loading.nodes(&self.body)));
            nodes.sort_unstable();
            nodes.dedup();
            PseudoLoads::new(stiffness, nodes)
        });
        rates.assemble(stiffness, &loaded);
        self.loadings[case].add_rates(&self.body, &stiffness.points, directions, rates);
        rates.change_basis(&stiffness.basis);
        let mut prescribed = vec![Vec::new(); state.contacts.len()];
        let is_closed = |&index: &usize| state.reactions[index].closed.contains(&true);
        let response = |index: usize, rates: &mut dyn Iterator<Item = (usize, Rates)>| {
            let contact = &state.contacts[index];
            let (moved, force) =
                respond(contact, &state.reactions[index], &state.unknowns.at(contact.node), rates);
            let forces = stiffness
                .row(contact.node)
                .map(move |(other, block)| (other, block.tr_mul(&moved)));
            (moved, forces.chain([(contact.node, -force)]))
        };
        for index in (0..state.contacts.len()).filter(is_closed) {
            let contact = &state.contacts[index];
            for (number, constraint) in contact.constraints.iter().enumerate() {
                for (moved, rate) in constraint
                    .rates(&contact.stencil, |node| directions.at(node))
                    .filter(|own| moves[own.0 as usize])
                {
                    let (displacement, forces) = response(index, &mut [(number, rate)].into_iter());
                    prescribed[index].push((moved, displacement));
                    forces.for_each(|(node, force)| rates.add(node, moved, force));
                }
            }
        }
        // A design that changes the first gap to shut moves the whole body.
        let mut travelled = Vec::new();
        for ((floating, path), travel) in
            self.floating_bodies.iter().zip(&self.paths[case]).zip(&state.travels)
        {
            let (Some(path), Some((stop, constraint))) = (path, travel.stop) else { continue };
            let velocity =
                |node: u32| floating.space.velocity(&stiffness.points, node, &path.direction);
            let own_rates = |index: usize| {
                let contact = &state.contacts[index];
                Vec::from_iter(
                    contact.constraints.iter().map(|own| own.rate(&contact.stencil, velocity)),
                )
            };
            let (opening, mut growth) = (own_rates(stop)[constraint].gap, BTreeMap::new());
            for (node, rate) in state.contacts[stop].constraints[constraint]
                .rates(&state.contacts[stop].stencil, |node| directions.at(node))
            {
                *growth.entry(node).or_default() -= rate.gap / opening;
            }
            let (mut displacements, mut forces) = (BTreeMap::new(), BTreeMap::new());
            for index in floating.contacts.iter().copied().filter(is_closed) {
                let (displacement, own) =
                    response(index, &mut own_rates(index).into_iter().enumerate());
                displacements.insert(state.contacts[index].node, displacement);
                own.for_each(|(node, force)| *forces.entry(node).or_default() += force);
            }
            let openings = |&index: &usize| {
                (state.contacts[index].node, own_rates(index).iter().map(|rate| rate.gap).collect())
            };
            let openings = floating.contacts.iter().map(openings).collect();
            travelled.push(Travelled {
                space: &floating.space,
                path: &path.direction,
                openings,
                prescribed: displacements,
                growth: growth.clone(),
            });
            rates.rank_ones.push(RankOne { forces, growth });
        }
        Ok(Linearization {
            travelled,
            cuts,
            unknowns: &state.unknowns,
            loaded,
            system: &mut self.system,
            contacts: &state.contacts,
            reactions: &state.reactions,
            projectors,
            near: rates,
            far,
            has_far: false,
            prescribed,
            tolerance,
        })
    }
}

/// As some constraints of a closed contact node change by their `rates`: the displacement that its
/// obstacles dictate, and the change of their force. A normal that turns takes the reaction and the
/// tangent plane with it.
fn respond(
    contact: &ContactNode,
    reaction: &Reaction,
    displacement: &Vec3,
    rates: impl Iterator<Item = (usize, Rates)>,
) -> (Vec3, Vec3) {
    let (mut prescribed, mut force) = (Vec3::zeros(), Vec3::zeros());
    for (index, Rates { gap, normal: turn, drift }) in rates {
        let constraint = &contact.constraints[index];
        force += contact.free * turn * reaction.normal_force[index]
            - constraint.reciprocal * turn.dot(&reaction.friction);
        let drift = if index == 0 { drift } else { Vec3::zeros() };
        prescribed += contact.tangent
            * (drift + turn * constraint.reciprocal.dot(&contact.relative(displacement)));
        if reaction.closed[index] {
            prescribed -=
                constraint.reciprocal * (gap + turn.dot(&(displacement - constraint.reference)));
        }
    }
    (prescribed, force)
}

/// The methods take terms whose `by_displacement` acts on the free part alone.
impl Linearization<'_> {
    pub fn pressure(&self, pressure: &Pressure) -> Response {
        let mut term = Response { value: pressure.value, ..Response::default() };
        for &(contact, constraint, weight) in
            pressure.forces.iter().filter(|force| self.reactions[force.0].closed[force.1])
        {
            let (node, gauge) = (
                self.contacts[contact].node,
                self.contacts[contact].constraints[constraint].reciprocal * weight,
            );
            term.by_force.push((node, gauge));
            let stiffness = self.system.stiffness.row(node);
            term.by_displacement
                .extend(stiffness.map(|(node, block)| (node, block.tr_mul(&gauge))));
            term.by_motion
                .extend(self.near.row(node).iter().map(|&(node, rate)| (node, rate.dot(&gauge))));
        }
        if pressure.forces.len() > 1 { term.merged() } else { term }
    }

    /// The pressure that an open node would bear if its gap could go negative: minus the gap, times
    /// the node's stiffness over its area. As a cut it warns of contact that a step would bring.
    pub fn inactive_cut(&self, pressure: &Pressure) -> Response {
        let contact = &self.contacts[pressure.contact];
        let constraint = &contact.constraints[pressure.constraint];
        let displacement = self.unknowns.at(contact.node);
        let gauge = -((EFFECTIVE_STIFFNESS * contact.stiffness).recip() + constraint.flexibility())
            .recip()
            / constraint.area;
        let rate = |(moved, rate): (u32, Rates)| {
            (moved, gauge * (rate.gap + rate.normal.dot(&(displacement - constraint.reference))))
        };
        let mut term = Response {
            value: gauge * constraint.gap_at(&displacement).max(0.0),
            by_displacement: vec![(contact.node, constraint.normal * gauge)],
            by_motion: constraint
                .rates(&contact.stencil, |node| self.loaded.directions.at(node))
                .map(rate)
                .collect(),
            ..Response::default()
        };
        for travel in
            self.travelled.iter().filter(|travel| travel.openings.contains_key(&contact.node))
        {
            let opening = travel.openings[&contact.node][pressure.constraint];
            term.by_motion.extend(
                travel.growth.iter().map(|(&moved, growth)| (moved, gauge * opening * growth)),
            );
        }
        self.complete(term)
    }

    /// Makes such a term of one that depends on the nodes' displacements.
    pub fn of_displacement(&self, mut term: Response) -> Response {
        let passed_on = self.system.stiffness.basis.passed_on(term.by_displacement.iter().copied());
        if passed_on.is_empty() {
            return self.complete(term);
        }
        term.by_displacement.extend(passed_on);
        self.complete(term.merged()).merged()
    }

    /// The same for one that free travel changes too.
    pub fn with_travel(&self, mut term: Response) -> Response {
        for Travelled { space, path, growth, .. } in &self.travelled {
            let along = |(node, gradient): &(u32, Vec3)| {
                gradient.dot(&space.velocity(&self.system.stiffness.points, *node, path))
            };
            let rate: f64 = term.by_displacement.iter().map(along).sum();
            term.by_motion.extend(growth.iter().map(|(&moved, growth)| (moved, rate * growth)));
        }
        self.of_displacement(term)
    }

    /// Adds to a term of the whole unknowns what the prescribed part does to it.
    fn complete(&self, mut term: Response) -> Response {
        for (node, gradient) in &term.by_displacement {
            if let Ok(index) = self.system.stiffness.surface.binary_search(node) {
                term.by_motion.extend(
                    self.prescribed[index]
                        .iter()
                        .map(|(moved, prescribed)| (*moved, gradient.dot(prescribed))),
                );
            }
        }
        for Travelled { prescribed, growth, .. } in &self.travelled {
            let rate: f64 = term
                .by_displacement
                .iter()
                .filter_map(|(node, gradient)| Some(gradient.dot(prescribed.get(node)?)))
                .sum();
            term.by_motion.extend(growth.iter().map(|(&moved, growth)| (moved, rate * growth)));
        }
        term
    }

    /// The derivatives of `terms` under `motions`, as `[term][motion]`.
    pub fn gradients(
        &mut self,
        terms: &[Response],
        motions: &impl DesignVelocities,
    ) -> Result<Vec<Vec<f64>>> {
        if terms.len() > BATCH_COST * motions.count().div_ceil(LANES) {
            return self.direct_gradients(terms, motions, None);
        }
        terms.iter().map(|term| Ok(motions.pull_back(self.gradient(term)?))).collect()
    }

    /// The rates at all nodes, in two parts.
    fn rates(&mut self) -> [&PseudoLoads; 2] {
        let stiffness = &self.system.stiffness;
        let far = self.far.get_or_insert_with(|| {
            let nodes = 0..stiffness.points.len() as u32;
            let is_far = |node: &u32| self.near.nodes.binary_search(node).is_err();
            PseudoLoads::new(stiffness, nodes.filter(is_far).collect())
        });
        if !std::mem::replace(&mut self.has_far, true) {
            far.assemble(stiffness, &self.loaded);
        }
        [self.near, far]
    }

    /// The derivative of `term` by each node's motion.
    fn gradient(&mut self, term: &Response) -> Result<Vec<f64>> {
        let nodes = self.system.stiffness.points.len();
        let (mut by_motion, mut by_displacement) = (vec![0.0; nodes], vec![0.0; 3 * nodes]);
        term.by_motion.iter().for_each(|&(node, rate)| by_motion[node as usize] += rate);
        term.by_displacement
            .iter()
            .for_each(|&(node, gradient)| by_displacement.add_at(node, gradient));
        pseudosubgradient(self, &by_motion, &by_displacement)
    }

    /// The weight that an `adjoint` gives each force on the unknowns.
    fn spread(&self, adjoint: &[f64]) -> Vec<f64> {
        let mut spread = adjoint.to_vec();
        for (contact, projector) in self.contacts.iter().zip(&self.projectors) {
            spread.set(contact.node, projector.rows.tr_mul(&adjoint.at(contact.node)));
        }
        spread
    }

    fn solve_for(&mut self, rhs: Vec<f64>, side: Side) -> Result<Vec<f64>> {
        let Solution { values, effort, .. } = self.system.solve(rhs, side, 0.1 * self.tolerance)?;
        if effort.reduction > self.tolerance.sqrt() || effort.reduction.is_nan() {
            let cause = "the equations for the shape derivative are singular: the contact state may not be unique";
            return Err(Error::NotConverged(cause.into()));
        }
        Ok(values)
    }
}

impl AdjointSystem for Linearization<'_> {
    type Error = Error;

    fn solve(&mut self, rhs: &[f64]) -> Result<Vec<f64>> {
        self.solve_for(rhs.to_vec(), Side::Transposed)
    }

    fn pull_back(&mut self, adjoint: &[f64]) -> Result<Vec<f64>> {
        let spread = self.spread(adjoint);
        let mut work = vec![0.0; spread.len() / 3];
        self.rates().iter().for_each(|rates| rates.add_work(&spread, &mut work));
        Ok(work)
    }
}
