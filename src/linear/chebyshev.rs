//! The smoother: a Chebyshev polynomial in the block-Jacobi preconditioned matrix.

use nalgebra::DMatrix;

use super::operator::Operator;
use crate::Result;
use crate::backend::{Backend, Correction, Jacobi, LANES, Onto, Ratio, SLOTS, Width};

/// The weights of its Jacobi steps. The boldest is first, so that the others damp its errors.
#[derive(Debug, Clone, Default)]
pub struct Chebyshev(Vec<f32>);

impl Chebyshev {
    /// For a spectrum that ends at about `largest`.
    pub fn new(largest: f64, degree: usize) -> Self {
        // The estimate is from below. A mode beyond `high + low` would grow.
        let high = 1.05 * largest;
        let low = high / (2.0 * degree as f64);
        let root = |step: usize| {
            let angle = std::f64::consts::PI * (step as f64 + 0.5) / degree as f64;
            0.5 * (high + low - (high - low) * angle.cos())
        };
        Self((0..degree).map(|step| root(step).recip() as f32).collect())
    }

    /// Improves `x`. With a `correction`, it starts from that instead.
    pub fn smooth<B: Backend>(
        &self,
        backend: &B,
        operator: &Operator<B>,
        rhs: &B::Vector,
        (x, mut correction): (&mut B::Vector, Option<Correction<B>>),
        (scratch, spare): (&mut B::Vector, &mut [B::Vector]),
    ) {
        for &weight in &self.0 {
            let step = Jacobi { inverse_diagonal: &operator.inverse_diagonal, weight, rhs };
            operator.smooth(backend, (x, correction.take()), step, scratch, spare);
            std::mem::swap(x, scratch);
        }
    }
}

/// The steps of an estimate. Among a million eigenvalues, the first finds one that is a fifth above the
/// rest, and the second one that is a fifteenth above.
pub const QUICK: usize = 10;
pub const THOROUGH: usize = SLOTS / 2;

/// The slots of a step's scalars.
fn energy(step: usize) -> usize {
    2 * step
}

fn curvature(step: usize) -> usize {
    2 * step + 1
}

/// The scalars of some `steps` of CG on D⁻¹A.
pub fn lanczos<B: Backend>(
    backend: &B,
    operator: &Operator<B>,
    steps: usize,
) -> Result<B::Scalars> {
    let (inverse, nodes, mut spare) =
        (&operator.inverse_diagonal, operator.nodes, operator.spare(backend, Width::One)?);
    let vector = || backend.vector(nodes, Width::One);
    let (mut residual, mut direction, mut next, mut image) =
        (vector()?, vector()?, vector()?, vector()?);
    let mut random = fastrand::Rng::with_seed(1);
    backend
        .write_vector(&mut residual, &Vec::from_iter((0..3 * nodes).map(|_| random.f32() - 0.5)));
    let mut scalars = backend.scalars()?;
    for step in 0..steps {
        backend.product(inverse, 1.0, &residual, Onto::Zero, &mut next);
        backend.dot(&residual, &next, &mut scalars, energy(step));
        if step > 0 {
            let memory = Ratio { sign: 1.0, over: energy(step), under: energy(step - 1) };
            backend.add(&scalars, memory, &direction, &mut next);
        }
        std::mem::swap(&mut direction, &mut next);
        operator.product(backend, 1.0, &direction, Onto::Zero, &mut image, &mut spare);
        backend.dot(&direction, &image, &mut scalars, curvature(step));
        let length = Ratio { sign: -1.0, over: energy(step), under: curvature(step) };
        backend.add(&scalars, length, &image, &mut residual);
    }
    Ok(scalars)
}

/// That of the Lanczos matrix which those scalars give.
pub fn largest_eigenvalue(scalars: &[[f32; LANES]; SLOTS], steps: usize) -> f64 {
    let scalars = scalars.map(|lanes| f64::from(lanes[0]));
    let mut lanczos = DMatrix::zeros(steps, steps);
    let mut carried = 0.0;
    for step in 0..steps {
        // On a tiny or singular matrix CG soon ends, and what follows is rounding noise.
        let (now, stiffness) =
            (scalars[energy(step)], scalars[curvature(step)] / scalars[energy(step)]);
        if !(now > 1e-8 * scalars[0]
            && now < 1e2 * scalars[0]
            && stiffness > 1e-3
            && stiffness.is_finite())
        {
            break;
        }
        lanczos[(step, step)] = stiffness;
        if step > 0 {
            let memory = now / scalars[energy(step - 1)];
            lanczos[(step, step)] += memory * carried;
            lanczos[(step, step - 1)] = memory.sqrt() * carried;
        }
        carried = stiffness;
    }
    lanczos.symmetric_eigenvalues().max().max(1.0)
}
