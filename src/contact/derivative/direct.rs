//! The derivatives of many terms at once, by one solve for each motion.

use rayon::prelude::*;

use super::Linearization;
use crate::Result;
use crate::backend::LANES;
use crate::elasticity::Term;
use crate::linear::Side;
use crate::linear::field::Field;

impl Linearization<'_> {
    /// The derivatives of `terms` under `count` motions, as `[term][motion]`. `motions(first)` gives,
    /// node by node, as many as there are lanes from the `first` on.
    pub fn slopes(
        &mut self,
        terms: &[Term],
        count: usize,
        motions: impl Fn(usize) -> Vec<[f64; LANES]>,
    ) -> Result<Vec<Vec<f64>>> {
        let mut slopes = vec![Vec::with_capacity(count); terms.len()];
        let mut responses = Vec::new();
        let mut rough = self.system.widest().lanes() == LANES && count > 2;
        for first in (0..count).step_by(LANES) {
            let (motions, lanes) = (motions(first), LANES.min(count - first));
            rough = rough
                && self.respond_roughly(&motions, &mut responses)?
                && (first > 0 || self.is_accurate(&motions, &responses)?);
            if rough {
                slopes.par_iter_mut().zip(terms).for_each(|(slopes, term)| {
                    slopes.extend(&rates_of(term, &motions, &responses)[..lanes]);
                });
                continue;
            }
            for lane in 0..lanes {
                let motion: Vec<[f64; 1]> = motions.iter().map(|motion| [motion[lane]]).collect();
                let response = self.solve_for(self.forcing(&motion), Side::Direct)?;
                let response = response.as_chunks().0.as_chunks().0;
                slopes
                    .iter_mut()
                    .zip(terms)
                    .for_each(|(slopes, term)| slopes.extend(rates_of(term, &motion, response)));
            }
        }
        Ok(slopes)
    }

    /// The right-hand side for the free response to one motion.
    fn forcing(&self, motion: &[[f64; 1]]) -> Vec<f64> {
        let change = self.rates.under(motion);
        let forces: Vec<[f64; 3]> = (0..motion.len() as u32)
            .into_par_iter()
            .map(|node| change(node).map(|[x]| -x))
            .collect();
        let mut forces = forces.into_flattened();
        for (site, restraint) in self.sites.iter().zip(&self.restraints) {
            let force = restraint.rows * forces.at(site.node);
            forces.set(site.node, force);
        }
        forces
    }

    /// The free responses to all lanes at once, in f32. Returns whether the solve converged.
    fn respond_roughly(
        &mut self,
        motions: &[[f64; LANES]],
        responses: &mut Vec<[[f32; LANES]; 3]>,
    ) -> Result<bool> {
        let (change, scale) = (self.rates.under(motions), -self.system.unit().recip());
        let round =
            |change: [[f64; LANES]; 3]| change.map(|lanes| lanes.map(|x| (x * scale) as f32));
        (0..motions.len() as u32)
            .into_par_iter()
            .map(|node| round(change(node)))
            .collect_into_vec(responses);
        for (site, restraint) in self.sites.iter().zip(&self.restraints) {
            let (change, rows) = (change(site.node), &restraint.rows);
            let combined = |axis: usize| {
                std::array::from_fn(|lane| (0..3).map(|k| rows[(axis, k)] * change[k][lane]).sum())
            };
            responses[site.node as usize] = round([0, 1, 2].map(combined));
        }
        let effort = self
            .system
            .solve_wide(responses.as_flattened_mut().as_flattened_mut(), self.tolerance)?;
        Ok(effort.reduction <= self.tolerance)
    }

    /// Whether f32 was enough, which on slender or nearly incompressible parts it is not. One step of
    /// refinement in f64, on a mixture of the lanes, shows their error.
    fn is_accurate(
        &mut self,
        motions: &[[f64; LANES]],
        responses: &[[[f32; LANES]; 3]],
    ) -> Result<bool> {
        let mix = |lane: usize| (lane as f64 * 2.4).cos();
        let mix: [f64; LANES] = std::array::from_fn(mix);
        let motion: Vec<[f64; 1]> = motions
            .par_iter()
            .map(|lanes| [lanes.iter().zip(mix).map(|(x, w)| x * w).sum()])
            .collect();
        let mixed = |lanes: &[f32; LANES]| {
            lanes.iter().zip(mix).map(|(&x, w)| f64::from(x) * w).sum::<f64>()
        };
        let mut response: Vec<f64> = responses.as_flattened().par_iter().map(mixed).collect();
        self.system.keep_free(&mut response);
        let mut residual = self.forcing(&motion);
        residual.add(-1.0, &self.system.apply(&response, Side::Direct));
        let (error, _) = self.system.solve(residual, Side::Direct, 0.3)?;
        Ok(error.norm() <= 10.0 * self.tolerance * response.norm())
    }
}

/// A term's rates under `N` motions, given the free responses to them.
fn rates_of<T: Copy + Into<f64>, const N: usize>(
    term: &Term,
    motions: &[[f64; N]],
    responses: &[[[T; N]; 3]],
) -> [f64; N] {
    let mut rates = [0.0; N];
    for &(node, rate) in &term.by_motion {
        rates
            .iter_mut()
            .zip(&motions[node as usize])
            .for_each(|(sum, motion)| *sum += rate * motion);
    }
    for (node, gradient) in &term.by_displacement {
        for (rate, response) in gradient.iter().zip(&responses[*node as usize]) {
            rates
                .iter_mut()
                .zip(response)
                .for_each(|(sum, &response)| *sum += rate * response.into());
        }
    }
    rates
}
