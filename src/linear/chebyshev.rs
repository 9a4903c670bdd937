//! The smoother: a Chebyshev polynomial in the block-Jacobi preconditioned matrix.

use nalgebra::DMatrix;

use super::operator::Operator;
use crate::Result;
use crate::backend::{Backend, LANES, Onto, Ratio, Recurrence, SLOTS, Width};

/// The smoother's steps, for a spectrum that ends at about `largest`.
#[derive(Debug, Clone, Default)]
pub struct Chebyshev(Vec<Recurrence>);

impl Chebyshev {
    pub fn new(largest: f64, degree: usize) -> Self {
        // The estimate is from below, and a mode beyond the interval would grow.
        let high = 1.1 * largest;
        let low = high / (3.0 * degree as f64);
        let (centre, radius) = (0.5 * (high + low), 0.5 * (high - low));
        let mut steps =
            vec![Recurrence { current: 1.0, previous: 0.0, residual: centre.recip() as f32 }];
        let mut ratio = radius / centre;
        for _ in 1..degree {
            let next = (2.0 * centre / radius - ratio).recip();
            let (momentum, residual) = ((next * ratio) as f32, (2.0 * next / radius) as f32);
            steps.push(Recurrence { current: 1.0 + momentum, previous: -momentum, residual });
            ratio = next;
        }
        Self(steps)
    }

    /// Improves `x`, or with `from_zero` sets it.
    pub fn smooth<B: Backend>(
        &self,
        backend: &B,
        operator: &Operator<B>,
        rhs: &B::Vector,
        from_zero: bool,
        x: &mut B::Vector,
        (scratch, spare): (&mut B::Vector, &mut [B::Vector]),
    ) {
        for (step, &recurrence) in self.0.iter().enumerate() {
            if from_zero && step == 0 {
                backend.product(
                    &operator.inverse_diagonal,
                    recurrence.residual,
                    rhs,
                    Onto::Zero,
                    x,
                );
                continue;
            }
            let recurrence = if from_zero && step == 1 {
                Recurrence { previous: 0.0, ..recurrence }
            } else {
                recurrence
            };
            operator.smooth(backend, [rhs, x], recurrence, scratch, spare);
            std::mem::swap(x, scratch);
        }
    }
}

const STEPS: usize = 10;

/// The slots of a step's scalars.
fn energy(step: usize) -> usize {
    2 * step
}

fn curvature(step: usize) -> usize {
    2 * step + 1
}

/// The scalars of a few steps of CG on D⁻¹A.
pub fn lanczos<B: Backend>(backend: &B, operator: &Operator<B>) -> Result<B::Scalars> {
    let (inverse, nodes, mut spare) =
        (&operator.inverse_diagonal, operator.nodes, operator.spare(backend, Width::One)?);
    let vector = || backend.vector(nodes, Width::One);
    let (mut residual, mut direction, mut next, mut image) =
        (vector()?, vector()?, vector()?, vector()?);
    let mut random = fastrand::Rng::with_seed(1);
    backend
        .write_vector(&mut residual, &Vec::from_iter((0..3 * nodes).map(|_| random.f32() - 0.5)));
    let mut scalars = backend.scalars()?;
    for step in 0..STEPS {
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
pub fn largest_eigenvalue(scalars: &[[f32; LANES]; SLOTS]) -> f64 {
    let scalars = scalars.map(|lanes| f64::from(lanes[0]));
    let mut lanczos = DMatrix::zeros(STEPS, STEPS);
    let mut carried = 0.0;
    for step in 0..STEPS {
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
