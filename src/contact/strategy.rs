//! What to try when Newton's method stalls.

use super::equation::{Equation, Projection};
use super::tactic::{TACTICS, Tactic};
use crate::Result;
use crate::equilibrium::newton::{self, Limits, Outcome};

/// The stages of settling, by the drag over that which would let a step close one gap.
const DRAGS: [f64; 5] = [0.3, 0.1, 0.05, 0.02, 0.01];
/// A stage only has to find the nodes that the body rests on.
const STAGE: Limits = Limits { tolerance: 1e-5, max_steps: 40 };
/// The gaps that are to be closed are judged by so many of the smallest.
const NEAREST: usize = 10;

/// A displacement, and how the iteration that led to it ended.
pub type Ending = (Vec<f64>, Outcome<Projection>);

impl Equation<'_> {
    /// Solves from `start`, in at most `max_steps` Newton steps in all.
    pub fn solve(&mut self, start: Vec<f64>, max_steps: usize) -> Result<Ending> {
        let ending = self.try_each(&TACTICS[..1], &start, max_steps)?;
        if ending.1.converged || self.steps == max_steps {
            return Ok(ending);
        }
        // Its slips dwarf its strains, so a loose step would throw it off its nodes.
        let exact = Tactic { forcing: 1e-4, ..TACTICS[0] };
        let mut settled = start.clone();
        for drag in self.unit_drag().into_iter().flat_map(|unit| DRAGS.map(|drag| drag * unit)) {
            self.tactic = Tactic { drag, patience: usize::MAX, ..exact };
            let limits = Limits { max_steps: STAGE.max_steps.min(max_steps - self.steps), ..STAGE };
            let outcome = newton::solve(self, &mut settled, limits)?;
            self.report(&outcome.point)?;
            let ending = self.try_each(&[exact, TACTICS[1]], &settled, max_steps)?;
            if ending.1.converged {
                return Ok(ending);
            }
        }
        self.try_each(&TACTICS[1..], &start, max_steps)
    }

    /// Starts each of `tactics` from `start`, until one converges or the steps run out.
    fn try_each(&mut self, tactics: &[Tactic], start: &[f64], max_steps: usize) -> Result<Ending> {
        (self.tactic, self.last) = (tactics[0], Vec::new());
        let mut displacement = start.to_vec();
        let limits = Limits { tolerance: self.tolerance, max_steps: max_steps - self.steps };
        let outcome = newton::solve(self, &mut displacement, limits)?;
        self.report(&outcome.point)?;
        if outcome.converged || self.steps == max_steps || tactics.len() == 1 {
            return Ok((displacement, outcome));
        }
        self.try_each(&tactics[1..], start, max_steps)
    }

    /// A lightly loaded round body rests on a few nodes, and has to roll far to find them. It gets
    /// there if it is let sink as through honey. This is the drag on each site under which the loads
    /// move it by about a gap a step; `None` where there is no such body.
    fn unit_drag(&self) -> Option<f64> {
        let touches = self.sites.iter().flat_map(|site| &site.touches);
        let mut gaps: Vec<f64> = touches.map(|touch| touch.gap).collect();
        gaps.sort_by(f64::total_cmp);
        gaps.truncate(NEAREST);
        let travel = gaps.last()? - gaps[0];
        let load: f64 = self.floaters.iter().map(|floater| floater.load_size(self.loads)).sum();
        let drag = load / travel / self.sites.len() as f64;
        (drag > 0.0 && drag < self.system.stiffness.typical()).then_some(drag)
    }
}
