//! Multigrid: Galerkin coarse operators on the back end, and the V-cycle over them.

use std::sync::Arc;

use super::Stiffness;
use super::chebyshev::{Chebyshev, lanczos, largest_eigenvalue};
use super::coarsen::{COARSEST, CoarseSpace};
use super::dense::Dense;
use super::operator::{Factors, Operator, filled};
use crate::Result;
use crate::backend::{Backend, Correction, Cpu, Onto, Pattern, Readable, Width};

/// The most nodes that are solved for exactly. Only a mesh in very many pieces ends with more.
const LARGEST_DENSE: usize = 150;
/// The steps of a smoother.
const DEGREE: usize = 4;
/// A level of so few blocks cannot fill a GPU. The host finds its spectrum, and saves forty dispatches.
const SMALL: usize = 1 << 15;

/// What joins a level to the next coarser one.
pub struct Transfer<B: Backend> {
    pub prolongation: B::Matrix,
    pub restriction: B::Matrix,
    /// A P: the finer matrix times the prolongation.
    ap: B::Matrix,
    /// Under a change of basis: T P, its transpose, and the springs times P. Then `ap` is K T P.
    lifted: Option<[B::Matrix; 3]>,
    /// How often a cycle goes down here: 1 for a V-cycle, 2 for a W-cycle.
    cycle_index: usize,
}

pub struct Hierarchy<B: Backend> {
    /// The finest first.
    pub levels: Vec<Operator<B>>,
    smoothers: Vec<Chebyshev>,
    pub transfers: Vec<Transfer<B>>,
    coarsest: Arc<Pattern>,
    dense: Option<Dense<B>>,
    /// The shift of the coarsest matrix, while that waits to be factorized.
    unfactored: Option<f64>,
}

/// The vectors of a V-cycle.
pub struct Workspace<B: Backend> {
    /// The right-hand side, the solution and a scratch vector, on each level but the finest.
    coarse: Vec<[B::Vector; 3]>,
    /// For the finest operator.
    pub spare: Vec<B::Vector>,
}

impl<B: Backend> Hierarchy<B> {
    /// Lays out every level.
    pub fn new(backend: &B, stiffness: &Stiffness, spaces: Vec<CoarseSpace>) -> Result<Self> {
        let mut finest = Operator::new(backend, &stiffness.cells)?;
        finest.factors = (!stiffness.basis.is_identity())
            .then(|| Factors::new(backend, stiffness))
            .transpose()?;
        let (mut levels, mut transfers) = (vec![finest], Vec::new());
        let mut coarsest = stiffness.cells.clone();
        let lift = |lifted: Pattern, own: &Pattern| -> Result<_> {
            let patterns = [lifted.transposed(), own.only(&stiffness.surface), lifted];
            let [transposed, springs, lifted] =
                patterns.map(|pattern| backend.matrix(Arc::new(pattern)));
            Ok([lifted?, transposed?, springs?])
        };
        for space in spaces {
            // Aggregates of aggregates are a rough space, and a second visit to them costs little.
            let cheap = space.aggregated
                && !transfers.is_empty()
                && 4 * space.coarse.len() <= coarsest.len();
            let lifted = space.lifted.map(|lifted| lift(lifted, &space.pattern)).transpose()?;
            let prolongation = filled(backend, space.pattern, &space.blocks)?;
            let mut restriction = backend.matrix(Arc::new(space.transposed))?;
            backend.transpose(&prolongation, None, &mut restriction);
            transfers.push(Transfer {
                cycle_index: 1 + usize::from(cheap && space.coarse.height() > COARSEST),
                lifted,
                prolongation,
                restriction,
                ap: backend.matrix(Arc::new(space.ap))?,
            });
            levels.push(Operator::new(backend, &space.coarse)?);
            coarsest = space.coarse;
        }
        let nodes = coarsest.height();
        let dense = (nodes <= LARGEST_DENSE).then(|| Dense::new(backend, nodes)).transpose()?;
        Ok(Self {
            smoothers: vec![Chebyshev::default(); levels.len()],
            levels,
            transfers,
            coarsest,
            dense,
            unfactored: None,
        })
    }

