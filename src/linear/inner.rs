//! The solve in f32: the restrained stiffness on a back end, under multigrid-preconditioned CG.

use std::sync::Arc;

use rayon::prelude::*;

use super::cg::{self, Cg};
use super::coarsen::Transfer;
use super::field::NODES;
use super::hierarchy::{Hierarchy, Workspace};
use super::{Effort, Restraint, Side};
use crate::Result;
use crate::backend::{Backend, Block, Elements, Onto, Pattern, Width, block};
use crate::geometry::{Mat3, Vec3};

/// What the f64 side asks of a back end. Stiffnesses are over the system's unit.
pub trait Inner: Send {
    fn assemble(&mut self, points: &[Vec3]);
    /// Takes each surface node's restraint, and its diagonal block with the spring in it.
    fn restrain(&mut self, restraints: &[Restraint], diagonal: &[Mat3]) -> Result<()>;
    /// Fits the smoothers from the level `first` down, to spectra widened by the factor `margin`.
    fn fit_smoothers(&mut self, first: usize, margin: f64) -> Result<()>;
    /// From now on adds `share` of its diagonal to the matrix.
    fn stiffen(&mut self, share: f32) -> Result<()>;
    /// Turns right-hand sides into solutions. With no `side`, the matrix's symmetric part is used.
    fn solve(
        &mut self,
        values: &mut [f32],
        width: Width,
        side: Option<Side>,
        tolerance: f64,
    ) -> Result<Effort>;
    fn widest(&self) -> Width;
}

/// What a solver is built from.
pub struct Plan<'a> {
    pub elements: &'a Arc<Elements>,
    pub pattern: &'a Arc<Pattern>,
    pub held: &'a [u8],
    pub unit: f64,
    pub surface: &'a [u32],
    pub transfers: Vec<Transfer>,
}

/// Where the surface nodes' blocks lie in the finest level's matrices.
struct Surface<B: Backend> {
    nodes: B::Indices,
    diagonal: B::Indices,
    prolongation: B::Indices,
    restriction: B::Indices,
    /// The prolongation's blocks before any restraint, each with its index among the nodes.
    weights: Vec<(usize, Block)>,
    /// For each place in `restriction`, an index into `weights`.
    mirrored: Vec<usize>,
    /// Diagonal matrices over the nodes: the restraints' `free`, `rows`, and `rows` transposed.
    maps: [B::Matrix; 3],
}

impl<B: Backend> Surface<B> {
    fn new(backend: &B, plan: &Plan) -> Result<Self> {
        let (nodes, transfer) = (plan.surface, &plan.transfers[0]);
        let places: Vec<(usize, usize)> = (nodes.iter().enumerate())
            .flat_map(|(index, &node)| {
                transfer.pattern.span(node as usize).map(move |place| (index, place))
            })
            .collect();
        let mut mirrored = Vec::from_iter(0..places.len());
        mirrored.sort_unstable_by_key(|&k| transfer.mirror[places[k].1]);
        let list = |places: &mut dyn Iterator<Item = u32>| backend.indices(&Vec::from_iter(places));
        let diagonal = Arc::new(Pattern::diagonal(nodes.len()));
        let map = || backend.matrix(diagonal.clone());
        Ok(Self {
            nodes: backend.indices(nodes)?,
            diagonal: list(
                &mut nodes.iter().map(|&node| plan.pattern.place(node as usize, node) as u32),
            )?,
            prolongation: list(&mut places.iter().map(|&(_, place)| place as u32))?,
            restriction: list(&mut mirrored.iter().map(|&k| transfer.mirror[places[k].1]))?,
            weights: places.iter().map(|&(index, place)| (index, transfer.blocks[place])).collect(),
            mirrored,
            maps: [map()?, map()?, map()?],
        })
    }
}

pub struct Solver<B: Backend> {
    backend: B,
    assembly: B::Assembly,
    hierarchy: Hierarchy<B>,
    surface: Surface<B>,
    nodes: usize,
    /// For each width, made when first needed.
    vectors: [Option<(Cg<B>, Workspace<B>)>; 2],
    newly_assembled: bool,
    /// A share of the diagonal, and that diagonal.
    stiffening: Option<(f32, B::Matrix)>,
}

impl<B: Backend> Solver<B> {
    pub fn boxed(backend: B, plan: Plan) -> Result<Box<dyn Inner>> {
        let surface = Surface::new(&backend, &plan)?;
        let hierarchy =
            Hierarchy::new(&backend, plan.pattern.clone(), plan.transfers, plan.surface)?;
        let assembly =
            backend.assembly(plan.elements, plan.held, plan.unit, &hierarchy.levels[0].matrix)?;
        let nodes = plan.pattern.height();
        Ok(Box::new(Self {
            backend,
            assembly,
            hierarchy,
            surface,
            nodes,
            vectors: [None, None],
            newly_assembled: false,
            stiffening: None,
        }))
    }
}

impl<B: Backend> Inner for Solver<B> {
    fn assemble(&mut self, points: &[Vec3]) {
        let finest = &mut self.hierarchy.levels[0];
        self.backend.assemble(&mut self.assembly, points, &mut finest.matrix);
        self.backend.invert_diagonal(&finest.matrix, &mut finest.inverse_diagonal);
        self.newly_assembled = true;
    }

