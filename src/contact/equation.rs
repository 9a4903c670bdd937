//! One load case as a generalized equation, for the semismooth* Newton loop.

use rayon::prelude::*;

use super::continuation::Continuation;
use super::floating::{FloatingBody, Scene, Settling};
use super::law::{Reaction, layer_share};
use super::{NewtonStep, Watcher};
use crate::elasticity::Motion;
use crate::equilibrium::newton::{Inclusion, Step};
use crate::geometry::Vec3;
use crate::interface::ContactNode;
use crate::linear::field::{Field, NODES};
use crate::linear::{NodalProjector, Solution, Solver, System};
use crate::{Error, Result};

/// Rounding a displacement to f64 leaves forces of about this share of the stiffness times it.
const ROUNDING: f64 = 1e-15;
/// The same for a step that is solved for in f32.
const ROUGH_ROUNDING: f64 = 1e-6;
/// A residual can do without a product in f64 while it is this many times its own error.
const CLEAR: f64 = 30.0;

/// A body that escapes so often does not do so for an iterate's error.
const ESCAPES: usize = 12;

pub struct Equation<'a> {
    pub system: &'a mut Solver,
    pub contacts: &'a [ContactNode],
    pub floating_bodies: &'a [FloatingBody],
    pub loads: &'a [f64],
    pub tolerance: f64,
    /// The least that the residual is measured against.
    pub least_scale: f64,
    pub watcher: Watcher<'a>,
    pub continuation: Continuation,
    /// The least share of a contact node's stiffness that a change of shape meets.
    pub shear_share: f64,
    /// The V-cycles of each step so far.
    pub cycles: Vec<usize>,
    /// Each time that exact contact could not hold a floating body: its index, and the motion.
    pub escapes: Vec<(usize, Motion)>,
}

/// The stiffness times a displacement.
pub struct Forces {
    pub values: Vec<f64>,
    /// How far they may be off, away from the contact nodes and supports. Zero if they were worked
    /// out in f64.
    pub error: f64,
}

/// The result of the approximation step.
pub struct Projection {
    pub elastic: Forces,
    /// For each contact node, the force that its obstacles would have to bring, and the one that
    /// they do.
    needed: Vec<Vec3>,
    pub reactions: Vec<Reaction>,
    residual: f64,
    /// The size of the forces that act.
    pub scale: f64,
}

impl Projection {
    pub fn relative_residual(&self) -> f64 {
        if self.residual == 0.0 { 0.0 } else { self.residual / self.scale }
    }
}

/// The size of the forces that act, but no less than rounding allows `tolerance` to be met for.
pub fn force_scale(
    system: &System,
    elastic: &[f64],
    loads: &[f64],
    displacement: &[f64],
    tolerance: f64,
) -> f64 {
    let noise = ROUNDING * system.stiffness.typical() * displacement.norm();
    elastic.norm().max(loads.norm()).max(noise / tolerance)
}

fn length(vectors: impl Iterator<Item = Vec3>) -> f64 {
    vectors.map(|vector| vector.norm_squared()).sum::<f64>().sqrt()
}

