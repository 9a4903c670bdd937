//! Solves with a system: flexible GMRES in f64, around the preconditioner that the policy chooses.

use std::ops::Deref;
use std::sync::Arc;

use super::coarsen::{self, Layout};
use super::direct::Direct;
use super::field::Field;
use super::inner::{Multigrid, Setup};
use super::iterative::Iterative;
use super::policy::{Policy, solves_for};
use super::{Basis, Effort, NodalProjector, Side, Solution, Stiffness, System};
use crate::Result;
use crate::backend::{Cpu, Device, Elements};
use crate::geometry::{Vec3, bounds};
use crate::gmres::{self, Limits};

const MAX_ITERATIONS: usize = 100;
/// The residual stays level while GMRES gathers the softest modes of a slender body.
const PATIENCE: usize = 40;

pub struct Solver {
    pub(super) system: System,
    pub(super) iterative: Iterative,
    pub(super) direct: Direct,
    pub(super) policy: Policy,
    /// The policy as it was before the derivatives of the present shape.
    saved: Option<Policy>,
    /// Whether the preconditioner is for the present shape and policy.
    is_ready: bool,
}

/// The system can be read, but changes only through its solver.
impl Deref for Solver {
    type Target = System;

    fn deref(&self) -> &System {
        &self.system
    }
}

impl Solver {
    /// The bits of `dirichlet` mark each node's supported axes. [`Self::move_to`] comes next.
    pub fn new(
        device: &Device,
        elements: Arc<Elements>,
        basis: Arc<Basis>,
        layout: &Layout,
        dirichlet: &[u8],
        surface: Vec<u32>,
    ) -> Result<Self> {
        let (pattern, moduli) =
            rayon::join(|| Arc::new(elements.pattern()), || elements.node_moduli());
        let (low, high) = bounds(layout.points);
        let modulus = elements
            .materials
            .iter()
            .map(|[lame, shear, _]| lame + 2.0 * shear)
            .fold(0.0, f64::max);
        let unit = modulus * (high - low).max();
        let (spaces, stiffness) = rayon::join(
            || coarsen::spaces(layout, moduli, &pattern),
            || Stiffness::new(elements.clone(), basis, pattern.clone(), dirichlet, surface),
        );
        let setup =
            Setup { spaces: coarsen::couple(spaces, &stiffness), stiffness: &stiffness, unit };
        let inner = match device {
            Device::Cpu => Multigrid::boxed(Cpu, setup)?,
            Device::Gpu(gpu) => Multigrid::boxed(gpu.clone(), setup)?,
        };
        Ok(Self {
            system: System { stiffness, projectors: Vec::new() },
            iterative: Iterative { inner, unit, is_assembled: false, capped: Vec::new() },
            direct: Direct::default(),
            policy: Policy::default(),
            saved: None,
            is_ready: false,
        })
    }

    /// Takes a new shape. [`Self::set_projectors`] comes next.
    pub fn move_to(&mut self, points: Vec<Vec3>) {
        self.system.stiffness.move_to(points);
        self.direct.move_on();
        (self.iterative.is_assembled, self.is_ready) = (false, false);
        if let Some(saved) = self.saved.take() {
            self.policy = saved;
        }
    }

    /// Forgets all that solves have shown, and goes on as a new solver would.
    /// [`Self::set_projectors`] comes next.
    pub fn reset(&mut self) {
        (self.policy, self.saved) = (Policy::default(), None);
        (self.iterative.is_assembled, self.is_ready) = (false, false);
    }

    /// As good as a new one, if it is for these unknowns.
    pub fn renewed(mut self, basis: &Basis, dirichlet: &[u8], surface: &[u32]) -> Option<Self> {
        let own = &mut self.system.stiffness;
        let fits = own.basis.inverse_rows() == basis.inverse_rows()
            && own.surface == surface
            && (0..).zip(dirichlet).all(|(node, &axes)| own.dirichlet(node) == axes);
        (own.typical, self.direct) = (0.0, Direct::default());
        self.reset();
        fits.then_some(self)
    }

    /// Takes a projector for each node of the surface.
    pub fn set_projectors(&mut self, projectors: Vec<NodalProjector>) -> Result<()> {
        if std::mem::replace(&mut self.is_ready, true) && projectors == self.system.projectors {
            return Ok(());
        }
        self.system.projectors = projectors;
        self.direct.outdate();
        self.policy.next_matrix();
        self.update()
    }

    /// The same, but what solves show from here on is forgotten with the shape. So a run that is
    /// resumed without its derivatives takes the same steps.
    pub fn set_projectors_for_derivatives(
        &mut self,
        projectors: Vec<NodalProjector>,
    ) -> Result<()> {
        self.saved.get_or_insert_with(|| self.policy.clone());
        self.set_projectors(projectors)
    }

