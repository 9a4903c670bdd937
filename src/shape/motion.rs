//! How the controls move the nodes. The motion is linear in the controls.

use std::ops::AddAssign;

use nalgebra::{DMatrix, RowVector4, Vector4};
use rayon::prelude::*;

use super::Design;
use super::spline::{Basis, Place};
use crate::Result;
use crate::backend::LANES;
use crate::contact::distance_from;
use crate::elasticity::Body;
use crate::geometry::Vec3;
use crate::mesh::{Mesh, face_triangles};

pub struct Motion {
    pub direction: Vec3,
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
        Ok(Self { direction: design.direction, bases: design.controls.map(Basis::new), samples })
    }

    pub fn controls(&self) -> usize {
        self.bases[0].len() * self.bases[1].len()
    }

    /// The unloaded position of each node.
    pub fn positions(&self, body: &Body, controls: &[f64]) -> Vec<Vec3> {
        let [along, across] = &self.bases;
        let controls = DMatrix::from_row_slice(along.len(), across.len(), controls);
        let net = &along.coefficients * controls * across.coefficients.transpose();
        let moved = |(point, &[u, v, fade]): (&Vec3, &[f64; 3])| {
            let (u, v) = (along.place(u), across.place(v));
            point + self.direction * (fade * v.value(|column| u.value(|row| net[(row, column)])))
        };
        body.positions.par_iter().zip(&self.samples).map(moved).collect()
    }

    /// Sets `motions` to those of each shape coefficient under a batch of controls, from the `first` on.
    pub fn batch(&self, midsides: &[[u32; 3]], first: usize, motions: &mut Vec<[f64; LANES]>) {
        let columns = self.bases[1].len();
        // For each axis, the coefficients of each lane's spline.
        let tables = [0, 1].map(|axis| {
            let entry = |row: usize, control: usize| {
                let spline = [control / columns, control % columns][axis];
                *self.bases[axis].coefficients.get((row, spline)).unwrap_or(&0.0)
            };
            let lanes = |row| std::array::from_fn::<_, LANES, _>(|lane| entry(row, first + lane));
            Vec::from_iter((0..self.bases[axis].coefficients.nrows()).map(lanes))
        });
        let lanes = |sample: &[f64; 3]| {
            let mut lanes = [sample[2]; LANES];
            for axis in 0..2 {
                let Place { row, weights: [p, q, r, s] } = self.bases[axis].place(sample[axis]);
                let [a, b, c, d] =
                    tables[axis][row..].first_chunk().expect("a place has four rows");
                for k in 0..LANES {
                    lanes[k] *= p * a[k] + q * b[k] + r * c[k] + s * d[k];
                }
            }
            lanes
        };
        self.samples.par_iter().map(lanes).collect_into_vec(motions);
        for edge in midsides {
            let [own, a, b] = edge.map(|node| motions[node as usize]);
            motions[edge[0] as usize] =
                std::array::from_fn(|lane| 2.0 * own[lane] - 0.5 * (a[lane] + b[lane]));
        }
    }

    /// Turns a derivative by the motion of each shape coefficient into one by the controls.
    pub fn pull_back(&self, midsides: &[[u32; 3]], mut gradient: Vec<f64>) -> Vec<f64> {
        for edge in midsides {
            let [own, a, b] = edge.map(|node| node as usize);
            gradient[a] -= 0.5 * gradient[own];
            gradient[b] -= 0.5 * gradient[own];
            gradient[own] *= 2.0;
        }
        let [along, across] = &self.bases;
        let mut net = DMatrix::zeros(along.coefficients.nrows(), across.coefficients.nrows());
        for (&[u, v, fade], rate) in self.samples.iter().zip(gradient) {
            let (u, v) = (along.place(u), across.place(v));
            let shares = Vector4::from(u.weights) * RowVector4::from(v.weights) * (rate * fade);
            net.fixed_view_mut::<4, 4>(u.row, v.row).add_assign(shares);
        }
        // Controls lie row by row.
        (across.coefficients.tr_mul(&net.tr_mul(&along.coefficients))).data.into()
    }
}
