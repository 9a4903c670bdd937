//! The rigid motions of floating pieces that bear on one another, as one space: a stack can hang on a stack.

use std::collections::BTreeMap;

use nalgebra::{DMatrix, DVector, Matrix3x6, Matrix3xX, Matrix6, Vector6};

use super::rigid::{ROUNDING, RigidModes, null_space};
use super::{Body, Piece};
use crate::geometry::{Mat3, Vec3};
use crate::linear::Basis;
use crate::linear::field::Field;
use crate::mesh::connected;

/// For each piece, a translation and then a rotation times its radius.
pub type Motion = DVector<f64>;
/// Orthonormal columns, each a motion.
pub type Modes = DMatrix<f64>;

/// How a node's unknown changes under the six motions of each of some pieces.
#[derive(Debug, Clone, Default)]
pub struct Lever(Vec<(usize, Matrix3x6<f64>)>);

impl Lever {
    pub fn pieces(&self) -> impl Iterator<Item = usize> {
        self.0.iter().map(|own| own.0)
    }

    pub fn times(&self, motion: &Motion) -> Vec3 {
        self.0.iter().map(|(piece, map)| map * motion.fixed_rows::<6>(6 * piece)).sum()
    }

    pub fn under(&self, modes: &Modes) -> Matrix3xX<f64> {
        let zeros = Matrix3xX::zeros(modes.ncols());
        self.0.iter().fold(zeros, |sum, (piece, map)| sum + map * modes.fixed_rows::<6>(6 * piece))
    }

    /// Adds the work of a `force` under each motion.
    pub fn add_work(&self, force: &Vec3, work: &mut Motion) {
        for (piece, map) in &self.0 {
            work.fixed_rows_mut::<6>(6 * piece).gemv_tr(1.0, map, force, 1.0);
        }
    }

    fn add(&mut self, piece: usize, map: Matrix3x6<f64>) {
        match self.0.iter_mut().find(|own| own.0 == piece) {
            Some(own) => own.1 += map,
            None => self.0.push((piece, map)),
        }
    }
}

pub struct RigidSpace {
    pub pieces: Vec<Piece>,
    /// The motions that no support resists.
    pub unsupported: Modes,
    /// That of the largest piece.
    pub radius: f64,
    /// The rising nodes, each with its piece.
    members: Vec<(u32, u32)>,
    /// For the nodes whose unknowns are jumps, also on other bodies: what the side that they follow adds.
    followers: BTreeMap<u32, Lever>,
    /// The stiffness that equations between nodes give the motions, if there are any.
    linkage: Option<DMatrix<f64>>,
}

impl RigidSpace {
    /// The floating `pieces`, in the sets that `basis` couples. Call [`Self::support`] on each.
    pub fn all(pieces: Vec<Piece>, basis: &Basis) -> Vec<Self> {
        let members = members(&pieces);
        let owners = |(&node, row): (&u32, &crate::linear::Row)| {
            let nodes = row.iter().map(|entry| entry.0).chain([node]);
            Vec::from_iter(nodes.filter_map(|node| owner(&members, node).map(|piece| piece as u32)))
        };
        let links =
            Vec::from_iter(basis.inverse_rows().iter().map(owners).filter(|link| !link.is_empty()));
        let sets = connected(pieces.len(), links.iter().map(Vec::as_slice));
        let mut pieces = Vec::from_iter(pieces.into_iter().map(Some));
        let space = |set: Vec<u32>| {
            let pieces =
                Vec::from_iter(set.iter().filter_map(|&piece| pieces[piece as usize].take()));
            let radius = pieces.iter().map(|piece| piece.radius).fold(0.0, f64::max);
            Self {
                members: self::members(&pieces),
                pieces,
                unsupported: Modes::zeros(0, 0),
                radius,
                followers: BTreeMap::new(),
                linkage: None,
            }
        };
        sets.into_iter().map(space).collect()
    }

    /// Finds the motions that the supports leave, with the nodes at `points`.
    pub fn support(&mut self, body: &Body, basis: &Basis, points: &[Vec3]) {
        self.pieces.iter_mut().for_each(|piece| piece.support(body, points));
        self.linkage = self.linkage(body);
        self.unsupported = self.joined(|piece| piece.unsupported.clone());
        self.followers.clear();
        for (&node, row) in basis.inverse_rows() {
            let mut lever = Lever::default();
            if body.dirichlet[node as usize] == 0b111 {
                // A tied node's jump stays as it is.
                lever.0.extend(self.own(points, node).map(|(piece, map)| (piece, -map)));
            } else {
                for (other, block) in row {
                    self.own(points, *other)
                        .into_iter()
                        .for_each(|(piece, map)| lever.add(piece, -block * map));
                }
            }
            self.followers.extend((!lever.0.is_empty()).then_some((node, lever)));
        }
    }

