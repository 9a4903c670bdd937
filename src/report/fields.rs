//! A run's results in memory.

use std::fmt;
use std::path::Path;
use std::sync::Arc;

use super::{Call, Folder, Outputs, Solved, Summary, page};
use crate::Result;
use crate::analysis::{ContactState, Solution};
use crate::deck::Job;
use crate::geometry::Vec3;
use crate::mesh::CellKind;
use crate::mesh::read::Listing;
use crate::model::Units;

/// All that a run has found, from which its outputs are made.
pub struct Run {
    pub title: String,
    pub case_text: String,
    pub job: Option<Job>,
    pub units: Units,
    pub listing: Arc<Listing>,
    pub summary: Summary,
    pub solved: Solved,
    pub start: Option<Solved>,
    pub history: Vec<Call>,
}

impl Run {
    pub fn outputs(&self) -> Outputs<'_> {
        let Self { title, case_text, units, summary, solved, start, history, .. } = self;
        let (units, start) = (units.clone(), start.as_ref());
        Outputs { title, case_text, job: self.job.as_ref(), units, summary, solved, start, history }
    }
}

impl fmt::Debug for Run {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Run").finish_non_exhaustive()
    }
}

/// What a run found, with its fields. Lists by node are in the order of the nodes' numbers.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Results {
    /// The verdict and the figures.
    pub summary: Summary,
    /// Each node's number in the mesh.
    pub nodes: Vec<u64>,
    /// Each node's unloaded position, with the design applied.
    pub points: Vec<[f64; 3]>,
    /// For each load case; there is at least one.
    pub cases: Vec<Fields>,
    /// The index of the load case with the highest objective.
    pub worst: usize,
    /// The model's objective, in that load case.
    pub objective: f64,
    /// The controls, by rows; none without a design.
    pub design: Vec<Vec<f64>>,
    /// For each node, how many come before it in the mesh's files, unused ones too. Those of finer levels are last.
    pub places: Vec<u32>,
    /// The number and the position of the files' nodes that no cell has, in their order there.
    pub unused: Vec<(u64, [f64; 3])>,
    run: Arc<Run>,
}

/// The state of the part under one load case.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Fields {
    /// The load case's name.
    pub name: String,
    /// By node.
    pub displacement: Vec<[f64; 3]>,
    /// By node: xx, yy, zz, xy, yz, xz.
    pub stress: Vec<[f64; 6]>,
    /// By node.
    pub von_mises: Vec<f64>,
    /// By node: the contact pressure, on both sides of each interface.
    pub pressure: Vec<f64>,
    /// The nodes that may touch an obstacle.
    pub contact: Vec<ContactState>,
    /// In a history, the same at the end of each step, under the step's name.
    pub steps: Vec<Fields>,
}

impl Results {
    pub(crate) fn new(run: Run) -> Self {
        let Run { summary, solved, listing, .. } = &run;
        let arrays = |vectors: &[Vec3]| vectors.iter().map(|&vector| vector.into()).collect();
        let fields = |case: &Solution| Fields {
            name: case.name.clone(),
            displacement: arrays(&case.displacement),
            stress: case.stress.clone(),
            von_mises: case.von_mises.clone(),
            pressure: super::pressures(case),
            contact: case.contact.clone(),
            steps: Vec::new(),
        };
        let of_case = |(index, case): (usize, &Solution)| {
            let steps =
                solved.analysis.records.get(index).into_iter().flat_map(|record| &record.steps);
            Fields {
                steps: steps
                    .map(|end| Fields { name: end.name.clone(), ..fields(&end.solution) })
                    .collect(),
                ..fields(case)
            }
        };
        Self {
            summary: summary.clone(),
            nodes: solved.model.part.mesh.node_ids.clone(),
            points: arrays(&solved.analysis.points),
            cases: solved.analysis.cases.iter().enumerate().map(of_case).collect(),
            worst: solved.analysis.worst,
            objective: solved.analysis.objective,
            design: solved.design_rows(),
            places: listing.places(solved.analysis.points.len()).collect(),
            unused: listing.unused.iter().map(|&(number, point)| (number, point.into())).collect(),
            run: Arc::new(run),
        }
    }

    /// Each cell's kind, and its nodes' indices in Gmsh's order.
    pub fn cells(&self) -> impl Iterator<Item = (CellKind, &[u32])> {
        self.run.solved.model.part.mesh.cells.iter()
    }

    /// The text of `report.html`.
    pub fn report(&self) -> String {
        let mut page = Vec::new();
        page::write(&mut page, &self.run.outputs()).expect("memory takes any text");
        String::from_utf8_lossy(&page).into_owned()
    }

    /// Writes the files that [`Options::out`](crate::Options::out) would have got.
    ///
    /// # Errors
    ///
    /// A failure of the disk, or a folder that another run uses.
    pub fn write(&self, folder: impl AsRef<Path>) -> Result<()> {
        super::write(&Folder::open(folder.as_ref())?, &self.run.outputs())
    }
}
