//! Ways to take Newton steps. All have the same solutions, and each fails on different cases.
//!
//! Coulomb's law is not monotone, and no one globalisation is known to work for strong friction.
//! So when a tactic stalls, the next one starts over. The first settles almost every case.

#[derive(Debug, Clone, Copy)]
pub struct Tactic {
    /// A factor on the stiffness that weighs gaps and slips against forces.
    pub stiffness: f64,
    /// Whether a node whose slip has turned round is made to stick. Newton's steps are apt to jump
    /// over the sticking state and back again.
    pub catches_reversals: bool,
    /// Times the relative residual, the share of a slipping node's spring that also acts along the
    /// slip. That shortens the steps of a body which is nearly sliding.
    pub damping: f64,
    /// The loosest tolerance of a step's linear solve.
    pub forcing: f64,
    /// Steps without progress before the next tactic takes over.
    pub patience: usize,
    /// The stiffness with which each site resists a step, while a floating body settles.
    pub drag: f64,
}

const PLAIN: Tactic = Tactic {
    stiffness: 1.0,
    catches_reversals: true,
    damping: 0.0,
    forcing: 0.1,
    patience: 8,
    drag: 0.0,
};

pub const TACTICS: [Tactic; 5] = [
    PLAIN,
    Tactic { damping: 10.0, forcing: 1e-3, patience: 15, ..PLAIN },
    Tactic { stiffness: 0.2, catches_reversals: false, forcing: 1e-3, patience: 15, ..PLAIN },
    Tactic { stiffness: 5.0, damping: 1.0, forcing: 1e-4, patience: 20, ..PLAIN },
    Tactic {
        stiffness: 0.05,
        catches_reversals: false,
        damping: 100.0,
        forcing: 1e-4,
        patience: usize::MAX,
        ..PLAIN
    },
];
