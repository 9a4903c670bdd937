//! The rigid motions that supports leave free.

use nalgebra::{DMatrix, Matrix3x6, Matrix6, Matrix6xX, Vector6};

use super::Body;
use crate::geometry::{Mat3, Vec3, bounds, rigid_modes};

use crate::mesh::{Bodies, Mesh, connected};

/// Orthonormal columns, each a translation and then a rotation times the piece's radius.
pub type RigidModes = Matrix6xX<f64>;

/// The share of some springs' stiffness that rounding leaves to a motion which they do not resist.
pub(super) const ROUNDING: f64 = 1e-13;

/// Cells that hold together, also by ties.
pub struct Piece {
    pub nodes: Vec<u32>,
    /// The motions that no support resists.
    pub unsupported: RigidModes,
    /// In radians, how far they may be off, where supports follow a curved surface.
    pub uncertainty: f64,
    centre: Vec3,
    pub radius: f64,
    /// What to call it.
    name: String,
}

impl Piece {
    /// The pieces that supports alone do not hold, with the nodes at `points`. `ties` are lists of nodes
    /// that move as one.
    pub fn floating(body: &Body, mesh: &Mesh, points: &[Vec3], ties: &[Vec<u32>]) -> Vec<Self> {
        let mut pieces = Vec::from_iter(Self::all(body, points, ties));
        let is_alone = pieces.len() == 1;
        pieces.iter_mut().for_each(|piece| piece.support(body, points));
        pieces.retain(|piece| piece.unsupported.ncols() > 0);
        if !is_alone && !pieces.is_empty() {
            let bodies = Bodies::of(mesh);
            let mut owners = vec![0; points.len()];
            body.rank
                .iter()
                .zip(&bodies.of_node)
                .for_each(|(&rank, &own)| owners[rank as usize] = own);
            for piece in &mut pieces {
                let name = bodies.names[owners[piece.nodes[0] as usize] as usize];
                piece.name.extend(name.map(|name| format!(" {}", crate::text::quote(name))));
            }
        }
        pieces
    }

    pub(super) fn all(
        body: &Body,
        points: &[Vec3],
        ties: &[Vec<u32>],
    ) -> impl Iterator<Item = Self> {
        connected(points.len(), body.elements.cells().chain(ties.iter().map(Vec::as_slice)))
            .into_iter()
            .map(|nodes| Self::new(nodes, points))
    }

    fn new(nodes: Vec<u32>, points: &[Vec3]) -> Self {
        let own = || nodes.iter().map(|&node| points[node as usize]);
        let (low, high) = bounds(nodes.iter().map(|&node| &points[node as usize]));
        let centre = 0.5 * (low + high);
        let radius = own().map(|point| (point - centre).norm()).fold(0.0, f64::max);
        Self {
            nodes,
            unsupported: RigidModes::identity(6),
            uncertainty: 0.0,
            centre,
            radius,
            name: "the body".into(),
        }
    }

    /// Finds the motions that the supports leave, with the nodes at `points`.
    pub fn support(&mut self, body: &Body, points: &[Vec3]) {
        let dirichlet =
            body.constraints.nodes().filter(|node| self.nodes.binary_search(node).is_ok());
        let spring = |node: u32| {
            (points[node as usize], Mat3::identity() - body.constraints.ungrounded(node))
        };
        self.uncertainty = body.constraints.uncertainty(&self.nodes);
        self.unsupported = self.unresisted(&RigidModes::identity(6), dirichlet.map(spring));
    }

    /// The translations that no support resists.
    pub fn translations(&self) -> RigidModes {
        if self.unsupported.ncols() == 0 {
            return self.unsupported.clone();
        }
        let turns = self.unsupported.rows(3, 3);
        let eigen = turns.tr_mul(&turns).symmetric_eigen();
        let pure = Vec::from_iter((0..turns.ncols()).filter(|&k| eigen.eigenvalues[k] < 1e-12));
        &self.unsupported * eigen.eigenvectors.select_columns(&pure)
    }

    /// The displacement of a point under each of the six motions.
    pub fn at(&self, point: &Vec3) -> Matrix3x6<f64> {
        rigid_modes(&((point - self.centre) / self.radius))
    }

