//! Values that steps set, replace and remove, as they stand at the end of each of the model's steps.

use std::collections::BTreeMap;

use super::steps::{Timeline, Timing};
use crate::Result;
use crate::elasticity::Hold;
use crate::mesh::read::abaqus::{Names, Scoped};

#[derive(Clone)]
pub enum Change {
    /// To a sum of values, each with its amplitude.
    Set(Vec<(f64, Option<Timing>)>),
    /// A support stays where its node has come to.
    Fix,
    Remove,
}

/// For each key, the changes after the indices of their steps.
pub struct Schedule<K>(BTreeMap<K, Vec<(usize, Change)>>);

/// At the ends of the model's steps.
pub struct Course {
    pub values: Vec<f64>,
    pub holds: Vec<Hold>,
}

impl<K: Ord + Copy> Schedule<K> {
    pub fn new() -> Self {
        Self(BTreeMap::new())
    }

    /// Starts on one of [`Timeline::cards`], and returns its timing.
    pub fn open(
        &mut self,
        (step, card, is_new): (usize, &Scoped, bool),
        timeline: &Timeline,
        names: &mut Names,
    ) -> Result<Option<Timing>> {
        if is_new {
            names.spend(self.0.len(), &card.line)?;
            for key in Vec::from_iter(self.0.keys().copied()) {
                self.set(key, step, Change::Remove);
            }
        }
        timeline.timing(card)
    }

    /// The last change in a step counts.
    pub fn set(&mut self, key: K, step: usize, change: Change) {
        let changes = self.0.entry(key).or_default();
        changes.pop_if(|last| last.0 == step);
        changes.push((step, change));
    }

    /// Whether an earlier step has set it, and it still stands.
    pub fn is_inherited(&self, key: K, step: usize) -> bool {
        let last = self.0.get(&key).and_then(|changes| changes.last());
        matches!(last, Some((since, Change::Set(_))) if *since < step)
    }

    /// Within a step, loads add up.
    pub fn add(&mut self, key: K, step: usize, value: f64, timing: Option<Timing>) {
        match self.0.get_mut(&key).and_then(|changes| changes.last_mut()) {
            Some((last, Change::Set(terms))) if *last == step => {
                match terms.iter_mut().find(|term| term.1 == timing) {
                    Some(term) => term.0 += value,
                    None => terms.push((value, timing)),
                }
            }
            _ => self.set(key, step, Change::Set(vec![(value, timing)])),
        }
    }

    /// Each starts from its value at `rest`, and goes back there when it is removed.
    pub fn courses(
        &self,
        timeline: &Timeline,
        names: &mut Names,
        rest: impl Fn(K) -> f64,
    ) -> Result<BTreeMap<K, Course>> {
        names.spend(
            self.0.len().saturating_mul(timeline.ends.len()) / 2,
            &timeline.steps[0].head.line,
        )?;
        Ok(self
            .0
            .iter()
            .map(|(&key, changes)| (key, course(changes, timeline, rest(key))))
            .collect())
    }
}

fn course(changes: &[(usize, Change)], timeline: &Timeline, rest: f64) -> Course {
    let (mut values, mut holds) = (Vec::<f64>::new(), Vec::<Hold>::new());
    // Whether a support has its node elsewhere than its values say.
    let mut lags = false;
    for ends in timeline.ends.chunk_by(|a, b| a.step == b.step) {
        let (index, from, mut done) = (ends[0].step, values.last().copied().unwrap_or(rest), 0.0);
        let (step, latest) = (
            &timeline.steps[index],
            changes[..changes.partition_point(|own| own.0 <= index)].last(),
        );
        for end in ends {
            let (time, ramp) = (end.share * step.period, if step.jumps { 1.0 } else { end.share });
            let towards = |to: f64| if ramp == 1.0 { to } else { from + (to - from) * ramp };
            let (value, hold) = match latest {
                None | Some((_, Change::Remove)) => (towards(rest), None),
                Some((_, Change::Fix)) => (from, Some(1.0)),
                Some((since, Change::Set(terms))) => {
                    let is_new = *since == index;
                    let term = |&(value, timing): &(f64, Option<Timing>)| {
                        let Some((amplitude, delay)) = timing else {
                            return value * if is_new { ramp } else { 1.0 };
                        };
                        let amplitude = &timeline.amplitudes[amplitude];
                        // One of the step's time stays as its own step has left it.
                        let own = if is_new { time } else { timeline.steps[*since].period };
                        value
                            * amplitude
                                .at(if amplitude.is_total { step.start + time } else { own }
                                    - delay)
                    };
                    match terms[..] {
                        [(value, None)] => (
                            towards(value),
                            Some(if lags && done < 1.0 {
                                (1.0 - ramp) / (1.0 - done)
                            } else {
                                0.0
                            }),
                        ),
                        _ => (terms.iter().map(term).sum(), Some(0.0)),
                    }
                }
            };
            done = ramp;
            values.push(value);
            holds.push(hold);
        }
        lags = holds.last() != Some(&Some(0.0));
    }
    Course { values, holds }
}

/// Factors that are alike but for rounding.
pub type Shape = Vec<i64>;

/// The largest of some `values`; and all over that, with their shape. Zeros have factors of one.
pub fn normalized(values: &[f64]) -> (f64, Vec<f64>, Shape) {
    let size =
        values.iter().fold(0.0, |most: f64, &own| if own.abs() > most.abs() { own } else { most });
    let factors =
        Vec::from_iter(values.iter().map(|own| if size == 0.0 { 1.0 } else { own / size }));
    let shape = factors.iter().map(|own| (own * 1e12).round() as i64).collect();
    (size, factors, shape)
}

/// Factors, and the value of each of some keys that they multiply.
pub type Term<K> = (Vec<f64>, Vec<(K, f64)>);

/// Values by key and step, as a sum of no more terms than there are steps.
pub fn separate<K: Copy>(all: &[(K, Vec<f64>)]) -> Vec<Term<K>> {
    let mut terms = BTreeMap::<Shape, Term<K>>::new();
    for (key, values) in all {
        let (size, factors, shape) = normalized(values);
        if size != 0.0 {
            terms.entry(shape).or_insert((factors, Vec::new())).1.push((*key, size));
        }
    }
    let steps = all.first().map_or(0, |own| own.1.len());
    if terms.len() <= steps {
        return terms.into_values().collect();
    }
    let of_step = |step: usize| {
        (
            crate::vector::axis(steps, step),
            all.iter().map(|own| (own.0, own.1[step])).filter(|own| own.1 != 0.0).collect(),
        )
    };
    (0..steps).map(of_step).collect()
}
