//! Contact that goes on across a periodic boundary, as in a sector with cyclic symmetry.
//!
//! A node that equations make the image of another shares that one's multiplier. If its neighbours covered for
//! it instead, they would push it along their own normals, and a round interface would unscrew itself.

use std::collections::BTreeMap;

use super::Builder;
use crate::geometry::{Mat3, Vec3};
use crate::interface::Pairing;

/// A corner of a cell that repeats in two directions has so many images. With more, it is a stiff edge.
const MOST: usize = 3;
/// The least cosine between the normals on both sides of the boundary.
const SMOOTH: f64 = 0.7;

/// By node, in the solver's order: the one whose image it is, and the turn from there.
#[derive(Default)]
pub struct Images(BTreeMap<u32, (u32, Mat3)>);

impl Images {
    pub(super) fn new(builder: &Builder) -> Self {
        let mut all = builder.body.constraints.links.images();
        if all.is_empty() {
            return Self::default();
        }
        let mut normals = BTreeMap::<u32, Vec<Vec3>>::new();
        for face in builder.faces.iter().filter(|face| !face.is_tied) {
            for node in face.well_covered() {
                normals.entry(builder.rank(node)).or_default().push(face.patch.normal);
            }
        }
        let of = |node: &u32| normals.get(node).into_iter().flatten();
        all.retain(|node, (original, turn)| {
            of(node).any(|own| of(original).any(|other| own.dot(&(*turn * other)) > SMOOTH))
        });
        let mut counts = BTreeMap::<u32, usize>::new();
        all.values().for_each(|(original, _)| *counts.entry(*original).or_default() += 1);
        all.retain(|_, (original, _)| counts[original] <= MOST);
        Self(all)
    }

    pub fn contains(&self, node: u32) -> bool {
        self.0.contains_key(&node)
    }

    /// Whether a node is an image along a `normal`.
    pub fn has(&self, node: u32, normal: &Vec3) -> bool {
        self.0.get(&node).is_some_and(|(_, turn)| turn.tr_mul(normal).norm() > SMOOTH)
    }

    /// Joins the `pairings` of images to those of their originals.
    pub fn join(&self, pairings: &mut BTreeMap<u32, Vec<Pairing>>) {
        for (node, (original, turn)) in &self.0 {
            let Some(own) = pairings.remove(node) else { continue };
            let mut rest = Vec::new();
            for image in own {
                let goes_on =
                    |other: &&mut Pairing| image.outward.dot(&(turn * other.outward)) > SMOOTH;
                match pairings.get_mut(original).into_iter().flatten().find(goes_on) {
                    Some(other) => other.join(image, turn),
                    None => rest.push(image),
                }
            }
            pairings.extend((!rest.is_empty()).then_some((*node, rest)));
        }
    }
}
