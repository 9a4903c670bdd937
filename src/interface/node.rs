//! The nodes where contact is enforced, and the obstacles as each of them sees them.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::share::{self, Share};
use super::{Constraint, ContactSurface, Mortar, Pairing};
use crate::Result;
use crate::elasticity::Body;
use crate::geometry::{Mat3, Vec3, squared, without};
use crate::linear::Row;
use crate::mesh::Mesh;

/// A node that may be constrained: by an obstacle or another part, by a skew support, or as the anchor of a
/// floating body.
#[derive(Debug, Clone)]
pub struct ContactNode {
    pub node: u32,
    /// The node's position as a weighted sum of the shape's coefficients: its own first, and then,
    /// at a midside node, those of its corners.
    pub stencil: Vec<(u32, f64)>,
    /// Projects on the directions that no support holds.
    pub free: Mat3,
    /// Projects on the free directions that are tangent to every constraint. Friction acts in
    /// these.
    pub tangent: Mat3,
    /// Up to three, in a groove or a corner, with the nearest first.
    pub constraints: Vec<Constraint>,
    /// Obstacles that lie behind a nearer one, or that only a support keeps the node from.
    pub ignored: Vec<Constraint>,
    /// The force per length that weighs a gap or a slip against a reaction.
    pub stiffness: f64,
    /// The unknown at the start of the increment, which slip is measured from.
    pub origin: Vec3,
    /// By [`Self::slot`].
    pub wear: [Wear; SLOTS],
    pub shares: Arc<[Share]>,
    /// Projects on the directions that every normal is made square to.
    pub sliding: Option<Mat3>,
    /// Against elastic parts. The node's unknown is a jump from the first `coupled` of them, once
    /// [`Self::couple`] has chosen those.
    pairings: Vec<Arc<Pairing>>,
    coupled: Option<usize>,
    /// The surfaces with nothing opposite the node, and its distance from their other side.
    clear: Vec<(usize, f64)>,
    /// See [`Self::shift`].
    shifts: Vec<(usize, f64)>,
}

/// A node wears apart on so many surfaces.
pub const SLOTS: usize = 3;

/// What wear adds to a gap: a depth, and more of it for each pressure.
#[derive(Debug, Clone, Copy, Default)]
pub struct Wear {
    pub depth: f64,
    pub compliance: f64,
}

/// A normal with less than this in the free directions, about 15°, is held by the support. The node
/// could only clear the obstacle by a long way sideways, under a force to match.
pub(super) const HELD_NORMAL: f64 = 0.25;
/// Two obstacles act on one node only if the sine of the angle between them is at least this.
const DISTINCT_NORMALS: f64 = 0.1;

/// A `clearance` holds where a face stands less than 30° off its obstacle.
const FACING: f64 = 0.866;

impl ContactNode {
    /// The contact nodes of `surfaces`, of skew supports and of `anchors`, in rising order. Call
    /// [`Self::place`] on each.
    pub fn collect(
        body: &Body,
        mesh: &Mesh,
        surfaces: &[ContactSurface],
        mortar: &Mortar,
        anchors: &[u32],
        points: &[Vec3],
    ) -> Result<Vec<Self>> {
        let mut shares = share::collect(body, mesh, surfaces, mortar, points)?;
        for node in anchors.iter().copied().chain(body.constraints.skew_nodes()) {
            shares.entry(node).or_default();
        }
        mortar.tied.iter().for_each(|pairing| _ = shares.remove(&pairing.node));
        let contact = |(node, shares): (u32, Vec<Share>)| Self {
            node,
            stencil: body.stencil(node),
            free: body.constraints.free(node),
            tangent: Mat3::zeros(),
            constraints: Vec::new(),
            ignored: Vec::new(),
            stiffness: 0.0,
            origin: Vec3::zeros(),
            wear: Default::default(),
            shares: shares.into(),
            sliding: None,
            pairings: mortar.pairings.get(&node).cloned().unwrap_or_default(),
            coupled: None,
            clear: mortar
                .clear
                .range((node, 0)..=(node, usize::MAX))
                .map(|(key, &distance)| (key.1, distance))
                .collect(),
            shifts: Vec::new(),
        };
        let mut contacts = Vec::from_iter(
            shares.into_iter().map(contact).filter(|contact| contact.free != Mat3::zeros()),
        );
        contacts.iter_mut().for_each(|contact| contact.shifts = contact.shifts(surfaces, points));
        Ok(contacts)
    }