    /// Equations are those of the mesh as it is drawn, whatever the design.
    fn linkage(&self, body: &Body) -> Option<DMatrix<f64>> {
        let rows = Some(body.constraints.links.rows()).filter(|rows| !rows.is_empty())?;
        let points = body.to_coefficients(body.positions.clone());
        let lever = |(node, row): (u32, crate::linear::Row)| {
            let held = body.constraints.ungrounded(node) - body.constraints.free(node);
            let mut lever = Lever::default();
            for (other, block) in row.into_iter().chain([(node, -held)]) {
                self.own(&points, other)
                    .into_iter()
                    .for_each(|(piece, map)| lever.add(piece, block * map));
            }
            lever
        };
        let levers = Vec::from_iter(rows.into_iter().map(lever));
        Some(self.energy(levers.iter().map(|lever| (lever, Mat3::identity()))))
    }

    /// Some motions of each piece, side by side, as far as equations allow them.
    fn joined(&self, of: impl Fn(&Piece) -> RigidModes) -> Modes {
        let blocks = Vec::from_iter(self.pieces.iter().map(of));
        let (mut modes, mut column) =
            (Modes::zeros(6 * blocks.len(), blocks.iter().map(RigidModes::ncols).sum()), 0);
        for (piece, block) in blocks.iter().enumerate() {
            modes.view_mut((6 * piece, column), block.shape()).copy_from(block);
            column += block.ncols();
        }
        match self.linkage.as_ref().filter(|_| column > 0) {
            Some(energy) => {
                &modes * null_space(modes.tr_mul(&(energy * &modes)), ROUNDING * energy.trace())
            }
            None => modes,
        }
    }

    /// The translations that no support resists.
    pub fn translations(&self) -> Modes {
        self.joined(Piece::translations)
    }

    pub fn rest(&self) -> Motion {
        Motion::zeros(6 * self.pieces.len())
    }

    /// In radians, how far the motions may be off, where supports follow a curved surface.
    pub fn uncertainty(&self) -> f64 {
        self.pieces.iter().map(|piece| piece.uncertainty).fold(0.0, f64::max)
    }

    fn own(&self, points: &[Vec3], node: u32) -> Option<(usize, Matrix3x6<f64>)> {
        owner(&self.members, node)
            .map(|piece| (piece, self.pieces[piece].at(&points[node as usize])))
    }

    /// How `motion` moves any node.
    pub fn velocity(&self, points: &[Vec3], node: u32, motion: &Motion) -> Vec3 {
        self.own(points, node)
            .map_or(Vec3::zeros(), |(piece, map)| map * motion.fixed_rows::<6>(6 * piece))
    }

    /// `None` for a node whose unknown no motion changes.
    pub fn lever(&self, points: &[Vec3], node: u32) -> Option<Lever> {
        let mut lever = self.followers.get(&node).cloned().unwrap_or_default();
        self.own(points, node).into_iter().for_each(|(piece, map)| lever.add(piece, map));
        (!lever.0.is_empty()).then_some(lever)
    }

    pub fn nodes(&self) -> impl Iterator<Item = u32> {
        self.members.iter().map(|member| member.0)
    }

