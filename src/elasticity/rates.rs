//! How the out-of-balance force changes with the shape.

use std::collections::BTreeMap;
use std::sync::Arc;

use fearless_simd::{Level, dispatch};
use rayon::prelude::*;

use crate::backend::Pattern;
use crate::geometry::Vec3;
use crate::linear::field::Field;

/// The nodes of one task.
const TASK: usize = 512;

/// A total force thins out over all its nodes as any of them widens the area.
#[derive(Default)]
pub(super) struct Dilution {
    pub forces: BTreeMap<u32, Vec3>,
    pub growth: BTreeMap<u32, f64>,
}

/// The derivative of the elastic forces less the loads, by each node's motion along one direction.
pub struct ForceRates {
    pattern: Arc<Pattern>,
    pub(super) entries: Vec<[f64; 3]>,
    pub(super) dilutions: Vec<Dilution>,
}

impl ForceRates {
    /// Zeros, on the stiffness's `pattern`.
    pub fn new(pattern: Arc<Pattern>) -> Self {
        Self { entries: vec![[0.0; 3]; pattern.len()], pattern, dilutions: Vec::new() }
    }

    /// The two nodes share a cell.
    pub fn add(&mut self, node: u32, moved: u32, rate: Vec3) {
        let entry = &mut self.entries[self.pattern.place(node as usize, moved)];
        *entry = (Vec3::from(*entry) + rate).into();
    }

    #[inline(always)]
    fn sparse_row(&self, node: u32) -> impl Iterator<Item = (&u32, &[f64; 3])> {
        self.pattern.row(node as usize).iter().zip(&self.entries[self.pattern.span(node as usize)])
    }

    /// The rates of one node's force, each with the node that moves.
    pub fn row(&self, node: u32) -> impl Iterator<Item = (u32, Vec3)> {
        let diluted =
            self.dilutions.iter().filter_map(move |d| Some((d.forces.get(&node)?, &d.growth)));
        let diluted = diluted.flat_map(|(force, growth)| {
            growth.iter().map(move |(&moved, &share)| (moved, force * share))
        });
        self.sparse_row(node).map(|(&moved, &rate)| (moved, rate.into())).chain(diluted)
    }

    /// The transpose, times a displacement.
    pub fn work(&self, displacement: &[f64]) -> Vec<f64> {
        let mut work = vec![0.0; self.pattern.height()];
        for node in 0..work.len() as u32 {
            let displacement = displacement.at(node);
            self.sparse_row(node).for_each(|(&moved, &rate)| {
                work[moved as usize] += displacement.dot(&Vec3::from(rate))
            });
        }
        for Dilution { forces, growth } in &self.dilutions {
            let total: f64 =
                forces.iter().map(|(&node, force)| displacement.at(node).dot(force)).sum();
            growth.iter().for_each(|(&moved, share)| work[moved as usize] += total * share);
        }
        work
    }

    /// The changes of force under `N` motions at once.
    pub fn under<'a, const N: usize>(&'a self, motions: &'a [[f64; N]]) -> Changes<'a, N> {
        let growth = |Dilution { growth, .. }: &Dilution| {
            let shares = |lane: usize| {
                growth.iter().map(move |(&n, share)| share * motions[n as usize][lane])
            };
            std::array::from_fn(|lane| shares(lane).sum())
        };
        Changes { rates: self, motions, growths: self.dilutions.iter().map(growth).collect() }
    }
}

pub struct Changes<'a, const N: usize> {
    rates: &'a ForceRates,
    motions: &'a [[f64; N]],
    /// For each dilution, how its area grows.
    growths: Vec<[f64; N]>,
}

impl<const N: usize> Changes<'_, N> {
    /// One node's, as `[axis][lane]`.
    #[inline(always)]
    pub fn at(&self, node: u32) -> [[f64; N]; 3] {
        #[inline(always)]
        fn add<const N: usize>(change: &mut [[f64; N]; 3], rate: &[f64; 3], motion: &[f64; N]) {
            for axis in 0..3 {
                for lane in 0..N {
                    change[axis][lane] += rate[axis] * motion[lane];
                }
            }
        }
        let mut change = [[0.0; N]; 3];
        for (&moved, rate) in self.rates.sparse_row(node) {
            add(&mut change, rate, &self.motions[moved as usize]);
        }
        for (dilution, growth) in self.rates.dilutions.iter().zip(&self.growths) {
            if let Some(force) = dilution.forces.get(&node) {
                add(&mut change, force.as_ref(), growth);
            }
        }
        change
    }

    /// Stores every node's in `field`, each number through `convert`.
    pub fn store<T: Send>(&self, field: &mut [[[T; N]; 3]], convert: impl Fn(f64) -> T + Sync) {
        field.par_chunks_mut(TASK).enumerate().for_each(|(task, field)| {
            dispatch!(Level::new(), _ => {
                for (local, entries) in field.iter_mut().enumerate() {
                    let change = self.at((TASK * task + local) as u32);
                    for (entry, &x) in entries.as_flattened_mut().iter_mut().zip(change.as_flattened()) {
                        *entry = convert(x);
                    }
                }
            })
        });
    }
}
