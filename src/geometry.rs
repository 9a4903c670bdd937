//! Points, directions and linear maps of space.

pub type Vec3 = nalgebra::Vector3<f64>;
pub type Mat3 = nalgebra::Matrix3<f64>;

/// The lowest and the highest corner of the box around `points`.
pub fn bounds<'a>(points: impl IntoIterator<Item = &'a Vec3>) -> (Vec3, Vec3) {
    let empty = (Vec3::repeat(f64::INFINITY), Vec3::repeat(f64::NEG_INFINITY));
    points.into_iter().fold(empty, |(low, high), p| (low.inf(p), high.sup(p)))
}

/// Projects on the coordinate axes whose bits in `held` are clear.
pub fn free_axes(dirichlet: u8) -> Mat3 {
    Mat3::from_diagonal(&Vec3::from_fn(|axis, _| f64::from(!dirichlet >> axis & 1)))
}

/// Faces meet in a sharp edge if the cosine between their normals is below this, at 40°.
pub const SHARP: f64 = 0.766;

/// The orthogonal `projector`, less the span of `directions`, which are independent within its
/// range.
pub fn without(projector: Mat3, directions: impl Iterator<Item = Vec3>) -> Mat3 {
    let rest = directions.fold(projector, |projector, direction| {
        let direction = projector * direction;
        projector - direction * direction.transpose() / direction.norm_squared()
    });
    if rest.trace() < 0.5 { Mat3::zeros() } else { rest }
}

/// The displacement at `offset` from a centre, under three translations and three rotations.
pub fn rigid_modes(offset: &Vec3) -> nalgebra::Matrix3x6<f64> {
    let mut modes = nalgebra::Matrix3x6::identity();
    modes.fixed_columns_mut::<3>(3).copy_from(&-offset.cross_matrix());
    modes
}

/// A sum of forces, with their moment about the origin.
#[derive(Debug, Clone, Copy, Default, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Wrench {
    pub force: Vec3,
    pub moment: Vec3,
}

impl Wrench {
    pub fn add(&mut self, at: &Vec3, force: &Vec3) {
        self.force += force;
        self.moment += at.cross(force);
    }
}

/// A vector of any length, made a unit vector. That of zero is not finite.
pub fn unit(vector: &Vec3) -> Vec3 {
    (vector / vector.amax()).normalize()
}

/// Projects on the span of the columns of `vectors`.
pub fn range(vectors: &nalgebra::Matrix3xX<f64>) -> Mat3 {
    let eigen = (vectors * vectors.transpose()).symmetric_eigen();
    let spanned = eigen.eigenvalues.map(|size| f64::from(size > 1e-12 * eigen.eigenvalues.max()));
    eigen.eigenvectors * Mat3::from_diagonal(&spanned) * eigen.eigenvectors.transpose()
}

/// The unit vector next to `normal` that is square to the range of the projector `tangents`. Where
/// that is no small change, as on an axis of rotation, it is `normal` itself.
pub fn squared(normal: &Vec3, tangents: &Mat3) -> Vec3 {
    (normal - tangents * normal).try_normalize(0.9).unwrap_or(*normal)
}

/// How something rigid gets from where it is drawn to where it is.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct RigidMotion {
    pub placement: nalgebra::Isometry3<f64>,
    /// The axis times the angle, which may be several turns.
    pub turn: Vec3,
    /// The [`Self::drift`] at the origin.
    shift: Vec3,
}

impl RigidMotion {
    /// A `turn` about a `point`, and then a `shift`.
    pub fn new(point: Vec3, turn: Vec3, shift: Vec3) -> Self {
        Self::between(point, turn, shift, [0.0, 1.0])
    }

    /// The place is that of the multiple `to` of such a motion, and the drift is that since `from`.
    pub fn between(point: Vec3, turn: Vec3, shift: Vec3, [from, to]: [f64; 2]) -> Self {
        let rotation = nalgebra::Isometry3::rotation_wrt_point(
            nalgebra::UnitQuaternion::from_scaled_axis(turn * to),
            point.into(),
        );
        Self {
            placement: nalgebra::Translation3::from(shift * to) * rotation,
            turn: turn * (to - from),
            shift: (shift - turn.cross(&(point + shift * to))) * (to - from),
        }
    }

    /// The `next` motion carries the axis of this one along.
    pub fn then(&self, next: &Self) -> Self {
        let (turn, carried) = (next.placement * self.turn, next.placement.translation.vector);
        Self {
            placement: next.placement * self.placement,
            turn: turn + next.turn,
            shift: next.placement * self.shift - turn.cross(&carried) + next.shift,
        }
    }

    /// How far its surface has run past a place. It is linear, so a part that follows it is not strained.
    pub fn drift(&self, at: &Vec3) -> Vec3 {
        self.shift + self.turn.cross(at)
    }
}

/// Local axes, which may differ from place to place.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Frame {
    /// They are the columns.
    Rectangular(Mat3),
    /// Away from the unit `axis`, round it and along it; and then turned by these columns.
    Cylindrical { point: Vec3, axis: Vec3, turn: Mat3 },
}

impl Default for Frame {
    fn default() -> Self {
        Self::Rectangular(Mat3::identity())
    }
}

impl Frame {
    pub fn axes(&self, at: &Vec3) -> Mat3 {
        match self {
            Self::Rectangular(axes) => *axes,
            Self::Cylindrical { point, axis, turn } => {
                // On the axis, any way leads away from it.
                let round = axis.cross(&(at - point)).try_normalize(1e-10 * (at - point).norm());
                let round =
                    round.unwrap_or_else(|| axis.cross(&Vec3::ith(axis.iamin(), 1.0)).normalize());
                Mat3::from_columns(&[round.cross(axis), round, *axis]) * turn
            }
        }
    }
}
