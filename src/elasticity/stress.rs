//! Stress at the nodes: carried there from each cell's quadrature points, then averaged.

use std::collections::HashMap;

use rayon::prelude::*;

use super::{Body, Term};
use crate::backend::host;
use crate::geometry::{Mat3, Vec3};
use crate::linear::field::Field;

fn deviator(&[xx, yy, zz, xy, yz, xz]: &[f64; 6]) -> Mat3 {
    Mat3::new(xx, xy, xz, xy, yy, yz, xz, yz, zz) - Mat3::identity() * ((xx + yy + zz) / 3.0)
}

pub fn von_mises(stress: &[f64; 6]) -> f64 {
    (1.5 * deviator(stress).norm_squared()).sqrt()
}

pub struct Stresses<'a> {
    /// At each node: xx, yy, zz, xy, yz, xz.
    pub nodal: Vec<[f64; 6]>,
    /// The largest size of the displacement gradient: strain and rotation together.
    pub largest_gradient: f64,
    cell_counts: Vec<f64>,
    body: &'a Body,
    points: &'a [Vec3],
    displacement: &'a [f64],
}

impl<'a> Stresses<'a> {
    pub fn new(body: &'a Body, points: &'a [Vec3], displacement: &'a [f64]) -> Self {
        let extrapolation: Vec<&[f64]> =
            body.batches.iter().map(|batch| &batch.0.extrapolation[..]).collect();
        let sums = host::stress_sums(&body.elements, points, displacement, &extrapolation);
        Self {
            nodal: sums.par_iter().map(|sum| std::array::from_fn(|k| sum[k] / sum[7])).collect(),
            largest_gradient: sums.iter().map(|sum| sum[6] / sum[7]).fold(0.0, f64::max),
            cell_counts: sums.iter().map(|sum| sum[7]).collect(),
            body,
            points,
            displacement,
        }
    }

    /// The von Mises stress at each of `nodes`, with its derivatives for a motion along `direction`.
    pub fn von_mises_terms(&self, nodes: &[u32], direction: &Vec3) -> Vec<Term> {
        let start =
            |&node: &u32| Term { value: von_mises(&self.nodal[node as usize]), ..Term::default() };
        let mut terms: Vec<Term> = nodes.iter().map(start).collect();
        let index: HashMap<u32, usize> = nodes.iter().copied().zip(0..).collect();
        let elements = &self.body.elements;
        for (batch, (element, _)) in elements.batches.iter().zip(&self.body.batches) {
            for (cell, &material) in batch.nodes.chunks(batch.rule.nodes).zip(&batch.material) {
                for (local, node) in cell.iter().enumerate() {
                    let Some(term) =
                        index.get(node).map(|&k| &mut terms[k]).filter(|term| term.value > 0.0)
                    else {
                        continue;
                    };
                    // The derivative of the term by this cell's displacement gradient at the node.
                    let shear = elements.materials[material as usize][1];
                    let node = *node as usize;
                    let pull = deviator(&self.nodal[node])
                        * (3.0 * shear / (term.value * self.cell_counts[node]));
                    let mut rates = vec![(Vec3::zeros(), 0.0); cell.len()];
                    let weights = element.extrapolation.iter().skip(local).step_by(cell.len());
                    for (slopes, &weight) in batch.rule.gradients.chunks(cell.len()).zip(weights) {
                        let (gradients, displacement) = self.gradients(cell, slopes);
                        for (rate, gradient) in rates.iter_mut().zip(gradients) {
                            let force = pull * gradient * weight;
                            *rate =
                                (rate.0 + force, rate.1 - force.dot(&(displacement * direction)));
                        }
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

    /// The gradients of the shape functions and of the displacement, from `slopes` on the reference cell.
    fn gradients(&self, cell: &[u32], slopes: &[[f64; 3]]) -> (Vec<Vec3>, Mat3) {
        let origin = self.points[cell[0] as usize];
        let outer = |(&node, &slope): (&u32, &[f64; 3])| {
            Vec3::from(slope) * (self.points[node as usize] - origin).transpose()
        };
        let inverse =
            cell.iter().zip(slopes).map(outer).sum::<Mat3>().try_inverse().unwrap_or_default();
        let gradients: Vec<Vec3> =
            slopes.iter().map(|&slope| inverse * Vec3::from(slope)).collect();
        let displacement = cell
            .iter()
            .zip(&gradients)
            .map(|(&node, g)| self.displacement.at(node) * g.transpose())
            .sum();
        (gradients, displacement)
    }
}
