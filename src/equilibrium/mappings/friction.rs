//! The law of contact with Coulomb friction at one node.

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
    let trial = slip.map(|slip| -stiffness * slip);
    let (length, limit) = (trial[0].hypot(trial[1]), friction * normal);
    if length <= limit && limit > 0.0 {
        return (Regime::Stick, [trial[0], trial[1], normal]);
    }
    // Without friction a node slides freely even while it is at rest.
    let (direction, spring) = if length > 0.0 {
        (trial.map(|component| component / length), stiffness * limit / (length - limit))
    } else {
        ([1.0, 0.0], 0.0)
    };
    (Regime::Slip { direction, spring }, [limit * direction[0], limit * direction[1], normal])
}
