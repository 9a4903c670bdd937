//! The solve in f32: the constrained stiffness on a back end, under multigrid-preconditioned CG.

use std::sync::Arc;

use super::batch::{Batches, Responses, Selection, mixture};
use super::cg::{self, Cg};
use super::coarsen::CoarseSpace;
use super::hierarchy::{Hierarchy, Workspace};
use super::spectra::Spectra;
use super::surface::Surface;
use super::{Effort, NodalProjector, Side, Stiffness};
use crate::Result;
use crate::backend::{Backend, Block, Cpu, LANES, Loaded, Onto, Pattern, WideNode, Width};
use crate::geometry::{Mat3, Vec3};

/// The coarse levels ignore a change of a spring by less than this share.
const SPRING_SLACK: f64 = 0.2;

/// What the f64 side asks of a back end. Stiffnesses are over the system's unit.
pub trait Inner: Send + Sync {
    /// `inverses` are those of the diagonal blocks of the nodes that a change of basis couples.
    fn assemble(&mut self, points: &[Vec3], inverses: &[Block]);
    /// Takes each surface node's projector, its diagonal block with the spring in it, and that spring.
    /// The share
    /// `shift` of its diagonal is added to the matrix.
    fn set_projectors(
        &mut self,
        projectors: &[NodalProjector],
        blocks: [&[Mat3]; 2],
        shift: f32,
    ) -> Result<()>;
    /// Brings `spectra` up to date for surface nodes in these `states`, and fits the smoothers to
    /// it. This completes [`Self::set_projectors`].
    fn fit_smoothers(&mut self, spectra: &mut Spectra, states: Vec<u8>) -> Result<()>;
    /// Turns a right-hand side into its solution. With no `side`, the matrix's symmetric part is
    /// used. If CG crawls, the `spectra` are checked on the way.
    fn solve(
        &mut self,
        values: &mut [f32],
        side: Option<Side>,
        tolerance: f64,
        spectra: &mut Spectra,
        is_too_slow: &dyn Fn(usize) -> bool,
    ) -> Result<Effort>;
    /// Reads the residual that the last [`Self::solve`] left.
    fn read_residual(&self, values: &mut [f32]) -> Result<()>;
    /// Gets ready for [`Self::respond`], unless the back end has no room for wide vectors.
    fn differentiate(
        &mut self,
        points: &[Vec3],
        loaded: &Loaded,
        given: &[u32],
        wanted: &[u32],
    ) -> Result<bool>;
    /// Solves for the changes of force under `motions`, with `forces` in their place at the given
    /// nodes.
    fn respond(
        &mut self,
        motions: &[[f32; LANES]],
        forces: &[WideNode],
        side: Option<Side>,
        tolerance: f64,
        mixes: bool,
    ) -> Result<Responses>;
}

/// What multigrid is built from.
pub struct Setup<'a> {
    pub stiffness: &'a Stiffness,
    pub unit: f64,
    pub spaces: Vec<CoarseSpace>,
}

pub struct Multigrid<B: Backend> {
    backend: B,
    assembly: B::Assembly,
    /// For cells with incompatible modes, unless the back end condenses them itself.
    on_host: Option<(<Cpu as Backend>::Assembly, <Cpu as Backend>::Matrix)>,
    coupled: B::Indices,
    hierarchy: Hierarchy<B>,
    surface: Surface<B>,
    nodes: usize,
    unit: f64,
    /// For each width.
    vectors: [Option<Vectors<B>>; 2],
    /// What the transposed matrix makes of a vector before its product.
    spread: B::Vector,
    batches: Option<Batches<B>>,
    newly_assembled: bool,
    /// The projectors that the coarse levels were made for.
    coarsened: Vec<NodalProjector>,
    /// A share of the diagonal, and that diagonal.
    shift: Option<(f32, B::Matrix)>,
}

impl<B: Backend> Multigrid<B> {
    pub fn boxed(backend: B, setup: Setup) -> Result<Box<dyn Inner>> {
        let Setup { stiffness, unit, spaces } = setup;
        let nodes = stiffness.cells.height();
        let surface = Surface::new(&backend, &stiffness.surface, &stiffness.cells, &spaces[0])?;
        let hierarchy = Hierarchy::new(&backend, stiffness, spaces)?;
        // What holds a jump does not hold its node.
        let mut dirichlet = Vec::from_iter((0..nodes as u32).map(|node| stiffness.dirichlet(node)));
        stiffness.basis.rows().for_each(|(node, _)| dirichlet[node as usize] = 0);
        let assembly =
            backend.assembly(&stiffness.elements, &dirichlet, unit, &hierarchy.levels[0].matrix)?;
        let on_host = (stiffness.elements.has_modes() && !B::CONDENSES).then(|| -> Result<_> {
            let matrix = Cpu.matrix(stiffness.cells.clone())?;
            Ok((Cpu.assembly(&stiffness.elements, &dirichlet, unit, &matrix)?, matrix))
        });
        Ok(Box::new(Self {
            on_host: on_host.transpose()?,
            coupled: backend.indices(&stiffness.coupled)?,
            spread: backend.vector(nodes, Width::One)?,
            backend,
            assembly,
            hierarchy,
            surface,
            nodes,
            unit,
            vectors: [None, None],
            batches: None,
            newly_assembled: false,
            coarsened: Vec::new(),
            shift: None,
        }))
    }
}

