//! The figures of a run: what `summary.json` holds.

use serde::{Deserialize, Serialize};

use crate::contact::{self, Solution, Status};

/// The version of `summary.json`. Fields may be added without changing it.
pub const FORMAT: u32 = 1;

/// What a run found. It serializes as `summary.json`.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Summary {
    /// The version of this layout.
    pub format: u32,
    /// True only if every load case passed its certificate and no iteration was cut short.
    pub converged: bool,
    /// Why the run ended.
    pub stop: Stop,
    /// The same, in words.
    pub stop_reason: String,
    /// `"cpu"` or `"gpu"`: where the reported design was solved.
    pub backend: String,
    /// The GPU's name.
    pub adapter: Option<String>,
    /// The block's level, if the mesh has one.
    pub level: Option<u32>,
    /// Free displacement components.
    pub unknowns: usize,
    /// The figures of the worst load case.
    #[serde(flatten)]
    pub worst: Figures,
    /// From the start of the run to the solution, without the writing of outputs.
    pub seconds: f64,
    /// Every load case, if there are several.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub cases: Vec<CaseSummary>,
    /// What `optimize` adds.
    #[serde(flatten)]
    pub optimization: Option<Optimization>,
    /// What the user should know before trusting the figures.
    pub warnings: Vec<String>,
}

impl Summary {
    /// The text of `summary.json`.
    pub fn to_json(&self) -> String {
        serde_json::to_string_pretty(self).expect("a summary has only names as keys")
    }
}

/// Why a run ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Stop {
    /// Every tolerance was met.
    Converged,
    /// The contact solve missed its tolerance or its certificate.
    SolveFailed,
    /// The optimizer used all the oracle calls that it was allowed.
    CallLimit,
    /// The optimizer could not go on, and could not show that the design is optimal.
    Stalled,
    /// The user asked the run to stop.
    Interrupted,
}

impl Stop {
    pub(crate) fn verdict(self) -> &'static str {
        match self {
            Self::Converged => "Converged",
            Self::Interrupted => "Interrupted",
            Self::SolveFailed | Self::CallLimit | Self::Stalled => "Not converged",
        }
    }
}

/// The state of the part under one load case.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Figures {
    /// The highest nodal contact pressure; zero where nothing touches.
    pub peak_pressure: f64,
    /// The highest nodal von Mises stress.
    pub peak_von_mises: f64,
    /// The length of the largest displacement.
    pub max_displacement: f64,
    /// The sum of the obstacles' forces on the body.
    pub contact_force: [f64; 3],
    /// How many contact nodes are in each state.
    pub nodes: NodeCounts,
    /// Newton steps of the solve that gave these figures.
    pub newton_iterations: usize,
    /// Its CG iterations, each with one V-cycle.
    pub cg_iterations: usize,
    /// The out-of-balance force that it left, relative to the forces that act.
    pub residual: f64,
    /// The check of the answer.
    pub certificate: Certificate,
}

impl Figures {
    pub(crate) fn of(solution: &Solution) -> Self {
        let count = |status| solution.contact.iter().filter(|node| node.status == status).count();
        Self {
            peak_pressure: peak(solution.contact.iter().map(|node| node.pressure)),
            peak_von_mises: peak(solution.von_mises.iter().copied()),
            max_displacement: peak(solution.displacement.iter().map(|u| u.norm())),
            contact_force: solution.contact_force.into(),
            nodes: [Status::Open, Status::Slip, Status::Stick].map(count).into(),
            newton_iterations: solution.newton_iterations,
            cg_iterations: solution.cg_iterations,
            residual: solution.residual,
            certificate: Certificate::of(&solution.certificate),
        }
    }
}

/// The largest of values that are not negative. A NaN among them is not hidden.
fn peak(values: impl Iterator<Item = f64>) -> f64 {
    values.fold(0.0, |peak, value| if value > peak || value.is_nan() { value } else { peak })
}

/// How many contact nodes are in each state.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct NodeCounts {
    /// Clear of the obstacle.
    pub open: usize,
    /// Touching and sliding.
    pub slip: usize,
    /// Touching and held by friction.
    pub stick: usize,
}

impl From<[usize; 3]> for NodeCounts {
    fn from([open, slip, stick]: [usize; 3]) -> Self {
        Self { open, slip, stick }
    }
}

/// How far an answer breaks each law, found in f64 and apart from the solver. Each figure is
/// relative to the largest force or displacement of its kind.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Certificate {
    /// Whether every figure is within its tolerance.
    pub passed: bool,
    /// Force that is out of balance.
    pub force_balance: f64,
    /// Depth inside an obstacle.
    pub penetration: f64,
    /// Force outside the friction cone.
    pub friction_cone: f64,
    /// Pressure across an open gap.
    pub complementarity: f64,
    /// Friction that does not oppose the slip with its full strength.
    pub slip_direction: f64,
}

impl Certificate {
    fn of(found: &contact::Certificate) -> Self {
        Self {
            passed: found.passed,
            force_balance: found.force_balance,
            penetration: found.penetration.abs(),
            friction_cone: found.friction_cone,
            complementarity: found.complementarity,
            slip_direction: found.slip_direction,
        }
    }
}

/// One of several load cases.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct CaseSummary {
    /// As in the case file.
    pub name: String,
    /// Whether its solve met the tolerance and passed the certificate.
    pub converged: bool,
    /// Its state.
    #[serde(flatten)]
    pub figures: Figures,
}

/// The outcome of a shape optimization.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Optimization {
    /// The objective at `design`.
    pub objective: f64,
    /// The best controls found, by rows.
    pub design: Vec<Vec<f64>>,
    /// The work on each mesh, from the coarsest.
    pub levels: Vec<LevelSummary>,
}

/// The optimization on one mesh.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct LevelSummary {
    /// The block's level, if the mesh has one.
    pub level: Option<u32>,
    /// Free displacement components.
    pub unknowns: usize,
    /// At the design that the level started from.
    pub initial_peak_pressure: f64,
    /// At the level's best design.
    pub peak_pressure: f64,
    /// At the design that the level started from.
    pub initial_objective: f64,
    /// At the level's best design.
    pub objective: f64,
    /// Serious steps: those that moved the design.
    pub iterations: usize,
    /// Designs that were solved, or tried.
    pub oracle_calls: usize,
    /// Time spent on the level.
    pub seconds: f64,
    /// Why the level ended; `None` while it runs.
    pub stop: Option<Stop>,
}