    fn shifts(&self, surfaces: &[ContactSurface], points: &[Vec3]) -> Vec<(usize, f64)> {
        let shift = |shares: &[Share]| {
            let (index, surface) = (shares[0].surface, &surfaces[shares[0].surface]);
            let (clearance, rigid) = (surface.clearance?, surface.rigid()?);
            let drawn = super::Rigid { motion: Default::default(), ..rigid.clone() };
            let found = Constraint::rigid(&drawn, &self.stencil, &self.outward(index), |node| {
                points[node as usize]
            });
            shares
                .iter()
                .any(|share| -share.normal.dot(&found.normal) > FACING)
                .then_some((index, clearance - found.gap))
        };
        self.shares.chunk_by(|a, b| a.surface == b.surface).filter_map(shift).collect()
    }

    /// What a `clearance` adds to the gap from a surface's obstacle.
    pub fn shift(&self, surface: usize) -> f64 {
        self.shifts.iter().find(|shift| shift.0 == surface).map_or(0.0, |shift| shift.1)
    }

    /// Makes the unknown a jump from the other parts that the node bears on where it is placed, and returns
    /// what that is measured from: along each normal its own part, and along the rest the nearest one. What
    /// the node follows by `equations` must not change a gap.
    pub fn couple(&mut self, equations: &[(u32, Mat3)]) -> Option<Row> {
        let acting = Vec::from_iter(self.constraints.iter().filter_map(|own| own.pairing.clone()));
        self.pairings.retain(|pairing| !acting.iter().any(|other| Arc::ptr_eq(pairing, other)));
        self.coupled = Some(acting.len());
        self.pairings.splice(..0, acting);
        let (mut row, mut rest) = (BTreeMap::<u32, Mat3>::new(), self.tangent);
        for constraint in &self.constraints {
            let Some(pairing) = &constraint.pairing else { continue };
            let along = constraint.reciprocal * constraint.normal.transpose();
            equations
                .iter()
                .for_each(|(other, block)| *row.entry(*other).or_default() -= along * block);
            let map = along + std::mem::take(&mut rest);
            pairing
                .follows
                .iter()
                .for_each(|(other, block)| *row.entry(*other).or_default() += map * block);
        }
        (!row.is_empty()).then(|| row.into_iter().collect())
    }

    /// The tangential part of the unknown's change in this increment, less that of the obstacle's motion.
    pub fn slip(&self, displacement: &Vec3) -> Vec3 {
        self.tangent * self.relative(displacement)
    }

    pub fn relative(&self, displacement: &Vec3) -> Vec3 {
        let drift = self.constraints.first().and_then(|nearest| nearest.drift.as_ref());
        drift.map_or(*displacement, |drift| displacement - drift.0) - self.origin
    }

    /// Where the shape's coefficients put the node.
    pub fn position(&self, points: &[Vec3]) -> Vec3 {
        self.stencil.iter().map(|&(node, weight)| points[node as usize] * weight).sum()
    }

