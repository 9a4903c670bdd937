//! Preconditioned conjugate gradients, with every vector and scalar on the back end.
//!
//! Each direction is made conjugate to a window of earlier ones. A window of one is flexible CG, for
//! a symmetric matrix and any preconditioner. A longer one also copes with the mild asymmetry that friction brings.

use super::Effort;
use crate::Result;
use crate::backend::{Backend, Ratio, Readable, Width};

/// The longest window.
const WINDOW: usize = 2;
const MAX_ITERATIONS: usize = 500;
/// It gives up after so many iterations without a new lowest residual.
const PATIENCE: usize = 40;
/// The most iterations between two looks at the residual.
const LONGEST_BATCH: f64 = 8.0;
/// What an iteration is taken to do to the residual, until one has been seen.
const USUAL_RATE: f64 = 0.25;

// Slots 0 to WINDOW hold each kept direction's curvature.
const FIRST: usize = WINDOW + 1;
const LATEST: usize = WINDOW + 2;
/// The preconditioned residual's energy, at the first iteration and at the latest.
const ENERGY: [usize; 2] = [WINDOW + 3, WINDOW + 4];
/// From here on, one for each older direction. A GPU can then work one out while it uses the last.
const OVERLAPS: usize = WINDOW + 5;

/// On a slender body the residual grows a thousandfold while the error falls, and f32 cannot bring
/// it back. So the error's energy norm ends a solve too, once it is this much below the tolerance.
const ENERGY_MARGIN: f64 = 10.0;

/// A matrix with its preconditioner.
pub trait Operator<B: Backend> {
    fn apply(&mut self, x: &B::Vector, image: &mut B::Vector);
    /// Sets the first of `vectors`, and may use the second.
    fn precondition(&mut self, residual: &B::Vector, vectors: [&mut B::Vector; 2]);
}

pub struct Cg<B: Backend> {
    /// The right-hand side, before a solve.
    pub residual: B::Vector,
    pub solution: B::Vector,
    /// The newest direction and its image first.
    directions: Vec<[B::Vector; 2]>,
    scalars: B::Scalars,
    width: Width,
    /// What an iteration last did to the residual, to size the next batch.
    rate: f64,
}

impl<B: Backend> Cg<B> {
    pub fn new(backend: &B, nodes: usize, width: Width) -> Result<Self> {
        let vector = || backend.vector(nodes, width);
        // Wide vectors are a third of an optimization's memory, and their solves are short.
        let window = if width == Width::Wide { 1 } else { WINDOW };
        Ok(Self {
            residual: vector()?,
            solution: vector()?,
            directions: (0..=window).map(|_| Ok([vector()?, vector()?])).collect::<Result<_>>()?,
            scalars: backend.scalars()?,
            width,
            rate: USUAL_RATE,
        })
    }

    /// Makes the next solve independent of the earlier ones.
    pub fn forget(&mut self) {
        self.rate = USUAL_RATE;
    }

    /// Starts a solve from zero.
    pub fn start(&mut self, backend: &B) -> Effort {
        backend.clear(&mut self.solution);
        backend.dot(&self.residual, &self.residual, &mut self.scalars, FIRST);
        Effort { cycles: 0, solves: 1, reduction: 1.0 }
    }

    /// Goes on from the `effort` so far, until each lane's residual or error has fallen by the factor
    /// `tolerance`, or until it `pauses`. The preconditioner may change between two calls.
    pub fn solve(
        &mut self,
        backend: &B,
        operator: &mut impl Operator<B>,
        is_symmetric: bool,
        (mut effort, tolerance): (Effort, f64),
        pauses: &dyn Fn(Effort) -> bool,
    ) -> Result<Effort> {
        let window = if is_symmetric { 1 } else { self.directions.len() - 1 };
        let mut best = effort;
        while effort.reduction > tolerance
            && effort.cycles < MAX_ITERATIONS.min(best.cycles + PATIENCE)
            && !pauses(effort)
        {
            let expected = (tolerance / effort.reduction).ln() / self.rate.ln();
            // On a large mesh an iteration too many costs more than one more look.
            let batch =
                if B::QUEUED { (expected + 0.2).clamp(1.0, LONGEST_BATCH) as usize } else { 1 };
            for _ in 0..batch {
                self.iterate(backend, operator, window, effort.cycles);
                effort.cycles += 1;
            }
            // Where this batch should be the last, what the host wants next comes with the scalars.
            if self.width == Width::One && expected <= LONGEST_BATCH {
                backend.prefetch(Readable::Vector(&self.solution));
                backend.prefetch(Readable::Vector(&self.residual));
            }
            effort.reduction = self.reduction(backend, effort.cycles.min(window + 1))?;
            if effort.reduction.is_infinite() {
                return Ok(effort);
            }
            // The first iterations may raise the residual, though they lower the error.
            if effort.reduction < best.reduction || best.cycles == 0 {
                best = effort;
            }
            self.rate = effort.reduction.powf(1.0 / effort.cycles as f64).clamp(0.05, 0.7);
        }
        Ok(effort)
    }

    fn iterate(
        &mut self,
        backend: &B,
        operator: &mut impl Operator<B>,
        window: usize,
        iteration: usize,
    ) {
        let slot = |age: usize| (iteration - age) % (window + 1);
        let scalars = &mut self.scalars;
        self.directions[..=window].rotate_right(1);
        let ([direction, image], older) =
            self.directions.split_first_mut().expect("there is a window");
        operator.precondition(&self.residual, [direction, image]);
        operator.apply(direction, image);
        for age in (1..=window.min(iteration)).rev() {
            let [old_direction, old_image] = &older[age - 1];
            let overlap = OVERLAPS + age - 1;
            backend.dot(old_direction, image, scalars, overlap);
            let share = Ratio { sign: -1.0, over: overlap, under: slot(age) };
            backend.add(scalars, share, old_direction, direction);
            backend.add(scalars, share, old_image, image);
        }
        backend.dot(direction, image, scalars, slot(0));
        let energy = ENERGY[iteration.min(1)];
        backend.dot(direction, &self.residual, scalars, energy);
        let length = Ratio { sign: 1.0, over: energy, under: slot(0) };
        backend.add(scalars, length, direction, &mut self.solution);
        backend.add(scalars, Ratio { sign: -1.0, ..length }, image, &mut self.residual);
    }

    /// How far the worst lane has come; infinite if one of the `kept` directions shows a breakdown.
    fn reduction(&mut self, backend: &B, kept: usize) -> Result<f64> {
        backend.dot(&self.residual, &self.residual, &mut self.scalars, LATEST);
        let scalars = backend.read_scalars(&self.scalars)?;
        let lane = |lane: usize| {
            let fall = |first: usize, latest: usize| {
                f64::from(scalars[latest][lane] / scalars[first][lane]).abs().sqrt()
            };
            let residual = fall(FIRST, LATEST);
            if residual.is_nan()
                || (residual > 1.0 && scalars[..kept].iter().any(|curvature| curvature[lane] < 0.0))
            {
                return f64::INFINITY;
            }
            if kept > 1 {
                residual.min(ENERGY_MARGIN * fall(ENERGY[0], ENERGY[1]))
            } else {
                residual
            }
        };
        Ok((0..self.width.lanes())
            .filter(|&k| scalars[FIRST][k] != 0.0)
            .map(lane)
            .fold(0.0, f64::max))
    }
}
