//! The stiffness of a body whose surface nodes are restrained, and solves with it in f64.

use std::sync::Arc;

use rayon::prelude::*;

use super::coarsen::{self, Layout};
use super::field::{Field, TASK};
use super::inner::{Inner, Plan, Solver};
use super::{Effort, Restraint, Side, outer};
use crate::Result;
use crate::backend::{Cpu, Device, Elements, Pattern, Slab, Width, host};
use crate::geometry::{Mat3, Vec3, bounds};

/// The stiffest spring, over its node's own stiffness, that f32 can add to it.
pub const STIFFEST_SPRING: f64 = 1e3;
/// The most that is asked of one solve in f32.
const FINEST_INNER: f64 = 1e-5;

/// The stiffness in f64. Only the rows of the surface are stored; products go cell by cell.
pub struct Stiffness {
    pub elements: Arc<Elements>,
    pub pattern: Arc<Pattern>,
    pub points: Vec<Vec3>,
    /// The rising list of nodes that may be restrained.
    pub surface: Vec<u32>,
    /// Supported nodes, with a bit for each held axis.
    held: Vec<(u32, u8)>,
    rows: Pattern,
    blocks: Vec<[f64; 9]>,
    slabs: Vec<Slab>,
    /// The root mean square of the rows' lengths, on the first shape.
    typical: f64,
}

impl Stiffness {
    pub fn times(&self, displacement: &[f64]) -> Vec<f64> {
        host::elastic_forces(&self.elements, &self.points, displacement)
    }

    /// The blocks in a surface node's row, each with its column.
    pub fn row(&self, node: u32) -> impl Iterator<Item = (u32, Mat3)> {
        let blocks = self.blocks[self.rows.span(node as usize)].iter();
        self.rows
            .row(node as usize)
            .iter()
            .copied()
            .zip(blocks.map(|block| Mat3::from_column_slice(block)))
    }

    pub fn diagonal(&self, node: u32) -> Mat3 {
        Mat3::from_column_slice(&self.blocks[self.rows.place(node as usize, node)])
    }

    /// The force that an uneven displacement of size one brings.
    pub fn typical(&self) -> f64 {
        self.typical
    }

    /// What rounding the coordinates does to a gap.
    pub fn rounded_gap(&self) -> f64 {
        4.0 * f64::EPSILON
            * self.surface.iter().map(|&node| self.points[node as usize].amax()).fold(0.0, f64::max)
    }

    /// The force that it takes to close such gaps.
    pub fn rounded_gap_force(&self) -> f64 {
        self.typical * self.rounded_gap() * (self.surface.len() as f64).sqrt()
    }

    /// Clears the supported components of a field that has `lanes` numbers for each.
    pub fn clear_held<T: Default + Clone>(&self, field: &mut [T], lanes: usize) {
        for &(node, axes) in &self.held {
            for axis in (0..3).filter(|axis| axes >> axis & 1 == 1) {
                field[(3 * node as usize + axis) * lanes..][..lanes].fill(T::default());
            }
        }
    }
}

