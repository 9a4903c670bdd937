//! The pieces of work that are timed.

use std::sync::Arc;

use serde::Serialize;

use crate::backend::{Backend, Block, Cpu, Device, Onto, Pattern, Width};
use crate::elasticity::{Body, Piece};
use crate::geometry::Vec3;
use crate::linear::{Side, Solution, Solver};
use crate::shape::{Cuts, Discretization, Study};
use crate::{Case, Error, Result};

/// The products in one run, so that waiting for a device is a small part of it.
pub const PRODUCTS: usize = 10;
const TOLERANCE: f64 = 1e-10;

/// What can be timed.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Work {
    /// The stiffness, from the positions of the nodes.
    Assembly,
    /// The stiffness times a vector.
    Product,
    /// The stiffness times sixteen vectors at once.
    WideProduct,
    /// A solve without contact, to 1e-10, with the multigrid hierarchy at hand.
    LinearSolve,
    /// The first design from the mesh on, set-up included.
    ContactSolve,
    /// A small design step: the warm contact solve, and all cuts.
    OracleCall,
}

pub trait Job {
    /// Does the work, and waits for its end.
    fn run(&mut self) -> Result<()>;
    /// Lists of numbers that the last run gave, for the back ends to be compared by.
    fn answer(&mut self) -> Result<Vec<Vec<f64>>>;
}

pub fn block() -> Result<Case> {
    Case::parse(include_str!("../../examples/block.toml"), "block.toml")
}

impl Work {
    pub(crate) const ALL: [Self; 6] = [
        Self::Assembly,
        Self::Product,
        Self::WideProduct,
        Self::LinearSolve,
        Self::ContactSolve,
        Self::OracleCall,
    ];

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Assembly => "assembly",
            Self::Product => "product",
            Self::WideProduct => "wide product",
            Self::LinearSolve => "linear solve",
            Self::ContactSolve => "contact solve",
            Self::OracleCall => "oracle call",
        }
    }

    /// How often one run does the work.
    pub(crate) fn count(self) -> usize {
        if matches!(self, Self::Product | Self::WideProduct) { PRODUCTS } else { 1 }
    }

    /// Whether a model allows it: a solve without contact needs supports that hold every body.
    pub(super) fn suits(self, model: &Discretization, body: &Body) -> bool {
        match self {
            Self::LinearSolve => {
                let points = body.to_coefficients(body.positions.clone());
                Piece::floating(body, &model.part.mesh, &points, &[]).is_empty()
            }
            Self::OracleCall => model.design.is_some(),
            _ => true,
        }
    }

    /// How far two answers may differ, relative to their largest entry: kernels are in f32, solves
    /// are exact in f64 up to the model's tolerance, and slopes are solved for to 1e-4.
    pub(crate) fn tolerance(self, model: &Discretization) -> f64 {
        match self {
            Self::Assembly | Self::Product | Self::WideProduct => 1e-5,
            Self::LinearSolve => 1e-7,
            Self::ContactSolve => (1e3 * model.solver.tolerance).max(1e-7),
            Self::OracleCall => 2e-3,
        }
    }

    /// Does all that comes before the work itself.
    pub(super) fn prepare(self, model: &Discretization, device: &Device) -> Result<Box<dyn Job>> {
        Ok(match (self, device) {
            (Self::LinearSolve, _) => Box::new(LinearSolve::new(model, device)?),
            (Self::ContactSolve, _) => {
                Box::new(ContactSolve { model: model.clone(), device: device.clone(), study: None })
            }
            (Self::OracleCall, _) => Box::new(OracleCall::new(model, device)?),
            (_, Device::Cpu) => Box::new(Kernel::new(self, model, Cpu)?),
            (_, Device::Gpu(gpu)) => Box::new(Kernel::new(self, model, gpu.clone())?),
        })
    }
}

/// The least that a product moves through memory: each block with its column, and both vectors.
pub fn product_bytes(pattern: &Pattern) -> usize {
    pattern.len() * size_of::<(Block, u32)>() + 2 * pattern.height() * size_of::<[f32; 3]>()
}

struct Kernel<B: Backend> {
    work: Work,
    backend: B,
    points: Vec<Vec3>,
    assembly: B::Assembly,
    matrix: B::Matrix,
    x: B::Vector,
    y: B::Vector,
    entries: usize,
}

impl<B: Backend> Kernel<B> {
    fn new(work: Work, model: &Discretization, backend: B) -> Result<Self> {
        let Body { elements, positions: points, dirichlet, .. } = Body::new(&model.part)?;
        let mut matrix = backend.matrix(Arc::new(elements.pattern()))?;
        let mut assembly =
            backend.assembly(&elements, &dirichlet, elements.materials[0][1], &matrix)?;
        backend.assemble(&mut assembly, &points, &mut matrix);
        let width = if work == Work::WideProduct { Width::Wide } else { Width::One };
        let (mut x, y) =
            (backend.vector(points.len(), width)?, backend.vector(points.len(), width)?);
        let (entries, mut random) = (3 * points.len() * width.lanes(), fastrand::Rng::with_seed(1));
        backend.write_vector(&mut x, &Vec::from_iter((0..entries).map(|_| random.f32() - 0.5)));
        backend.finish()?;
        Ok(Self { work, backend, points, assembly, matrix, x, y, entries })
    }

