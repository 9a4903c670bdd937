//! A floating body's free travel, from where it is drawn to where it first touches.
//!
//! The state is solved for from there. So the travel is no slip, and gaps and normals are those of
//! the touching body, wherever it was drawn.

use rayon::prelude::*;

use super::settle::{Settling, settle};
use super::{FloatingBody, Scene};
use crate::elasticity::{Modes, Motion, Part};
use crate::geometry::Vec3;
use crate::interface::{Constraint, ContactNode, ContactSurface};
use crate::obstacle::Obstacle;

/// A motion that has less than this along an obstacle's normal runs along it.
const GRAZING: f64 = 1e-4;
/// A gap below this share of the body's size is shut. Files are rounded more finely.
const SHUT: f64 = 1e-6;
const MAX_STEPS: usize = 30;

/// The way that a body travels under one load case: a line of rigid motions.
#[derive(Debug, Clone)]
pub struct Path {
    start: Motion,
    pub direction: Motion,
}

impl Path {
    /// How far it runs beside where the body is drawn.
    pub(super) fn aside(&self) -> f64 {
        (&self.start - &self.direction * self.direction.dot(&self.start)).norm()
    }
}

/// How far a body has come on one shape.
#[derive(Debug, Clone)]
pub struct Travel {
    pub motion: Motion,
    /// The contact node and the constraint that ended it.
    pub stop: Option<(usize, usize)>,
}

/// The contact nodes of a shape, which follow a body as it is moved.
pub struct Stage<'a> {
    pub surfaces: &'a [ContactSurface],
    pub points: &'a [Vec3],
    pub contacts: &'a mut [ContactNode],
}

impl Stage<'_> {
    fn scene(&self) -> Scene<'_> {
        Scene { points: self.points, contacts: self.contacts }
    }
}

impl FloatingBody {
    /// Goes along the resultant of `loads`. If friction cannot hold the body where that makes it
    /// touch, or it sits in a round fit, the path leads through the seat that it slides into.
    pub fn path(&self, stage: &mut Stage, loads: &[f64], part: &Part) -> Option<Path> {
        let (size, load) = (self.load_size(loads), self.space.resultant(stage.points, loads));
        let translations = self.space.translations();
        let along = |motions: &Modes| (motions * motions.tr_mul(&load)).try_normalize(1e-4 * size);
        let Some(direction) = along(&translations) else {
            return along(&self.space.unsupported)
                .map(|direction| Path { start: self.space.rest(), direction });
        };
        let straight = Path { start: self.space.rest(), direction: direction.clone() };
        let travel = self.travel(stage, &straight);
        let is_shut = |constraint: &Constraint| constraint.gap <= SHUT * self.space.radius;
        let slides = self.escape(stage.scene(), &translations, &direction, 1.0, is_shut).is_some();
        if !slides && !travel.stop.is_some_and(|stop| self.is_round_fit(stage, stop)) {
            return Some(straight);
        }
        let modulus =
            part.materials.iter().map(|material| material.young).fold(f64::INFINITY, f64::min);
        let seated =
            self.seat(stage, travel.motion, &load, modulus).and_then(|(start, sinking)| {
                // Pieces that bear on one another must all back out of their springs.
                let direction = if self.space.pieces.len() > 1 { sinking } else { direction };
                let path = Path { start, direction };
                Some(Path { start: self.first_touch(stage, &path)?.motion, ..path })
            });
        Some(seated.unwrap_or(straight))
    }

    /// Whether `loads` take the body off all nodes that are `pressed`, each along some direction.
    pub fn lets_go(
        &self,
        scene: Scene,
        loads: &[f64],
        pressed: impl Fn(u32) -> Option<Vec3>,
    ) -> bool {
        let translations = self.space.translations();
        let drive = &translations * translations.tr_mul(&self.space.resultant(scene.points, loads));
        self.nodes(scene).all(|(_, contact, lever)| {
            pressed(contact.node)
                .is_none_or(|normal| normal.dot(&lever.times(&drive)) > GRAZING * drive.norm())
        })
    }

    /// Moves the body along `path` until it touches, and leaves the contact nodes placed there. It
    /// stays at the start if it is not free there, as in a press fit or on a rough floor.
    pub fn travel(&self, stage: &mut Stage, path: &Path) -> Travel {
        self.place(stage, &path.start);
        let shut = SHUT * self.space.radius;
        let rubs = self.nodes(stage.scene()).any(|(_, contact, lever)| {
            let velocity = lever.times(&path.direction);
            contact.constraints.iter().any(|constraint| {
                constraint.gap <= shut
                    && constraint.friction > 0.0
                    && velocity.norm() > GRAZING
                    && constraint.normal.dot(&velocity).abs() <= GRAZING
            })
        });
        let depth = self.deepest(stage.scene());
        // It backs out of an overlap, but not along a taper.
        let is_near = |travel: &Travel| {
            (&path.start - &travel.motion).dot(&path.direction) <= 2.0 * depth + shut
        };
        (!rubs).then(|| self.first_touch(stage, path)).flatten().filter(is_near).unwrap_or_else(
            || {
                self.place(stage, &path.start);
                Travel { motion: path.start.clone(), stop: None }
            },
        )
    }

