//! Linear equations between nodes, and supports of single nodes in any direction.
//!
//! Elimination leaves links, each of which prescribes one node along one direction by a sum of others. That
//! node's unknown becomes a jump from the sum, which is held as a support holds a displacement. References are
//! eliminated first, so the solver never sees them.

mod build;
mod elimination;

use std::collections::BTreeMap;

use self::elimination::{Elimination, Link};
use super::{Body, Reference};
use crate::geometry::{Mat3, Vec3, Wrench};
use crate::linear::Row;
use crate::linear::field::Field;

/// A deck gives the sine and the cosine of a turn this well.
const TURNED: f64 = 1e-3;

/// What a support prescribes at one node.
#[derive(Debug, Clone, Copy)]
struct Source {
    support: usize,
    node: u32,
    direction: Vec3,
    /// At a factor of one.
    value: f64,
}

#[derive(Debug, Default)]
pub struct Links {
    /// That of the mesh's nodes, which the references follow.
    count: u32,
    references: Vec<Reference>,
    /// For each reference and axis, its displacement as a sum of the coefficients.
    formulas: Vec<[Vec<(u32, Vec3)>; 3]>,
    sources: Vec<Source>,
    /// What each of them prescribes now.
    values: Vec<f64>,
    elimination: Elimination,
}

impl Body {
    /// The solver's for one of the mesh's nodes, or for a reference.
    pub(super) fn number(&self, node: u32) -> u32 {
        self.rank.get(node as usize).copied().unwrap_or(node)
    }
}

impl Links {
    /// Those of the mesh's nodes.
    pub(in crate::elasticity) fn all(&self) -> impl Iterator<Item = &Link> {
        self.elimination.links.iter().filter(|link| link.node < self.count)
    }

    /// The directions in which a node's unknown is held, each with whether it follows other nodes there.
    pub(super) fn directions(&self, node: u32) -> impl Iterator<Item = (Vec3, bool)> {
        self.elimination.of(node).map(|link| (link.direction, !link.sum.terms.is_empty()))
    }

    /// What each jump is measured from.
    pub fn rows(&self) -> BTreeMap<u32, Row> {
        let mut rows = BTreeMap::<u32, BTreeMap<u32, Mat3>>::new();
        for Link { node, direction, sum } in self.all() {
            for (other, own) in &sum.terms {
                *rows.entry(*node).or_default().entry(*other).or_default() +=
                    direction * own.transpose();
            }
        }
        rows.into_iter().map(|(node, row)| (node, row.into_iter().collect())).collect()
    }

    /// The nodes that move just as one other does, but for a turn: with that one, and the turn.
    pub fn images(&self) -> BTreeMap<u32, (u32, Mat3)> {
        let values = self.planned(|_| 1.0);
        let image = |(node, row): (u32, Row)| {
            let &[(other, turn)] = &row[..] else { return None };
            let offset = self.prescribed(node, &values);
            let is_turn = (turn * turn.tr_mul(&turn) - turn).norm() < TURNED;
            (other != node && is_turn && turn.tr_mul(&offset).norm() <= TURNED * offset.norm())
                .then_some((node, (other, turn)))
        };
        self.rows().into_iter().filter_map(image).collect()
    }

    /// A `force` on a node or a reference, as forces on coefficients.
    pub(super) fn spread(&self, body: &Body, node: u32, force: Vec3) -> Vec<(u32, Vec3)> {
        let Some(index) = node.checked_sub(self.count) else {
            return body.stencil(node).into_iter().map(|(node, own)| (node, force * own)).collect();
        };
        let axes = self.formulas[index as usize].iter().zip(&force).filter(|own| *own.1 != 0.0);
        let terms =
            axes.flat_map(|(terms, &size)| terms.iter().map(move |term| (term.0, term.1 * size)));
        terms.filter(|term| term.0 < self.count).collect()
    }

    /// The values of the sources with each support at its `factor`.
    pub(super) fn planned(&self, factor: impl Fn(usize) -> f64) -> Vec<f64> {
        self.sources.iter().map(|source| source.value * factor(source.support)).collect()
    }

    /// Their values at the end of an increment that starts from a `displacement`. For each support, `course` has its
    /// factors before and after, and the share of its [lag](super::Hold) that is left.
    pub fn advanced(
        &self,
        body: &Body,
        displacement: &[f64],
        course: impl Fn(usize) -> [f64; 3],
    ) -> Vec<f64> {
        let value = |&Source { support, node, direction, value }: &Source| {
            let ([before, after, left], terms) =
                (course(support), self.spread(body, node, direction));
            let found: f64 = terms.iter().map(|(node, own)| own.dot(&displacement.at(*node))).sum();
            value * after + if terms.is_empty() { 0.0 } else { left * (found - value * before) }
        };
        self.sources.iter().map(value).collect()
    }

    pub fn prescribe(&mut self, values: Vec<f64>) {
        self.values = values;
    }

    pub(super) fn values(&self) -> &[f64] {
        &self.values
    }

    /// What the `values` of the sources prescribe of a node's unknown.
    pub(super) fn prescribed(&self, node: u32, values: &[f64]) -> Vec3 {
        let value = |link: &Link| -> f64 {
            link.sum.sources.iter().map(|&(source, own)| own * values[source as usize]).sum()
        };
        self.elimination.of(node).map(|link| link.direction * value(link)).sum()
    }

    /// That of each reference, from the coefficients of the mesh's `displacement`.
    pub fn displacements(&self, displacement: &[f64]) -> Vec<Vec3> {
        let followed = |link: &Link| {
            let terms = link.sum.terms.iter().filter(|term| term.0 < self.count);
            link.direction * terms.map(|(node, own)| own.dot(&displacement.at(*node))).sum::<f64>()
        };
        let of = |node: u32| {
            self.elimination.of(node).map(followed).sum::<Vec3>()
                + self.prescribed(node, &self.values)
        };
        (self.count..).take(self.references.len()).map(of).collect()
    }

    /// Each source with its force, from the `forces` on the unknowns that nothing else balances.
    fn reactions(&self, forces: &[f64]) -> impl Iterator<Item = (&Source, Vec3)> {
        let mut multipliers = vec![0.0; self.sources.len()];
        for link in self.all() {
            let force = link.direction.dot(&forces.at(link.node));
            link.sum
                .sources
                .iter()
                .for_each(|&(source, own)| multipliers[source as usize] += own * force);
        }
        self.sources.iter().zip(multipliers).map(|(source, own)| (source, source.direction * own))
    }

    /// Adds those to each support's sum, with the shape's coefficients at `points`.
    pub(super) fn add_reactions(
        &self,
        body: &Body,
        points: &[Vec3],
        forces: &[f64],
        sums: &mut [Wrench],
    ) {
        for (&Source { support, node, .. }, force) in self.reactions(forces) {
            match node.checked_sub(self.count).map(|index| self.references[index as usize]) {
                Some(Reference { turns: true, .. }) => sums[support].moment += force,
                Some(Reference { point, .. }) => sums[support].add(&point, &force),
                None => self
                    .spread(body, node, force)
                    .iter()
                    .for_each(|(node, own)| sums[support].add(&points[*node as usize], own)),
            }
        }
    }

    /// Those on each reference.
    pub fn reference_forces(&self, forces: &[f64]) -> Vec<Vec3> {
        let mut sums = vec![Vec3::zeros(); self.references.len()];
        for (source, force) in self.reactions(forces).filter(|own| own.0.node >= self.count) {
            sums[(source.node - self.count) as usize] += force;
        }
        sums
    }
}