    /// Those among `motions` that do no work against springs of a stiffness up to about one.
    pub fn unresisted(
        &self,
        motions: &RigidModes,
        springs: impl Iterator<Item = (Vec3, Mat3)>,
    ) -> RigidModes {
        if motions.ncols() == 0 {
            return motions.clone();
        }
        let energy: Matrix6<f64> = springs
            .map(|(point, spring)| self.at(&point).tr_mul(&(spring * self.at(&point))))
            .sum();
        motions * null_space(motions.tr_mul(&(energy * motions)), ROUNDING * energy.trace())
    }

    /// Three of the nodes that are `wanted`, far apart and not in line, which together fix any rigid motion.
    pub fn anchors(&self, points: &[Vec3], wanted: impl Fn(u32) -> bool) -> [u32; 3] {
        let farthest = |distance: &dyn Fn(Vec3) -> f64| {
            let measure = |node: u32| distance(points[node as usize]);
            self.nodes
                .iter()
                .copied()
                .max_by(|&a, &b| wanted(a).cmp(&wanted(b)).then(measure(a).total_cmp(&measure(b))))
                .expect("a piece has nodes")
        };
        let first = farthest(&|point| (point - self.centre).norm());
        let origin = points[first as usize];
        let second = farthest(&|point| (point - origin).norm());
        [
            first,
            second,
            farthest(&|point| (point - origin).cross(&(points[second as usize] - origin)).norm()),
        ]
    }

    /// A motion in words.
    pub fn describe(&self, motion: &Vector6<f64>) -> String {
        let [shift, turn]: [Vec3; 2] = [0, 3].map(|first| motion.fixed_rows::<3>(first).into());
        let mut parts = Vec::new();
        if shift.norm() > 0.3 * motion.norm() {
            parts.push(format!("translation along {}", direction_name(shift)));
        }
        if turn.norm() > 1e-3 * motion.norm() {
            parts.push(format!("rotation about {}", direction_name(turn)));
        }
        parts.join(" with ")
    }

    /// The motions that a `projector` keeps, in words: its translations, and then the axes that it can turn about.
    pub fn describe_all(&self, projector: &Matrix6<f64>) -> String {
        let span = |first: usize, least: f64| -> Mat3 {
            let eigen = projector.fixed_view::<3, 3>(first, first).symmetric_eigen();
            let kept = eigen.eigenvalues.map(|share| f64::from(share > least));
            eigen.eigenvectors * Mat3::from_diagonal(&kept) * eigen.eigenvectors.transpose()
        };
        let mut names = Vec::new();
        for (words, mut span) in
            [("translation along", span(0, 1.0 - 1e-6)), ("rotation about", span(3, 1e-6))]
        {
            // The basis that is nearest to the coordinate axes.
            for axis in 0..3 {
                if span[(axis, axis)] > 0.1 {
                    let direction = span.column(axis).normalize();
                    span -= direction * direction.transpose();
                    names.push(format!("{words} {}", direction_name(direction).replace('+', "")));
                }
            }
        }
        names.join(", ")
    }

    /// Its name and its middle, to a thousandth of its size.
    pub fn describe_body(&self) -> String {
        format!("{} around {}", self.name, crate::text::rounded(&self.centre, 10.0 * self.radius))
    }
}

/// The eigenvectors of an `energy` of springs up to about one, whose eigenvalues are within `slack` of zero.
pub(super) fn null_space(energy: DMatrix<f64>, slack: f64) -> DMatrix<f64> {
    let eigen = energy.symmetric_eigen();
    let free = Vec::from_iter(
        (0..eigen.eigenvalues.len()).filter(|&k| eigen.eigenvalues[k] < 1e-11 + slack),
    );
    eigen.eigenvectors.select_columns(&free)
}

fn direction_name(direction: Vec3) -> String {
    let unit = direction.normalize();
    let axis = unit.iamax();
    if unit[axis].abs() > 1.0 - 1e-5 {
        format!("{}{}", if unit[axis] > 0.0 { '+' } else { '-' }, ["x", "y", "z"][axis])
    } else {
        let [x, y, z] = [0, 1, 2].map(|axis| (1000.0 * unit[axis]).round() / 1000.0 + 0.0);
        format!("({x}, {y}, {z})")
    }
}
