//! For each load, support and motion, a force and a displacement whose product is its work.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::{Stepper, Time};
use crate::elasticity::{Load, Movement, Support};
use crate::geometry::Vec3;
use crate::linear::field::Field;

/// Those whose factors change come first.
const MOST: usize = 12;

/// What to call one, and its multiples at the ends of the steps.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Drive {
    pub name: String,
    pub factors: Vec<f64>,
    /// Whether it has a moment and an angle in radians instead.
    pub turns: bool,
}

impl Drive {
    pub fn labels(&self) -> [&'static str; 2] {
        if self.turns { ["angle", "moment"] } else { ["displacement", "force"] }
    }
}

/// A drive at a factor of one: its size, and its field over that size.
pub enum Gauge<'a> {
    Load(f64, Vec<(u32, Vec3)>),
    Support(f64, Vec<(u32, Vec3)>),
    Motion(f64, &'a Movement),
}

enum Source<'a> {
    Load(usize),
    Support(usize),
    Motion(&'a Movement),
}

impl<'a> Stepper<'a> {
    pub(super) fn drives(&self) -> (Vec<Drive>, Vec<Gauge<'a>>) {
        let (part, case) = (self.setting.part, self.load_case());
        let drive = |kind: &str, number: usize, factors: &[f64], turns: bool| Drive {
            name: format!("{kind} {number}"),
            factors: factors.into(),
            turns,
        };
        let mut all = Vec::new();
        for (index, (load, (number, factors))) in case.loads.iter().zip(&case.factors).enumerate() {
            if !matches!(load, Load::Temperature(..) | Load::Temperatures(_)) {
                all.push((
                    drive("load", *number, factors, part.are_moments(load)),
                    Source::Load(index),
                ));
            }
        }
        for (index, (support, factors)) in
            part.supports.iter().zip(&part.support_factors).enumerate()
        {
            let moves = match support {
                Support::Displacement(_, values) => {
                    values.iter().flatten().any(|&value| value != 0.0)
                }
                Support::Normal(_, value) => *value != 0.0,
                Support::Nodal(held, holds) => {
                    // A shift and a turn together have no one displacement.
                    let moved =
                        |turns| held.iter().any(|own| own.2 != 0.0 && part.turns(own.0) == turns);
                    moved(true) != moved(false)
                        && holds.iter().all(|&own| own == Some(0.0))
                        && (0..holds.len()).all(|step| part.holds_alike(0, step))
                }
            };
            all.extend(moves.then(|| {
                (
                    drive("support", index + 1, factors, self.angle(index) > 0.0),
                    Source::Support(index),
                )
            }));
        }
        all.extend(case.movements.iter().map(|own| {
            (
                drive("motion", own.number, &own.factors, own.shift == Vec3::zeros()),
                Source::Motion(own),
            )
        }));
        all.sort_by_key(|(drive, _)| {
            drive.factors.iter().all(|&factor| factor == drive.factors[0])
        });
        all.into_iter()
            .take(MOST)
            .filter_map(|(drive, source)| Some((drive, self.gauge(source)?)))
            .unzip()
    }

    /// What a `support` turns its reference by.
    fn angle(&self, support: usize) -> f64 {
        let part = self.setting.part;
        let Support::Nodal(held, _) = &part.supports[support] else { return 0.0 };
        held.iter().filter(|own| part.turns(own.0)).map(|own| own.1 * own.2).sum::<Vec3>().norm()
    }

    fn gauge(&self, source: Source<'a>) -> Option<Gauge<'a>> {
        let (body, loads) = (&self.problem.body, &self.load_case().loads);
        let over = |size: f64, field: Vec<(u32, Vec3)>| {
            field
                .into_iter()
                .filter(|own| own.1 != Vec3::zeros())
                .map(|(node, own)| (node, own / size))
                .collect()
        };
        let (size, gauge) = match source {
            Source::Load(index) => {
                let alone = Vec::from_iter((0..loads.len()).map(|other| f64::from(other == index)));
                let forces = self.problem.loadings[self.case].forces_under(
                    &alone,
                    body,
                    &self.problem.system.stiffness.points,
                );
                let forces = Vec::from_iter(
                    (0..body.positions.len() as u32).map(|node| (node, forces.at(node))),
                );
                let (resultant, whole) = (
                    forces.iter().map(|own| own.1).sum::<Vec3>().norm(),
                    forces.iter().map(|own| own.1.norm()).sum::<f64>(),
                );
                let size = match &loads[index] {
                    Load::Moment(_, moment) => moment.norm(),
                    load @ Load::Forces(moments) if self.setting.part.are_moments(load) => {
                        let mut sums = BTreeMap::<_, Vec3>::new();
                        moments.iter().for_each(|own| *sums.entry(own.0).or_default() += own.1);
                        sums.values().map(Vec3::norm).sum()
                    }
                    // A pressure in a bore has no resultant.
                    _ if resultant < 0.01 * whole => whole,
                    _ => resultant,
                };
                (size, Gauge::Load(size, over(size, forces)))
            }
            Source::Support(index) => {
                let field = Vec::from_iter(
                    body.constraints.at_rest(body, |other| f64::from(other == index)),
                );
                let size = field
                    .iter()
                    .filter(|own| body.edge_of(own.0).is_none())
                    .map(|own| own.1.norm())
                    .fold(0.0, f64::max);
                let size = Some(self.angle(index)).filter(|&angle| angle > 0.0).unwrap_or(size);
                (size, Gauge::Support(size, over(size, field)))
            }
            Source::Motion(own) => {
                let size =
                    if own.shift == Vec3::zeros() { own.turn.norm() } else { own.shift.norm() };
                (size, Gauge::Motion(size, own))
            }
        };
        (size > 0.0).then_some(gauge)
    }

    /// The displacement and the force of each drive, in the state just solved.
    pub(super) fn measure(&self, drives: &[Drive], gauges: &[Gauge], time: Time) -> Vec<[f64; 2]> {
        let (state, unbalanced) = (
            &self.problem.states[self.case],
            std::cell::LazyCell::new(|| self.problem.unbalanced(self.case)),
        );
        let product = |field: &[(u32, Vec3)], other: &[f64]| {
            field.iter().map(|(node, own)| own.dot(&other.at(*node))).sum()
        };
        let measure = |(drive, gauge): (&Drive, &Gauge)| {
            let factor = time.factor(&drive.factors);
            match gauge {
                Gauge::Load(size, forces) => [product(forces, state.displacement()), factor * size],
                Gauge::Support(size, field) => [factor * size, product(field, &unbalanced)],
                Gauge::Motion(size, own) => {
                    let (motion, points) = (
                        own.between([factor - 1.0, factor]),
                        &self.problem.system.stiffness.points,
                    );
                    let work =
                        state.contacts.iter().zip(&state.reactions).filter_map(
                            |(contact, reaction)| {
                                let constraint = reaction
                                    .closed_constraints(contact)
                                    .find(|found| found.is_of(own.contact))?;
                                Some(reaction.force(contact).dot(&motion.drift(
                                    &(points[contact.node as usize] + constraint.reference),
                                )))
                            },
                        );
                    [factor * size, work.sum::<f64>() / size]
                }
            }
        };
        drives.iter().zip(gauges).map(measure).collect()
    }
}
