//! Stress at the nodes: carried there from each cell's quadrature points, then averaged within each
//! material. It jumps between materials, and a node there has that of the higher von Mises stress.

use std::collections::HashMap;

use rayon::prelude::*;

use super::{Body, Response};
use crate::backend::{Directions, Elements, host};
use crate::geometry::{Mat3, Vec3};
use crate::linear::field::Field;

fn deviator(&[xx, yy, zz, xy, yz, xz]: &[f64; 6]) -> Mat3 {
    Mat3::new(xx, xy, xz, xy, yy, yz, xz, yz, zz) - Mat3::identity() * ((xx + yy + zz) / 3.0)
}

fn mean(sum: &[f64; 8]) -> [f64; 6] {
    std::array::from_fn(|k| sum[k] / sum[7])
}

pub fn von_mises(stress: &[f64; 6]) -> f64 {
    (1.5 * deviator(stress).norm_squared()).sqrt()
}

/// The cells, with a copy of each node for each material that meets there.
pub struct Sides {
    elements: Elements,
    /// The node that each copy stands for. A node's first copy has its own number.
    origins: Vec<u32>,
}

impl Sides {
    /// `distinct` has, for each material, the first that is like it. `None` if all are alike.
    pub fn new(elements: &Elements, distinct: &[u32]) -> Option<Self> {
        distinct.iter().find(|&&first| first != 0)?;
        let mut origins = Vec::from_iter(0..elements.node_count as u32);
        let (mut firsts, mut copies) = (vec![None; origins.len()], HashMap::new());
        let mut batches = elements.batches.clone();
        for batch in &mut batches {
            for (cell, &material) in batch.nodes.chunks_mut(batch.rule.nodes).zip(&batch.material) {
                let material = distinct[material as usize];
                for node in cell {
                    if *firsts[*node as usize].get_or_insert(material) != material {
                        *node = *copies.entry((*node, material)).or_insert_with(|| {
                            origins.push(*node);
                            origins.len() as u32 - 1
                        });
                    }
                }
            }
        }
        Some(Self {
            elements: Elements::new(origins.len(), batches, elements.materials.clone()),
            origins,
        })
    }
}

impl Body {
    /// The cells, with the copies of the [`Sides`] for their nodes.
    pub(super) fn split(&self) -> &Elements {
        self.sides.as_ref().map_or(&self.elements, |sides| &sides.elements)
    }
}

pub struct Stresses<'a> {
    /// At each node: xx, yy, zz, xy, yz, xz.
    pub nodal: Vec<[f64; 6]>,
    /// The node with the largest displacement gradient, strain and rotation together, and its size.
    pub largest_gradient: (usize, f64),
    /// The largest thermal stress that was taken off. Rounding is relative to it.
    pub largest_thermal: f64,
    cell_counts: Vec<f64>,
    /// For each node, the copy among the [`Sides`] whose stress it has.
    copies: Vec<u32>,
    body: &'a Body,
    points: &'a [Vec3],
    displacement: &'a [f64],
    shortenings: &'a [f64],
}

impl<'a> Stresses<'a> {
    /// `shortenings` are those of the bolts.
    pub fn new(
        body: &'a Body,
        points: &'a [Vec3],
        displacement: &'a [f64],
        shortenings: &'a [f64],
    ) -> Self {
        let extrapolation: Vec<&[f64]> =
            body.batches.iter().map(|batch| &batch.0.extrapolation[..]).collect();
        let mut copies = Vec::from_iter(0..points.len() as u32);
        let with_cuts = |mut sums: Vec<[f64; 8]>| {
            for (cut, &shortening) in body.cuts.iter().zip(shortenings) {
                for (&copy, own) in cut.copies.iter().zip(cut.stress_sums(
                    points,
                    (displacement, shortening),
                    &extrapolation,
                )) {
                    sums[copy as usize].add(1.0, &own);
                }
            }
            sums
        };
        let sums = match &body.sides {
            None => {
                with_cuts(host::stress_sums(&body.elements, points, displacement, &extrapolation))
            }
            Some(Sides { elements, origins }) => {
                let places = Vec::from_iter(origins.iter().map(|&node| points[node as usize]));
                let moved = Vec::from_iter(
                    origins.iter().flat_map(|&node| displacement.at(node).data.0[0]),
                );
                let mut sums =
                    with_cuts(host::stress_sums(elements, &places, &moved, &extrapolation));
                for (copy, &node) in origins.iter().enumerate().skip(points.len()) {
                    if von_mises(&mean(&sums[copy])) > von_mises(&mean(&sums[node as usize])) {
                        (sums[node as usize], copies[node as usize]) = (sums[copy], copy as u32);
                    }
                }
                sums.truncate(points.len());
                sums
            }
        };
        Self {
            nodal: sums.par_iter().map(mean).collect(),
            copies,
            largest_gradient: sums
                .iter()
                .map(|sum| sum[6] / sum[7])
                .enumerate()
                .max_by(|a, b| a.1.total_cmp(&b.1))
                .unwrap_or_default(),
            largest_thermal: 0.0,
            cell_counts: sums.iter().map(|sum| sum[7]).collect(),
            body,
            points,
            displacement,
            shortenings,
        }
    }

