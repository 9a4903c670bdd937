//! Derivatives through a history, carried forward with it: each increment takes those of its start, and
//! gives those of its end. So nothing is kept of the increments before.

use nalgebra::DVector;

use super::increment::{Accuracy, Increment};
use super::past::Past;
use super::{Dual, Stepper, Time};
use crate::Result;
use crate::analysis::{DesignVelocities, Inherited, Linearization};
use crate::backend::Directions;
use crate::contact::ContactProblem;
use crate::elasticity::Response;
use crate::geometry::Vec3;
use crate::interface::{ContactNode, ContactSurface, Pressure, Rates};

const MAX_PASSES: usize = 20;

/// How the design may change, and the relative accuracy of derivatives.
pub struct Variation<'a, V> {
    pub velocities: &'a V,
    pub directions: &'a Directions,
    /// For each node, whether it moves.
    pub moves: &'a [bool],
    pub tolerance: f64,
}

/// What an increment takes from its start, and from the trial of its end.
struct Inheritance<'a> {
    contacts: &'a [ContactNode],
    surfaces: &'a [ContactSurface],
    origins: &'a [Dual<Vec3>],
    trial: &'a Past,
}

impl Inherited for Inheritance<'_> {
    fn rates(&self, control: usize, index: usize, number: usize) -> Rates {
        let (contact, constraint) =
            (&self.contacts[index], &self.contacts[index].constraints[number]);
        let mut rates = Rates::default();
        if constraint.pairing.is_none() {
            let moved = |node| {
                self.trial
                    .reference(self.surfaces[constraint.areas[0].0].slides_far, node)
                    .rate(control)
            };
            rates = constraint.rate(&contact.stencil, moved);
            rates.gap -= constraint.normal.dot(&moved(contact.node));
        }
        let slot = contact.slot(constraint);
        let touch = &self.trial.track(contact.node).touches[slot];
        rates.gap += (touch.wear.rate(control)
            - contact.wear[slot].compliance * touch.pressure.rate(control))
            * constraint.spread();
        rates.drift += self.origins[index].rate(control);
        rates
    }

    fn shortening(&self, control: usize, bolt: usize) -> f64 {
        self.trial.shortenings[bolt].rate(control)
    }
}

/// The sums at the end of a history, with their derivatives.
pub struct Totals {
    pub friction_work: Dual,
    pub wears: Vec<Dual>,
}