    fn update(&mut self) -> Result<()> {
        if self.policy.is_direct() {
            return Ok(());
        }
        self.iterative.update(&self.system, &mut self.policy)
    }

    /// Whether the direct solver, on the host, has ever stood in for the back end.
    pub fn was_direct(&self) -> bool {
        self.direct.was_used()
    }

    /// The stiffness that is one on the back end.
    pub fn unit(&self) -> f64 {
        self.iterative.unit
    }

    /// Solves until the residual has fallen by the factor `tolerance`, or no longer falls.
    pub fn solve(&mut self, mut rhs: Vec<f64>, side: Side, tolerance: f64) -> Result<Solution> {
        self.keep_free(&mut rhs);
        self.refine(rhs, side, tolerance, Effort::default())
    }

    /// The same for a Newton step, which the next residual checks. While f32 is enough, this saves
    /// the product in f64.
    pub fn solve_step(&mut self, mut rhs: Vec<f64>, tolerance: f64) -> Result<Solution> {
        self.keep_free(&mut rhs);
        let mut effort = Effort::default();
        if self.policy.trusts_f32(tolerance) && self.iterative.capped.is_empty() {
            let size = rhs.norm().max(f64::MIN_POSITIVE);
            let side = (!self.is_symmetric()).then_some(Side::Direct);
            let values = self.iterate((&rhs, size), side, 0.9 * tolerance, &mut effort)?;
            if effort.reduction <= tolerance {
                self.policy.record(effort, tolerance, false);
                let residual = Some(self.iterative.residual(rhs.len(), size)?);
                return Ok(Solution { values, effort, residual });
            }
        }
        let solution = self.refine(rhs, Side::Direct, tolerance, effort)?;
        self.policy.record(solution.effort, tolerance, true);
        Ok(solution)
    }

    /// GMRES restores what a preconditioner leaves out: the digits beyond f32, and any part of the
    /// matrix.
    fn refine(
        &mut self,
        rhs: Vec<f64>,
        side: Side,
        tolerance: f64,
        mut effort: Effort,
    ) -> Result<Solution> {
        let (mut inner_side, mut wanted) = ((!self.is_symmetric()).then_some(side), 0.0);
        let limits = Limits { tolerance, iterations: MAX_ITERATIONS, patience: PATIENCE };
        let (values, reduction) = gmres::solve(rhs, limits, |rhs, reduction| -> Result<_> {
            // Equal shares, so that the last inner solve is not left a sliver.
            let share = reduction.clamp(1e-15, 0.3).powf(solves_for(reduction).recip());
            // Where rounding to f32 limits what an outer iteration gains, more inner ones are
            // wasted.
            let gain = std::mem::replace(&mut wanted, reduction) / reduction;
            let tolerance = (0.9 * share).max((0.1 * gain).min(1e-2));
            let direction = self.precondition(rhs, &mut inner_side, tolerance, &mut effort)?;
            let image = self.apply(&direction, side);
            Ok([direction, image])
        })?;
        Ok(Solution { values, effort: Effort { reduction, ..effort }, residual: None })
    }

    fn precondition(
        &mut self,
        rhs: &[f64],
        side: &mut Option<Side>,
        tolerance: f64,
        effort: &mut Effort,
    ) -> Result<Vec<f64>> {
        while !self.policy.is_direct() {
            let direction = self.iterate((rhs, 1.0), *side, tolerance, effort)?;
            if effort.reduction <= tolerance.sqrt() {
                return Ok(direction);
            }
            // Strong friction can defeat CG, and is then left to GMRES.
            if side.take().is_none() && !self.policy.is_direct() {
                if !self.policy.break_down(|| self.direct.cost(&self.system.stiffness)) {
                    return Ok(direction);
                }
                self.update()?;
            }
        }
        Ok(self.direct.solve(&self.system, rhs))
    }

    /// One solve in f32, which adds to `effort`. It ends early if the direct solver is to take
    /// over.
    fn iterate(
        &mut self,
        rhs: (&[f64], f64),
        side: Option<Side>,
        tolerance: f64,
        effort: &mut Effort,
    ) -> Result<Vec<f64>> {
        let Effort { cycles, solves, .. } = *effort;
        let (policy, stiffness) = (self.policy.clone(), &self.system.stiffness);
        let is_too_slow = |more| policy.is_too_slow(cycles + more, || self.direct.cost(stiffness));
        let spectra = &mut self.policy.spectra;
        let Solution { values, effort: own, .. } =
            self.iterative.solve(&self.system, rhs, side, tolerance, spectra, &is_too_slow)?;
        if is_too_slow(own.cycles) {
            self.policy.fall_back();
        }
        *effort = Effort { cycles: cycles + own.cycles, solves: solves + 1, ..own };
        Ok(values)
    }
}
