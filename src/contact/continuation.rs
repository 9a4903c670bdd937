//! The globalization: continuation in the compliance of a layer between the body and its obstacles.
//!
//! An exact Newton step moves the edge of a contact by about a cell, since it sees only the nodes
//! next to it. On a soft layer it moves by the length over which the body bends into that layer,
//! and friction's coupling is weak. So the layer is soft while the iterate is far off, stiffens as
//! Newton's method solves the softened problem, and is gone for the last steps. This is path
//! following for Moreau and Yosida's regularization, as in Hintermüller and Kunisch.

/// The first layer leaves this share of a penetration.
const FIRST: f64 = 0.05;
/// One that is stiffer than the cells beneath it does nothing for them.
const LEAST: f64 = 1.0;
/// The most that the compliance changes in one step, either way.
const STRIDE: f64 = 100.0;
/// It falls by this factor times the residual of the softened problem.
const FALL: f64 = 0.3;
/// A residual that falls by this factor is progress. The layer stiffens once the residual is below
/// it, and each stall lowers that mark by it again, so that the next pass keeps closer to the path.
const GAIN: f64 = 0.7;
/// Steps without progress that are a stall. So many more are waited for once the residual is below a
/// half, and after each stall but the first, so that no pass repeats the last.
const PATIENCE: usize = 3;
/// The length of steps on a layer, after a stall.
const CAUTIOUS: f64 = 0.7;
/// Below this residual, a lack of progress comes from rounding.
const ROUNDING: f64 = 1e-7;

#[derive(Debug, Default)]
pub struct Continuation {
    /// Over that of each node's own cells. At zero, contact is exact.
    pub compliance: f64,
    pub stalls: i32,
    /// All steps without progress.
    idle: i32,
    /// The lowest residual at this compliance, and the steps since.
    best: Option<(f64, usize)>,
}

impl Continuation {
    /// Before the first step, where the start has this `penetration`. It is the force that would
    /// undo it, over the forces that act.
    pub fn start(&mut self, penetration: f64) {
        self.set(FIRST * penetration);
    }

    /// After a step, which left this relative `residual` of the softened problem.
    pub fn advance(&mut self, residual: f64, penetration: f64) {
        let (best, since) = match self.best {
            Some((best, since)) if residual >= GAIN * best && residual > ROUNDING => {
                (best, since + 1)
            }
            _ => (residual, 0),
        };
        self.best = Some((best, since));
        self.idle += i32::from(since > 0);

        let waits = self.stalls.max(1) as usize + usize::from(residual <= 0.5);
        if since >= PATIENCE * waits {
            self.stalls += 1;
            self.set(STRIDE * self.compliance.max(LEAST));
        } else if self.compliance == 0.0 && self.stalls == 0 {
            self.start(penetration);
        } else if residual < GAIN.powi(self.stalls + 1) {
            self.set(self.compliance * (FALL * residual).max(STRIDE.recip()));
        }
    }

    /// Takes the layer away, as where it relaxes a press fit until that slips.
    pub fn end(&mut self) {
        self.set(0.0);
    }

    fn set(&mut self, compliance: f64) {
        let compliance = if compliance >= LEAST { compliance } else { 0.0 };
        if std::mem::replace(&mut self.compliance, compliance) != compliance {
            self.best = None;
        }
    }

    /// The share of the next step that is taken. No line search judges a step on a layer, and
    /// whole ones may be what has cycled.
    pub fn step_length(&self) -> f64 {
        if self.stalls > 0 && self.compliance > 0.0 { CAUTIOUS } else { 1.0 }
    }

    /// The loosest tolerance of a step's linear solve. Loose ones may be why steps brought nothing.
    pub fn forcing(&self) -> f64 {
        0.1 * 0.2f64.powi((self.idle - 1).clamp(0, 4))
    }
}
