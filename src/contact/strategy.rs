//! What to try when Newton's method stalls.

use super::equation::{Equation, Projection};
use super::tactic::{TACTICS, Tactic};
use crate::Result;
use crate::equilibrium::newton::{self, Limits, Outcome};
use crate::linear::field::Field;

/// Each stage of unloading divides the loads by this.
const UNLOADING: f64 = 4.0;
/// A stage only has to start the next one.
const STAGE_TOLERANCE: f64 = 1e-4;
/// The first stage's loads would close about so many nodes.
const FIRST_CLOSED: usize = 10;

/// A displacement, and how the iteration that led to it ended.
pub type Ending = (Vec<f64>, Outcome<Projection>);

impl Equation<'_> {
    /// Solves from `start`, in at most `max_steps` Newton steps in all.
    pub fn solve(&mut self, start: Vec<f64>, max_steps: usize) -> Result<Ending> {
        let ending = self.try_each(&TACTICS[..1], &start, self.tolerance, max_steps)?;
        if ending.1.converged || self.steps == max_steps {
            return Ok(ending);
        }
        match self.unload(&start, max_steps)? {
            Some(near) => self.try_each(&TACTICS, &near, self.tolerance, max_steps),
            None => self.try_each(&TACTICS[1..], &start, self.tolerance, max_steps),
        }
    }

    /// Starts each of `tactics` from `start`, until one converges or the steps run out.
    fn try_each(
        &mut self,
        tactics: &[Tactic],
        start: &[f64],
        tolerance: f64,
        max_steps: usize,
    ) -> Result<Ending> {
        (self.tactic, self.last) = (tactics[0], Vec::new());
        let mut displacement = start.to_vec();
        let limits = Limits { tolerance, max_steps: max_steps - self.steps };
        let outcome = newton::solve(self, &mut displacement, limits)?;
        self.report(&outcome.point)?;
        if outcome.converged || self.steps == max_steps || tactics.len() == 1 {
            return Ok((displacement, outcome));
        }
        self.try_each(&tactics[1..], start, tolerance, max_steps)
    }

    /// A lightly loaded floating body rests on a few nodes, and has to roll far to find them. Heavy
    /// loads press it onto many, and lead there as they are taken off. Returns the last stage that
    /// converged, if any did.
    fn unload(&mut self, start: &[f64], max_steps: usize) -> Result<Option<Vec<f64>>> {
        let touches = self.sites.iter().flat_map(|site| &site.touches);
        let mut gaps: Vec<f64> = touches.map(|touch| touch.gap).collect();
        gaps.sort_by(f64::total_cmp);
        gaps.truncate(FIRST_CLOSED);
        let travel: f64 = gaps.iter().map(|gap| gaps[gaps.len() - 1] - gap).sum();
        let load: f64 =
            (0..self.loads.len() as u32 / 3).map(|node| self.loads.at(node).norm()).sum();
        if self.floaters.is_empty() || load == 0.0 {
            return Ok(None);
        }
        let (loads, mut near) = (self.loads.clone(), None::<Vec<f64>>);
        let mut factor = self.system.stiffness.typical() * travel / load;
        while factor > 1.5 && self.steps < max_steps {
            self.loads = loads.iter().map(|load| factor * load).collect();
            let from = near.as_deref().unwrap_or(start);
            let (displacement, outcome) =
                self.try_each(&TACTICS[..2], from, STAGE_TOLERANCE, max_steps)?;
            near = if outcome.converged { Some(displacement) } else { near };
            factor /= UNLOADING;
        }
        self.loads = loads;
        Ok(near)
    }
}