    /// The shares that count for one of the node's constraints.
    pub fn shares_of<'a>(
        &'a self,
        constraint: &'a Constraint,
    ) -> impl Iterator<Item = &'a Share> + Clone {
        self.shares.iter().filter(|share| share.counts && constraint.is_of(share.surface))
    }

    /// The least angle between the node's faces and the obstacle of `constraint`.
    pub fn tilt(&self, constraint: &Constraint) -> f64 {
        self.shares_of(constraint).map(|share| share.tilt).fold(f64::INFINITY, f64::min)
    }

    /// The number of a constraint's surface among the node's. It outlasts a new placing.
    pub fn slot(&self, constraint: &Constraint) -> usize {
        let surfaces = self.shares.chunk_by(|a, b| a.surface == b.surface);
        surfaces.take_while(|own| !constraint.is_of(own[0].surface)).count().min(SLOTS - 1)
    }

    /// Whether the node lies on a contact surface.
    pub fn is_contact(&self) -> bool {
        !self.shares.is_empty()
    }

    /// Finds the obstacles from where the shape's coefficients put the node.
    pub fn place(&mut self, surfaces: &[ContactSurface], point: impl Fn(u32) -> Vec3) {
        self.place_moved(surfaces, point, |_, _| Vec3::zeros());
    }

    /// The same from where the nodes have `moved` to, which may differ by surface.
    pub fn place_moved(
        &mut self,
        surfaces: &[ContactSurface],
        point: impl Fn(u32) -> Vec3,
        moved: impl Fn(usize, u32) -> Vec3,
    ) {
        self.tangent = self.free;
        self.constraints.clear();
        self.ignored.clear();
        let elastic = |pairing: &Arc<Pairing>| {
            let surface = pairing.integrals.areas.keys().next().copied().unwrap_or_default();
            let mut constraint =
                Constraint::elastic(pairing, surfaces, |node| point(node) + moved(surface, node));
            constraint.reference = pairing.jump(|node| moved(surface, node));
            constraint
        };
        let mut found = Vec::from_iter(self.pairings.iter().map(elastic));
        found.extend(self.obstacles(surfaces, &point, &moved));
        for constraint in &mut found {
            let Wear { depth, compliance } = self.wear[self.slot(constraint)];
            constraint.gap += depth * constraint.spread();
            constraint.compliance += compliance;
        }
        let coupled = self.coupled.unwrap_or(0);
        found[coupled..].sort_by(|a, b| a.gap.total_cmp(&b.gap));
        for (index, mut constraint) in found.into_iter().enumerate() {
            if let Some(sliding) = &self.sliding {
                constraint.normal = squared(&constraint.normal, sliding);
            }
            let across = self.tangent * constraint.normal;
            let acts = match self.constraints.first() {
                _ if index < coupled => true,
                _ if constraint.pairing.is_some() && self.coupled.is_some() => false,
                None => across.norm() > HELD_NORMAL,
                // Within half a cell of the nearest: an edge of the part in a corner of the tool.
                Some(nearest) => {
                    across.norm() > DISTINCT_NORMALS
                        && (constraint.pairing.is_some()
                            || constraint.gap - nearest.gap < 0.5 * nearest.area.sqrt())
                }
            };
            if acts {
                self.tangent -= across * across.transpose() / across.norm_squared();
                self.constraints.push(constraint);
            } else {
                self.ignored.push(constraint);
            }
        }
        for &(surface, distance) in &self.clear {
            let area = self
                .shares
                .iter()
                .filter(|share| share.surface == surface)
                .map(|share| share.area)
                .sum();
            self.ignored.push(Constraint::clear(surface, area, distance));
        }
        if self.tangent.trace() < 0.5 {
            self.tangent = Mat3::zeros();
        }
        let normals: Vec<Vec3> =
            self.constraints.iter().map(|constraint| self.free * constraint.normal).collect();
        for (index, constraint) in self.constraints.iter_mut().enumerate() {
            let others =
                normals.iter().enumerate().filter(|other| other.0 != index).map(|other| *other.1);
            let own = without(self.free, others) * normals[index];
            constraint.reciprocal = own / own.norm_squared();
        }
    }

    /// The rigid obstacles. Surfaces that meet the same one here count as one.
    fn obstacles(
        &self,
        surfaces: &[ContactSurface],
        point: &impl Fn(u32) -> Vec3,
        moved: &impl Fn(usize, u32) -> Vec3,
    ) -> Vec<Constraint> {
        let mut found: Vec<(Constraint, Vec<_>)> = Vec::new();
        for shares in self.shares.chunk_by(|a, b| a.surface == b.surface) {
            let surface = &surfaces[shares[0].surface];
            let Some(rigid) = surface.rigid() else { continue };
            let moved = |node: u32| moved(shares[0].surface, node);
            let mut constraint =
                Constraint::rigid(rigid, &self.stencil, &self.outward(shares[0].surface), |node| {
                    point(node) + moved(node)
                });
            constraint.reference = moved(self.node);
            constraint.gap += self.shift(shares[0].surface);
            let slack = 1e-9 * shares[0].area.sqrt();
            let same = |other: &Constraint| {
                (other.gap - constraint.gap).abs() <= slack
                    && (other.normal - constraint.normal).norm() <= 1e-9
            };
            let index = found.iter().position(|other| same(&other.0)).unwrap_or(found.len());
            if index == found.len() {
                found.push((constraint, Vec::new()));
            }
            let (constraint, faces) = &mut found[index];
            let before = constraint.area;
            for share in shares.iter().filter(|share| share.counts) {
                if !faces.contains(&share.face) {
                    constraint.widen(surface, share.area);
                    faces.push(share.face);
                }
            }
            constraint.areas.push((shares[0].surface, constraint.area - before));
        }
        found.into_iter().map(|found| found.0).filter(|constraint| constraint.area > 0.0).collect()
    }

    /// The ways that the node's faces of one surface look. On a plane of symmetry, a face and its
    /// mirror image look along the plane.
    pub fn outward(&self, surface: usize) -> Vec<Vec3> {
        let shares = self.shares.iter().filter(|share| share.surface == surface);
        shares.filter_map(|share| (self.free * share.normal).try_normalize(HELD_NORMAL)).collect()
    }
}
