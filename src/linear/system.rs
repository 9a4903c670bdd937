//! The stiffness of a body whose surface nodes are restrained, and solves with it in f64.

use std::sync::Arc;

use rayon::prelude::*;

use super::coarsen::{self, Layout};
use super::field::{Field, NODES, widen};
use super::inner::{Inner, Plan, Solver};
use super::refinement::{FINEST_INNER, Refinement, solves_for};
use super::{Effort, Restraint, Side, Stiffness, outer};
use crate::Result;
use crate::backend::{Cpu, Device, Elements};
use crate::geometry::{Mat3, Vec3, bounds, free_axes};

/// The stiffest spring, over its node's own stiffness, that f32 can add to it.
pub const STIFFEST_SPRING: f64 = 1e3;
/// A solve that nothing checks may ask this much more of f32 than it has been seen to give.
const TRUST: f64 = 100.0;

pub struct System {
    pub stiffness: Stiffness,
    restraints: Vec<Restraint>,
    pub(super) inner: Box<dyn Inner>,
    /// The stiffness that is one on the back end, so that f32 has the range for any units.
    unit: f64,
    /// Whether the back end has the stiffness of the present shape.
    assembled: bool,
    /// The surface nodes' numbers of free directions when the smoothers were last fitted.
    fitted: Option<Vec<u8>>,
    /// How often CG has failed on the symmetric part.
    setbacks: i32,
    /// The factor by which one solve in f32 has been seen to cut the true residual.
    proven: f64,
    /// The length of the last right-hand side, if one solve in f32 took it alone.
    pub(super) last_size: Option<f64>,
    /// Whether responses in f32 were accurate with room to spare, under much the same restraints.
    pub(super) trusts_batches: bool,
}

impl System {
    /// The bits of `held` mark each node's supported axes. Call [`Self::move_to`] before a solve.
    pub fn new(
        device: &Device,
        elements: Arc<Elements>,
        layout: &Layout,
        held: &[u8],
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
        let (transfers, stiffness) = rayon::join(
            || coarsen::transfers(layout, moduli, &pattern),
            || Stiffness::new(elements.clone(), pattern.clone(), held, surface),
        );
        let plan = Plan {
            elements: &elements,
            pattern: &pattern,
            held,
            unit,
            surface: &stiffness.surface,
            transfers,
        };
        let inner = match device {
            Device::Cpu => Solver::boxed(Cpu, plan)?,
            Device::Gpu(gpu) => Solver::boxed(gpu.clone(), plan)?,
        };
        Ok(Self {
            stiffness,
            restraints: Vec::new(),
            inner,
            unit,
            assembled: false,
            fitted: None,
            setbacks: 0,
            proven: f64::INFINITY,
            last_size: None,
            trusts_batches: false,
        })
    }

    pub fn move_to(&mut self, points: Vec<Vec3>) {
        self.stiffness.move_to(points);
        self.assembled = false;
    }

    /// Takes a restraint for each node of the surface.
    pub fn restrain(&mut self, restraints: Vec<Restraint>) -> Result<()> {
        if self.assembled && restraints == self.restraints {
            return Ok(());
        }
        if !std::mem::replace(&mut self.assembled, true) {
            self.inner.assemble(&self.stiffness.points);
        }
        let (stiffness, unit) = (&self.stiffness, self.unit);
        let sprung = |(&node, restraint): (&u32, &Restraint)| {
            let own = stiffness.diagonal(node);
            let share = (STIFFEST_SPRING * own.trace() / restraint.spring.trace()).abs().min(1.0);
            // The back end's rows and columns of supported axes are zero.
            let unheld = free_axes(stiffness.held(node));
            unheld * (own + restraint.spring * share) * unheld / unit
        };
        let diagonal: Vec<Mat3> =
            stiffness.surface.par_iter().zip(&restraints).with_min_len(NODES).map(sprung).collect();
        self.inner.restrain(&restraints, &diagonal)?;
        self.restraints = restraints;
        self.fit_smoothers()
    }

    /// Restraints cut into the coarse levels' functions, which widens their spectra. So those levels
    /// are fitted again once a tenth of the restraints have changed.
    fn fit_smoothers(&mut self) -> Result<()> {
        let freedoms: Vec<u8> =
            self.restraints.iter().map(|restraint| restraint.free.trace().round() as u8).collect();
        let changed =
            |fitted: &Vec<u8>| fitted.iter().zip(&freedoms).filter(|(old, new)| old != new).count();
        let restrained = freedoms.iter().filter(|&&freedom| freedom < 3).count();
        match &self.fitted {
            None => self.inner.fit_smoothers(0, 1.0)?,
            Some(fitted) if 10 * changed(fitted) > restrained => {
                self.inner.fit_smoothers(1, 1.0)?
            }
            Some(_) => return Ok(()),
        }
        (self.fitted, self.trusts_batches) = (Some(freedoms), false);
        Ok(())
    }