impl Stepper<'_> {
    pub(super) fn controls(&self) -> usize {
        self.shape.first().map_or(0, |own| own.rates.len())
    }

    /// Goes through the `times` again, with derivatives. At each, by its index, `choose` picks terms of the
    /// problem, `linearize` makes them responses, and `take` gets them with their derivatives.
    pub fn differentiate<T>(
        &mut self,
        times: &[Time],
        variation: &Variation<impl DesignVelocities>,
        (mut choose, linearize): (
            impl FnMut(usize, &ContactProblem) -> T,
            impl Fn(T, &Linearization) -> Vec<Response>,
        ),
        mut take: impl FnMut(Vec<Dual>),
    ) -> Result<Totals> {
        let (mut past, mut previous) = (self.rest()?, None);
        self.shape = vec![Dual::default(); past.tracks.len()];
        for control in 0..variation.velocities.count() {
            let motion = variation.velocities.one(control);
            self.shape.iter_mut().zip(&past.tracks).for_each(|(own, track)| {
                own.rates.push(variation.directions.at(track.node) * motion[track.node as usize])
            });
        }
        for (index, &time) in times.iter().enumerate() {
            past.enter(time);
            let mut increment =
                self.solve(&past, time, previous.as_ref(), Accuracy::Full, &mut |_| Ok(()))?;
            let chosen = choose(index, self.problem);
            take(self.carry(&mut increment, variation, |linearization| {
                linearize(chosen, linearization)
            })?);
            previous = past.pass_to(increment.end);
        }
        Ok(Totals { wears: past.wears().cloned().collect(), friction_work: past.friction_work })
    }

    /// Gives the end of an `increment` its derivatives, and returns some `wanted` terms with theirs. What lags
    /// in the solve lags here too, and is iterated on in the same way.
    fn carry(
        &mut self,
        increment: &mut Increment,
        variation: &Variation<impl DesignVelocities>,
        wanted: impl FnOnce(&Linearization) -> Vec<Response>,
    ) -> Result<Vec<Dual>> {
        let (Increment { start, end }, case) = (increment, self.case);
        let &Variation { velocities, directions, moves, tolerance } = variation;
        let bolts = self
            .tightens(&end.time)
            .then(|| self.problem.bolt_stiffness(case))
            .transpose()?
            .map(|stiffness| self.among_tightened(&end.time, stiffness).lu());
        let (problem, lags) = (&*self.problem, self.lags());
        let (state, stiffness, loading) =
            (&problem.states[case], &problem.system.stiffness, &problem.loadings[case]);
        let (contacts, surfaces) = (state.contacts.clone(), problem.surfaces.clone());
        let origin = |contact: &ContactNode| {
            if contact.is_contact() {
                start.unknown(&stiffness.basis, contact.node)
            } else {
                Dual::default()
            }
        };
        let origins = Vec::from_iter(contacts.iter().map(origin));
        let pressures = Vec::from_iter(contacts.iter().zip(&state.reactions).enumerate().flat_map(
            |(contact, (own, reaction))| {
                let closed = own
                    .constraints
                    .iter()
                    .enumerate()
                    .filter(|(number, _)| reaction.closed[*number]);
                closed.map(move |(constraint, own)| Pressure {
                    value: 0.0,
                    area: own.area,
                    contact,
                    constraint,
                    forces: vec![(contact, constraint, own.area.recip())],
                })
            },
        ));
        let cuts = problem.body.cuts.iter().enumerate().filter(|_| bolts.is_some());
        let tensions = Vec::from_iter(cuts.map(|(bolt, cut)| {
            cut.tension_term(
                bolt,
                &stiffness.points,
                (state.displacement(), loading.shortenings[bolt]),
                &loading.thermal_stresses(),
                directions,
            )
        }));

        let linearization = self.problem.linearize(case, directions, moves, tolerance)?;
        let component = |node: u32, axis: usize| Response {
            by_displacement: vec![(node, Vec3::ith(axis, 1.0))],
            ..Response::default()
        };
        let components =
            end.tracks.iter().flat_map(|track| (0..3).map(|axis| component(track.node, axis)));
        let mut terms = Vec::from_iter(
            components.chain(tensions).map(|term| linearization.of_displacement(term)),
        );
        terms.extend(pressures.iter().map(|pressure| linearization.pressure(pressure)));
        let own = terms.len();
        terms.extend(wanted(&linearization));

        let mut before: Option<Vec<Vec<f64>>> = None;
        for pass in 1.. {
            let inherited = Inheritance {
                contacts: &contacts,
                surfaces: &surfaces,
                origins: &origins,
                trial: end,
            };
            let mut linearization = self.problem.linearize(case, directions, moves, tolerance)?;
            let mut gradients =
                linearization.direct_gradients(&terms, velocities, Some(&inherited))?;
            let wanted = gradients.split_off(own);
            let of_pressures = gradients.split_off(own - pressures.len());
            let of_tensions = gradients.split_off(3 * end.tracks.len());
            for (track, rates) in end.tracks.iter_mut().zip(gradients.chunks(3)) {
                track.displacement.rates = (0..velocities.count())
                    .map(|control| Vec3::from_fn(|axis, _| rates[axis][control]))
                    .collect();
                track.touches.iter_mut().for_each(|touch| touch.pressure.rates.clear());
            }
            for (pressure, rates) in pressures.iter().zip(&of_pressures) {
                let contact = &contacts[pressure.contact];
                let (index, slot) = (
                    end.index(contact.node).expect("it has a constraint"),
                    contact.slot(&contact.constraints[pressure.constraint]),
                );
                end.tracks[index].touches[slot]
                    .pressure
                    .add(1.0, &Dual { value: 0.0, rates: rates.clone() });
            }
            self.accumulate(start, end);
            let is_settled = !(lags || bolts.is_some())
                || before.is_some_and(|before| agree(&before, &of_pressures, 10.0 * tolerance));
            if is_settled || pass == MAX_PASSES {
                return Ok(terms[own..]
                    .iter()
                    .zip(wanted)
                    .map(|(term, rates)| Dual { value: term.value, rates })
                    .collect());
            }
            before = Some(of_pressures);
            // No design changes a preload.
            for (control, stiffness) in (0..velocities.count()).zip(bolts.iter().cycle()) {
                let is_given =
                    |bolt: usize| end.time.bolt_force(&self.setting.part.bolts[bolt]).is_some();
                let excess = DVector::from_fn(of_tensions.len(), |bolt, _| {
                    of_tensions[bolt][control] * f64::from(is_given(bolt))
                });
                for (own, step) in
                    end.shortenings.iter_mut().zip(stiffness.solve(&excess).iter().flatten())
                {
                    own.rates.resize(velocities.count(), 0.0);
                    own.rates[control] -= step;
                }
            }
        }
        unreachable!("the last pass returns")
    }
}

fn agree(first: &[Vec<f64>], second: &[Vec<f64>], tolerance: f64) -> bool {
    let size = second.iter().flatten().fold(0.0, |size: f64, rate| size.max(rate.abs()));
    first
        .iter()
        .flatten()
        .zip(second.iter().flatten())
        .all(|(a, b)| (a - b).abs() <= tolerance * size)
}