    pub fn workspace(&self, backend: &B, width: Width) -> Result<Workspace<B>> {
        let vector = |level: &Operator<B>| backend.vector(level.nodes, width);
        Ok(Workspace {
            spare: self.levels[0].spare(backend, width)?,
            coarse: self.levels[1..]
                .iter()
                .map(|l| Ok([vector(l)?, vector(l)?, vector(l)?]))
                .collect::<Result<_>>()?,
        })
    }

    /// Brings the coarse levels up to date with the finest. With the rising nodes whose springs or
    /// prolongation have `changed`, it leaves the rows that those do not reach. `shift` is the share
    /// of its diagonal that products add to the finest matrix. [`Self::factor`] comes next.
    pub fn refresh(&mut self, backend: &B, changed: Option<Vec<u32>>, shift: f32) -> Result<()> {
        let lists = changed.map(|nodes| self.reached(backend, nodes)).transpose()?;
        let smoothed = self.smoothed();
        for (depth, transfer) in self.transfers.iter_mut().enumerate() {
            let [fine, coarse] = self
                .levels
                .get_disjoint_mut([depth, depth + 1])
                .expect("a transfer has two levels");
            let [above, below] = [depth, depth + 1].map(|level| Some(&lists.as_ref()?[level]));
            let Transfer { prolongation, restriction, ap, .. } = transfer;
            if let (Some(factors), Some([lifted, transposed, springs])) =
                (&fine.factors, &mut transfer.lifted)
            {
                backend.multiply(&factors.basis, prolongation, above, lifted);
                backend.multiply(restriction, &factors.transposed, below, transposed);
                backend.multiply(&fine.matrix, lifted, above, ap);
                backend.multiply(transposed, ap, below, &mut coarse.matrix);
                backend.multiply(&factors.springs, prolongation, above, springs);
                backend.multiply_onto(restriction, springs, below, &mut coarse.matrix);
            } else {
                backend.multiply(&fine.matrix, prolongation, above, ap);
                backend.multiply(restriction, ap, below, &mut coarse.matrix);
            }
            if depth + 1 < smoothed {
                backend.invert_diagonal(&coarse.matrix, &mut coarse.inverse_diagonal);
            }
        }
        // The shift acts as a mass, which grows with a cell's volume; its stiffness grows with its
        // width.
        let volume = self.levels[0].nodes as f64 / self.coarsest.height() as f64;
        self.unfactored = Some(f64::from(shift) * volume.powf(2.0 / 3.0));
        if self.dense.is_some() {
            backend.prefetch(Readable::Matrix(&self.levels[self.transfers.len()].matrix));
        }
        Ok(())
    }

    /// The rows of A P on the finest level that depend on some `nodes`, and then those of each coarser matrix.
    fn reached(&self, backend: &B, mut nodes: Vec<u32>) -> Result<Vec<B::Indices>> {
        let finest = &self.levels[0];
        if let Some(factors) = &finest.factors {
            nodes = B::pattern(&factors.transposed).reach(&nodes);
        }
        let prolongations = self.transfers.iter().map(|transfer| {
            transfer.lifted.as_ref().map_or(&transfer.prolongation, |lifted| &lifted[0])
        });
        let next = |matrix: &B::Matrix| {
            nodes = B::pattern(matrix).reach(&nodes);
            backend.indices(&nodes)
        };
        [&finest.matrix].into_iter().chain(prolongations).map(next).collect()
    }

    /// The number of levels that are not solved exactly.
    fn smoothed(&self) -> usize {
        self.transfers.len() + usize::from(self.dense.is_none())
    }

    /// Factorizes the coarsest matrix, if it has changed.
    pub fn factor(&mut self, backend: &B) -> Result<()> {
        let Some((dense, shift)) = self.dense.as_mut().zip(self.unfactored.take()) else {
            return Ok(());
        };
        dense.factor(backend, &self.levels[self.transfers.len()].matrix, &self.coarsest, shift)
    }