    /// The stiffness of the motions, from springs on levers.
    pub fn energy<'a>(&self, springs: impl Iterator<Item = (&'a Lever, Mat3)>) -> DMatrix<f64> {
        let mut energy = DMatrix::zeros(6 * self.pieces.len(), 6 * self.pieces.len());
        for (lever, spring) in springs {
            for ((row, left), (column, right)) in
                lever.0.iter().flat_map(|a| lever.0.iter().map(move |b| (a, b)))
            {
                let mut block = energy.fixed_view_mut::<6, 6>(6 * row, 6 * column);
                block += left.tr_mul(&(spring * right));
            }
        }
        energy
    }

    /// The unsupported motions that do no work against springs of a stiffness up to about one.
    pub fn unresisted<'a>(&self, springs: impl Iterator<Item = (&'a Lever, Mat3)>) -> Modes {
        self.barely_resisted(springs, ROUNDING)
    }

    /// Those that meet less than this `share` of the stiffness of the springs on the pieces that they move.
    pub fn barely_resisted<'a>(
        &self,
        springs: impl Iterator<Item = (&'a Lever, Mat3)>,
        share: f64,
    ) -> Modes {
        let (motions, mut energy) = (&self.unsupported, self.energy(springs));
        if motions.ncols() == 0 {
            return motions.clone();
        }
        for first in (0..energy.nrows()).step_by(6) {
            let mut block = energy.fixed_view_mut::<6, 6>(first, first);
            block -= Matrix6::identity() * (share * block.trace());
        }
        motions * null_space(motions.tr_mul(&(energy * motions)), 0.0)
    }

    /// The work of nodal `forces` under each motion.
    pub fn resultant(&self, points: &[Vec3], forces: &[f64]) -> Motion {
        let of = |piece: &Piece| -> Vector6<f64> {
            piece
                .nodes
                .iter()
                .map(|&node| piece.at(&points[node as usize]).tr_mul(&forces.at(node)))
                .sum()
        };
        let mut work =
            Motion::from_vec(self.pieces.iter().flat_map(|piece| of(piece).data.0[0]).collect());
        self.followers
            .iter()
            .for_each(|(&node, lever)| lever.add_work(&forces.at(node), &mut work));
        work
    }

    /// Adds a `motion` to the unknowns.
    pub fn displace(&self, points: &[Vec3], motion: &Motion, unknowns: &mut [f64]) {
        for (piece, own) in self.parts(motion) {
            piece
                .nodes
                .iter()
                .for_each(|&node| unknowns.add_at(node, piece.at(&points[node as usize]) * own));
        }
        self.followers.iter().for_each(|(&node, lever)| unknowns.add_at(node, lever.times(motion)));
    }

    /// Takes out of `field` its best fit by `motions`.
    pub fn remove(&self, points: &[Vec3], motions: &Modes, field: &mut [f64]) {
        if let Some(motion) = self.fit(points, motions, field) {
            self.displace(points, &-motion, field);
        }
    }

    /// The one among `motions` that fits `field` best.
    pub fn fit(&self, points: &[Vec3], motions: &Modes, field: &[f64]) -> Option<Motion> {
        if motions.ncols() == 0 {
            return None;
        }
        let levers =
            Vec::from_iter(self.followers.keys().filter_map(|&node| self.lever(points, node)));
        let mut inertia = self.energy(levers.iter().map(|lever| (lever, Mat3::identity())));
        for (index, piece) in self.pieces.iter().enumerate() {
            let plain = piece.nodes.iter().filter(|node| !self.followers.contains_key(node));
            let mut block = inertia.fixed_view_mut::<6, 6>(6 * index, 6 * index);
            block += plain
                .map(|&node| piece.at(&points[node as usize]))
                .map(|modes| modes.tr_mul(&modes))
                .sum::<Matrix6<f64>>();
        }
        let inertia = motions.tr_mul(&(inertia * motions));
        Some(motions * inertia.lu().solve(&motions.tr_mul(&self.resultant(points, field)))?)
    }

    /// Each piece with its own part of a `motion`.
    pub fn parts<'a>(&'a self, motion: &Motion) -> impl Iterator<Item = (&'a Piece, Vector6<f64>)> {
        self.pieces
            .iter()
            .enumerate()
            .map(|(index, piece)| (piece, motion.fixed_rows::<6>(6 * index).into()))
    }

    /// In words: the body that a `motion` moves most, and how.
    pub fn describe(&self, motion: &Motion) -> [String; 2] {
        let parts = self.parts(motion).max_by(|a, b| a.1.norm().total_cmp(&b.1.norm()));
        let (piece, own) = parts.expect("a space has a piece");
        [piece.describe_body(), piece.describe(&own)]
    }

    /// In words: each body that some of `motions` move, and how.
    pub fn describe_all(&self, motions: &Modes) -> Vec<[String; 2]> {
        let describe = |(index, piece): (usize, &Piece)| {
            let own = motions.fixed_rows::<6>(6 * index);
            let eigen = (own * own.transpose()).symmetric_eigen();
            let kept = eigen.eigenvalues.map(|share| f64::from(share > 1e-6));
            let projector =
                eigen.eigenvectors * Matrix6::from_diagonal(&kept) * eigen.eigenvectors.transpose();
            (kept.sum() > 0.0).then(|| [piece.describe_body(), piece.describe_all(&projector)])
        };
        self.pieces.iter().enumerate().filter_map(describe).collect()
    }
}

fn members(pieces: &[Piece]) -> Vec<(u32, u32)> {
    let mut members = Vec::from_iter(
        (0..)
            .zip(pieces)
            .flat_map(|(index, piece)| piece.nodes.iter().map(move |&node| (node, index))),
    );
    members.sort_unstable();
    members
}

fn owner(members: &[(u32, u32)], node: u32) -> Option<usize> {
    members
        .binary_search_by_key(&node, |member| member.0)
        .ok()
        .map(|place| members[place].1 as usize)
}
