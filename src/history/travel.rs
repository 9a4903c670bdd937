//! A floating body that lets go travels freely to its next touch. That is no slip.

use std::sync::Arc;

use super::past::Past;
use super::{Dual, Stepper};
use crate::contact::{ContactProblem, Scene, Stage};
use crate::geometry::Vec3;
use crate::linear::field::Field;

impl Stepper<'_> {
    /// The `past`, after the travel that the present loads bring.
    pub(super) fn travel(&mut self, past: &Past) -> Past {
        let mut start = Past { has_travelled: false, ..past.clone() };
        let ContactProblem {
            body,
            system,
            contacts,
            floating_bodies,
            loadings,
            paths,
            surfaces,
            ..
        } = &mut *self.problem;
        if floating_bodies.is_empty() {
            return start;
        }
        // As in a static solve, the path is found on the mesh as it is drawn, and no design changes it.
        let (stiffness, drawn) = (&system.stiffness, body.to_coefficients(body.positions.clone()));
        let loads = stiffness.basis.forces(loadings[self.case].forces(body, &drawn));
        let loaded = |points: &[Vec3]| {
            Vec::from_iter(
                (0..).zip(points).map(|(node, point)| point + past.displacement.at(node)),
            )
        };
        let pressed = |node: u32| past.tracks[past.index(node)?].normal_force.try_normalize(0.0);
        for (floating, kept) in floating_bodies.iter().zip(&mut paths[self.case]) {
            if !floating.lets_go(Scene { points: &drawn, contacts }, &loads, pressed) {
                continue;
            }
            let mut placed = Arc::unwrap_or_clone(contacts.clone());
            for contact in placed.iter_mut().filter(|contact| contact.is_contact()) {
                contact
                    .wear
                    .iter_mut()
                    .zip(&past.track(contact.node).touches)
                    .for_each(|(own, touch)| own.depth = touch.wear.value);
            }
            let Some(path) = floating.path(
                &mut Stage { surfaces, points: &loaded(&drawn), contacts: &mut placed },
                &loads,
                self.setting.part,
            ) else {
                continue;
            };
            let points = loaded(&stiffness.points);
            let travel = floating
                .travel(&mut Stage { surfaces, points: &points, contacts: &mut placed }, &path);
            let velocity = |node: u32| floating.space.velocity(&points, node, &path.direction);

            // A design that changes the first gap to shut changes the distance.
            let growth = travel.stop.map_or(Vec::new(), |(index, number)| {
                let (contact, constraint) = (&placed[index], &placed[index].constraints[number]);
                let wear = &past.track(contact.node).touches[contact.slot(constraint)].wear;
                let rate = |control: usize| {
                    let moves = |node: u32| {
                        past.index(node).map_or(Vec3::zeros(), |own| {
                            self.shape[own].rate(control)
                                + past.tracks[own].displacement.rate(control)
                        })
                    };
                    let gap = constraint.rate(&contact.stencil, moves).gap
                        + wear.rate(control) * constraint.spread();
                    -gap / constraint.rate(&contact.stencil, velocity).gap
                };
                (0..self.shape.first().map_or(0, |own| own.rates.len())).map(rate).collect()
            });
            let moved = |node: u32| floating.space.velocity(&points, node, &travel.motion);
            floating.space.nodes().for_each(|node| start.displacement.add_at(node, moved(node)));
            for track in &mut start.tracks {
                let own = Dual {
                    value: moved(track.node),
                    rates: growth.iter().map(|&rate| velocity(track.node) * rate).collect(),
                };
                track.displacement.add(1.0, &own);
                track.travel.add(1.0, &own);
            }
            start.has_travelled |= travel.motion.norm() > 1e-9 * floating.space.radius;
            *kept = Some(path);
        }
        start
    }
}