    /// Answers a failure of CG, unless that has been tried enough. Either a spectrum has outgrown its
    /// smoother, or the body is so slender that rounding to f32 has left its matrix indefinite.
    pub(super) fn take_more_care(&mut self) -> Result<bool> {
        if self.setbacks == 3 {
            return Ok(false);
        }
        self.inner.stiffen(1e-7 * 10f32.powi(self.setbacks))?;
        (self.setbacks, self.trusts_batches) = (self.setbacks + 1, false);
        self.inner.fit_smoothers(0, 1.1f64.powi(self.setbacks))?;
        Ok(true)
    }

    /// Keeps the part of `field` that supports and restraints leave free.
    pub fn keep_free(&self, field: &mut [f64]) {
        self.stiffness.clear_held(field);
        for (&node, restraint) in self.stiffness.surface.iter().zip(&self.restraints) {
            field.set(node, restraint.free * field.at(node));
        }
    }

    /// Solves until the residual has fallen by the factor `tolerance`, or no longer falls.
    pub fn solve(
        &mut self,
        mut rhs: Vec<f64>,
        side: Side,
        tolerance: f64,
    ) -> Result<(Vec<f64>, Effort)> {
        self.keep_free(&mut rhs);
        self.last_size = None;
        let mut refinement = Refinement::new(self, side);
        let (solution, reduction) = outer::solve(&mut refinement, rhs, tolerance)?;
        let (cycles, solves) = (refinement.cycles, refinement.solves as f64);
        if solves > solves_for(tolerance) || self.setbacks > 0 {
            self.proven = f64::INFINITY;
        } else if solves > 0.0 {
            self.proven = self.proven.min(tolerance.powf(solves.recip()));
        }
        Ok((solution, Effort { cycles, reduction }))
    }

    /// The same for a caller that checks the result, or needs only its size. While f32 is enough,
    /// this saves the product in f64.
    pub fn solve_unchecked(
        &mut self,
        mut rhs: Vec<f64>,
        tolerance: f64,
    ) -> Result<(Vec<f64>, Effort)> {
        if tolerance < FINEST_INNER.max(self.proven / TRUST) {
            return self.solve(rhs, Side::Direct, tolerance);
        }
        self.keep_free(&mut rhs);
        let mut refinement = Refinement::new(self, Side::Direct);
        let (alone, cycles) = (refinement.alone(&rhs, tolerance)?, refinement.cycles);
        let (solution, effort) = match alone {
            Some(solution) => (solution, Effort { cycles: 0, reduction: tolerance }),
            None => self.solve(rhs, Side::Direct, tolerance)?,
        };
        Ok((solution, Effort { cycles: cycles + effort.cycles, ..effort }))
    }

    /// The residual of the last solve as f32 sees it, if that was unchecked.
    pub fn leftover(&self) -> Result<Option<Vec<f64>>> {
        let Some(size) = self.last_size else { return Ok(None) };
        let mut values = vec![0.0; 3 * self.stiffness.points.len()];
        self.inner.read_residual(&mut values)?;
        Ok(Some(widen(&values, size)))
    }

    pub fn unit(&self) -> f64 {
        self.unit
    }

    pub(super) fn is_coupled(&self) -> bool {
        self.restraints.iter().any(|restraint| restraint.rows != restraint.free)
    }

    /// The restrained matrix, or its transpose, times a free `x`.
    pub fn apply(&self, x: &[f64], side: Side) -> Vec<f64> {
        let restraints = || self.stiffness.surface.iter().copied().zip(&self.restraints);
        let mut image = if side == Side::Transposed {
            let mut spread = x.to_vec();
            restraints()
                .for_each(|(node, restraint)| spread.set(node, restraint.rows.tr_mul(&x.at(node))));
            self.stiffness.times(&spread)
        } else {
            self.stiffness.times(x)
        };
        self.stiffness.clear_held(&mut image);
        for (node, restraint) in restraints() {
            let rows = if side == Side::Direct { &restraint.rows } else { &restraint.free };
            let force = rows * image.at(node) + restraint.spring * x.at(node);
            image.set(node, force);
        }
        image
    }
}