pub struct System {
    pub stiffness: Stiffness,
    restraints: Vec<Restraint>,
    inner: Box<dyn Inner>,
    /// The stiffness that is one on the back end, so that f32 has the range for any units.
    unit: f64,
    /// Whether the back end has the stiffness of the present shape.
    assembled: bool,
    /// The surface nodes' numbers of free directions when the smoothers were last fitted.
    fitted: Option<Vec<u8>>,
    /// How often CG has failed on the symmetric part.
    setbacks: i32,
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
        let pattern = Arc::new(elements.pattern());
        let (low, high) = bounds(layout.points);
        let modulus = elements
            .materials
            .iter()
            .map(|[lame, shear, _]| lame + 2.0 * shear)
            .fold(0.0, f64::max);
        let unit = modulus * (high - low).max();
        let transfers = coarsen::transfers(layout, elements.node_moduli(), &pattern);
        let plan = Plan {
            elements: &elements,
            pattern: &pattern,
            held,
            unit,
            surface: &surface,
            transfers,
        };
        let inner = match device {
            Device::Cpu => Solver::boxed(Cpu, plan)?,
            Device::Gpu(gpu) => Solver::boxed(gpu.clone(), plan)?,
        };
        let rows = pattern.only(&surface);
        let stiffness = Stiffness {
            slabs: elements.slabs_around(|node| !rows.span(node).is_empty()),
            blocks: vec![[0.0; 9]; rows.len()],
            held: (0..).zip(held.iter().copied()).filter(|&(_, axes)| axes != 0).collect(),
            points: Vec::new(),
            typical: 0.0,
            elements,
            pattern,
            surface,
            rows,
        };
        Ok(Self {
            stiffness,
            restraints: Vec::new(),
            inner,
            unit,
            assembled: false,
            fitted: None,
            setbacks: 0,
        })
    }

    pub fn move_to(&mut self, points: Vec<Vec3>) {
        let Stiffness { elements, rows, blocks, slabs, .. } = &mut self.stiffness;
        host::assemble(elements, slabs, &points, rows, blocks, |entry| entry);
        self.stiffness.points = points;
        self.assembled = false;
        if self.stiffness.typical == 0.0 {
            let mut random = fastrand::Rng::with_seed(1);
            let size = 3 * self.stiffness.points.len();
            let noise: Vec<f64> = (0..size).map(|_| random.f64() - 0.5).collect();
            self.stiffness.typical = self.stiffness.times(&noise).norm() / noise.norm();
        }
    }

    /// Takes a restraint for each node of the surface.
    pub fn restrain(&mut self, restraints: Vec<Restraint>) -> Result<()> {
        if self.assembled && restraints == self.restraints {
            return Ok(());
        }
        if !std::mem::replace(&mut self.assembled, true) {
            self.inner.assemble(&self.stiffness.points);
        }
        let sprung = |(&node, restraint): (&u32, &Restraint)| {
            let own = self.stiffness.diagonal(node);
            let share = (STIFFEST_SPRING * own.trace() / restraint.spring.trace()).abs().min(1.0);
            // The back end's rows and columns of supported axes are zero.
            let held = self.stiffness.held.binary_search_by_key(&node, |held| held.0);
            let axes = held.map_or(0, |index| self.stiffness.held[index].1);
            let unheld =
                Mat3::from_diagonal(&Vec3::from_fn(|axis, _| f64::from(!axes >> axis & 1)));
            unheld * (own + restraint.spring * share) * unheld / self.unit
        };
        let diagonal: Vec<Mat3> =
            self.stiffness.surface.iter().zip(&restraints).map(sprung).collect();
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
        self.fitted = Some(freedoms);
        Ok(())
    }

    /// Answers a failure of CG, unless that has been tried enough. Either a spectrum has outgrown its
    /// smoother, or the body is so slender that rounding to f32 has left its matrix indefinite.
    fn take_more_care(&mut self) -> Result<bool> {
        if self.setbacks == 3 {
            return Ok(false);
        }
        self.inner.stiffen(1e-7 * 10f32.powi(self.setbacks))?;
        self.setbacks += 1;
        self.inner.fit_smoothers(0, 1.1f64.powi(self.setbacks))?;
        Ok(true)
    }

    /// Keeps the part of `field` that supports and restraints leave free.
    pub fn keep_free(&self, field: &mut [f64]) {
        self.stiffness.clear_held(field, 1);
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
        let coupled = self.is_coupled();
        let mut problem = Problem { system: self, side, coupled, cycles: 0, wanted: None };
        let (solution, reduction) = outer::solve(&mut problem, rhs, tolerance)?;
        Ok((solution, Effort { cycles: problem.cycles, reduction }))
    }

    /// Whether the back end takes [`Self::solve_wide`].
    pub fn widest(&self) -> Width {
        self.inner.widest()
    }

    /// Solves in f32 alone, for all lanes in one pass over the matrix. `values` holds the right-hand
    /// sides over [`Self::unit`], with the restraints' `rows` applied, and takes the solutions.
    pub fn solve_wide(&mut self, values: &mut [f32], tolerance: f64) -> Result<Effort> {
        let side = self.is_coupled().then_some(Side::Direct);
        self.stiffness.clear_held(values, Width::Wide.lanes());
        let effort = self.inner.solve(values, Width::Wide, side, tolerance.max(FINEST_INNER))?;
        self.stiffness.clear_held(values, Width::Wide.lanes());
        Ok(effort)
    }

    pub fn unit(&self) -> f64 {
        self.unit
    }

    fn is_coupled(&self) -> bool {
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
        self.stiffness.clear_held(&mut image, 1);
        for (node, restraint) in restraints() {
            let rows = if side == Side::Direct { &restraint.rows } else { &restraint.free };
            let force = rows * image.at(node) + restraint.spring * x.at(node);
            image.set(node, force);
        }
        image
    }
}

struct Problem<'a> {
    system: &'a mut System,
    side: Side,
    /// Whether the inner solve takes in the unsymmetric part.
    coupled: bool,
    cycles: usize,
    /// The reduction that the last outer iteration asked for.
    wanted: Option<f64>,
}

impl outer::Problem for Problem<'_> {
    fn apply(&self, x: &[f64]) -> Vec<f64> {
        self.system.apply(x, self.side)
    }

    fn precondition(&mut self, rhs: &[f64], reduction: f64) -> Result<Vec<f64>> {
        // Equal shares, so that the last inner solve is not left a sliver.
        let solves = (reduction.ln() / FINEST_INNER.ln()).ceil().max(1.0);
        let share = reduction.clamp(1e-15, 0.3).powf(solves.recip());
        // Where rounding to f32 limits what an outer iteration gains, more inner ones are wasted.
        let gain = self.wanted.replace(reduction).map_or(0.0, |before| before / reduction);
        let tolerance = (0.9 * share).max((0.1 * gain).min(1e-2));
        loop {
            let system = &mut *self.system;
            let mut values: Vec<f32> =
                rhs.par_iter().with_min_len(TASK).map(|&x| x as f32).collect();
            let effort = system.inner.solve(
                &mut values,
                Width::One,
                self.coupled.then_some(self.side),
                tolerance,
            )?;
            self.cycles += effort.cycles;
            // Strong friction can defeat CG, and is then left to the outer method.
            let failed = effort.reduction > tolerance.sqrt();
            if failed && (std::mem::take(&mut self.coupled) || system.take_more_care()?) {
                continue;
            }
            let scale = system.unit.recip();
            let mut correction: Vec<f64> =
                values.par_iter().with_min_len(TASK).map(|&x| f64::from(x) * scale).collect();
            system.keep_free(&mut correction);
            return Ok(correction);
        }
    }
}
