//! Where `*INSTANCE` and `*SYSTEM` put the nodes.

use nalgebra::{IsometryMatrix3, Rotation3, Unit};

use super::deck::Card;
use crate::Result;
use crate::geometry::Vec3;

pub type Placement = IsometryMatrix3<f64>;

/// The three values from `first` on; those that are left out are zero.
fn vector(values: &[f64], first: usize) -> Vec3 {
    Vec3::from_fn(|d, _| values.get(first + d).copied().unwrap_or(0.0))
}

/// A translation, and then a turn in degrees about the axis from one point to another.
pub fn of_instance(card: &Card) -> Result<Placement> {
    let mut placement = Placement::identity();
    for (index, line) in card.data.iter().enumerate() {
        let values = line.reals()?;
        match (index, values.len()) {
            (0, ..=3) => placement.translation = vector(&values, 0).into(),
            (0 | 1, 7) if values[6] == 0.0 => {}
            (0 | 1, 7) => {
                let (from, to) = (vector(&values, 0), vector(&values, 3));
                let axis = Unit::try_new(to - from, 0.0)
                    .ok_or_else(|| line.error("the two points of the axis are the same"))?;
                let turn = Rotation3::from_axis_angle(&axis, values[6].to_radians());
                placement.append_rotation_wrt_point_mut(&turn, &from.into());
            }
            _ => return Err(line.error("expected a translation (3 values), then a rotation (7)")),
        }
    }
    Ok(placement)
}

/// An origin; optionally a point on the x axis; and then optionally one in the xy plane.
pub fn of_system(card: &Card) -> Result<Placement> {
    let Some(line) = card.data.first() else { return Ok(Placement::identity()) };
    let values = line.reals()?;
    let origin = vector(&values, 0);
    let along = if values.len() > 3 { vector(&values, 3) - origin } else { Vec3::x() };
    let up = match card.data.get(1) {
        Some(second) => along.cross(&(vector(&second.reals()?, 0) - origin)),
        None => Vec3::z(),
    };
    let unit =
        |axis: Vec3| axis.try_normalize(0.0).ok_or_else(|| line.error("the points give no axes"));
    let (y, z) = (unit(up.cross(&along))?, unit(up)?);
    Ok(Placement::from_parts(origin.into(), Rotation3::from_basis_unchecked(&[y.cross(&z), y, z])))
}
