//! The block solver: the responses to a batch of motions, in f32 and in one pass over the matrix.

use super::field::Field;
use super::policy::FINEST_INNER;
use super::{Side, Solver};
use crate::Result;
use crate::backend::{LANES, Loaded, WideNode};
use crate::vector::scaled;

pub struct BlockSolver<'a> {
    solver: &'a mut Solver,
    wanted: &'a [u32],
    tolerance: f64,
    /// Whether a batch has shown that f32 is enough.
    checked: bool,
}

impl<'a> BlockSolver<'a> {
    /// The back end works out the changes of force from the `loaded` cells, except at the `given`
    /// nodes. Both lists rise. `None` where it has no room for wide vectors, or where the part has
    /// lately needed the direct solver, whose one factor then serves all motions.
    pub fn new(
        solver: &'a mut Solver,
        loaded: &Loaded,
        given: &[u32],
        wanted: &'a [u32],
        tolerance: f64,
    ) -> Result<Option<Self>> {
        if solver.policy.has_fallen_back() {
            solver.policy.fall_back();
            return Ok(None);
        }
        let points = &solver.system.stiffness.points;
        let ready = solver.iterative.inner.differentiate(points, loaded, given, wanted)?;
        Ok(ready.then_some(Self { solver, wanted, tolerance, checked: false }))
    }

    /// At the wanted nodes, the displacements that the changes of force under `motions` would
    /// bring. `forces` are those at the given nodes, over the solver's unit and with the
    /// projectors' `rows` applied. `None` where f32 is not enough, as on slender or nearly
    /// incompressible parts.
    pub fn solve(
        &mut self,
        motions: &[[f32; LANES]],
        forces: &[WideNode],
    ) -> Result<Option<Vec<WideNode>>> {
        let side = (!self.solver.is_symmetric()).then_some(Side::Direct);
        // The error is up to four times the residual, or ten times with two bodies' coarse spaces.
        let share = if self.solver.stiffness.basis.is_identity() { 0.25 } else { 0.1 };
        let (inner, tolerance) =
            (&mut self.solver.iterative.inner, (share * self.tolerance).max(FINEST_INNER));
        let mut responses = inner.respond(motions, forces, side, tolerance, !self.checked)?;
        self.checked = responses.reduction <= self.tolerance
            && match responses.mixtures {
                Some([forcing, response]) => self.is_accurate(&forcing, &response)?,
                None => true,
            };
        for (&node, values) in self.wanted.iter().zip(&mut responses.values) {
            let dirichlet = self.solver.stiffness.dirichlet(node);
            (0..3)
                .filter(|axis| dirichlet >> axis & 1 == 1)
                .for_each(|axis| values[axis].fill(0.0));
        }
        Ok(self.checked.then_some(responses.values))
    }

    /// One step of iterative refinement shows the error of a `response` to `forcing`.
    fn is_accurate(&mut self, forcing: &[f32], response: &[f32]) -> Result<bool> {
        let response = self.solver.iterative.widen(self.solver, response, 1.0);
        let mut residual = scaled(self.solver.unit(), forcing);
        residual.add(-1.0, &self.solver.apply(&response, Side::Direct));
        let error = self.solver.solve_step(residual, 0.3)?.values;
        Ok(error.norm() <= 10.0 * self.tolerance * response.norm())
    }
}