    /// The finest matrix keeps its rows and columns. What holds a node is that no correction can
    /// move it: the restraint's projector goes into the inverse diagonal and the prolongation.
    fn restrain(&mut self, restraints: &[Restraint], diagonal: &[Mat3]) -> Result<()> {
        let (backend, surface) = (&self.backend, &mut self.surface);
        let (finest, link) = (&mut self.hierarchy.levels[0], &mut self.hierarchy.links[0]);
        let each = |map: &(dyn Fn(&Restraint, &Mat3) -> Mat3 + Sync)| -> Vec<Block> {
            restraints
                .par_iter()
                .zip(diagonal)
                .with_min_len(NODES)
                .map(|(restraint, diagonal)| block(&map(restraint, diagonal)))
                .collect()
        };
        backend.patch_matrix(
            &mut finest.matrix,
            &surface.diagonal,
            &each(&|_, diagonal| *diagonal),
        );
        let inverses = each(&|restraint, diagonal| inverse_within(&restraint.free, diagonal));
        backend.patch_matrix(&mut finest.inverse_diagonal, &surface.nodes, &inverses);
        backend.write_matrix(&mut surface.maps[0], &each(&|restraint, _| restraint.free));
        backend.write_matrix(&mut surface.maps[1], &each(&|restraint, _| restraint.rows));
        backend
            .write_matrix(&mut surface.maps[2], &each(&|restraint, _| restraint.rows.transpose()));

        let masked = |(index, weight): &(usize, Block)| {
            restraints[*index].free * Mat3::from_iterator(weight.map(f64::from))
        };
        let blocks: Vec<Block> = surface
            .weights
            .par_iter()
            .with_min_len(NODES)
            .map(|weight| block(&masked(weight)))
            .collect();
        backend.patch_matrix(&mut link.prolongation, &surface.prolongation, &blocks);
        let blocks: Vec<Block> =
            surface.mirrored.iter().map(|&k| super::coarsen::transposed(&blocks[k])).collect();
        backend.patch_matrix(&mut link.restriction, &surface.restriction, &blocks);
        self.hierarchy.refresh(backend, std::mem::take(&mut self.newly_assembled))
    }

    fn stiffen(&mut self, share: f32) -> Result<()> {
        let mut diagonal = self.backend.matrix(Arc::new(Pattern::diagonal(self.nodes)))?;
        self.backend.invert_diagonal(&self.hierarchy.levels[0].inverse_diagonal, &mut diagonal);
        self.stiffening = Some((share, diagonal));
        self.hierarchy.stiffen(&self.backend, share)
    }

    fn fit_smoothers(&mut self, first: usize, margin: f64) -> Result<()> {
        self.hierarchy.fit_smoothers(&self.backend, first, margin)
    }

    fn solve(
        &mut self,
        values: &mut [f32],
        width: Width,
        side: Option<Side>,
        tolerance: f64,
    ) -> Result<Effort> {
        let backend = &self.backend;
        let (cg, work) = match &mut self.vectors[width as usize] {
            Some(vectors) => vectors,
            empty => empty.insert((
                Cg::new(backend, self.nodes, width)?,
                self.hierarchy.workspace(backend, width)?,
            )),
        };
        backend.write_vector(&mut cg.residual, values);
        let mut problem = Restrained {
            backend,
            hierarchy: &self.hierarchy,
            surface: &self.surface,
            stiffening: self.stiffening.as_ref(),
            work,
            side,
        };
        let window = if side.is_some() { cg::WINDOW } else { 1 };
        let effort = cg.solve(backend, &mut problem, window, tolerance)?;
        backend.read_vector(&cg.solution, values)?;
        Ok(effort)
    }

    fn widest(&self) -> Width {
        self.backend.widest(self.nodes)
    }
}

/// The inverse of `diagonal` within the range of the projector `free`, and zero outside it.
fn inverse_within(free: &Mat3, diagonal: &Mat3) -> Mat3 {
    let filled = free * diagonal * free + (Mat3::identity() - free) * diagonal.trace();
    filled.try_inverse().map_or(Mat3::zeros(), |inverse| free * inverse * free)
}

struct Restrained<'a, B: Backend> {
    backend: &'a B,
    hierarchy: &'a Hierarchy<B>,
    surface: &'a Surface<B>,
    stiffening: Option<&'a (f32, B::Matrix)>,
    work: &'a mut Workspace<B>,
    side: Option<Side>,
}

impl<B: Backend> cg::Problem<B> for Restrained<'_, B> {
    fn apply(&mut self, x: &B::Vector, image: &mut B::Vector) {
        let (backend, nodes) = (self.backend, &self.surface.nodes);
        let [free, rows, columns] = &self.surface.maps;
        let x = if self.side == Some(Side::Transposed) {
            let spread = &mut self.work.scratch[0];
            backend.copy(x, spread);
            backend.transform(nodes, columns, spread);
            spread
        } else {
            x
        };
        backend.product(&self.hierarchy.levels[0].matrix, 1.0, x, Onto::Zero, image);
        if let Some((share, diagonal)) = self.stiffening {
            backend.product(diagonal, *share, x, Onto::Itself, image);
        }
        backend.transform(nodes, if self.side == Some(Side::Direct) { rows } else { free }, image);
    }

    fn precondition(&mut self, residual: &B::Vector, correction: &mut B::Vector) {
        self.hierarchy.cycle(self.backend, self.work, residual, correction);
    }
}
