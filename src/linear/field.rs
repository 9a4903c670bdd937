//! Vectors of f64 on the host, three numbers to a node.

use rayon::prelude::*;

use crate::geometry::Vec3;

/// The entries of one task. It is fixed, so that sums do not depend on the number of threads.
pub const TASK: usize = 3 * 8192;

/// The fewest surface nodes that are worth a task, where each takes some 3×3 algebra.
pub const NODES: usize = 128;

pub trait Field {
    fn at(&self, node: u32) -> Vec3;
    fn set(&mut self, node: u32, value: Vec3);
    fn add_at(&mut self, node: u32, value: Vec3);
    fn dot(&self, other: &Self) -> f64;
    fn norm(&self) -> f64;
    fn minus(&self, other: &Self) -> Vec<f64>;
    fn scale(&mut self, factor: f64);
    /// `self += factor · other`.
    fn add(&mut self, factor: f64, other: &Self);
}

impl Field for [f64] {
    fn at(&self, node: u32) -> Vec3 {
        self.as_chunks::<3>().0[node as usize].into()
    }

    fn set(&mut self, node: u32, value: Vec3) {
        self.as_chunks_mut::<3>().0[node as usize] = value.into();
    }

    fn add_at(&mut self, node: u32, value: Vec3) {
        self.set(node, self.at(node) + value);
    }

    fn dot(&self, other: &Self) -> f64 {
        let view = nalgebra::DVectorView::from_slice;
        let tasks = self.par_chunks(TASK).zip(other.par_chunks(TASK));
        let parts: Vec<f64> = tasks.map(|(x, y)| view(x, x.len()).dot(&view(y, y.len()))).collect();
        parts.iter().sum()
    }

    fn norm(&self) -> f64 {
        self.dot(self).sqrt()
    }

    fn minus(&self, other: &Self) -> Vec<f64> {
        self.par_iter().zip(other).with_min_len(TASK).map(|(x, y)| x - y).collect()
    }

    fn scale(&mut self, factor: f64) {
        self.par_chunks_mut(TASK).for_each(|x| x.iter_mut().for_each(|x| *x *= factor));
    }

    fn add(&mut self, factor: f64, other: &Self) {
        self.par_chunks_mut(TASK).zip(other.par_chunks(TASK)).for_each(|(y, x)| {
            y.iter_mut().zip(x).for_each(|(y, x)| *y += factor * x);
        });
    }
}

/// `values` in f64, times `scale`.
pub fn widen(values: &[f32], scale: f64) -> Vec<f64> {
    values.par_iter().with_min_len(TASK).map(|&x| scale * f64::from(x)).collect()
}
