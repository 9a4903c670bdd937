//! The files that a run leaves behind.

pub mod calculix;
pub mod comparison;
mod fields;
mod folder;
mod history;
mod optimization;
mod page;
pub mod resultants;
mod steps;
mod summary;
mod tables;
pub mod text;
mod vtu;

pub use fields::{Fields, Results, Run};
pub use folder::Folder;
pub use history::{Call, Step};
pub use optimization::{DesignSummary, LevelSummary, LimitSummary, Optimization, StartSummary};
pub use resultants::{BoltSummary, ContactSummary, PairSummary, SupportSummary};
pub use steps::{CycleSummary, StepSummary, WorstSteps};
pub use summary::{
    CaseSummary, Certificate, FORMAT, Figures, NodeCounts, Stop, Summary, WorstCases,
};

use std::io::{self, Write};
use std::sync::Arc;

use rayon::prelude::*;

use self::folder::Sink;
use crate::Result;
use crate::analysis::{ContactState, Solution};
use crate::cad::{Skin, write_step};
use crate::deck::Job;
use crate::elasticity::Hull;
use crate::mesh::{self, Mesh};
use crate::model::Units;
use crate::shape::{Analysis, Discretization};

const CONTACT_CASES: &str = "contact-cases.csv";
const OF_HISTORY: [&str; 3] = ["contact-steps.csv", "increments.csv", "result.pvd"];

/// A design with its fields.
#[derive(Clone)]
pub struct Solved {
    pub model: Arc<Discretization>,
    pub level: Option<u32>,
    pub unknowns: usize,
    pub controls: Vec<f64>,
    pub analysis: Analysis,
}

impl Solved {
    pub fn worst(&self) -> &Solution {
        &self.analysis.cases[self.analysis.worst]
    }

    pub fn volume(&self) -> f64 {
        let mesh = &self.model.part.mesh;
        Hull::of(mesh, |node| node).volume(&mesh.coefficients(&self.analysis.points))
    }

    pub fn has_history(&self) -> bool {
        !self.analysis.records.is_empty()
    }

    /// The most steps that any load case has done.
    fn steps(&self) -> usize {
        self.analysis.records.iter().map(|record| record.steps.len()).max().unwrap_or(0)
    }

    pub fn design_rows(&self) -> Vec<Vec<f64>> {
        let columns = self.model.design.as_ref().map_or(1, |design| design.controls[1]);
        self.controls.chunks(columns).map(Vec::from).collect()
    }
}

/// Everything that the outputs are made from.
pub struct Outputs<'a> {
    pub title: &'a str,
    pub case_text: &'a str,
    /// That of a deck.
    pub job: Option<&'a Job>,
    pub units: Units,
    pub summary: &'a Summary,
    pub solved: &'a Solved,
    /// Where an optimization started, on its first mesh.
    pub start: Option<&'a Solved>,
    pub history: &'a [Call],
}

type Writer<'a> = &'a (dyn Fn(&mut Sink) -> io::Result<()> + Sync);

/// Writes every output before it replaces any, so that a full disk leaves the earlier set whole.
pub fn write(folder: &Folder, results: &Outputs) -> Result<()> {
    let Outputs { solved, summary, .. } = *results;
    let optimized = summary
        .optimization
        .as_ref()
        .map(|_| Mesh { points: solved.analysis.points.clone(), ..solved.model.part.mesh.clone() });
    let design = solved.model.design.as_ref().filter(|_| optimized.is_some());
    let skin = design.map(|design| Skin::of(design, &solved.controls, &solved.analysis.points));
    let several = solved.analysis.cases.len() > 1;
    let moved = |write: fn(&Mesh, &mut Sink) -> io::Result<()>, out: &mut Sink| {
        optimized.iter().try_for_each(|mesh| write(mesh, out))
    };
    let (shape, history) = (optimized.is_some(), solved.has_history());
    // The summary is last, since scripts take it as the sign that the rest is there.
    let files: [(&str, bool, Writer); 14] = [
        ("result.vtu", true, &|out| vtu::write(out, solved, None)),
        (OF_HISTORY[0], history, &|out| tables::write_contact_steps(out, solved)),
        (OF_HISTORY[1], history, &|out| tables::write_increments(out, solved)),
        (OF_HISTORY[2], history, &|out| vtu::write_series(out, solved.steps())),
        ("optimized.stl", shape, &|out| moved(mesh::write_stl, out)),
        ("contact.csv", true, &|out| tables::write_contact(out, solved)),
        (CONTACT_CASES, several, &|out| tables::write_contact_cases(out, solved)),
        ("design.csv", shape, &|out| tables::write_design(out, &solved.design_rows())),
        ("offsets.csv", shape, &|out| {
            skin.iter().try_for_each(|skin| tables::write_offsets(out, &skin.offsets))
        }),
        ("optimized.step", shape, &|out| {
            skin.iter()
                .try_for_each(|skin| write_step(out, &skin.pieces, results.units.length.as_deref()))
        }),
        ("history.csv", shape, &|out| tables::write_history(out, results.history)),
        ("report.html", true, &|out| page::write(out, results)),
        ("optimized.msh", shape, &|out| moved(mesh::write_msh, out)),
        ("summary.json", true, &|out| writeln!(out, "{}", summary.to_json())),
    ];
    let wanted = files.par_iter().filter(|(_, wanted, _)| *wanted);
    let step = |step: usize| {
        folder.stage(&vtu::step_file(step), |out| vtu::write(out, solved, Some(step)))
    };
    let mut staged = Vec::from_iter((0..solved.steps()).map(step));
    let (of_deck, own) = rayon::join(
        || results.job.map(|job| calculix::stage(&folder.file(""), job, solved)),
        || wanted.map(|(name, _, write)| folder.stage(name, write)).collect::<Vec<_>>(),
    );
    staged.extend(of_deck.into_iter().flatten().chain(own));
    let staged = staged.into_iter().collect::<Result<Vec<_>>>()?;
    if !several {
        folder.remove(CONTACT_CASES)?;
    }
    OF_HISTORY.iter().filter(|_| !history).try_for_each(|name| folder.remove(name))?;
    let stale =
        (solved.steps()..).map(vtu::step_file).take_while(|name| folder.file(name).exists());
    Vec::from_iter(stale).iter().try_for_each(|name| folder.remove(name))?;
    staged.into_iter().try_for_each(|file| file.commit())
}

/// A contact quantity at every node of the mesh.
fn at_nodes<T: Clone>(
    solution: &Solution,
    elsewhere: T,
    value: impl Fn(&ContactState) -> T,
) -> Vec<T> {
    let mut values = vec![elsewhere; solution.displacement.len()];
    for contact in &solution.contact {
        values[contact.node as usize] = value(contact);
    }
    values
}

/// The contact pressure at every node of the mesh, on both sides of each interface.
fn pressures(solution: &Solution) -> Vec<f64> {
    let mut values = at_nodes(solution, 0.0, |node| node.pressure);
    for &(node, pressure) in &solution.opposite {
        values[node as usize] = values[node as usize].max(pressure);
    }
    values
}
