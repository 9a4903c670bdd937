//! The derivatives of many terms at once, by one solve for each motion.

use fearless_simd::dispatch;
use rayon::prelude::*;

use super::{DesignVelocities, Inherited, Linearization};
use crate::Result;
use crate::backend::LANES;
use crate::elasticity::{Response, add_outer};
use crate::geometry::{Mat3, free_axes};
use crate::linear::field::Field;
use crate::linear::{BlockSolver, Side};
use crate::simd::simd_level;

impl Linearization<'_> {
    /// The derivatives of `terms` under `motions`, as `[term][motion]`, with what is `inherited`.
    pub fn direct_gradients(
        &mut self,
        terms: &[Response],
        motions: &impl DesignVelocities,
        inherited: Option<&dyn Inherited>,
    ) -> Result<Vec<Vec<f64>>> {
        let count = motions.count();
        let mut gradients = vec![Vec::new(); terms.len()];
        let done = if count > 2 {
            self.add_batch_gradients(terms, motions, inherited, &mut gradients)?
        } else {
            0
        };
        for index in done..count {
            let motion = motions.one(index);
            let mut forcing = self.forcing(&motion);
            let legacy = inherited.map(|inherited| self.legacy(terms, inherited, index));
            for (&node, force) in
                legacy.iter().flat_map(|own| self.near.nodes.iter().zip(&own.forces))
            {
                forcing.add_at(node, *force);
            }
            let response = self.solve_for(forcing, Side::Direct)?;
            let response = response.as_chunks().0.as_chunks().0;
            gradients.par_iter_mut().zip(terms).for_each(|(gradients, term)| {
                gradients
                    .extend(rates_of::<_, 1>(term, motion.as_chunks().0, |node| &response[node]));
            });
            legacy.iter().for_each(|own| own.add_to(&mut gradients, index));
        }
        Ok(gradients)
    }

    /// Takes the motions in batches, for as long as f32 is enough. Returns how many are done.
    fn add_batch_gradients(
        &mut self,
        terms: &[Response],
        motions: &impl DesignVelocities,
        inherited: Option<&dyn Inherited>,
        gradients: &mut [Vec<f64>],
    ) -> Result<usize> {
        let (wanted, ranks) = nodes_of(terms, self.loaded.displacement.len());
        let (near, maps) = (self.near, self.row_maps(&self.near.nodes));
        let scale = self.system.unit().recip();
        let legacies = Vec::from_iter(inherited.into_iter().flat_map(|inherited| {
            (0..motions.count())
                .into_par_iter()
                .map(|motion| self.legacy(terms, inherited, motion))
                .collect::<Vec<_>>()
        }));
        let block =
            BlockSolver::new(self.system, &self.loaded, &near.nodes, &wanted, self.tolerance)?;
        let Some(mut block) = block else { return Ok(0) };
        let (count, mut batch) = (motions.count(), Vec::new());
        for first in (0..count).step_by(LANES) {
            motions.batch(first, &mut batch);
            let mut forces = near.under(&batch, &maps, |change| (change * scale) as f32);
            let legacies = || legacies.iter().enumerate().skip(first).take(LANES);
            for (motion, legacy) in legacies() {
                for (lanes, force) in forces.iter_mut().zip(&legacy.forces) {
                    (0..3).for_each(|axis| {
                        lanes[axis][motion - first] += (force[axis] * scale) as f32
                    });
                }
            }
            let Some(responses) = block.solve(&batch, &forces)? else { return Ok(first) };
            gradients.par_iter_mut().zip(terms).for_each(|(gradients, term)| {
                let rates = rates_of(term, &batch, |node| &responses[ranks[node] as usize]);
                gradients.reserve_exact(count - first);
                gradients.extend(&rates[..LANES.min(count - first)]);
            });
            legacies().for_each(|(motion, legacy)| legacy.add_to(gradients, motion));
        }
        Ok(count)
    }

    /// For each of the rising `nodes`, what the Newton equations take of a force there.
    pub(super) fn row_maps(&self, nodes: &[u32]) -> Vec<Mat3> {
        let stiffness = &self.system.stiffness;
        let map = |node: &u32| match stiffness.surface.binary_search(node) {
            Ok(contact) => self.projectors[contact].rows,
            Err(_) => free_axes(stiffness.dirichlet(*node)),
        };
        nodes.par_iter().map(map).collect()
    }

    /// The change of force under one motion, as the Newton equations take it.
    fn forcing(&mut self, motion: &[f64]) -> Vec<f64> {
        let mut forces = vec![0.0; 3 * motion.len()];
        let near = self.row_maps(&self.near.nodes);
        let far = vec![Mat3::identity(); motion.len() - near.len()];
        for (rates, maps) in self.rates().into_iter().zip([near, far]) {
            let changes = rates.under::<_, 1>(motion.as_chunks().0, &maps, |change| change);
            for (&node, change) in rates.nodes.iter().zip(changes) {
                forces.set(node, change.map(|[x]| x).into());
            }
        }
        forces
    }
}

/// The nodes on whose displacement `terms` depend, rising, and each one's place among them.
fn nodes_of(terms: &[Response], node_count: usize) -> (Vec<u32>, Vec<u32>) {
    let mut ranks = vec![0; node_count];
    terms
        .iter()
        .flat_map(|term| &term.by_displacement)
        .for_each(|&(node, _)| ranks[node as usize] = 1);
    let nodes = Vec::from_iter((0..node_count as u32).filter(|&node| ranks[node as usize] == 1));
    (0..).zip(&nodes).for_each(|(rank, &node)| ranks[node as usize] = rank);
    (nodes, ranks)
}

/// A term's rates under `N` motions. The free displacement takes back the `response` to their
/// forces.
fn rates_of<'a, T: Copy + Into<f64> + 'a, const N: usize>(
    term: &Response,
    motions: &[[T; N]],
    response: impl Fn(usize) -> &'a [[T; N]; 3],
) -> [f64; N] {
    dispatch!(simd_level(), _ => {
        let mut rates = [[0.0; N]];
        for &(node, rate) in &term.by_motion {
            add_outer(&mut rates, &[rate], &motions[node as usize]);
        }
        for &(node, gradient) in &term.by_displacement {
            for (rate, lanes) in gradient.data.0[0].iter().zip(response(node as usize)) {
                add_outer(&mut rates, &[-rate], lanes);
            }
        }
        rates[0]
    })
}
