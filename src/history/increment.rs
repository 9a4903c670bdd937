//! One increment: a contact solve from the end of the last.
//!
//! Wear, the planes of finite sliding and the lengths of bolts all depend on the answer. They are taken from
//! a trial, and the solve is repeated until it leaves that trial as it is.

use std::collections::BTreeSet;
use std::sync::Arc;

use nalgebra::DMatrix;
use rayon::prelude::*;

use super::past::{Past, Track};
use super::{Dual, Event, History, Time, Watcher};
use crate::backend::Device;
use crate::contact::{ContactProblem, Earlier, Reaction};
use crate::elasticity::{LoadCase, Part, Support};
use crate::geometry::{RigidMotion, Vec3};
use crate::interface::{ContactNode, Counterpart, Slide, Tie, Wear, face_obstacles};
use crate::linear::field::Field;
use crate::vector::largest;
use crate::{Error, Result};

const MAX_PASSES: i32 = 30;
/// After so many passes, each one doubles what may be left: facets and edges can make a trial swing.
const STRICT_PASSES: i32 = 8;
const LOOSEST: f64 = 2e-3;
/// An increment within a step leaves only its slip behind, and may have this many times the residual. Up to
/// 1e-8 it meets the same certificate.
const WITHIN_A_STEP: f64 = 100.0;
/// Faces are paired again once a node has slid by this share of the radius of those opposite.
const SLID: f64 = 0.01;

/// What a history needs beside the problem.
#[derive(Clone, Copy)]
pub struct Setting<'a> {
    pub part: &'a Part,
    pub ties: &'a [Tie],
    pub history: &'a History,
    pub device: &'a Device,
}

/// Takes one load case of a problem from one time to the next.
pub struct Stepper<'a> {
    pub problem: &'a mut ContactProblem,
    pub case: usize,
    pub(super) setting: Setting<'a>,
    /// For each pair of sides under finite sliding, after the indices of its surface and of itself there.
    slides: Vec<(usize, usize, Slide)>,
    pub(super) bolt_stiffness: Option<DMatrix<f64>>,
    /// For each track, the derivatives of its unloaded position, once they are wanted.
    pub(super) shape: Vec<Dual<Vec3>>,
    /// Newton steps and CG iterations that no record has yet.
    pub(super) effort: [usize; 2],
}

/// An increment that is solved.
pub struct Increment {
    /// After any free travel.
    pub start: Past,
    pub end: Past,
}

/// How well an increment is to be solved.
#[derive(Clone, Copy, PartialEq)]
pub enum Accuracy {
    /// Enough to estimate an error by.
    Rough,
    Full,
}

impl<'a> Stepper<'a> {
    /// The `problem` has its shape.
    pub fn new(problem: &'a mut ContactProblem, case: usize, setting: Setting<'a>) -> Self {
        let surfaces =
            problem.surfaces.iter().enumerate().filter(|(_, surface)| surface.slides_far);
        let pairs = surfaces.flat_map(|(index, surface)| {
            surface.pairs().iter().enumerate().map(move |own| (index, own))
        });
        let slides = pairs
            .map(|(surface, (index, pair))| (surface, index, Slide::new(&setting.part.mesh, pair)))
            .collect();
        Self {
            problem,
            case,
            setting,
            slides,
            bolt_stiffness: None,
            shape: Vec::new(),
            effort: [0; 2],
        }
    }

