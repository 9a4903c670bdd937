//! The change of basis u = T û, in which some nodes' unknowns are jumps across an interface.
//!
//! Contact and ties then constrain single nodes, as a rigid obstacle does (Wohlmuth and Krause).

use std::borrow::Cow;
use std::collections::BTreeMap;

use super::field::Field;
use crate::geometry::{Mat3, Vec3};

/// Rising nodes, each with a block.
pub type Row = Vec<(u32, Mat3)>;

/// No chain of nodes that follow one another is longer. In a circle, it may fade to this weight first.
const MAX_DEPTH: usize = 1000;
const FADED: f64 = 1e-16;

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
    /// Fails with a node that comes to follow itself without end.
    pub fn new(rows: BTreeMap<u32, Row>) -> Result<Self, u32> {
        let mut chained = BTreeMap::new();
        for (&node, row) in &rows {
            if !row.iter().any(|entry| rows.contains_key(&entry.0)) {
                continue;
            }
            // T − I is the sum of the powers of I − T⁻¹.
            let (mut sum, mut power) = (BTreeMap::from_iter(row.iter().copied()), row.clone());
            for depth in 0.. {
                let mut next = BTreeMap::<u32, Mat3>::new();
                for (link, block) in &power {
                    for (other, own) in rows.get(link).into_iter().flatten() {
                        *next.entry(*other).or_default() += block * own;
                    }
                }
                power = next
                    .into_iter()
                    .filter(|entry| {
                        entry.1 != Mat3::zeros() && (depth == 0 || entry.1.amax() > FADED)
                    })
                    .collect();
                if power.is_empty() {
                    break;
                } else if depth == MAX_DEPTH {
                    return Err(node);
                }
                power.iter().for_each(|(other, block)| *sum.entry(*other).or_default() += block);
            }
            chained.insert(node, sum.into_iter().collect());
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
