//! The derivatives of many terms at once, by one solve for each motion.

use nalgebra::SVector;
use rayon::prelude::*;

use super::Linearization;
use crate::Result;
use crate::backend::LANES;
use crate::contact::site::Site;
use crate::elasticity::Term;
use crate::linear::field::Field;
use crate::linear::{Restraint, Side};

impl Linearization<'_> {
    /// The derivatives of `terms` under `count` motions, as `[term][motion]`. `batch(first, motions)`
    /// gives, node by node, as many as there are lanes from the `first` on.
    pub fn slopes(
        &mut self,
        terms: &[Term],
        count: usize,
        batch: impl Fn(usize, &mut Vec<[f64; LANES]>),
    ) -> Result<Vec<Vec<f64>>> {
        let mut slopes = vec![Vec::with_capacity(count); terms.len()];
        let (mut motions, mut responses) = (Vec::new(), Vec::new());
        let mut rough = self.system.widest().lanes() == LANES && count > 2;
        for first in (0..count).step_by(LANES) {
            batch(first, &mut motions);
            let lanes = LANES.min(count - first);
            rough = rough && self.respond_roughly(&motions, first == 0, &mut responses)?;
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
        let mut forces = vec![0.0; 3 * motion.len()];
        self.rates.under(motion).store(forces.as_chunks_mut().0.as_chunks_mut().0, |x| -x);
        for (site, restraint) in self.sites.iter().zip(&self.restraints) {
            let force = restraint.rows * forces.at(site.node);
            forces.set(site.node, force);
        }
        forces
    }

    /// The free responses to all lanes at once, in f32. Returns whether the solve converged, and
    /// with `check` whether f32 was enough.
    fn respond_roughly(
        &mut self,
        motions: &[[f64; LANES]],
        check: bool,
        responses: &mut Vec<[[f32; LANES]; 3]>,
    ) -> Result<bool> {
        if responses.is_empty() {
            *responses = bytemuck::zeroed_vec(motions.len());
        }
        let (changes, scale) = (self.rates.under(motions), -self.system.unit().recip());
        let round = |x: f64| (x * scale) as f32;
        changes.store(responses, round);
        let combine = |(site, restraint): (&Site, &Restraint)| {
            let (change, rows) = (changes.at(site.node), &restraint.rows);
            let entry = |axis, lane: usize| (0..3).map(|k| rows[(axis, k)] * change[k][lane]).sum();
            [0, 1, 2].map(|axis| std::array::from_fn(|lane| round(entry(axis, lane))))
        };
        let combined: Vec<_> = self.sites.par_iter().zip(&self.restraints).map(combine).collect();
        self.sites.iter().zip(combined).for_each(|(site, own)| responses[site.node as usize] = own);

        let values = responses.as_flattened_mut();
        let forcing = check.then(|| mixture(values, self.system.unit()));
        let effort = self.system.solve_wide(values.as_flattened_mut(), self.tolerance)?;
        match forcing {
            _ if effort.reduction > self.tolerance => Ok(false),
            Some(forcing) => self.is_accurate(forcing, mixture(values, 1.0)),
            None => Ok(true),
        }
    }

    /// On slender or nearly incompressible parts f32 is not enough. One step of refinement in f64
    /// shows the error of a `response` to `forcing`.
    fn is_accurate(&mut self, mut forcing: Vec<f64>, mut response: Vec<f64>) -> Result<bool> {
        self.system.keep_free(&mut response);
        forcing.add(-1.0, &self.system.apply(&response, Side::Direct));
        let (error, _) = self.system.solve(forcing, Side::Direct, 0.3)?;
        Ok(error.norm() <= 10.0 * self.tolerance * response.norm())
    }
}

/// One field that has a share of each lane, times `scale`.
fn mixture(values: &[[f32; LANES]], scale: f64) -> Vec<f64> {
    let shares: [f64; LANES] = std::array::from_fn(|lane| scale * (lane as f64 * 2.4).cos());
    let mixed = |lanes: &[f32; LANES]| {
        SVector::<f32, LANES>::from(*lanes).map(f64::from).dot(&SVector::from(shares))
    };
    values.par_iter().map(mixed).collect()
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