    fn product(&mut self) {
        self.backend.product(&self.matrix, 1.0, &self.x, Onto::Zero, &mut self.y);
    }
}

impl<B: Backend> Job for Kernel<B> {
    fn run(&mut self) -> Result<()> {
        match self.work {
            Work::Assembly => {
                self.backend.assemble(&mut self.assembly, &self.points, &mut self.matrix)
            }
            _ => (0..PRODUCTS).for_each(|_| self.product()),
        }
        self.backend.finish()
    }

    fn answer(&mut self) -> Result<Vec<Vec<f64>>> {
        self.product();
        let mut image = vec![0.0; self.entries];
        self.backend.read_vector(&self.y, &mut image)?;
        Ok(vec![image.into_iter().map(f64::from).collect()])
    }
}

/// The body on its supports alone, with the same force on every node.
struct LinearSolve {
    solver: Solver,
    forces: Vec<f64>,
    displacement: Vec<f64>,
}

/// The stiffness of `body` under its supports alone, ready for solves.
pub fn cantilever(body: &Body, device: &Device) -> Result<Solver> {
    let layout = body.layout();
    let mut solver = Solver::new(
        device,
        body.elements.clone(),
        Default::default(),
        &layout,
        &body.dirichlet,
        Vec::new(),
    )?;
    solver.move_to(body.positions.clone());
    solver.set_projectors(Vec::new())?;
    Ok(solver)
}

impl LinearSolve {
    fn new(model: &Discretization, device: &Device) -> Result<Self> {
        let body = Body::new(&model.part)?;
        let mut solver = cantilever(&body, device)?;
        let forces = [0.0, 0.0, -1.0].repeat(body.positions.len());
        // The first solve makes the vectors.
        let displacement = solver.solve(forces.clone(), Side::Direct, 0.1)?.values;
        Ok(Self { solver, forces, displacement })
    }
}

impl Job for LinearSolve {
    fn run(&mut self) -> Result<()> {
        let effort;
        Solution { values: self.displacement, effort, .. } =
            self.solver.solve(self.forces.clone(), Side::Direct, TOLERANCE)?;
        if effort.reduction <= TOLERANCE {
            return Ok(());
        }
        Err(Error::NotConverged(format!("the linear solve ended at {:.1e}", effort.reduction)))
    }

    fn answer(&mut self) -> Result<Vec<Vec<f64>>> {
        Ok(vec![self.displacement.clone()])
    }
}

struct ContactSolve {
    model: Discretization,
    device: Device,
    study: Option<Study>,
}

pub fn flat_design(model: &Discretization) -> Vec<f64> {
    model.design.as_ref().map_or_else(Vec::new, |design| design.start.clone())
}

impl Job for ContactSolve {
    fn run(&mut self) -> Result<()> {
        self.study = None;
        let study = self.study.insert(Study::new(&self.model, &self.device)?);
        study.solve(&flat_design(&self.model), &mut |_| Ok(())).map(drop)
    }

    fn answer(&mut self) -> Result<Vec<Vec<f64>>> {
        let analysis = self.study.as_ref().expect("a run comes first").analysis(&self.model);
        let displacements = analysis.cases.iter().flat_map(|case| &case.displacement);
        Ok(vec![vec![analysis.objective], displacements.flatten().copied().collect()])
    }
}

/// Each run steps to a new design, which is the first one with ripples of a fiftieth of each control.
struct OracleCall {
    study: Study,
    flat: Vec<f64>,
    /// Stands in for a control that is zero.
    scale: f64,
    random: fastrand::Rng,
    answer: Vec<Vec<f64>>,
}

impl OracleCall {
    fn new(model: &Discretization, device: &Device) -> Result<Self> {
        let (mut study, flat) = (Study::new(model, device)?, flat_design(model));
        study.plan(&flat, &mut |_| Ok(()))?;
        let mut scale = 0.0;
        if flat.contains(&0.0) {
            study.solve(&flat, &mut |_| Ok(()))?;
            // Rounded, so that both back ends take the same steps.
            scale = study.design_scale().log2().round().exp2();
        }
        let random = fastrand::Rng::with_seed(1);
        let mut job = Self { study, flat, scale, random, answer: Vec::new() };
        job.run().map(|()| job)
    }
}

impl Job for OracleCall {
    fn run(&mut self) -> Result<()> {
        let ripple = |&control: &f64| {
            let size = if control == 0.0 { self.scale } else { control };
            control + 0.02 * size * (self.random.f64() - 0.5)
        };
        let controls = Vec::from_iter(self.flat.iter().map(ripple));
        self.study.solve(&controls, &mut |_| Ok(()))?;
        let cuts = self.study.cuts(Cuts::All)?;
        let values = cuts.iter().map(|cut| cut.value).collect();
        self.answer = vec![values, cuts.into_iter().flat_map(|cut| cut.slope).collect()];
        Ok(())
    }

    fn answer(&mut self) -> Result<Vec<Vec<f64>>> {
        Ok(self.answer.clone())
    }
}
