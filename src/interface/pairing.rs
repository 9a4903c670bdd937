//! What one node with a multiplier is measured from.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::sheet::{Foot, Sheet};
use crate::geometry::{Mat3, Vec3, Wrench};
use crate::linear::Row;

/// A smaller weight is rounding error, as between meshes that match.
const LIGHTEST: f64 = 1e-11;

/// A sheet, the way that a node's faces look at it, and what they see.
pub struct View {
    pub sheet: Arc<Sheet>,
    pub outward: Vec3,
    pub foot: Foot,
    /// How far the node has slid from where it is drawn.
    pub offset: Vec3,
    /// Whether the two sides are pressed into one shape before they touch.
    pub leans: bool,
}

/// A node's row of the mortar matrices.
#[derive(Debug, Default)]
pub struct Integrals {
    /// That of its shape function, by table.
    pub areas: BTreeMap<usize, f64>,
    /// For each opposite node, that of its function times the node's dual function, and times the node's
    /// shape function.
    pub opposite: BTreeMap<u32, [f64; 2]>,
    /// The same with the dual function, for the neighbours that it covers for.
    pub neighbours: BTreeMap<u32, f64>,
}

/// The other side from one node, on the mesh as it is drawn or has slid. A design moves the gap and nothing else.
#[derive(Debug)]
pub struct Pairing {
    pub node: u32,
    pub integrals: Integrals,
    pub area: f64,
    /// The node's jump is its displacement less this mean of others'.
    pub weights: Vec<(u32, f64)>,
    /// The same, but zero under a rigid rotation of both sides too.
    pub follows: Row,
    /// The area of the node's dual function over `area`: above one where it covers for neighbours. Its
    /// jump and its gap are that many times the true ones.
    pub spread: f64,
    pub sheet: Arc<Sheet>,
    /// The way that the node's faces look, and the sheet from there.
    pub outward: Vec3,
    pub foot: Foot,
    /// Those of the nodes across a periodic boundary that share the multiplier, each with its turn from here.
    pub images: Vec<(Pairing, Mat3)>,
    drawn: Vec3,
}

impl Pairing {
    /// `points` are the shape's coefficients.
    pub fn new(
        node: u32,
        integrals: Integrals,
        View { sheet, outward, foot, offset, leans }: View,
        points: &[Vec3],
    ) -> Self {
        let area: f64 = integrals.areas.values().sum();
        let mut sums =
            BTreeMap::from_iter(integrals.opposite.iter().map(|(&other, sums)| (other, sums[0])));
        integrals
            .neighbours
            .iter()
            .for_each(|(&other, sum)| *sums.entry(other).or_default() -= sum);
        sums.retain(|_, sum| sum.abs() > LIGHTEST * area);
        let total: f64 = sums.values().sum();
        let mut pairing = Self {
            weights: sums.into_iter().map(|(other, sum)| (other, sum / total)).collect(),
            spread: 1.0 + integrals.neighbours.values().sum::<f64>() / area,
            follows: Row::new(),
            images: Vec::new(),
            drawn: Vec3::zeros(),
            node,
            integrals,
            area,
            sheet,
            outward,
            foot,
        };
        pairing.drawn = pairing.jump(|node| points[node as usize]);
        pairing.follows =
            pairing.rigid_extension(points, pairing.drawn + offset * pairing.spread, leans);
        pairing
    }

    /// Makes the jump a mean of its own and that of an `image`, whose node moves as this one does after a `turn`.
    /// The `weights` stay, since a design need not repeat.
    pub(super) fn join(&mut self, image: Pairing, turn: &Mat3) {
        self.area += image.area;
        let share = image.area / self.area;
        let (back, mut row) = (turn.transpose() * share, BTreeMap::<u32, Mat3>::new());
        for (map, follows) in
            [(Mat3::identity() - back * turn, &self.follows), (back, &image.follows)]
        {
            follows
                .iter()
                .for_each(|(other, block)| *row.entry(*other).or_default() += map * block);
        }
        self.follows = row.into_iter().collect();
        let (own, other) = (&mut self.foot.probe, &image.foot.probe);
        own.normal = (own.normal + back * (other.normal - turn * own.normal)).normalize();
        own.gap += share * (other.gap - own.gap);
        self.spread += share * (image.spread - self.spread);
        for (&table, area) in &image.integrals.areas {
            *self.integrals.areas.entry(table).or_default() += area;
        }
        for (&other, [dual, plain]) in &image.integrals.opposite {
            let sums = self.integrals.opposite.entry(other).or_default();
            *sums = [sums[0] + dual, sums[1] + plain];
        }
        self.images.push((image, *turn));
    }

    /// That of a field.
    pub fn jump(&self, field: impl Fn(u32) -> Vec3) -> Vec3 {
        let own = field(self.node);
        self.weights.iter().map(|&(other, weight)| (own - field(other)) * weight).sum()
    }

    /// How far the node has moved from the other side, with the shape's coefficients at `point`.
    pub fn shift(&self, point: impl Fn(u32) -> Vec3) -> Vec3 {
        self.jump(point) - self.drawn
    }

    /// The mean lies a little beside the node, so the other side's rotation carries it over. Without that,
    /// moments would not balance, and a floating assembly would not be quite free to turn.
    fn rigid_extension(&self, points: &[Vec3], beside: Vec3, leans: bool) -> Row {
        let mut row = BTreeMap::from_iter(
            self.weights.iter().map(|&(other, weight)| (other, Mat3::identity() * weight)),
        );
        let (normal, size) = (self.foot.probe.normal, self.area.sqrt());
        // A gap that is wide, or between unlike shapes, is gone by the time that it bears a force.
        let gap =
            Some(normal.dot(&beside)).filter(|gap| leans || gap.abs() > self.foot.radius.min(size));
        let arm = beside - normal * gap.unwrap_or(0.0);
        let masses = || {
            self.integrals
                .opposite
                .iter()
                .map(|(&other, sums)| (other, points[other as usize], sums[1].max(0.0)))
        };
        let total: f64 = masses().map(|mass| mass.2).sum();
        let centre = masses().map(|(_, at, mass)| at * mass).sum::<Vec3>() / total;
        let inertia: Mat3 =
            masses().map(|(_, at, mass)| (at - centre).cross_matrix().pow(2) * -mass).sum();
        if let Some(inverse) = inertia.try_inverse().filter(|_| arm.norm() > 10.0 * LIGHTEST * size)
        {
            let lever = arm.cross_matrix() * inverse;
            masses().for_each(|(other, at, mass)| {
                *row.entry(other).or_default() -= lever * (at - centre).cross_matrix() * mass
            });
        }
        row.into_iter().collect()
    }

    /// Adds what a `force` on the jump does to the node's own side.
    pub fn add_force(&self, points: &[Vec3], force: &Vec3, wrench: &mut Wrench) {
        wrench.add(&points[self.node as usize], force);
        for (image, turn) in &self.images {
            let share = turn * force * (image.area / self.area);
            wrench.add(&points[self.node as usize], &-turn.tr_mul(&share));
            image.add_force(points, &share, wrench);
        }
        for (&other, sum) in &self.integrals.neighbours {
            wrench.add(&points[other as usize], &(force * (sum / self.area)));
        }
    }
}
