//! The law of contact with Coulomb friction at one node.

use nalgebra::Vector2;

use crate::equilibrium::cone;

/// Which part of the law holds.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Regime {
    Open,
    Stick,
    Slip {
        /// The unit vector along the friction force, which opposes the slip.
        direction: [f64; 2],
        /// The friction force over the length of the slip: the stiffness across `direction`.
        spring: f64,
    },
}

/// The force on a node that a spring of this `stiffness` pulls to `gap` and `slip`, and its regime.
/// The force lists two tangential components, then the normal one.
pub(super) fn project(
    gap: f64,
    slip: [f64; 2],
    friction: f64,
    stiffness: f64,
) -> (Regime, [f64; 3]) {
    let normal = -stiffness * gap;
    if normal <= 0.0 {
        return (Regime::Open, [0.0; 3]);
    }
    let limit = friction * normal;
    let (force, slide) = cone::project(Vector2::from(slip) * -stiffness, limit, stiffness);
    let regime = match slide {
        Some((direction, spring)) => Regime::Slip { direction: direction.into(), spring },
        None if limit > 0.0 => Regime::Stick,
        // Without friction a node slides freely even while it is at rest.
        None => Regime::Slip { direction: [1.0, 0.0], spring: 0.0 },
    };
    (regime, [force.x, force.y, normal])
}