    /// Newton's method for the place on `path` where one gap is shut and none is negative.
    fn first_touch(&self, stage: &mut Stage, path: &Path) -> Option<Travel> {
        let mut motion = path.start.clone();
        for _ in 0..MAX_STEPS {
            let ahead = self
                .approaches(stage.scene(), &path.direction)
                .filter(|&(.., speed)| speed > GRAZING);
            let distances = ahead.map(|(stop, constraint, speed)| (stop, constraint.gap / speed));
            let (stop, distance) = distances.min_by(|a, b| a.1.total_cmp(&b.1))?;
            if distance != 0.0 {
                motion += &path.direction * distance;
                self.place(stage, &motion);
            }
            if distance.abs() <= 1e-3 * SHUT * self.space.radius {
                return (!self.overlaps(stage.scene()))
                    .then_some(Travel { motion, stop: Some(stop) });
            }
        }
        None
    }

    /// The translation at which the body rests without friction on a bed of springs. Unlike the
    /// lowest place of a rigid body, that does not depend on where the nodes happen to lie. With it comes
    /// the way that it sinks there under more load.
    fn seat(
        &self,
        stage: &mut Stage,
        mut motion: Motion,
        load: &Motion,
        modulus: f64,
    ) -> Option<(Motion, Motion)> {
        let (radius, translations) = (self.space.radius, self.space.translations());
        for _ in 0..MAX_STEPS {
            let scene = stage.scene();
            let pressed = |step: &Motion| {
                let springs = self.nodes(scene).flat_map(|(_, contact, lever)| {
                    contact.constraints.iter().map(move |own| (lever, own))
                });
                let depths = springs.map(|(lever, own)| {
                    (
                        lever,
                        own.normal,
                        -own.gap_at(&lever.times(step)),
                        modulus * own.area / radius,
                    )
                });
                Vec::from_iter(depths.filter(|&(_, _, depth, _)| depth > 0.0))
            };
            let force = |step: &Motion| {
                let mut sum = load.clone();
                pressed(step).into_iter().for_each(|(lever, normal, depth, rate)| {
                    lever.add_work(&(normal * (rate * depth)), &mut sum)
                });
                sum
            };
            let stiffness =
                |step: &Motion| {
                    self.space.energy(pressed(step).into_iter().map(|(lever, normal, _, rate)| {
                        (lever, normal * normal.transpose() * rate)
                    }))
                };
            let Settling::Rests(step) =
                settle(&translations, force, stiffness, 1e-7 * load.norm(), 2.0 * radius)
            else {
                return None;
            };
            let sinking = || {
                let energy = translations.tr_mul(&(stiffness(&step) * &translations));
                let inverse = energy.clone().pseudo_inverse(1e-9 * energy.trace()).ok()?;
                (&translations * (inverse * translations.tr_mul(load))).try_normalize(0.0)
            };
            let sinking = (step.norm() <= 1e-3 * SHUT * radius).then(sinking);
            motion += step;
            self.place(stage, &motion);
            if let Some(sinking) = sinking {
                return Some((motion, sinking?));
            }
        }
        None
    }

    /// Whether the body wraps round the sphere, cylinder or other part that it touches at `stop`, or that round
    /// it.
    fn is_round_fit(&self, stage: &Stage, (contact, constraint): (usize, usize)) -> bool {
        let first = &stage.contacts[contact].constraints[constraint];
        let surface = first.areas[0].0;
        let radius = match stage.surfaces[surface].rigid().map(|rigid| &rigid.obstacle) {
            Some(Obstacle::Sphere { radius, .. } | Obstacle::Cylinder { radius, .. }) => *radius,
            None => first.pairing.as_ref().map_or(0.0, |pairing| pairing.foot.radius),
            _ => return false,
        };
        self.constraints(stage.scene()).any(|constraint| {
            constraint.is_of(surface)
                && constraint.gap < 0.2 * radius
                && constraint.normal.dot(&first.normal) < 0.5
        })
    }

    /// Places the body's contact nodes as they are after `motion`.
    fn place(&self, stage: &mut Stage, motion: &Motion) {
        let Stage { surfaces, points, contacts } = stage;
        let own = contacts
            .par_iter_mut()
            .enumerate()
            .filter(|(index, _)| self.contacts.binary_search(index).is_ok());
        own.for_each(|(_, contact)| {
            contact.place(surfaces, |node| {
                points[node as usize] + self.space.velocity(points, node, motion)
            });
        });
    }

    pub(super) fn constraints<'a>(&self, scene: Scene<'a>) -> impl Iterator<Item = &'a Constraint> {
        self.contacts.iter().flat_map(move |&contact| &scene.contacts[contact].constraints)
    }

    pub(super) fn overlaps(&self, scene: Scene) -> bool {
        self.deepest(scene) > SHUT * self.space.radius
    }

    fn deepest(&self, scene: Scene) -> f64 {
        self.constraints(scene).map(|constraint| -constraint.gap).fold(0.0, f64::max)
    }

    /// Each constraint, after its contact node and its number there, with the speed at which
    /// `motion` shuts it.
    fn approaches<'a>(
        &self,
        scene: Scene<'a>,
        motion: &Motion,
    ) -> impl Iterator<Item = ((usize, usize), &'a Constraint, f64)> {
        self.contacts.iter().flat_map(move |&index| {
            let contact = &scene.contacts[index];
            let velocity = move |node: u32| self.space.velocity(scene.points, node, motion);
            contact.constraints.iter().enumerate().map(move |(number, constraint)| {
                ((index, number), constraint, -constraint.rate(&contact.stencil, velocity).gap)
            })
        })
    }
}
