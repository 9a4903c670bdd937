//! What supports leave of the displacement: u = T û + u₀.
//!
//! T is a projector at each node. Where it drops whole coordinate axes, it is a mask that assembly
//! applies. The other, skew, nodes hand theirs to the linear solver, as contact nodes do.

use std::collections::{BTreeMap, BTreeSet};

use nalgebra::Matrix6;

use super::links::Links;
use super::rigid::RigidModes;
use super::{Body, Part, Piece, Support, normals};
use crate::geometry::{Mat3, Vec3, Wrench, free_axes, range, squared, without};
use crate::linear::field::Field;
use crate::{Error, Result};

/// A normal that has less than this across a node's other constraints, about 15°, repeats them.
const INDEPENDENT: f64 = 0.25;

/// A direction with less spread is that of a plane.
const EXACT: f64 = 1e-12;

/// The displacement of a node along a unit vector is prescribed.
#[derive(Debug, Clone, Copy)]
struct Dirichlet {
    direction: Vec3,
    value: f64,
    /// The first support that asks for it, which gets its reaction.
    support: usize,
    /// The square of the angle by which the direction is uncertain, on a curved surface.
    spread: f64,
}

#[derive(Debug, Default)]
pub struct Constraints {
    /// For each supported node, up to three that are independent.
    nodes: BTreeMap<u32, Vec<Dirichlet>>,
    supports: usize,
    /// Whether corners are held only because the middle of their edge is.
    pub widened: bool,
    /// They hold what the others leave.
    pub links: Links,
}

impl Constraints {
    pub(super) fn new(body: &Body, part: &Part) -> Result<Self> {
        let mut all = Self { supports: part.supports.len(), ..Self::default() };
        for (support, table) in part.supports.iter().enumerate() {
            let Support::Displacement(nodes, values) = table else { continue };
            for (axis, value) in (0..3).filter_map(|axis| Some((axis, values[axis]?))) {
                let constraint =
                    Dirichlet { direction: Vec3::ith(axis, 1.0), value, support, spread: 0.0 };
                nodes.iter().for_each(|&node| _ = all.add(body.rank[node as usize], constraint));
            }
        }
        // A midside coefficient is a displacement only together with those of its corners.
        for &[node, a, b] in &body.midsides {
            for constraint in all.nodes.get(&node).cloned().unwrap_or_default() {
                all.widened |= all.add(a, constraint) | all.add(b, constraint);
            }
        }
        for (support, table) in part.supports.iter().enumerate() {
            let &Support::Normal(ref faces, value) = table else { continue };
            for (node, direction, spread) in normals::at_nodes(body, &part.mesh, faces) {
                let is_new = all.add(node, Dirichlet { direction, value, support, spread });
                let conflict = |step: usize| {
                    let factor = |support: usize| {
                        part.support_factors.get(support).map_or(1.0, |own| own[step])
                    };
                    let prescribed = all.prescribed(node, &factor);
                    let found = direction.dot(&prescribed);
                    ((found - value * factor(support)).abs() > INDEPENDENT * prescribed.norm())
                        .then_some(found)
                };
                let steps = part.support_factors.first().map_or(1, Vec::len);
                if let Some(found) = (0..steps).filter(|_| !is_new).find_map(conflict) {
                    return Err(Error::Input(format!(
                        "[[support]] {} conflicts with another at {}: that one moves the surface by {found:.3e} along its normal",
                        support + 1,
                        crate::text::point(&body.positions[node as usize])
                    )));
                }
            }
        }
        if all.nodes.values().flatten().any(|constraint| constraint.spread > EXACT) {
            let points = body.to_coefficients(body.positions.clone());
            Piece::all(body, &points, &[]).for_each(|piece| all.release(&piece, &points));
        }
        Ok(all)
    }

    /// Returns whether the constraint is a new one.
    fn add(&mut self, node: u32, constraint: Dirichlet) -> bool {
        let is_new = (self.free(node) * constraint.direction).norm() > INDEPENDENT;
        self.nodes.entry(node).or_default().extend(is_new.then_some(constraint));
        is_new
    }

    /// Frees the rigid motions that only the error of curved faces' normals resists, as a bore's
    /// turning about its axis, by making the normals square to them.
    fn release(&mut self, piece: &Piece, points: &[Vec3]) {
        let mut own = Vec::new();
        for (&node, constraints) in
            self.nodes.iter_mut().filter(|(node, _)| piece.nodes.binary_search(node).is_ok())
        {
            own.extend(
                constraints.iter_mut().map(|constraint| (points[node as usize], constraint)),
            );
        }
        let (curved, exact): (Vec<_>, Vec<_>) =
            own.into_iter().partition(|own| own.1.spread > EXACT);
        let springs =
            exact.iter().map(|(at, own)| (*at, own.direction * own.direction.transpose()));
        let motions = piece.unresisted(&RigidModes::identity(6), springs);
        let (mut along, mut uncertain) = (Matrix6::zeros(), Matrix6::zeros());
        for (at, constraint) in &curved {
            let modes = piece.at(at);
            along += modes.tr_mul(&constraint.direction) * constraint.direction.tr_mul(&modes);
            uncertain += modes.tr_mul(&modes) * constraint.spread;
        }
        let factor =
            motions.tr_mul(&(uncertain * &motions)).cholesky().filter(|_| motions.ncols() > 0);
        let Some(scale) = factor.and_then(|factor| factor.l().try_inverse()) else { return };
        let motions = motions * scale.transpose();
        let eigen = motions.tr_mul(&(along * &motions)).symmetric_eigen();
        let sliding = Vec::from_iter((0..motions.ncols()).filter(|&k| eigen.eigenvalues[k] < 0.25));
        let sliding = motions * eigen.eigenvectors.select_columns(&sliding);

        for (at, constraint) in curved {
            constraint.direction =
                squared(&constraint.direction, &range(&(piece.at(&at) * &sliding)));
        }
    }

