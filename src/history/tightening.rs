//! In a step that tightens, Newton's method finds the shortenings that give the bolts their forces.

use nalgebra::{DMatrix, DVector};

use super::past::Past;
use super::{Stepper, Time};
use crate::elasticity::{Bolt, Tightening};
use crate::text::brief;
use crate::{Error, Result};

/// A bolt that is still loose is shortened by so many times what it has been.
const REACH: f64 = 4.0;
/// One that has lost this share of its length bears on nothing.
const LOOSE: f64 = 0.25;

impl Time {
    /// Cycles repeat no tightening.
    fn tightening(&self, bolt: &Bolt) -> Tightening {
        let planned =
            bolt.plan.get(self.step).filter(|_| self.after.is_none_or(|last| last < self.step));
        planned.copied().unwrap_or(Tightening::Locked)
    }

    /// That of a `bolt`, if it is prescribed. It rises from the last that was.
    pub(super) fn bolt_force(&self, bolt: &Bolt) -> Option<f64> {
        let force =
            |own: &Tightening| if let Tightening::Force(force) = own { Some(*force) } else { None };
        let to = force(&self.tightening(bolt))?;
        let from = bolt.plan[..self.step].iter().rev().find_map(force).unwrap_or(0.0);
        Some(from + (to - from) * self.share)
    }
}

impl Stepper<'_> {
    pub(super) fn tightens(&self, time: &Time) -> bool {
        self.setting.part.bolts.iter().any(|bolt| time.bolt_force(bolt).is_some())
    }

    /// The bolts' `stiffness`, in which those with no prescribed force stand alone.
    pub(super) fn among_tightened(&self, time: &Time, mut stiffness: DMatrix<f64>) -> DMatrix<f64> {
        for (index, bolt) in self.setting.part.bolts.iter().enumerate() {
            if time.bolt_force(bolt).is_none() {
                stiffness.row_mut(index).fill(0.0);
                stiffness.column_mut(index).fill(0.0);
                stiffness[(index, index)] = 1.0;
            }
        }
        stiffness
    }

    /// Takes the shortenings that are prescribed from where they `start` towards their ends.
    pub(super) fn shorten_bolts(&self, start: &Past, trial: &mut Past) {
        let left = trial.time.left_since(&start.time, 0.0);
        for (index, bolt) in self.setting.part.bolts.iter().enumerate() {
            if let Tightening::Shortening(end) = trial.time.tightening(bolt) {
                let mut own = start.shortenings[index].map(|own| own * left);
                own.value += (1.0 - left) * end;
                trial.shortenings[index] = own;
            }
        }
    }

    /// What each bolt alone would stretch by under its preload.
    fn stretches(&self, tensions: &[f64]) -> Vec<f64> {
        let cuts = self.problem.body.cuts.iter().zip(&self.setting.part.bolts);
        cuts.zip(tensions)
            .map(|((cut, bolt), tension)| {
                // One that is cut and has no force is only to be let go.
                let force = if bolt.preload > 0.0 { bolt.preload } else { tension.abs() };
                cut.flexibility(&self.problem.system.stiffness.points) * force
            })
            .collect()
    }

    /// A first guess.
    pub(super) fn stretch_bolts(&self, start: &Past, trial: &mut Past) {
        let bolts = self.setting.part.bolts.iter().zip(&self.problem.body.cuts);
        for (own, (bolt, cut)) in trial.shortenings.iter_mut().zip(bolts) {
            if let Some((from, to)) = start.time.bolt_force(bolt).zip(trial.time.bolt_force(bolt)) {
                own.value += (to - from) * cut.flexibility(&self.problem.system.stiffness.points);
            }
        }
    }

    /// Returns whether the forces are right, as far as a solve to `tolerance` can tell; and if not, corrects
    /// the shortenings. `error` is the relative one that the last call found, or infinite if that was none.
    pub(super) fn tighten(
        &mut self,
        trial: &mut Past,
        tolerance: f64,
        error: &mut f64,
    ) -> Result<bool> {
        if !self.tightens(&trial.time) {
            return Ok(true);
        }
        let (bolts, tensions) = (&self.setting.part.bolts, self.problem.tensions(self.case));
        let force = |bolt: usize| trial.time.bolt_force(&bolts[bolt]);
        let lack = |bolt: usize| force(bolt).map_or(0.0, |force| force - tensions[bolt]);
        let lacks = DVector::from_fn(bolts.len(), |bolt, _| lack(bolt));
        let scale = |bolt: usize| force(bolt).unwrap_or(0.0).abs().max(trial.force);
        let now = (0..bolts.len()).map(|bolt| lack(bolt).abs() / scale(bolt)).fold(0.0, f64::max);
        if now <= 10.0 * tolerance {
            *error = f64::INFINITY;
            return Ok(true);
        }
        let is_slow = now > 0.05 * std::mem::replace(error, now);
        let mut stiffness = match self.bolt_stiffness.take().filter(|_| !is_slow) {
            Some(known) => known,
            None => self.problem.bolt_stiffness(self.case)?,
        };
        self.bolt_stiffness = Some(stiffness.clone());
        stiffness = self.among_tightened(&trial.time, stiffness);
        let stretches = self.stretches(&tensions);
        let reach = |bolt: usize| REACH * (trial.shortenings[bolt].value.abs() + stretches[bolt]);
        for (index, bolt) in bolts.iter().enumerate() {
            let shortening = trial.shortenings[index].value;
            if shortening > LOOSE * bolt.length && lacks[index] > 0.0 {
                return Err(Error::Input(format!(
                    "[[bolt]] {} is still loose when it is {} shorter: its plane must lie across the shank, and both of its ends must bear on something, through a [[contact]], a [[tie]] or a [[support]]",
                    index + 1,
                    brief(shortening)
                )));
            }
            stiffness[(index, index)] =
                stiffness[(index, index)].max(lacks[index].abs() / reach(index));
        }
        let steps = stiffness
            .lu()
            .solve(&lacks)
            .ok_or_else(|| Error::NotConverged("the bolts' forces depend on each other".into()))?;
        let steps = Vec::from_iter(
            steps.iter().enumerate().map(|(bolt, step)| step.clamp(-reach(bolt), reach(bolt))),
        );
        trial.shortenings.iter_mut().zip(steps).for_each(|(own, step)| own.value += step);
        Ok(false)
    }
}
