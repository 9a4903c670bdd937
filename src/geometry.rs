//! Points, directions and linear maps of space.

pub type Vec3 = nalgebra::Vector3<f64>;
pub type Mat3 = nalgebra::Matrix3<f64>;

/// The lowest and the highest corner of the box around `points`.
pub fn bounds<'a>(points: impl IntoIterator<Item = &'a Vec3>) -> (Vec3, Vec3) {
    let empty = (Vec3::repeat(f64::INFINITY), Vec3::repeat(f64::NEG_INFINITY));
    points.into_iter().fold(empty, |(low, high), p| (low.inf(p), high.sup(p)))
}

/// Projects on the coordinate axes whose bits in `held` are clear.
pub fn free_axes(held: u8) -> Mat3 {
    Mat3::from_diagonal(&Vec3::from_fn(|axis, _| f64::from(!held >> axis & 1)))
}
