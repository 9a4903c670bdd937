//! Vectors, and the kernels that need no matrix.

use fearless_simd::{dispatch, f32x16, prelude::*};
use rayon::prelude::*;

use crate::Result;
use crate::backend::{LANES, WideNode, Width};
use crate::simd::simd_level;

/// A cache line, which is also one axis of one node in a wide vector.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C, align(64))]
struct Line([f32; LANES]);

/// The lines of one task. It is fixed, so that sums do not depend on the number of threads.
const TASK: usize = 2048;

pub struct Vector {
    /// The last is padded with at least one zero.
    lines: Vec<Line>,
    len: usize,
    width: Width,
}

impl Vector {
    pub fn new(nodes: usize, width: Width) -> Result<Self> {
        let len = 3 * nodes * width.lanes();
        Ok(Self { lines: super::zeroed(len / LANES + 1)?, len, width })
    }

    pub fn width(&self) -> Width {
        self.width
    }

    pub fn values(&self) -> &[f32] {
        &bytemuck::cast_slice(&self.lines)[..self.len]
    }

    /// The values, and a little more for a load that reaches past the last node.
    pub fn padded(&self) -> &[f32] {
        bytemuck::cast_slice(&self.lines)
    }

    pub fn values_mut(&mut self) -> &mut [f32] {
        &mut bytemuck::cast_slice_mut(&mut self.lines)[..self.len]
    }

    pub fn wide(&self) -> &[WideNode] {
        bytemuck::cast_slice(self.values())
    }

    pub fn wide_mut(&mut self) -> &mut [WideNode] {
        bytemuck::cast_slice_mut(self.values_mut())
    }

    pub fn mix(&mut self, x: &Self, negated: u16) {
        let signs: [f32; LANES] =
            std::array::from_fn(|lane| 1.0 - 2.0 * f32::from(negated >> lane & 1));
        self.values_mut().par_iter_mut().zip(&x.lines).with_min_len(TASK).for_each(
            |(sum, line)| {
                *sum = line.0.iter().zip(signs).map(|(x, sign)| x * sign).sum();
            },
        );
    }

    pub fn clear(&mut self) {
        self.lines.par_chunks_mut(TASK).for_each(|lines| lines.fill(Line([0.0; LANES])));
    }

    pub fn dot(&self, other: &Self) -> [f32; LANES] {
        #[inline(always)]
        fn task<S: Simd>(simd: S, x: &[Line], y: &[Line]) -> [f32; LANES] {
            let mut sum = f32x16::splat(simd, 0.0);
            for (x, y) in x.iter().zip(y) {
                sum += f32x16::load_array_ref(simd, &x.0) * f32x16::load_array_ref(simd, &y.0);
            }
            sum.to_array()
        }
        let tasks = self.lines.par_chunks(TASK).zip(other.lines.par_chunks(TASK));
        let parts: Vec<_> =
            tasks.map(|(x, y)| dispatch!(simd_level(), simd => task(simd, x, y))).collect();
        let mut sums = [0.0f64; LANES];
        for (lane, &part) in parts.iter().flat_map(|part| part.iter().enumerate()) {
            sums[lane % self.width.lanes()] += f64::from(part);
        }
        sums.map(|sum| sum as f32)
    }

    /// Adds `x`, with a factor for each place in a line.
    pub fn add(&mut self, factors: [f32; LANES], x: &Self) {
        #[inline(always)]
        fn task<S: Simd>(simd: S, factors: [f32; LANES], x: &[Line], y: &mut [Line]) {
            let factors = f32x16::load_array(simd, factors);
            for (x, y) in x.iter().zip(y) {
                y.0 = factors.mul_add(x.0, y.0).to_array();
            }
        }
        let tasks = x.lines.par_chunks(TASK).zip(self.lines.par_chunks_mut(TASK));
        tasks.for_each(|(x, y)| dispatch!(simd_level(), simd => task(simd, factors, x, y)));
        // A factor that is not finite must not linger in the padding.
        bytemuck::cast_slice_mut(&mut self.lines)[self.len..].fill(0.0f32);
    }
}

pub fn copy(from: &[f32], to: &mut [f32]) {
    assert_eq!(from.len(), to.len());
    let tasks = from.par_chunks(TASK * LANES).zip(to.par_chunks_mut(TASK * LANES));
    tasks.for_each(|(from, to)| to.copy_from_slice(from));
}