impl<B: Backend> Inner for Multigrid<B> {
    fn assemble(&mut self, points: &[Vec3], inverses: &[Block]) {
        let finest = &mut self.hierarchy.levels[0];
        match &mut self.on_host {
            Some((assembly, matrix)) => {
                Cpu.assemble(assembly, points, matrix);
                self.backend.write_matrix(&mut finest.matrix, &matrix.blocks);
            }
            None => self.backend.assemble(&mut self.assembly, points, &mut finest.matrix),
        }
        self.backend.invert_diagonal(&finest.matrix, &mut finest.inverse_diagonal);
        self.backend.patch_matrix(&mut finest.inverse_diagonal, &self.coupled, inverses);
        self.vectors.iter_mut().flatten().for_each(|(cg, _)| cg.forget());
        self.newly_assembled = true;
    }

    fn set_projectors(
        &mut self,
        projectors: &[NodalProjector],
        blocks: [&[Mat3]; 2],
        shift: f32,
    ) -> Result<()> {
        let (backend, hierarchy) = (&self.backend, &mut self.hierarchy);
        self.surface.set_projectors(
            backend,
            &mut hierarchy.levels[0],
            projectors,
            blocks,
            self.unit,
        );
        let same_shift = self.shift.take().map_or(0.0, |(old, _)| old) == shift;
        if shift > 0.0 {
            let mut diagonal = backend.matrix(Arc::new(Pattern::diagonal(self.nodes)))?;
            backend.invert_diagonal(&hierarchy.levels[0].inverse_diagonal, &mut diagonal);
            self.shift = Some((shift, diagonal));
        }
        let same_freedom = !self.coarsened.is_empty()
            && projectors.iter().zip(&self.coarsened).all(|(new, old)| new.free == old.free);
        if !same_freedom {
            self.surface.truncate(backend, &mut hierarchy.transfers[0], projectors);
        }
        if std::mem::take(&mut self.newly_assembled) {
            projectors.clone_into(&mut self.coarsened);
            return hierarchy.refresh(backend, None, shift);
        }
        let mut changed = Vec::new();
        for ((new, old), &node) in
            projectors.iter().zip(&mut self.coarsened).zip(&self.surface.list)
        {
            let is_alike = (new.spring - old.spring).norm() <= SPRING_SLACK * old.spring.norm();
            if new.free != old.free || !is_alike {
                *old = *new;
                changed.push(node);
            }
        }
        if changed.is_empty() && same_shift {
            return Ok(());
        }
        hierarchy.refresh(backend, Some(changed), shift)
    }

    fn fit_smoothers(&mut self, spectra: &mut Spectra, states: Vec<u8>) -> Result<()> {
        spectra.update(states, |first, steps| {
            self.hierarchy.spectral_radii(&self.backend, first, steps)
        })?;
        self.hierarchy.fit_smoothers(&spectra.radii);
        // Last, so that the coarsest matrix comes to the host together with the estimates.
        self.hierarchy.factor(&self.backend)
    }

    fn solve(
        &mut self,
        values: &mut [f32],
        side: Option<Side>,
        tolerance: f64,
        spectra: &mut Spectra,
        is_too_slow: &dyn Fn(usize) -> bool,
    ) -> Result<Effort> {
        let (backend, hierarchy) = (&self.backend, &mut self.hierarchy);
        let (cg, work) = vectors(&mut self.vectors, backend, hierarchy, Width::One)?;
        let is_transposed = side == Some(Side::Transposed);
        if is_transposed {
            self.surface.transpose_rows(backend);
        }
        let (surface, shift) = (&self.surface, self.shift.as_ref());
        backend.write_vector(&mut cg.residual, values);
        let mut effort = cg.start(backend);
        loop {
            let spread = is_transposed.then_some(&mut self.spread);
            let pauses = |effort: Effort| is_too_slow(effort.cycles) || spectra.is_doubtful(effort);
            effort = Projected { backend, hierarchy, surface, shift, work, side, spread }.solve(
                cg,
                (effort, tolerance),
                &pauses,
            )?;
            if !spectra.is_doubtful(effort) {
                break;
            }
            spectra.check(|first, steps| hierarchy.spectral_radii(backend, first, steps))?;
            hierarchy.fit_smoothers(&spectra.radii);
        }
        backend.read_vector(&cg.solution, values).map(|()| effort)
    }

    fn read_residual(&self, values: &mut [f32]) -> Result<()> {
        let (cg, _) = self.vectors[Width::One as usize].as_ref().expect("a solve comes first");
        self.backend.read_vector(&cg.residual, values)
    }