    /// Takes off the thermal stress, which `stresses` has for each material.
    pub fn less_thermal(mut self, stresses: &[f64]) -> Self {
        self.largest_thermal = stresses.iter().fold(0.0, |most, stress| stress.abs().max(most));
        if self.largest_thermal > 0.0 {
            let split = self.body.split();
            let mut at_copies = vec![0.0; split.node_count];
            for batch in &split.batches {
                for (cell, &material) in batch.nodes.chunks(batch.rule.nodes).zip(&batch.material) {
                    let stress = stresses[material as usize];
                    cell.iter().for_each(|&copy| at_copies[copy as usize] = stress);
                }
            }
            for (stress, &copy) in self.nodal.iter_mut().zip(&self.copies) {
                stress[..3].iter_mut().for_each(|normal| *normal -= at_copies[copy as usize]);
            }
        }
        self
    }

    /// The same for a `field` of them, which has each batch's as `[cell][point]`.
    pub fn less_field(mut self, field: Option<Vec<Vec<f64>>>) -> Self {
        let Some(field) = field else { return self };
        let split = self.body.split();
        let mut sums = vec![0.0; split.node_count];
        for ((batch, (element, _)), stresses) in
            split.batches.iter().zip(&self.body.batches).zip(field)
        {
            let cells = batch.nodes.chunks(batch.rule.nodes);
            for (cell, own) in cells.zip(stresses.chunks(batch.rule.weights.len())) {
                for (weights, stress) in element.extrapolation.chunks(cell.len()).zip(own) {
                    self.largest_thermal = self.largest_thermal.max(stress.abs());
                    cell.iter()
                        .zip(weights)
                        .for_each(|(&copy, weight)| sums[copy as usize] += stress * weight);
                }
            }
        }
        for ((stress, &copy), count) in
            self.nodal.iter_mut().zip(&self.copies).zip(&self.cell_counts)
        {
            stress[..3].iter_mut().for_each(|normal| *normal -= sums[copy as usize] / count);
        }
        self
    }

    /// The von Mises stress at each of `nodes`, with its derivatives for a motion along
    /// `directions`.
    pub fn von_mises_terms(&self, nodes: &[u32], directions: &Directions) -> Vec<Response> {
        let start = |&node: &u32| Response {
            value: von_mises(&self.nodal[node as usize]),
            ..Response::default()
        };
        let mut terms: Vec<Response> = nodes.iter().map(start).collect();
        let index: HashMap<u32, usize> =
            nodes.iter().map(|&node| self.copies[node as usize]).zip(0..).collect();
        let (elements, split) = (&self.body.elements, self.body.split());
        for (kind, ((batch, split), (element, _))) in
            elements.batches.iter().zip(&split.batches).zip(&self.body.batches).enumerate()
        {
            for (number, &material) in batch.material.iter().enumerate() {
                let cell = batch.cell(number);
                for (local, (node, copy)) in cell.iter().zip(split.cell(number)).enumerate() {
                    let Some(term) =
                        index.get(copy).map(|&k| &mut terms[k]).filter(|term| term.value > 0.0)
                    else {
                        continue;
                    };
                    // The derivative of the term by this cell's displacement gradient at the node.
                    let shear = elements.materials[material as usize][1];
                    let node = *node as usize;
                    let pull = deviator(&self.nodal[node])
                        * (3.0 * shear / (term.value * self.cell_counts[node]));
                    let cuts = self.body.cuts.iter().enumerate();
                    let openings =
                        Vec::from_iter(cuts.filter_map(|(bolt, cut)| {
                            Some((bolt, cut.opening_of((kind, number))?))
                        }));
                    let straining = |local: usize| {
                        let opened =
                            openings.iter().map(|(bolt, own)| own[local] * self.shortenings[*bolt]);
                        opened.fold(self.displacement.at(cell[local]), |sum, own| sum + own)
                    };
                    let mut rates = vec![(Vec3::zeros(), 0.0); cell.len()];
                    let weights = element.extrapolation.iter().skip(local).step_by(cell.len());
                    for (slopes, &weight) in batch.rule.gradients.chunks(cell.len()).zip(weights) {
                        let (gradients, displacement) = self.gradients(cell, slopes, straining);
                        for ((rate, gradient), &moved) in rates.iter_mut().zip(gradients).zip(cell)
                        {
                            let force = pull * gradient * weight;
                            *rate = (
                                rate.0 + force,
                                rate.1 - force.dot(&(displacement * directions.at(moved))),
                            );
                        }
                    }
                    for (bolt, opening) in &openings {
                        let rate =
                            opening.iter().zip(&rates).map(|(own, rate)| own.dot(&rate.0)).sum();
                        term.by_shortening.push((*bolt as u32, rate));
                    }
                    term.by_displacement
                        .extend(cell.iter().zip(&rates).map(|(&node, rate)| (node, rate.0)));
                    term.by_motion
                        .extend(cell.iter().zip(&rates).map(|(&node, rate)| (node, rate.1)));
                }
            }
        }
        terms
    }

    /// The gradients of the shape functions and of the displacement, from `slopes` on the reference
    /// cell.
    fn gradients(
        &self,
        cell: &[u32],
        slopes: &[[f64; 3]],
        straining: impl Fn(usize) -> Vec3,
    ) -> (Vec<Vec3>, Mat3) {
        let origin = self.points[cell[0] as usize];
        let outer = |(&node, &slope): (&u32, &[f64; 3])| {
            Vec3::from(slope) * (self.points[node as usize] - origin).transpose()
        };
        let inverse =
            cell.iter().zip(slopes).map(outer).sum::<Mat3>().try_inverse().unwrap_or_default();
        let gradients: Vec<Vec3> =
            slopes.iter().map(|&slope| inverse * Vec3::from(slope)).collect();
        let displacement =
            gradients.iter().enumerate().map(|(local, g)| straining(local) * g.transpose()).sum();
        (gradients, displacement)
    }
}