    /// T at a node.
    pub fn free(&self, node: u32) -> Mat3 {
        self.free_but(node, |_| true)
    }

    /// The directions in which a node is not held to the ground. It may follow others there.
    pub fn ungrounded(&self, node: u32) -> Mat3 {
        self.free_but(node, |follows| !follows)
    }

    fn free_but(&self, node: u32, counts: impl Fn(bool) -> bool) -> Mat3 {
        let own =
            self.nodes.get(&node).into_iter().flatten().map(|constraint| constraint.direction);
        let links = self.links.directions(node).filter(|link| counts(link.1));
        without(Mat3::identity(), own.chain(links.map(|link| link.0)))
    }

    /// For each constraint of a node, the shortest displacement that is one along it and zero along
    /// the others. Its product with a force is that force's reaction in the constraint.
    fn reciprocals(own: &[Dirichlet]) -> impl Iterator<Item = (&Dirichlet, Vec3)> {
        own.iter().enumerate().map(|(index, constraint)| {
            let others = (0..own.len()).filter(|&k| k != index).map(|k| own[k].direction);
            let alone = without(Mat3::identity(), others) * constraint.direction;
            (constraint, alone / alone.norm_squared())
        })
    }

    /// u₀ at a node, as a value, with each support at its `factor`.
    fn prescribed(&self, node: u32, factor: &impl Fn(usize) -> f64) -> Vec3 {
        self.meeting(node, |own| own.value * factor(own.support))
    }

    /// The shortest displacement of a node that has a `value` along each of its constraints.
    fn meeting(&self, node: u32, value: impl Fn(&Dirichlet) -> f64) -> Vec3 {
        let own = self.nodes.get(&node).map_or(&[][..], Vec::as_slice);
        Self::reciprocals(own).map(|(constraint, along)| along * value(constraint)).sum()
    }

    /// In radians, how far the directions of some `nodes` may be off together.
    pub fn uncertainty(&self, nodes: &[u32]) -> f64 {
        let own = self.nodes.iter().filter(|(node, _)| nodes.binary_search(node).is_ok());
        0.25 * own
            .flat_map(|(_, own)| own)
            .map(|constraint| constraint.spread)
            .fold(0.0, f64::max)
            .sqrt()
    }

    /// The supported nodes, rising.
    pub fn nodes(&self) -> impl Iterator<Item = u32> {
        let links = self.links.all().map(|link| link.node);
        BTreeSet::from_iter(self.nodes.keys().copied().chain(links)).into_iter()
    }

    /// The number of displacement components that are prescribed.
    pub fn count(&self) -> usize {
        self.nodes.values().map(Vec::len).sum::<usize>() + self.links.all().count()
    }

    /// A bit for each axis that a node cannot move along.
    pub fn mask(&self, node: u32) -> u8 {
        let free = self.free(node);
        (0..3).map(|axis| u8::from(free.column(axis).norm() < 1e-12) << axis).sum()
    }

    /// The nodes whose T is more than a mask, rising.
    pub fn skew_nodes(&self) -> impl Iterator<Item = u32> {
        self.nodes().filter(|&node| (self.free(node) - free_axes(self.mask(node))).norm() > 1e-11)
    }

    /// The coefficients of u₀ at the supported nodes, with each support at its `factor`.
    pub fn at_rest<'a>(
        &'a self,
        body: &'a Body,
        factor: impl Fn(usize) -> f64 + 'a,
    ) -> impl Iterator<Item = (u32, Vec3)> + 'a {
        let values = self.links.planned(&factor);
        self.nodes().map(move |node| {
            (node, self.coefficient(body, node, &factor) + self.links.prescribed(node, &values))
        })
    }

    /// The same with what the links prescribe now.
    pub fn now<'a>(
        &'a self,
        body: &'a Body,
        factor: impl Fn(usize) -> f64 + 'a,
    ) -> impl Iterator<Item = (u32, Vec3)> + 'a {
        self.nodes().map(move |node| {
            (
                node,
                self.coefficient(body, node, &factor)
                    + self.links.prescribed(node, self.links.values()),
            )
        })
    }

    /// That of u₀, without the links.
    fn coefficient(&self, body: &Body, node: u32, factor: &impl Fn(usize) -> f64) -> Vec3 {
        let Some([a, b]) = body.edge_of(node) else { return self.prescribed(node, factor) };
        let ends = 0.5 * (self.prescribed(a, factor) + self.prescribed(b, factor));
        self.meeting(node, |own| 2.0 * own.value * factor(own.support) - own.direction.dot(&ends))
    }

    /// Each support's force on the body, from the nodal `forces` that nothing else balances.
    pub fn reactions(&self, body: &Body, points: &[Vec3], forces: &[f64]) -> Vec<Wrench> {
        let mut reactions = vec![Wrench::default(); self.supports];
        for (&node, own) in &self.nodes {
            for (constraint, reciprocal) in Self::reciprocals(own) {
                let force = constraint.direction * reciprocal.dot(&forces.at(node));
                reactions[constraint.support].add(&points[node as usize], &force);
            }
        }
        self.links.add_reactions(body, points, forces, &mut reactions);
        reactions
    }
}
