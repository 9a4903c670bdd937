//! What one node may not pass through.

use std::sync::Arc;

use super::midside::midside_gap;
use super::{ContactSurface, Pairing, Rigid};
use crate::geometry::{Mat3, SHARP, Vec3};
use crate::linear::field::Field;

/// A node's position as a weighted sum of the shape's coefficients: its own first, and then, at a
/// midside node, those of its corners.
pub type Stencil = [(u32, f64)];

/// One obstacle or other part, as a plane from one node.
#[derive(Debug, Clone, Default)]
pub struct Constraint {
    pub normal: Vec3,
    /// The free displacement that opens this gap by one and leaves the node's others. Its product
    /// with a force is that force's normal reaction.
    pub reciprocal: Vec3,
    /// Where the unknown is `reference`, which the obstacle was probed from.
    pub gap: f64,
    pub reference: Vec3,
    pub friction: f64,
    pub wear: f64,
    /// The overclosure for each pressure, as a mean by area.
    pub compliance: f64,
    /// That of the shares which count; and how it falls to each surface that meets this obstacle
    /// here.
    pub area: f64,
    pub areas: Vec<(usize, f64)>,
    /// How far an obstacle's motion has taken its point at the node, and the derivative by that point.
    pub drift: Option<Box<(Vec3, Mat3)>>,
    /// The derivative of `normal` by the place where it is taken, and the weights that give that
    /// place from the points of the contact node's stencil.
    curvature: Mat3,
    normal_weights: [f64; 3],
    /// The derivatives of `gap` by the points of the contact node's stencil.
    gap_gradients: [Vec3; 3],
    /// Against an elastic part.
    pub pairing: Option<Arc<Pairing>>,
}

impl Constraint {
    /// One with no area yet, where the shape's coefficients are at `point`.
    pub(super) fn rigid(
        rigid: &Rigid,
        stencil: &Stencil,
        outward: &[Vec3],
        point: impl Fn(u32) -> Vec3,
    ) -> Self {
        let probe = |at: &Vec3| rigid.probe(at, outward);
        let own = probe(&stencil.iter().map(|&(node, weight)| point(node) * weight).sum());
        let drift = || {
            Box::new((rigid.motion.drift(&point(stencil[0].0)), rigid.motion.turn.cross_matrix()))
        };
        let mut constraint = Self {
            normal: own.normal,
            gap: own.gap,
            drift: (rigid.motion != Default::default()).then(drift),
            curvature: own.curvature,
            normal_weights: [1.0, 0.0, 0.0],
            gap_gradients: [own.normal; 3],
            ..Self::default()
        };
        if let [(node, _), (a, _), (b, _)] = *stencil {
            (constraint.gap, constraint.gap_gradients) =
                midside_gap(probe, &own, [a, b].map(&point));
            // A midside force acts at the shape's coefficient. With the normal from there, a round
            // obstacle lets the body turn exactly freely.
            let there = probe(&point(node));
            match there.normal.dot(&own.normal) > SHARP {
                true => (constraint.normal, constraint.curvature) = (there.normal, there.curvature),
                false => constraint.normal_weights = [0.5, 0.25, 0.25],
            }
        }
        constraint
    }

    pub(super) fn elastic(
        pairing: &Arc<Pairing>,
        surfaces: &[ContactSurface],
        point: impl Fn(u32) -> Vec3,
    ) -> Self {
        let normal = pairing.foot.probe.normal;
        let mut constraint = Self {
            normal,
            gap: pairing.spread * pairing.foot.probe.gap + normal.dot(&pairing.shift(point)),
            gap_gradients: [normal, Vec3::zeros(), Vec3::zeros()],
            areas: pairing
                .integrals
                .areas
                .iter()
                .map(|(&surface, &area)| (surface, area))
                .collect(),
            pairing: Some(pairing.clone()),
            ..Self::default()
        };
        pairing
            .integrals
            .areas
            .iter()
            .for_each(|(&surface, &area)| constraint.widen(&surfaces[surface], area));
        constraint
    }

    /// That of a node with nothing opposite, whose `gap` no displacement changes.
    pub(super) fn clear(surface: usize, area: f64, gap: f64) -> Self {
        Self { gap, area, areas: vec![(surface, area)], ..Self::default() }
    }

    /// Takes in more `area`, of a `surface`.
    pub(super) fn widen(&mut self, surface: &ContactSurface, area: f64) {
        self.area += area;
        self.friction += (surface.friction - self.friction) * (area / self.area);
        self.compliance += (surface.compliance - self.compliance) * (area / self.area);
        self.wear += (surface.wear - self.wear) * (area / self.area);
    }

    /// See [`Pairing::spread`].
    pub fn spread(&self) -> f64 {
        self.pairing.as_ref().map_or(1.0, |pairing| pairing.spread)
    }

    /// The other nodes that it stands for, across a periodic boundary.
    pub fn images(&self) -> impl Iterator<Item = u32> {
        self.pairing.iter().flat_map(|pairing| &pairing.images).map(|image| image.0.node)
    }

    /// The overclosure for each normal force.
    pub fn flexibility(&self) -> f64 {
        self.compliance * self.spread() / self.area
    }

    /// From the node's unknown.
    pub fn gap_at(&self, displacement: &Vec3) -> f64 {
        self.gap + self.normal.dot(&(displacement - self.reference))
    }

    /// From the `displacement` of all nodes, for a constraint that the unknown of its `node` leaves out.
    pub fn gap_in(&self, node: u32, displacement: &[f64]) -> f64 {
        let jump = self.pairing.as_ref().map(|pairing| pairing.jump(|node| displacement.at(node)));
        self.gap_at(&jump.unwrap_or_else(|| displacement.at(node)))
    }

    /// For each coefficient of the shape that the constraint depends on: its node, and as that moves along
    /// `velocity`, the constraint's rates.
    pub fn rates<'a>(
        &'a self,
        stencil: &'a Stencil,
        velocity: impl Fn(u32) -> Vec3 + Copy + 'a,
    ) -> impl Iterator<Item = (u32, Rates)> + 'a {
        let own = stencil.iter().enumerate().map(move |(k, &(node, _))| {
            let velocity = velocity(node);
            let drift = self
                .drift
                .as_ref()
                .filter(|_| k == 0)
                .map_or(Vec3::zeros(), |drift| drift.1 * velocity);
            (
                node,
                Rates {
                    gap: self.gap_gradients[k].dot(&velocity),
                    normal: self.curvature * velocity * self.normal_weights[k],
                    drift,
                },
            )
        });
        let followed = self.pairing.iter().flat_map(|pairing| &pairing.weights);
        own.chain(followed.map(move |&(node, weight)| {
            (
                node,
                Rates {
                    gap: -weight * self.gap_gradients[0].dot(&velocity(node)),
                    ..Rates::default()
                },
            )
        }))
    }

    /// Their sum.
    pub fn rate(&self, stencil: &Stencil, velocity: impl Fn(u32) -> Vec3 + Copy) -> Rates {
        self.rates(stencil, velocity).fold(Rates::default(), |sum, (_, own)| Rates {
            gap: sum.gap + own.gap,
            normal: sum.normal + own.normal,
            drift: sum.drift + own.drift,
        })
    }

    pub fn is_of(&self, surface: usize) -> bool {
        self.areas.iter().any(|own| own.0 == surface)
    }
}

/// How a constraint changes with the shape.
#[derive(Debug, Clone, Copy, Default)]
pub struct Rates {
    pub gap: f64,
    pub normal: Vec3,
    pub drift: Vec3,
}
