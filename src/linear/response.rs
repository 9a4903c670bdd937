//! The responses to a batch of motions, in f32 and in one pass over the matrix.

use super::field::{Field, widen};
use super::refinement::FINEST_INNER;
use super::system::HOPELESS_CYCLES;
use super::{Side, System};
use crate::Result;
use crate::backend::{LANES, Loaded, WideNode};

pub struct Responder<'a> {
    system: &'a mut System,
    wanted: &'a [u32],
    tolerance: f64,
    /// Whether a batch has shown that f32 is enough.
    checked: bool,
}

impl<'a> Responder<'a> {
    /// The back end works out the changes of force from the `loaded` cells, except at the `given`
    /// nodes. Both lists rise. `None` where it has no room for wide vectors, or where the part has
    /// needed the direct solver, whose one factor then serves all motions.
    pub fn new(
        system: &'a mut System,
        loaded: &Loaded,
        given: &[u32],
        wanted: &'a [u32],
        tolerance: f64,
    ) -> Result<Option<Self>> {
        if system.was_direct() {
            system.weigh_direct(HOPELESS_CYCLES);
            return Ok(None);
        }
        let ready = system.inner.differentiate(&system.stiffness.points, loaded, given, wanted)?;
        let checked = system.trusts_batches;
        Ok(ready.then_some(Self { system, wanted, tolerance, checked }))
    }

    /// At the wanted nodes, the displacements that the changes of force under `motions` would bring.
    /// `forces` are those at the given nodes, over the system's unit and with the restraints' `rows`
    /// applied. `None` where f32 is not enough, as on slender or nearly incompressible parts.
    pub fn respond(
        &mut self,
        motions: &[[f32; LANES]],
        forces: &[WideNode],
    ) -> Result<Option<Vec<WideNode>>> {
        let side = self.system.is_coupled().then_some(Side::Direct);
        let (tolerance, mixes) = (self.tolerance.max(FINEST_INNER), !self.checked);
        let mut responses = self.system.inner.respond(motions, forces, side, tolerance, mixes)?;
        self.checked = responses.reduction <= self.tolerance
            && match responses.mixtures {
                Some([forcing, response]) => self.is_accurate(&forcing, &response)?,
                None => true,
            };
        for (&node, values) in self.wanted.iter().zip(&mut responses.values) {
            let held = self.system.stiffness.held(node);
            (0..3).filter(|axis| held >> axis & 1 == 1).for_each(|axis| values[axis].fill(0.0));
        }
        Ok(self.checked.then_some(responses.values))
    }

    /// One step of refinement in f64 shows the error of a `response` to `forcing`.
    fn is_accurate(&mut self, forcing: &[f32], response: &[f32]) -> Result<bool> {
        let (mut forcing, mut response) =
            (widen(forcing, self.system.unit()), widen(response, 1.0));
        self.system.keep_free(&mut response);
        forcing.add(-1.0, &self.system.apply(&response, Side::Direct));
        let (error, _) = self.system.solve(forcing, Side::Direct, 0.3)?;
        let (error, asked) = (error.norm(), self.tolerance * response.norm());
        self.system.trusts_batches = error <= 2.0 * asked;
        Ok(error <= 10.0 * asked)
    }
}
