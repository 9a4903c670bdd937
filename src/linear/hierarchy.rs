//! Multigrid: Galerkin coarse operators on the back end, and the V-cycle over them.

use std::sync::Arc;

use super::Stiffness;
use super::chebyshev::{Chebyshev, lanczos, largest_eigenvalue};
use super::coarsen::{COARSEST, CoarseSpace};
use super::dense::Dense;
use super::operator::{Factors, Operator, filled};
use crate::Result;
use crate::backend::{Backend, Onto, Pattern, Readable, Width};

/// The most nodes that are solved for exactly. Only a mesh in very many pieces ends with more.
const LARGEST_DENSE: usize = 150;

/// What joins a level to the next coarser one.
pub struct Transfer<B: Backend> {
    pub prolongation: B::Matrix,
    pub restriction: B::Matrix,
    /// A P: the finer matrix times the prolongation.
    ap: B::Matrix,
    /// The rows of `ap`, and of the coarser matrix, that the surface has a part in.
    near_surface: [B::Indices; 2],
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
    /// Lays out every level. Between two assemblies, only the rows of the surface may change.
    pub fn new(backend: &B, stiffness: &Stiffness, spaces: Vec<CoarseSpace>) -> Result<Self> {
        let mut finest = Operator::new(backend, &stiffness.cells)?;
        finest.factors = (!stiffness.basis.is_identity())
            .then(|| Factors::new(backend, stiffness))
            .transpose()?;
        let (mut levels, mut transfers) = (vec![finest], Vec::new());
        let (mut changing, mut coarsest) = (stiffness.near_surface(), stiffness.cells.clone());
        let lift = |lifted: Pattern, own: &Pattern| -> Result<_> {
            let patterns = [lifted.transposed(), own.only(&stiffness.surface), lifted];
            let [transposed, springs, lifted] =
                patterns.map(|pattern| backend.matrix(Arc::new(pattern)));
            Ok([lifted?, transposed?, springs?])
        };
        for space in spaces {
            let below = space.lifted.as_ref().unwrap_or(&space.pattern).reach(&changing);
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
                near_surface: [backend.indices(&changing)?, backend.indices(&below)?],
            });
            levels.push(Operator::new(backend, &space.coarse)?);
            (changing, coarsest) = (below, space.coarse);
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

    /// Brings the coarse levels up to date with the finest, in `every_row` or near the surface.
    /// `shift` is the share of its diagonal that products add to the finest matrix.
    /// [`Self::factor`] comes next.
    pub fn refresh(&mut self, backend: &B, every_row: bool, shift: f32) {
        for (depth, transfer) in self.transfers.iter_mut().enumerate() {
            let [fine, coarse] = self
                .levels
                .get_disjoint_mut([depth, depth + 1])
                .expect("a transfer has two levels");
            let [above, below] =
                transfer.near_surface.each_ref().map(|rows| (!every_row).then_some(rows));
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
            backend.invert_diagonal(&coarse.matrix, &mut coarse.inverse_diagonal);
        }
        // The shift acts as a mass, which grows with a cell's volume; its stiffness grows with its
        // width.
        let volume = self.levels[0].nodes as f64 / self.coarsest.height() as f64;
        self.unfactored = Some(f64::from(shift) * volume.powf(2.0 / 3.0));
        if self.dense.is_some() {
            backend.prefetch(Readable::Matrix(&self.levels[self.transfers.len()].matrix));
        }
    }

    /// Factorizes the coarsest matrix, if it has changed.
    pub fn factor(&mut self, backend: &B) -> Result<()> {
        let Some((dense, shift)) = self.dense.as_mut().zip(self.unfactored.take()) else {
            return Ok(());
        };
        dense.factor(backend, &self.levels[self.transfers.len()].matrix, &self.coarsest, shift)
    }

    /// The largest eigenvalue of D⁻¹A on each level that is smoothed; zero above the level `first`.
    pub fn spectral_radii(&self, backend: &B, first: usize) -> Result<Vec<f64>> {
        let smoothed = self.transfers.len() + usize::from(self.dense.is_none());
        let levels = self.levels[..smoothed].iter().skip(first);
        let runs: Vec<_> = levels.map(|level| lanczos(backend, level)).collect::<Result<_>>()?;
        runs.iter().for_each(|scalars| backend.prefetch(Readable::Scalars(scalars)));
        let mut radii = vec![0.0; smoothed];
        for (radius, scalars) in radii.iter_mut().skip(first).zip(&runs) {
            *radius = largest_eigenvalue(&backend.read_scalars(scalars)?);
        }
        Ok(radii)
    }

    pub fn fit_smoothers(&mut self, radii: &[f64]) {
        for ((smoother, &radius), level) in self.smoothers.iter_mut().zip(radii).zip(&self.levels) {
            // A third step pays where it is cheap.
            let is_small = 3 * level.blocks < self.levels[0].blocks;
            *smoother = Chebyshev::new(radius, 2 + usize::from(is_small));
        }
    }

    /// One V-cycle from zero.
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
                None => smoother.smooth(backend, level, rhs, true, x, (scratch, spare)),
            };
        };
        let transfer = &self.transfers[depth];
        smoother.smooth(backend, level, rhs, true, x, (scratch, spare));
        for _ in 0..transfer.cycle_index {
            level.product(backend, -1.0, x, Onto::Vector(rhs), scratch, spare);
            backend.product(&transfer.restriction, 1.0, scratch, Onto::Zero, coarse_rhs);
            self.descend(backend, depth + 1, (below, spare), coarser, coarse_rhs, correction);
            backend.product(&transfer.prolongation, 1.0, correction, Onto::Itself, x);
            smoother.smooth(backend, level, rhs, false, x, (scratch, spare));
        }
    }
}
