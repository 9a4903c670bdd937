//! How the controls move the nodes. The motion is linear in the controls.

use rayon::prelude::*;

use super::Design;
use super::spline::Basis;
use crate::Result;
use crate::backend::LANES;
use crate::bundle::Polyhedron;
use crate::contact::distance_from;
use crate::elasticity::Body;
use crate::geometry::Vec3;
use crate::mesh::{Mesh, face_triangles};

pub struct Motion {
    pub direction: Vec3,
    pub feasible: Polyhedron,
    bases: [Basis; 2],
    /// For each node: u and v in [0, 1], and the share of the offset that reaches it.
    samples: Vec<[f64; 3]>,
}

impl Motion {
    pub fn new(design: &Design, mesh: &Mesh, body: &Body) -> Result<Self> {
        let spans = design.spans(mesh)?;
        let heights = body.positions.iter().map(|point| point.dot(&design.direction));
        let (low, high) = heights
            .fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), h| (low.min(h), high.max(h)));
        let depth = design.depth.unwrap_or(high - low);

        let mut on_surface = vec![false; body.positions.len()];
        let mut triangles = Vec::new();
        for &face in &design.faces {
            let nodes = body.facet(mesh, face).nodes;
            nodes.iter().for_each(|&node| on_surface[node as usize] = true);
            let point = |local: usize| body.positions[nodes[local] as usize];
            triangles.extend(face_triangles(nodes.len()).iter().map(|corners| corners.map(point)));
        }
        let distance = distance_from(triangles.into_iter(), depth);
        let sample = |(point, on_surface): (&Vec3, bool)| {
            let fade = if on_surface { 1.0 } else { 1.0 - distance(point) / depth };
            [spans[0].locate(point), spans[1].locate(point), fade]
        };
        let samples = body.positions.par_iter().zip(on_surface).map(sample).collect();
        Ok(Self {
            direction: design.direction,
            feasible: design.feasible_set(mesh)?,
            bases: design.controls.map(Basis::new),
            samples,
        })
    }

    pub fn controls(&self) -> usize {
        self.bases[0].len() * self.bases[1].len()
    }

    /// How far each of the controls from `first` on moves a node.
    fn weights(&self, &[u, v, fade]: &[f64; 3], first: usize) -> impl Iterator<Item = f64> {
        let (along, across, columns) =
            (self.bases[0].at(u), self.bases[1].at(v), self.bases[1].len());
        let (mut row, mut column) = (first / columns, first % columns);
        let mut row_weight = fade * along(row);
        (first..self.controls()).map(move |_| {
            if column == columns {
                (row, column) = (row + 1, 0);
                row_weight = fade * along(row);
            }
            column += 1;
            row_weight * across(column - 1)
        })
    }

    /// The unloaded position of each node.
    pub fn positions(&self, body: &Body, controls: &[f64]) -> Vec<Vec3> {
        let moved = |(point, sample): (&Vec3, &[f64; 3])| {
            point
                + self.direction
                    * self
                        .weights(sample, 0)
                        .zip(controls)
                        .map(|(weight, control)| weight * control)
                        .sum::<f64>()
        };
        body.positions.par_iter().zip(&self.samples).map(moved).collect()
    }

    /// The motion of each shape coefficient under a batch of controls, from the `first` on.
    pub fn batch(&self, midsides: &[[u32; 3]], first: usize) -> Vec<[f64; LANES]> {
        let lanes = |sample: &[f64; 3]| {
            let mut lanes = [0.0; LANES];
            lanes
                .iter_mut()
                .zip(self.weights(sample, first))
                .for_each(|(lane, weight)| *lane = weight);
            lanes
        };
        let mut motions: Vec<[f64; LANES]> = self.samples.par_iter().map(lanes).collect();
        for edge in midsides {
            let [own, a, b] = edge.map(|node| motions[node as usize]);
            motions[edge[0] as usize] =
                std::array::from_fn(|lane| 2.0 * own[lane] - 0.5 * (a[lane] + b[lane]));
        }
        motions
    }

    /// Turns a derivative by the motion of each shape coefficient into one by the controls.
    pub fn pull_back(&self, midsides: &[[u32; 3]], mut gradient: Vec<f64>) -> Vec<f64> {
        for edge in midsides {
            let [own, a, b] = edge.map(|node| node as usize);
            gradient[a] -= 0.5 * gradient[own];
            gradient[b] -= 0.5 * gradient[own];
            gradient[own] *= 2.0;
        }
        let mut slope = vec![0.0; self.controls()];
        for (sample, rate) in self.samples.iter().zip(gradient) {
            slope
                .iter_mut()
                .zip(self.weights(sample, 0))
                .for_each(|(sum, weight)| *sum += rate * weight);
        }
        slope
    }
}