impl Equation<'_> {
    fn scene(&self) -> Scene<'_> {
        Scene { points: &self.system.stiffness.points, contacts: self.contacts }
    }

    fn react(&self, needed: &[Vec3], displacement: &[f64]) -> Vec<Reaction> {
        let points = &self.system.stiffness.points;
        let project = |(contact, force): (&ContactNode, &Vec3)| {
            let slack = f64::EPSILON * points[contact.node as usize].amax();
            Reaction::project(contact, force, &displacement.at(contact.node), slack)
        };
        self.contacts.par_iter().zip(needed).with_min_len(NODES).map(project).collect()
    }

    /// The approximation step, from the `elastic` forces of `displacement`.
    fn project(&self, displacement: &[f64], elastic: Forces) -> Projection {
        let stiffness = &self.system.stiffness;
        let scale =
            force_scale(self.system, &elastic.values, self.loads, displacement, self.tolerance)
                .max(self.least_scale);
        let mut imbalance = elastic.values.minus(self.loads);
        stiffness.clear_dirichlet(&mut imbalance);
        let needed = Vec::from_iter(
            self.contacts.iter().map(|contact| contact.free * imbalance.at(contact.node)),
        );
        let reactions = self.react(&needed, displacement);
        for ((contact, reaction), needed) in self.contacts.iter().zip(&reactions).zip(&needed) {
            imbalance.set(contact.node, needed - contact.free * reaction.force(contact));
        }
        // A grazing touch with no load has no forces to compare with, but those of rounding its
        // gap.
        let scale =
            if scale == 0.0 { stiffness.rounded_gap_force() / self.tolerance } else { scale };
        Projection { elastic, needed, reactions, residual: imbalance.norm(), scale }
    }

    /// The elastic forces after a `step` from `point`. Where nothing holds the body they are the
    /// loads, less what the step's solve left.
    fn predict(&self, point: &Projection, step: &Solution, forcing: f64) -> Option<Forces> {
        let stiffness = &self.system.stiffness;
        let error = point.elastic.error + ROUGH_ROUNDING * stiffness.typical() * step.values.norm();
        let expected = forcing * point.residual / (1.0 + self.continuation.compliance);
        let residual = step
            .residual
            .as_ref()
            .filter(|_| expected >= CLEAR * error.max(self.tolerance * point.scale))?;
        let mut values = self.loads.minus(residual);
        stiffness.copy_dirichlet(&point.elastic.values, &mut values);
        Some(Forces { values, error })
    }

    /// Chooses the compliance for the step from `point`.
    fn continue_from(&mut self, point: &Projection, displacement: &[f64]) {
        let contacts = || {
            self.contacts
                .iter()
                .zip(&point.reactions)
                .zip(&point.needed)
                .filter(|((contact, _), _)| !contact.constraints.is_empty())
        };
        let force = length(contacts().map(|(_, needed)| *needed)).max(self.loads.norm());
        let residual = length(contacts().map(|((contact, reaction), needed)| {
            needed
                - contact.free
                    * reaction.force(contact)
                    * layer_share(contact, self.continuation.compliance)
        }));
        let penetration = length(contacts().map(|((contact, reaction), _)| {
            // A gasket is meant to be pressed in, and is a layer already.
            let stiffness = contact.stiffness * f64::from(contact.constraints[0].compliance == 0.0);
            Reaction { slide: None, ..*reaction }
                .correction(contact, &displacement.at(contact.node))
                * stiffness
        }));
        // Where a support has only moved the body, there is no force yet to measure a layer by.
        let penetration = if force > 1e-6 * point.scale { penetration / force } else { 0.0 };
        match self.cycles[..] {
            [] => self.continuation.start(penetration),
            _ => self.continuation.advance(residual / force.max(f64::MIN_POSITIVE), penetration),
        }
    }

    /// The Newton equations for the subspaces of `reactions`, and their right-hand side. Fixed
    /// directions are put right at once, in `displacement`. If a body `escapes`, its slip is damped.
    fn linearize(
        &self,
        point: &Projection,
        reactions: &[Reaction],
        escapes: bool,
        displacement: &mut [f64],
    ) -> (Vec<NodalProjector>, Vec<f64>) {
        let (contacts, compliance) = (self.contacts, self.continuation.compliance);
        let projector = |(contact, reaction): (&ContactNode, &Reaction)| {
            reaction.projector_on(contact, compliance)
        };
        let mut projectors: Vec<NodalProjector> =
            contacts.par_iter().zip(reactions).with_min_len(NODES).map(projector).collect();

        let mut rhs = self.loads.minus(&point.elastic.values);
        let mut pulls = Vec::with_capacity(contacts.len());
        for ((contact, reaction), projector) in contacts.iter().zip(reactions).zip(&projectors) {
            let correction = reaction.correction(contact, &displacement.at(contact.node));
            let (free, fixed) =
                (projector.free * correction, correction - projector.free * correction);
            pulls.push(projector.spring * free);
            if compliance == 0.0 && reaction.closed.contains(&true) {
                displacement.add_at(contact.node, fixed);
                self.system
                    .stiffness
                    .row(contact.node)
                    .for_each(|(other, block)| rhs.add_at(other, -block.tr_mul(&fixed)));
            }
        }
        for (index, (contact, projector)) in contacts.iter().zip(&mut projectors).enumerate() {
            let force = projector.rows * rhs.at(contact.node) + pulls[index];
            rhs.set(contact.node, force);
            projector.spring +=
                reactions[index].damping(contact, (!escapes).then_some(&point.needed[index]));
        }
        self.system.stiffness.clear_dirichlet(&mut rhs);
        self.floating_bodies
            .iter()
            .for_each(|floating| floating.fix_null_space(self.scene(), &mut projectors));
        (projectors, rhs)
    }

    /// How far a step's linear solve is to cut `rhs`, for the residual to fall by `forcing`.
    fn tolerance(&self, point: &Projection, rhs: &[f64], forcing: f64) -> f64 {
        // With no contact the equation is linear, and one solve is the cheapest way.
        if self.contacts.iter().all(|contact| contact.constraints.is_empty()) {
            return 0.5 * self.tolerance * point.scale / point.residual;
        }
        // The start's forces are those of a change of volume, which in rubber dwarf the final ones.
        let first = if self.cycles.is_empty() { self.shear_share } else { 1.0 };
        forcing.min(first * self.continuation.forcing())
            * (2.0 * point.residual / rhs.norm()).clamp(1e-4, 1.0)
    }
}

