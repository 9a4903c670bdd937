//! How much memory a case will take, and whether the machine has it.

use crate::backend::installed_memory;
use crate::mesh::{Block, CellKind, MAX_NODES, Mesh};
use crate::shape::Discretization;
use crate::text::size;
use crate::{Error, Result};

/// Bytes for each node of `on` between parts, whose rows reach far into the other side.
const JUMP: u64 = 40_000;
/// Bytes for each node and step of a history, whose fields are kept.
const STEP: u64 = 160;

/// What a run is for. An optimization also holds wide vectors and the shape derivative.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    Solve,
    Optimize,
}

/// The peak memory of a run, in bytes.
fn estimate(nodes: f64, only_hex8: bool, purpose: Purpose) -> f64 {
    let solve = if only_hex8 { 1200.0 } else { 2000.0 };
    3.0 * nodes * if purpose == Purpose::Optimize { solve + 700.0 } else { solve }
}

fn is_only_hex8(mesh: &Mesh) -> bool {
    mesh.cells.iter().all(|(kind, _)| kind == CellKind::Hex8)
}

/// The peak memory of a solve, in bytes. Each set of load cases with its own supports or motions has a solver.
pub fn solve_memory(model: &Discretization) -> u64 {
    let mesh = &model.part.mesh;
    let jumps: usize = model.pairs().map(|pair| mesh.nodes_of(&pair.on).len()).sum();
    // The solver of a new pairing is built beside the last.
    let pairs_again = model.contacts.iter().any(|own| own.slides_far && own.rigid().is_none());
    let solvers = model.case_sets().len() + usize::from(pairs_again);
    let steps = model
        .history
        .as_ref()
        .map_or(0, |history| (history.steps.len() + 2) * model.part.load_cases.len());
    let solver = estimate(mesh.points.len() as f64, is_only_hex8(mesh), Purpose::Solve) as u64;
    solvers as u64 * (solver + JUMP * jumps as u64) + STEP * (steps * mesh.points.len()) as u64
}

pub fn admit_model(model: &Discretization, name: &str) -> Result<()> {
    admit(model.part.mesh.points.len() as f64, solve_memory(model) as f64, name)
}

/// Judges a `level` of a mesh by its counts alone, before any cell is split.
pub fn admit_mesh(mesh: &Mesh, level: u32, name: &str, purpose: Purpose) -> Result<()> {
    let nodes = mesh.nodes_at(level);
    admit(nodes, estimate(nodes, is_only_hex8(mesh), purpose), name)
}

/// Judges a block by its counts alone, before anything is allocated.
pub fn admit_block(block: &Block, name: &str, purpose: Purpose) -> Result<()> {
    let nodes = block.cells.iter().map(|&count| count as f64 + 1.0).product();
    admit(nodes, estimate(nodes, true, purpose), name)
}

fn admit(nodes: f64, needed: f64, name: &str) -> Result<()> {
    let obstacle = match installed_memory() {
        Some(memory) if needed > memory => format!("this machine has {}", size(memory)),
        _ if nodes > MAX_NODES as f64 => format!("the limit is {MAX_NODES} nodes"),
        _ => return Ok(()),
    };
    Err(Error::Resource(format!(
        "{name} is too large: {:.2e} unknowns need an estimated {} of memory, and {obstacle}",
        3.0 * nodes,
        size(needed)
    )))
}
