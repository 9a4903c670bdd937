//! The change of basis u = T û, in which some nodes' unknowns are jumps across an interface.
//!
//! Contact and ties then constrain single nodes, as a rigid obstacle does (Wohlmuth and Krause).

use std::borrow::Cow;
use std::collections::BTreeMap;

use nalgebra::DMatrix;

use super::field::Field;
use crate::geometry::{Mat3, Vec3};

/// Rising nodes, each with a block.
pub type Row = Vec<(u32, Mat3)>;

/// Nodes that follow one another in a longer chain, or in a circle, are solved for together; but no more than so
/// many.
const MAX_DEPTH: usize = 64;
const MAX_CIRCLE: usize = 200;
/// A smaller weight is what rounding leaves of zero.
const FADED: f64 = 1e-16;

/// A node's row of T − I, as the sum of the powers of I − T⁻¹, whose `rows` these are; unless that has no end.
fn series(rows: &BTreeMap<u32, Row>, node: u32) -> Option<Row> {
    let mut power = rows[&node].clone();
    let mut sum = BTreeMap::from_iter(power.iter().copied());
    for depth in 0..MAX_DEPTH {
        let mut next = BTreeMap::<u32, Mat3>::new();
        for (link, block) in &power {
            for (other, own) in rows.get(link).into_iter().flatten() {
                *next.entry(*other).or_default() += block * own;
            }
        }
        let least = if depth == 0 { 0.0 } else { FADED };
        power = next.into_iter().filter(|entry| entry.1.amax() > least).collect();
        if power.is_empty() {
            return Some(sum.into_iter().collect());
        }
        power.iter().for_each(|(other, block)| *sum.entry(*other).or_default() += block);
    }
    None
}

/// The same for it and for all jumps that it leads to, by inverting their part of T⁻¹.
fn inverted(rows: &BTreeMap<u32, Row>, node: u32) -> Option<Vec<(u32, Row)>> {
    let (mut jumps, mut done) = (vec![node], 0);
    while let Some(next) = jumps.get(done).filter(|_| jumps.len() <= MAX_CIRCLE) {
        for (other, _) in &rows[next] {
            jumps.extend((rows.contains_key(other) && !jumps.contains(other)).then_some(*other));
        }
        done += 1;
    }
    (done == jumps.len()).then_some(())?;
    let mut matrix = DMatrix::identity(3 * done, 3 * done);
    for (i, j) in (0..done * done).map(|k| (k / done, k % done)) {
        if let Some((_, own)) = rows[&jumps[i]].iter().find(|entry| entry.0 == jumps[j]) {
            let mut block = matrix.fixed_view_mut::<3, 3>(3 * i, 3 * j);
            block -= own;
        }
    }
    let inverse = matrix.try_inverse().filter(|own| own.amax() < 1e8)?;
    let row = |(i, &node): (usize, &u32)| {
        let mut sum = BTreeMap::<u32, Mat3>::new();
        for (j, link) in jumps.iter().enumerate() {
            let block = inverse.fixed_view::<3, 3>(3 * i, 3 * j);
            rows[link]
                .iter()
                .for_each(|(other, own)| *sum.entry(*other).or_default() += block * own);
        }
        (node, sum.into_iter().collect())
    };
    Some(jumps.iter().enumerate().map(row).collect())
}

/// Adds the identity at a `node` to a rising list of blocks.
pub fn with_own(node: u32, blocks: impl IntoIterator<Item = (u32, Mat3)>) -> Row {
    let mut row = Row::from_iter(blocks);
    match row.binary_search_by_key(&node, |entry| entry.0) {
        Ok(place) => row[place].1 += Mat3::identity(),
        Err(place) => row.insert(place, (node, Mat3::identity())),
    }
    row
}

/// The default is the identity.
#[derive(Debug, Default)]
pub struct Basis {
    /// What each jump is measured from, as a sum of other nodes' displacements: I − T⁻¹.
    rows: BTreeMap<u32, Row>,
    /// The same as a sum of their unknowns, T − I, where those are jumps too.
    chained: BTreeMap<u32, Row>,
}

impl Basis {
    /// Fails with a node whose jump does not tell its displacement.
    pub fn new(rows: BTreeMap<u32, Row>) -> Result<Self, u32> {
        let mut chained = BTreeMap::new();
        for (&node, row) in &rows {
            if row.iter().any(|entry| rows.contains_key(&entry.0)) && !chained.contains_key(&node) {
                let found = series(&rows, node).map(|row| vec![(node, row)]);
                chained.extend(found.or_else(|| inverted(&rows, node)).ok_or(node)?);
            }
        }
        Ok(Self { rows, chained })
    }

    pub fn is_identity(&self) -> bool {
        self.rows.is_empty()
    }

    /// The rows of I − T⁻¹.
    pub fn inverse_rows(&self) -> &BTreeMap<u32, Row> {
        &self.rows
    }

    /// The nodes whose unknowns are jumps, rising, with their rows of T − I.
    pub fn rows(&self) -> impl Iterator<Item = (u32, &Row)> {
        self.rows.iter().map(|(&node, row)| (node, self.chained.get(&node).unwrap_or(row)))
    }

    /// A node's row of T − I.
    pub fn followed(&self, node: u32) -> &[(u32, Mat3)] {
        self.chained.get(&node).or(self.rows.get(&node)).map_or(&[], Vec::as_slice)
    }

    /// The jumps, and the nodes that they follow; rising.
    pub fn coupled(&self) -> Vec<u32> {
        let mut nodes = Vec::from_iter(
            self.rows.iter().flat_map(|(&node, row)| row.iter().map(|entry| entry.0).chain([node])),
        );
        nodes.sort_unstable();
        nodes.dedup();
        nodes
    }

    /// T û.
    pub fn displacement<'a>(&self, unknowns: &'a [f64]) -> Cow<'a, [f64]> {
        let mut displacement = Cow::Borrowed(unknowns);
        for (node, row) in self.rows() {
            let followed = row.iter().map(|(other, block)| block * unknowns.at(*other));
            displacement.to_mut().add_at(node, followed.sum());
        }
        displacement
    }

    /// T⁻¹ u.
    pub fn unknowns(&self, displacement: &[f64]) -> Vec<f64> {
        let mut unknowns = displacement.to_vec();
        for (&node, row) in &self.rows {
            let followed: Vec3 =
                row.iter().map(|(other, block)| block * displacement.at(*other)).sum();
            unknowns.add_at(node, -followed);
        }
        unknowns
    }

    /// Tᵀ f.
    pub fn forces(&self, mut forces: Vec<f64>) -> Vec<f64> {
        let own = Vec::from_iter(self.rows().map(|(node, _)| forces.at(node)));
        for ((_, row), force) in self.rows().zip(own) {
            row.iter().for_each(|(other, block)| forces.add_at(*other, block.tr_mul(&force)));
        }
        forces
    }

    /// T⁻ᵀ f.
    pub fn nodal_forces(&self, forces: &[f64]) -> Vec<f64> {
        let mut nodal = forces.to_vec();
        for (&node, row) in &self.rows {
            row.iter()
                .for_each(|(other, block)| nodal.add_at(*other, -block.tr_mul(&forces.at(node))));
        }
        nodal
    }

    /// What Tᵀ adds to a few nodal `forces`.
    pub fn passed_on(&self, forces: impl Iterator<Item = (u32, Vec3)>) -> Vec<(u32, Vec3)> {
        let spread = |(node, force): (u32, Vec3)| {
            self.followed(node).iter().map(move |(other, block)| (*other, block.tr_mul(&force)))
        };
        forces.flat_map(spread).collect()
    }
}