impl Inclusion for Equation<'_> {
    type GraphPoint = Projection;
    type Prediction = Forces;
    type Error = Error;

    fn approximate(
        &mut self,
        displacement: &[f64],
        prediction: Option<Forces>,
    ) -> Result<(Projection, f64)> {
        let predicted = prediction.map(|mut elastic| {
            for contact in self.contacts {
                elastic
                    .values
                    .set(contact.node, self.system.stiffness.force(contact.node, displacement));
            }
            self.project(displacement, elastic)
        });
        // Only exact forces may end the iteration.
        let clear = |point: &Projection| {
            point.residual > CLEAR * point.elastic.error.max(self.tolerance * point.scale)
        };
        let point = predicted.filter(clear).unwrap_or_else(|| {
            let values = self.system.stiffness.times(displacement);
            self.project(displacement, Forces { values, error: 0.0 })
        });
        let residual = point.residual;
        Ok((point, residual))
    }

    fn newton_step(
        &mut self,
        displacement: &[f64],
        point: &Projection,
        forcing: f64,
    ) -> Result<Step<Forces>> {
        let before = self.continuation.compliance;
        self.continue_from(point, displacement);
        // The layer that the iterate lies on. A deep penetration is taken to lie on the first one.
        let layer = if before == 0.0 && self.continuation.stalls == 0 {
            self.continuation.compliance
        } else {
            before
        };

        let (mut moved, mut has_moved, mut escapes) = (displacement.to_vec(), false, false);
        for (index, floating) in self.floating_bodies.iter().enumerate() {
            let slack = 0.1 * self.tolerance * point.scale;
            match floating.settle(self.scene(), (self.loads, slack), &point.needed, layer, &moved) {
                Some(Settling::Rests(motion) | Settling::Moves(motion)) => {
                    floating.space.displace(self.scene().points, &motion, &mut moved);
                    has_moved = true;
                }
                Some(Settling::Escapes { along: motion, .. }) => {
                    self.escapes.extend((layer == 0.0).then_some((index, motion)));
                    self.continuation.end();
                    escapes = true;
                }
                None => {}
            }
        }
        let reactions =
            if has_moved { &self.react(&point.needed, &moved) } else { &point.reactions };
        let reactions = Vec::from_iter(
            reactions
                .iter()
                .zip(self.contacts)
                .map(|(reaction, contact)| reaction.softened(contact, layer)),
        );
        let (projectors, rhs) = self.linearize(point, &reactions, escapes, &mut moved);
        self.system.set_projectors(projectors)?;
        let tolerance = self.tolerance(point, &rhs, forcing);
        let solution = self.system.solve_step(rhs, tolerance)?;

        let length = self.continuation.step_length();
        let prediction = self.predict(point, &solution, tolerance).filter(|_| length == 1.0);
        let skips_line_search =
            self.cycles.is_empty() || has_moved || escapes || self.continuation.compliance > 0.0;
        self.cycles.push(solution.effort.cycles);
        moved.add(-1.0, displacement);
        moved.add(1.0, &solution.values);
        moved.iter_mut().for_each(|entry| *entry *= length);
        Ok(Step { direction: moved, prediction, skips_line_search })
    }

    fn scale(&self, point: &Projection) -> f64 {
        point.scale
    }

    fn is_hopeless(&self) -> bool {
        self.escapes.len() >= ESCAPES
    }

    fn arrive(&mut self, point: &Projection) -> Result<()> {
        let mut nodes = [0; 3];
        for (_, reaction) in
            self.contacts.iter().zip(&point.reactions).filter(|(contact, _)| contact.is_contact())
        {
            nodes[reaction.status() as usize] += 1;
        }
        let (step, cg_iterations) = (self.cycles.len(), self.cycles.last().copied().unwrap_or(0));
        (self.watcher)(NewtonStep {
            step,
            residual: point.relative_residual(),
            nodes,
            cg_iterations,
        })
    }
}