    /// The largest eigenvalue of D⁻¹A on each level that is smoothed, after so many `steps`; zero
    /// above the level `first`.
    pub fn spectral_radii(&self, backend: &B, first: usize, steps: usize) -> Result<Vec<f64>> {
        let levels = &self.levels[first.min(self.smoothed())..self.smoothed()];
        let start = |level: &Operator<B>| {
            let stays = !B::QUEUED || level.factors.is_some() || level.blocks() > SMALL;
            stays.then(|| lanczos(backend, level, steps)).transpose()
        };
        let runs: Vec<_> = levels.iter().map(start).collect::<Result<_>>()?;
        for (level, run) in levels.iter().zip(&runs) {
            match run {
                Some(scalars) => backend.prefetch(Readable::Scalars(scalars)),
                None => [&level.matrix, &level.inverse_diagonal]
                    .into_iter()
                    .for_each(|matrix| backend.prefetch(Readable::Matrix(matrix))),
            }
        }
        let mut radii = vec![0.0; self.smoothed() - levels.len()];
        for (level, run) in levels.iter().zip(&runs) {
            let scalars = match run {
                Some(scalars) => backend.read_scalars(scalars)?,
                None => lanczos(&Cpu, &level.on_host(backend)?, steps)?,
            };
            radii.push(largest_eigenvalue(&scalars, steps));
        }
        Ok(radii)
    }

    pub fn fit_smoothers(&mut self, radii: &[f64]) {
        for (depth, &radius) in radii.iter().enumerate() {
            // A step less pays on a coarse level that is nearly as large as the finest.
            let is_dear = depth > 0 && 3 * self.levels[depth].blocks() > self.levels[0].blocks();
            self.smoothers[depth] = Chebyshev::new(radius, DEGREE - usize::from(is_dear));
        }
    }

    /// One V-cycle from zero. It smooths only on the way up: one polynomial of twice the degree damps
    /// more than two (Phillips and Fischer), and no residual is needed on the way down.
    pub fn cycle(
        &self,
        backend: &B,
        work: &mut Workspace<B>,
        rhs: &B::Vector,
        [x, scratch]: [&mut B::Vector; 2],
    ) {
        self.descend(backend, 0, (scratch, &mut work.spare), &mut work.coarse, rhs, x);
    }

    fn descend(
        &self,
        backend: &B,
        depth: usize,
        (scratch, spare): (&mut B::Vector, &mut [B::Vector]),
        coarse: &mut [[B::Vector; 3]],
        rhs: &B::Vector,
        x: &mut B::Vector,
    ) {
        let (level, smoother) = (&self.levels[depth], &self.smoothers[depth]);
        let Some(([coarse_rhs, correction, below], coarser)) = coarse.split_first_mut() else {
            return match &self.dense {
                Some(dense) => dense.solve(backend, rhs, x, scratch),
                None => {
                    backend.clear(x);
                    smoother.smooth(backend, level, rhs, (x, None), (scratch, spare));
                }
            };
        };
        let Transfer { prolongation, restriction, ap, cycle_index, .. } = &self.transfers[depth];
        backend.product(restriction, 1.0, rhs, Onto::Zero, coarse_rhs);
        self.descend(backend, depth + 1, (below, spare), coarser, coarse_rhs, correction);
        let start = Correction { prolongation, ap, values: correction };
        smoother.smooth(backend, level, rhs, (x, Some(start)), (scratch, spare));
        for _ in 1..*cycle_index {
            level.product(backend, -1.0, x, Onto::Vector(rhs), scratch, spare);
            backend.product(restriction, 1.0, scratch, Onto::Zero, coarse_rhs);
            self.descend(backend, depth + 1, (below, spare), coarser, coarse_rhs, correction);
            backend.product(prolongation, 1.0, correction, Onto::Itself, x);
            smoother.smooth(backend, level, rhs, (x, None), (scratch, spare));
        }
    }
}
