//! The stiffness of a body whose surface nodes are restrained, and solves with it in f64.

use std::sync::Arc;

use rayon::prelude::*;

use super::coarsen::{self, Layout};
use super::direct::Direct;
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
/// A direct solver is not thought of before one solve has taken so many cycles.
const MANY_CYCLES: usize = 100;
/// A failure of CG counts as so many, while more care may mend it; and as so many once it has not.
const SETBACK_CYCLES: usize = 300;
pub(super) const HOPELESS_CYCLES: usize = 3000;

pub struct System {
    pub stiffness: Stiffness,
    restraints: Vec<Restraint>,
    pub(super) inner: Box<dyn Inner>,
    /// Planned once multigrid has been slow.
    direct: Option<Direct>,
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
            direct: None,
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
        self.direct.iter_mut().for_each(Direct::start_over);
    }

    /// Takes a restraint for each node of the surface.
    pub fn restrain(&mut self, restraints: Vec<Restraint>) -> Result<()> {
        if self.assembled && restraints == self.restraints {
            return Ok(());
        }
        self.direct.iter_mut().for_each(Direct::outdate);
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
            return Ok(self.weigh_direct(HOPELESS_CYCLES));
        }
        if self.weigh_direct(SETBACK_CYCLES) {
            return Ok(true);
        }
        self.inner.stiffen(1e-7 * 10f32.powi(self.setbacks))?;
        (self.setbacks, self.trusts_batches) = (self.setbacks + 1, false);
        self.inner.fit_smoothers(0, 1.1f64.powi(self.setbacks))?;
        Ok(true)
    }

    /// Turns to the direct solver if it costs less than a solve of so many `cycles`, and returns
    /// whether that is in use.
    pub(super) fn weigh_direct(&mut self, cycles: usize) -> bool {
        if cycles >= MANY_CYCLES {
            self.direct.get_or_insert_with(|| Direct::plan(&self.stiffness)).weigh(cycles);
        }
        self.is_direct()
    }

    /// Whether the direct solver is in use.
    pub(super) fn is_direct(&self) -> bool {
        self.direct.as_ref().is_some_and(Direct::has_turn)
    }

    /// Whether the direct solver, on the host, has ever stood in for the back end.
    pub fn was_direct(&self) -> bool {
        self.direct.as_ref().is_some_and(|direct| direct.was_used)
    }

    pub(super) fn solve_directly(&mut self, rhs: &[f64]) -> Vec<f64> {
        let direct = self.direct.as_mut().expect("it is planned before it is used");
        let mut solution = direct.solve(&self.stiffness, &self.restraints, rhs);
        self.keep_free(&mut solution);
        solution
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
        Ok((solution, Effort { cycles: refinement.cycles, solves: refinement.solves, reduction }))
    }

    /// The same for a Newton step, which the next residual checks. While f32 is enough, this saves
    /// the product in f64. It learns that from its own solves alone, so that a run which is resumed
    /// without its derivatives takes the same steps.
    pub fn solve_step(&mut self, mut rhs: Vec<f64>, tolerance: f64) -> Result<(Vec<f64>, Effort)> {
        let mut wasted = 0;
        if !self.is_direct() && tolerance >= FINEST_INNER.max(self.proven / TRUST) {
            self.keep_free(&mut rhs);
            let mut refinement = Refinement::new(self, Side::Direct);
            let (alone, cycles) = (refinement.alone(&rhs, tolerance)?, refinement.cycles);
            match alone {
                Some(solution) => {
                    return Ok((solution, Effort { cycles, solves: 1, reduction: tolerance }));
                }
                None => wasted = cycles,
            }
        }
        let (solution, effort) = self.solve(rhs, Side::Direct, tolerance)?;
        let solves = effort.solves as f64;
        if solves > solves_for(tolerance) || self.setbacks > 0 || self.is_direct() {
            self.proven = f64::INFINITY;
        } else if solves > 0.0 {
            self.proven = self.proven.min(tolerance.powf(solves.recip()));
        }
        Ok((solution, Effort { cycles: wasted + effort.cycles, ..effort }))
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Case;
    use crate::bench::jobs::cantilever;
    use crate::elasticity::Body;

    #[test]
    fn a_rod_that_defeats_f32_is_solved_with_the_direct_solver_and_without() {
        let text = "mesh.block = { size = [300, 1, 1], cells = [300, 1, 1] }\n\
            material = [{ young = 1, poisson = 0 }]\n\
            support = [{ on = 'left', displacement = { x = 0, y = 0, z = 0 } }]";
        let model = Case::parse(text, "rod.toml").unwrap().model(None).unwrap();
        let body = Body::new(&model.part).unwrap();
        let at_tip = |point: &Vec3| [0.0, 0.0, if point.x == 300.0 { 0.25 } else { 0.0 }];
        let forces = Vec::from_iter(body.positions.iter().flat_map(at_tip));
        for affordable in [true, false] {
            let mut system = cantilever(&body, &Device::Cpu).unwrap();
            if !affordable {
                system.direct.insert(Direct::plan(&system.stiffness)).price = f64::INFINITY;
            }
            let (displacement, _) = system.solve(forces.clone(), Side::Direct, 1e-8).unwrap();
            assert_eq!((system.was_direct(), system.setbacks == 0), (affordable, affordable));
            // Shear locking makes cubes half as stiff again as the beam.
            let beam = 4.0 * 300f64.powi(3) / 1.5;
            assert!((displacement.dot(&forces) / beam - 1.0).abs() < 1e-3);
        }
    }
}
