//! How the out-of-balance force changes with the shape.

use std::collections::BTreeMap;

use fearless_simd::dispatch;
use rayon::prelude::*;

use crate::backend::{Loaded, Pattern, Slab, host};
use crate::geometry::{Mat3, Vec3};
use crate::linear::field::{Field, NODES};
use crate::linear::{Basis, Stiffness};
use crate::simd::simd_level;

/// Forces that change with one amount, which the motion of many nodes makes grow: as a total force
/// thins out over all its nodes when any of them widens the area.
#[derive(Default)]
pub struct RankOne {
    pub forces: BTreeMap<u32, Vec3>,
    pub growth: BTreeMap<u32, f64>,
}

/// The derivative of some nodes' elastic forces less their loads, by each node's motion along its
/// direction.
pub struct PseudoLoads {
    /// Those whose forces it has, rising.
    pub nodes: Vec<u32>,
    pattern: Pattern,
    slabs: Vec<Slab>,
    entries: Vec<[f64; 3]>,
    pub rank_ones: Vec<RankOne>,
}

impl PseudoLoads {
    pub fn new(stiffness: &Stiffness, nodes: Vec<u32>) -> Self {
        let pattern = stiffness.pattern_of(&nodes);
        let slabs = stiffness.elements.slabs_around(|node| !pattern.span(node).is_empty());
        Self {
            nodes,
            entries: vec![[0.0; 3]; pattern.len()],
            pattern,
            slabs,
            rank_ones: Vec::new(),
        }
    }

    /// Sets the rates to those of the `loaded` cells, without the loads on faces.
    pub fn assemble(&mut self, stiffness: &Stiffness, loaded: &Loaded) {
        let Stiffness { elements, points, .. } = stiffness;
        host::pseudo_loads(
            elements,
            &self.slabs,
            points,
            loaded,
            &self.pattern,
            &mut self.entries,
            |x| x,
        );
        self.rank_ones.clear();
    }

    /// Turns the rates of forces on nodes into those on the unknowns of a `basis`, all of whose nodes it has.
    pub fn change_basis(&mut self, basis: &Basis) {
        let own = |(node, _)| {
            Vec::from_iter(
                self.sparse_row(node)
                    .filter(|entry| *entry.1 != [0.0; 3])
                    .map(|(&moved, &rate)| (moved, Vec3::from(rate))),
            )
        };
        for ((_, row), rates) in basis.rows().zip(Vec::from_iter(basis.rows().map(own))) {
            for (other, block) in row {
                rates.iter().for_each(|(moved, rate)| self.add(*other, *moved, block.tr_mul(rate)));
            }
        }
        for RankOne { forces, .. } in &mut self.rank_ones {
            for (node, force) in basis.passed_on(forces.iter().map(|(&node, &force)| (node, force)))
            {
                *forces.entry(node).or_default() += force;
            }
        }
    }

    /// `node` is one of [`Self::nodes`], and its row of the stiffness has `moved`.
    pub fn add(&mut self, node: u32, moved: u32, rate: Vec3) {
        let entry = &mut self.entries[self.pattern.place(node as usize, moved)];
        *entry = (Vec3::from(*entry) + rate).into();
    }

    #[inline(always)]
    fn sparse_row(&self, node: u32) -> impl Iterator<Item = (&u32, &[f64; 3])> {
        self.pattern.row(node as usize).iter().zip(&self.entries[self.pattern.span(node as usize)])
    }

    /// The rates of one node's force, each with the node that moves.
    pub fn row(&self, node: u32) -> Vec<(u32, Vec3)> {
        let mut row =
            Vec::from_iter(self.sparse_row(node).map(|(&moved, &rate)| (moved, rate.into())));
        for RankOne { forces, growth } in &self.rank_ones {
            if let Some(force) = forces.get(&node) {
                row.extend(growth.iter().map(|(&moved, &share)| (moved, force * share)));
            }
        }
        row
    }

    /// Adds the transpose, times a displacement, to `work`.
    pub fn add_work(&self, displacement: &[f64], work: &mut [f64]) {
        for &node in &self.nodes {
            let displacement = displacement.at(node);
            self.sparse_row(node).for_each(|(&moved, &rate)| {
                work[moved as usize] += displacement.dot(&Vec3::from(rate))
            });
        }
        for RankOne { forces, growth } in &self.rank_ones {
            let total: f64 =
                forces.iter().map(|(&node, force)| displacement.at(node).dot(force)).sum();
            growth.iter().for_each(|(&moved, share)| work[moved as usize] += total * share);
        }
    }

    /// For each of [`Self::nodes`], its change of force under `N` motions at once, as
    /// `[axis][lane]`. It is multiplied by the node's own of `maps`, and then rounded.
    pub fn under<T: Copy + Default + Into<f64> + Send + Sync, const N: usize>(
        &self,
        motions: &[[T; N]],
        maps: &[Mat3],
        round: impl Fn(f64) -> T + Sync,
    ) -> Vec<[[T; N]; 3]> {
        let growth = |RankOne { growth, .. }: &RankOne| {
            let mut sum = [[0.0; N]];
            growth.iter().for_each(|(&moved, &share)| {
                add_outer(&mut sum, &[share], &motions[moved as usize])
            });
            sum[0]
        };
        let growths: Vec<[f64; N]> = self.rank_ones.iter().map(growth).collect();
        let mut changes = vec![[[T::default(); N]; 3]; self.nodes.len()];
        let tasks =
            (changes.par_chunks_mut(NODES), self.nodes.par_chunks(NODES), maps.par_chunks(NODES));
        tasks.into_par_iter().for_each(|(changes, nodes, maps)| {
            dispatch!(simd_level(), _ => for ((rounded, &node), map) in changes.iter_mut().zip(nodes).zip(maps) {
                let (change, mut mapped) = (self.change(node, motions, &growths), [[0.0; N]; 3]);
                for (column, lanes) in map.data.0.iter().zip(&change) {
                    add_outer(&mut mapped, column, lanes);
                }
                for (to, &from) in rounded.as_flattened_mut().iter_mut().zip(mapped.as_flattened()) {
                    *to = round(from);
                }
            })
        });
        changes
    }

    /// `growths` has how the amount of each of `rank_ones` grows.
    #[inline(always)]
    fn change<T: Copy + Into<f64>, const N: usize>(
        &self,
        node: u32,
        motions: &[[T; N]],
        growths: &[[f64; N]],
    ) -> [[f64; N]; 3] {
        let mut change = [[0.0; N]; 3];
        for (&moved, rate) in self.sparse_row(node) {
            add_outer(&mut change, rate, &motions[moved as usize]);
        }
        for (term, growth) in self.rank_ones.iter().zip(growths) {
            if let Some(force) = term.forces.get(&node) {
                add_outer(&mut change, force.as_ref(), growth);
            }
        }
        change
    }
}

/// Adds the outer product of `rate` and `motion`.
#[inline(always)]
pub fn add_outer<T: Copy + Into<f64>, const M: usize, const N: usize>(
    sum: &mut [[f64; N]; M],
    rate: &[f64; M],
    motion: &[T; N],
) {
    for axis in 0..M {
        for lane in 0..N {
            sum[axis][lane] += rate[axis] * motion[lane].into();
        }
    }
}