    fn differentiate(
        &mut self,
        points: &[Vec3],
        loaded: &Loaded,
        given: &[u32],
        wanted: &[u32],
    ) -> Result<bool> {
        let (backend, stiffness) = (&self.backend, &self.hierarchy.levels[0].matrix);
        if backend.widest(self.nodes) != Width::Wide || self.on_host.is_some() {
            return Ok(false);
        }
        let batches = match &mut self.batches {
            Some(batches) => batches,
            empty => empty.insert(Batches {
                rates: backend.rates(&self.assembly, stiffness)?,
                given: Selection::new(backend, given)?,
                wanted: Selection::new(backend, wanted)?,
                mixture: backend.vector(self.nodes, Width::One)?,
            }),
        };
        batches.given.select(backend, given)?;
        batches.wanted.select(backend, wanted)?;
        backend.assemble_pseudo_loads(
            &mut self.assembly,
            points,
            loaded,
            stiffness,
            &mut batches.rates,
        );
        Ok(true)
    }

    fn respond(
        &mut self,
        motions: &[[f32; LANES]],
        forces: &[WideNode],
        side: Option<Side>,
        tolerance: f64,
        mixes: bool,
    ) -> Result<Responses> {
        let (backend, hierarchy, nodes) = (&self.backend, &self.hierarchy, self.nodes);
        let (cg, work) = vectors(&mut self.vectors, backend, hierarchy, Width::Wide)?;
        let (surface, shift) = (&self.surface, self.shift.as_ref());
        let Batches { rates, given, wanted, mixture: scratch } =
            self.batches.as_mut().expect("`differentiate` comes first");
        let mut mixed =
            |wide: &_| mixes.then(|| mixture(backend, wide, scratch, nodes)).transpose();
        backend.force_changes(&hierarchy.levels[0].matrix, rates, motions, &mut cg.residual);
        given.write(backend, forces, &mut cg.residual);
        let forcing = mixed(&cg.residual)?;
        let start = cg.start(backend);
        let effort = Projected { backend, hierarchy, surface, shift, work, side, spread: None }
            .solve(cg, (start, tolerance), &|_| false)?;
        Ok(Responses {
            values: wanted.read(backend, &cg.solution)?,
            reduction: effort.reduction,
            mixtures: forcing.zip(mixed(&cg.solution)?).map(Into::into),
        })
    }
}

type Vectors<B> = (Cg<B>, Workspace<B>);

/// The vectors of a solve, which are made when first needed.
fn vectors<'a, B: Backend>(
    kept: &'a mut [Option<Vectors<B>>; 2],
    backend: &B,
    hierarchy: &Hierarchy<B>,
    width: Width,
) -> Result<&'a mut Vectors<B>> {
    Ok(match &mut kept[width as usize] {
        Some(vectors) => vectors,
        empty => empty.insert((
            Cg::new(backend, hierarchy.levels[0].nodes, width)?,
            hierarchy.workspace(backend, width)?,
        )),
    })
}

struct Projected<'a, B: Backend> {
    backend: &'a B,
    hierarchy: &'a Hierarchy<B>,
    surface: &'a Surface<B>,
    shift: Option<&'a (f32, B::Matrix)>,
    work: &'a mut Workspace<B>,
    side: Option<Side>,
    /// For the transposed side alone.
    spread: Option<&'a mut B::Vector>,
}

impl<B: Backend> Projected<'_, B> {
    fn solve(
        mut self,
        cg: &mut Cg<B>,
        (effort, tolerance): (Effort, f64),
        pauses: &dyn Fn(Effort) -> bool,
    ) -> Result<Effort> {
        let is_symmetric = self.side.is_none();
        cg.solve(self.backend, &mut self, is_symmetric, (effort, tolerance), pauses)
    }
}

impl<B: Backend> cg::Operator<B> for Projected<'_, B> {
    fn apply(&mut self, x: &B::Vector, image: &mut B::Vector) {
        let (backend, nodes) = (self.backend, &self.surface.nodes);
        let [free, rows, columns] = &self.surface.maps;
        let x = if let Some(spread) = &mut self.spread {
            backend.copy(x, spread);
            backend.transform(nodes, columns, spread);
            spread
        } else {
            x
        };
        self.hierarchy.levels[0].product(backend, 1.0, x, Onto::Zero, image, &mut self.work.spare);
        if let Some((share, diagonal)) = self.shift {
            backend.product(diagonal, *share, x, Onto::Itself, image);
        }
        backend.transform(nodes, if self.side == Some(Side::Direct) { rows } else { free }, image);
        if let (Some(Side::Direct), Some(rest)) = (self.side, self.surface.spring_rows()) {
            backend.product(rest, 1.0, x, Onto::Itself, image);
        }
    }

    fn precondition(&mut self, residual: &B::Vector, vectors: [&mut B::Vector; 2]) {
        self.hierarchy.cycle(self.backend, self.work, residual, vectors);
    }
}