    pub(super) fn load_case(&self) -> &'a LoadCase {
        &self.setting.part.load_cases[self.case]
    }

    /// The state before any load.
    pub(super) fn rest(&mut self) -> Result<Past> {
        self.hold(0)?;
        let (body, mesh) = (&self.problem.body, &self.setting.part.mesh);
        let faces = self.problem.surfaces.iter().flat_map(|surface| surface.all_faces());
        let nodes = BTreeSet::from_iter(
            faces.flat_map(|face| mesh.face_nodes(face)).map(|node| body.rank[node as usize]),
        );
        let mut rest = Past {
            time: Time { repeats: 1, ..Time::default() },
            displacement: vec![0.0; 3 * body.positions.len()],
            tracks: nodes.into_iter().map(|node| Track { node, ..Track::default() }).collect(),
            shortenings: vec![Dual::default(); body.cuts.len()],
            friction_work: Dual::default(),
            force: 0.0,
            length: 0.0,
            has_travelled: false,
        };
        self.set_time(rest.time, rest.time);
        self.pair(&rest, 0.0)?;
        self.place(&rest, &rest);
        for contact in self.problem.states[self.case].contacts.iter() {
            let Some(index) = rest.index(contact.node) else { continue };
            rest.tracks[index].area = contact.shares.iter().map(|share| share.area).sum();
            rest.tracks[index].gap = contact.constraints.first().map(|nearest| nearest.gap);
        }
        Ok(rest)
    }

    /// Solves from the `past` to a `time`. The first trial lies in line with another state `nearby`.
    pub(super) fn solve(
        &mut self,
        past: &Past,
        time: Time,
        nearby: Option<&Past>,
        accuracy: Accuracy,
        watcher: Watcher,
    ) -> Result<Increment> {
        self.hold(time.step)?;
        self.set_time(past.time, time);
        let start = self.travel(past);
        let mut trial = self.predict(&start, time, nearby.filter(|_| !start.has_travelled));
        self.shorten_bolts(&start, &mut trial);
        let wanted = self.problem.settings.tolerance;
        let loose = wanted.sqrt().min(1e-5).max(wanted);
        let last = match accuracy {
            Accuracy::Rough => loose,
            Accuracy::Full if time.share < 1.0 => (WITHIN_A_STEP * wanted).min(1e-8).max(wanted),
            Accuracy::Full => wanted,
        };
        let wears = self.wears();
        if wears {
            self.place(&start, &trial);
            self.accumulate(&start, &mut trial);
        }
        let (mut is_settled, mut bolt_error) = (!self.lags(), f64::INFINITY);
        for pass in 0..MAX_PASSES {
            let slack = 2f64.powi((pass - STRICT_PASSES).max(0));
            if pass == 0 || !is_settled {
                self.pair(&trial, SLID * slack)?;
                self.place(&start, &trial);
            }
            let tolerance = if is_settled { last } else { (loose * slack).min(LOOSEST).max(loose) };
            self.equilibrate(
                &start,
                &mut trial,
                tolerance,
                is_settled && accuracy == Accuracy::Full,
                watcher,
            )?;
            self.accumulate(&start, &mut trial);
            let is_tight = self.tighten(&mut trial, tolerance, &mut bolt_error)?;
            let stands = pass > 0 && self.problem.states[self.case].newton_steps == 0;
            if is_tight && (is_settled || (stands && last == loose)) {
                return Ok(Increment { start, end: trial });
            }
            is_settled |= is_tight && stands;
        }
        let what = match (bolt_error.is_finite(), wears) {
            (true, _) => "the bolts' forces do",
            (_, true) => "wear does",
            _ => "the places that slide on each other do",
        };
        Err(Error::NotConverged(format!("{what} not settle in {MAX_PASSES} passes")))
    }

    pub(super) fn wears(&self) -> bool {
        self.problem.surfaces.iter().any(|surface| surface.wear > 0.0)
    }

    /// Whether the constraints depend on the answer.
    pub(super) fn lags(&self) -> bool {
        self.wears() || self.problem.surfaces.iter().any(|surface| surface.slides_far)
    }

    /// Sets the problem up afresh if other supports hold in a `step`.
    fn hold(&mut self, step: usize) -> Result<()> {
        let Setting { part, ties, device, .. } = self.setting;
        let last = std::mem::replace(&mut self.problem.step, step);
        if part.holds_alike(last, step) {
            return Ok(());
        }
        self.bolt_stiffness = None;
        self.problem.pair_again(part, ties, device).inspect_err(|_| self.problem.step = last)
    }

    /// Gives the `unknowns` what the supports prescribe at a `time`.
    fn prescribe(&mut self, start: &Past, time: Time, unknowns: &mut [f64]) {
        let (part, body) = (self.setting.part, &mut self.problem.body);
        let course = |(support, factors): (&Support, &Vec<f64>)| {
            let kept = if let Support::Nodal(_, holds) = support { holds[time.step] } else { None };
            [
                start.time.factor(factors),
                time.factor(factors),
                time.left_since(&start.time, kept.unwrap_or(0.0)),
            ]
        };
        let courses = Vec::from_iter(part.supports.iter().zip(&part.support_factors).map(course));
        let values =
            body.constraints.links.advanced(body, &start.displacement, |support| courses[support]);
        body.constraints.links.prescribe(values);
        self.problem.tied.iter().for_each(|pairing| unknowns.set(pairing.node, Vec3::zeros()));
        for (node, prescribed) in body.constraints.now(body, |support| courses[support][1]) {
            let free = body.constraints.free(node) * unknowns.at(node);
            unknowns.set(node, free + prescribed);
        }
    }

    fn set_time(&mut self, from: Time, to: Time) {
        let LoadCase { factors, movements, .. } = self.load_case();
        self.problem.loadings[self.case].factors =
            factors.iter().map(|(_, own)| to.factor(own)).collect();
        for (index, surface) in self.problem.surfaces.iter_mut().enumerate() {
            let Counterpart::Rigid(rigid) = &mut surface.counterpart else { continue };
            let own = movements.iter().filter(|own| own.contact == index);
            let motions =
                own.map(|own| own.between([from, to].map(|time| time.factor(&own.factors))));
            rigid.motion = motions.fold(RigidMotion::default(), |all, next| all.then(&next));
        }
    }

    fn predict(&self, start: &Past, time: Time, nearby: Option<&Past>) -> Past {
        let mut trial = Past { time, ..start.clone() };
        trial.tracks.iter_mut().for_each(|track| track.sticks = false);
        let is_in_line =
            |other: &&Past| other.time.is_in_step_of(&time) && other.time.share != start.time.share;
        let Some(other) = nearby.filter(is_in_line) else {
            self.stretch_bolts(start, &mut trial);
            return trial;
        };
        let weight = (time.share - start.time.share) / (other.time.share - start.time.share);
        trial.displacement.add(weight, &other.displacement.minus(&start.displacement));
        for (own, other) in trial.shortenings.iter_mut().zip(&other.shortenings) {
            own.value += weight * (other.value - own.value);
        }
        trial
            .tracks
            .iter_mut()
            .for_each(|track| track.displacement.value = trial.displacement.at(track.node));
        trial
    }

    /// Pairs the faces under finite sliding where a `trial` has them, if that is more than `slack` away.
    fn pair(&mut self, trial: &Past, slack: f64) -> Result<()> {
        let Setting { part, ties, device, .. } = self.setting;
        let problem = &mut *self.problem;
        let found = Vec::from_iter(self.slides.iter().map(|(surface, pair, slide)| {
            slide.offsets(
                &part.mesh,
                &problem.body,
                &problem.surfaces[*surface].pairs()[*pair],
                &trial.displacement,
            )
        }));
        if found.iter().all(|(_, distance)| *distance <= slack) {
            return Ok(());
        }
        for ((surface, pair, _), (offsets, _)) in self.slides.iter().zip(found) {
            if let Counterpart::Elastic(pairs) = &mut problem.surfaces[*surface].counterpart {
                pairs[*pair].offsets = offsets;
            }
        }
        problem.pair_again(part, ties, device)
    }

    /// Places the contact nodes for an increment from `start` to about `trial`.
    pub(super) fn place(&mut self, start: &Past, trial: &Past) {
        let obstacles_move = !self.load_case().movements.is_empty();
        let ContactProblem { states, contacts, surfaces, system, .. } = &mut *self.problem;
        let (stiffness, placed) = (&system.stiffness, &mut states[self.case].contacts);
        if placed.is_empty() {
            placed.clone_from(contacts);
        }
        let placed: &mut Vec<_> = Arc::make_mut(placed);
        let place = |placed: &mut Vec<ContactNode>| {
            placed.par_iter_mut().filter(|contact| contact.is_contact()).for_each(|contact| {
                contact.origin = start.unknown(&stiffness.basis, contact.node).value;
                contact.wear = trial.track(contact.node).touches.each_ref().map(|touch| Wear {
                    depth: touch.wear.value - touch.compliance * touch.pressure.value,
                    compliance: touch.compliance,
                });
                let moved = |surface: usize, node| {
                    trial.reference(surfaces[surface].slides_far, node).value
                };
                contact.place_moved(surfaces, |node| stiffness.points[node as usize], moved);
            })
        };
        place(placed);
        if obstacles_move
            || surfaces.iter().any(|surface| surface.slides_far && surface.rigid().is_some())
        {
            let counts = |placed: &[ContactNode]| {
                Vec::from_iter(
                    placed.iter().flat_map(|own| own.shares.iter().map(|share| share.counts)),
                )
            };
            let before = counts(placed);
            face_obstacles(placed, surfaces);
            if counts(placed) != before {
                place(placed);
            }
        }
    }

    /// Solves with the contact nodes as they are placed, from the `trial`, and leaves the answer there.
    fn equilibrate(
        &mut self,
        start: &Past,
        trial: &mut Past,
        tolerance: f64,
        is_final: bool,
        watcher: Watcher,
    ) -> Result<()> {
        let mut unknowns = self.problem.system.stiffness.basis.unknowns(&trial.displacement);
        self.prescribe(start, trial.time, &mut unknowns);
        let (problem, case) = (&mut *self.problem, self.case);
        let basis = &problem.system.stiffness.basis;
        let floats = !problem.floating_bodies.is_empty();
        problem.states[case].earlier = Earlier {
            unknowns: floats.then(|| basis.unknowns(&start.displacement)),
            force: start.force,
            length: start.length,
        };
        problem.loadings[case].shortenings =
            trial.shortenings.iter().map(|own| own.value).collect();

        let wanted = std::mem::replace(&mut problem.settings.tolerance, tolerance);
        problem.states[case].converged = false;
        let solved = problem.solve_from(case, unknowns, &mut |step| {
            self.effort = [self.effort[0] + 1, self.effort[1] + step.cg_iterations];
            watcher(Event::Newton(step))
        });
        problem.settings.tolerance = wanted;
        let state = &mut problem.states[case];
        // Only a final answer needs its certificate.
        if is_final || !state.converged {
            solved?;
        }
        // What the solve leaves of the pressure on a part that is unloaded again.
        let is_noise = |reaction: &Reaction| {
            reaction.normal_force.iter().all(|&force| {
                force <= 10.0 * if is_final { tolerance } else { wanted } * state.scale
            })
        };
        if state.reactions.iter().all(is_noise) {
            state.reactions.fill(Reaction::default());
        }
        trial.displacement.copy_from_slice(state.displacement());
        (trial.force, trial.length) = (state.scale, start.length.max(largest(&trial.displacement)));
        for track in &mut trial.tracks {
            track.displacement.value = trial.displacement.at(track.node);
            track.touches.iter_mut().for_each(|touch| touch.pressure = Dual::default());
            (track.normal_force, track.friction, track.gap) = Default::default();
        }
        for (contact, reaction) in state.contacts.iter().zip(&state.reactions) {
            let Some(index) = trial.index(contact.node) else { continue };
            let (track, unknown) = (&mut trial.tracks[index], state.unknowns.at(contact.node));
            for (constraint, force) in contact.constraints.iter().zip(reaction.normal_force) {
                track.touches[contact.slot(constraint)].pressure.value += force / constraint.area;
            }
            (track.friction, track.sticks) = (reaction.friction, reaction.sticks);
            track.normal_force = reaction.force(contact) - reaction.friction;
            track.gap = contact
                .constraints
                .iter()
                .map(|own| own.gap_at(&unknown) / own.spread())
                .reduce(f64::min);
        }
        Ok(())
    }
}
