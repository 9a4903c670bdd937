//! Products of a block-sparse matrix with a vector, plain or fused into a smoothing step.

use fearless_simd::{dispatch, f32x4, f32x8, f32x16, prelude::*};
use rayon::prelude::*;

use super::{Cpu, Matrix, Vector};
use crate::backend::{Block, Correction, Jacobi, LANES, Onto, Pattern, Width};
use crate::simd::simd_level;

/// One node's entries of a vector, in registers.
trait Node<S: Simd>: Copy {
    const LEN: usize;
    fn load(simd: S, vector: &[f32], node: usize) -> Self;
    fn store(self, vector: &mut [f32], node: usize);
    fn times(self, factor: f32) -> Self;
    /// `self + factor · other`.
    fn plus(self, factor: f32, other: Self) -> Self;
    fn mapped(self, block: &Block) -> Self;
    /// A row of blocks times `x`, which is padded.
    fn row(simd: S, blocks: &[Block], columns: &[u32], x: &[f32]) -> Self;
}

/// One right-hand side: the three axes, and a lane of no meaning.
impl<S: Simd> Node<S> for f32x4<S> {
    const LEN: usize = 3;

    #[inline(always)]
    fn load(simd: S, vector: &[f32], node: usize) -> Self {
        let [x, y, z] = vector.as_chunks().0[node];
        Self::load_array(simd, [x, y, z, 0.0])
    }

    #[inline(always)]
    fn store(self, vector: &mut [f32], node: usize) {
        vector.as_chunks_mut().0[node] = [self[0], self[1], self[2]];
    }

    #[inline(always)]
    fn times(self, factor: f32) -> Self {
        self * factor
    }

    #[inline(always)]
    fn plus(self, factor: f32, other: Self) -> Self {
        other.mul_add(factor, self)
    }

    #[inline(always)]
    fn mapped(self, block: &Block) -> Self {
        let [x, y, z] = columns_of(self.simd, block);
        x.mul_add(self[0], y.mul_add(self[1], z * self[2]))
    }

    #[inline(always)]
    fn row(simd: S, blocks: &[Block], columns: &[u32], x: &[f32]) -> Self {
        // A block's first eight entries share a register, and the ninth is the last lane of
        // another.
        #[inline(always)]
        fn add<S: Simd>(sums: &mut [f32x8<S>; 2], block: &Block, column: u32, x: &[f32]) {
            let simd = sums[0].simd;
            let v = f32x4::from_slice(simd, &x[3 * column as usize..3 * column as usize + 4]);
            let spread = f32x8::load_array(simd, [v[0], v[0], v[0], v[1], v[1], v[1], v[2], v[2]]);
            sums[0] = f32x8::from_slice(simd, &block[..8]).mul_add(spread, sums[0]);
            sums[1] = f32x8::from_slice(simd, &block[1..]).mul_add(spread, sums[1]);
        }
        // Two sets of sums hide the latency of the multiply-add.
        let [mut even, mut odd] = [[f32x8::splat(simd, 0.0); 2]; 2];
        let ((pairs, last), (column_pairs, last_column)) =
            (blocks.as_chunks::<2>(), columns.as_chunks::<2>());
        for (blocks, columns) in pairs.iter().zip(column_pairs) {
            prefetch(&blocks[0]);
            prefetch(&blocks[1]);
            add(&mut even, &blocks[0], columns[0], x);
            add(&mut odd, &blocks[1], columns[1], x);
        }
        if let ([block], &[column]) = (last, last_column) {
            prefetch(block);
            add(&mut even, block, column, x);
        }
        let [a, b, c, d, e, f, g, h] = (even[0] + odd[0]).to_array();
        Self::load_array(simd, [a + d + g, b + e + h, c + f + (even[1] + odd[1])[7], 0.0])
    }
}

/// Asks for the blocks a page ahead. The processor's own guess stops at each page's end, and this
/// makes the product about a fifth faster.
#[inline(always)]
#[allow(unsafe_code)]
fn prefetch(block: &Block) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch reads nothing and cannot fault, at any address, and every x86-64 has it.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch(block.as_ptr().cast::<i8>().wrapping_add(4096), _MM_HINT_T0);
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = block;
}

/// A block's columns by overlapping loads. To stay inside the block, the last starts a lane early.
#[inline(always)]
pub(super) fn columns_of<S: Simd>(simd: S, block: &Block) -> [f32x4<S>; 3] {
    [
        f32x4::from_slice(simd, &block[0..4]),
        f32x4::from_slice(simd, &block[3..7]),
        f32x4::from_slice(simd, &block[5..9]).rotate_elements_left::<1>(),
    ]
}

/// Sixteen right-hand sides, an axis to a register.
impl<S: Simd> Node<S> for [f32x16<S>; 3] {
    const LEN: usize = 3 * LANES;

    #[inline(always)]
    fn load(simd: S, vector: &[f32], node: usize) -> Self {
        let [x, y, z] = &vector.as_chunks::<LANES>().0.as_chunks().0[node];
        [
            f32x16::load_array_ref(simd, x),
            f32x16::load_array_ref(simd, y),
            f32x16::load_array_ref(simd, z),
        ]
    }

    #[inline(always)]
    fn store(self, vector: &mut [f32], node: usize) {
        vector.as_chunks_mut::<LANES>().0.as_chunks_mut().0[node] =
            [self[0].to_array(), self[1].to_array(), self[2].to_array()];
    }

    #[inline(always)]
    fn times(self, factor: f32) -> Self {
        [self[0] * factor, self[1] * factor, self[2] * factor]
    }

    #[inline(always)]
    fn plus(mut self, factor: f32, other: Self) -> Self {
        for axis in 0..3 {
            self[axis] = other[axis].mul_add(factor, self[axis]);
        }
        self
    }

    #[inline(always)]
    fn mapped(self, block: &Block) -> Self {
        let mut image = self;
        for axis in 0..3 {
            let rest = self[1].mul_add(block[3 + axis], self[2] * block[6 + axis]);
            image[axis] = self[0].mul_add(block[axis], rest);
        }
        image
    }

    #[inline(always)]
    fn row(simd: S, blocks: &[Block], columns: &[u32], x: &[f32]) -> Self {
        // A sum for each entry of a block hides the latency of the multiply-add.
        let mut sums = [f32x16::splat(simd, 0.0); 9];
        for (block, &column) in blocks.iter().zip(columns) {
            prefetch(block);
            let x = Self::load(simd, x, column as usize);
            for k in 0..9 {
                sums[k] = x[k / 3].mul_add(block[k], sums[k]);
            }
        }
        [sums[0] + sums[3] + sums[6], sums[1] + sums[4] + sums[7], sums[2] + sums[5] + sums[8]]
    }
}

/// What becomes of a row's product.
trait Finish: Copy + Sync {
    /// `old` has the result's entries at `node`.
    fn finish<S: Simd, N: Node<S>>(self, simd: S, sum: N, node: usize, old: &[f32]) -> N;
}

/// Blocks in one task: some tens of microseconds, which pays for waking a thread.
const TASK: usize = 12_000;

fn for_each_row(matrix: &Matrix, x: &Vector, finish: impl Finish, y: &mut Vector) {
    #[inline(always)]
    fn task<S: Simd, N: Node<S>>(
        simd: S,
        matrix: &Matrix,
        x: &[f32],
        finish: impl Finish,
        first: usize,
        y: &mut [f32],
    ) {
        let (blocks, columns) = (&matrix.blocks[..], matrix.pattern.columns());
        let rows = (first..).zip(matrix.pattern.starts()[first..].windows(2));
        for (y, (node, ends)) in y.chunks_exact_mut(N::LEN).zip(rows) {
            let span = ends[0] as usize..ends[1] as usize;
            let sum = N::row(simd, &blocks[span.clone()], &columns[span], x);
            finish.finish(simd, sum, node, y).store(y, 0);
        }
    }
    let (width, x) = (x.width(), x.padded());
    let rows = (TASK * matrix.pattern.height() / matrix.pattern.len().max(1)).max(1);
    let tasks = y.values_mut().par_chunks_mut(3 * rows * width.lanes()).enumerate();
    // Rayon's own pieces are so large that one thread waits long for another's last.
    tasks.with_max_len(4).for_each(|(k, y)| {
        dispatch!(simd_level(), simd => match width {
            Width::One => task::<_, f32x4<_>>(simd, matrix, x, finish, k * rows, y),
            Width::Wide => task::<_, [f32x16<_>; 3]>(simd, matrix, x, finish, k * rows, y),
        });
    });
}

pub fn product(matrix: &Matrix, scale: f32, x: &Vector, onto: &Onto<Vector>, y: &mut Vector) {
    #[derive(Clone, Copy)]
    enum Add<'a> {
        Zero(f32),
        Itself(f32),
        Vector(f32, &'a [f32]),
    }
    impl Finish for Add<'_> {
        #[inline(always)]
        fn finish<S: Simd, N: Node<S>>(self, simd: S, sum: N, node: usize, old: &[f32]) -> N {
            match self {
                Self::Zero(scale) => sum.times(scale),
                Self::Itself(scale) => N::load(simd, old, 0).plus(scale, sum),
                Self::Vector(scale, base) => N::load(simd, base, node).plus(scale, sum),
            }
        }
    }
    let add = match onto {
        Onto::Zero => Add::Zero(scale),
        Onto::Itself => Add::Itself(scale),
        Onto::Vector(base) => Add::Vector(scale, base.values()),
    };
    for_each_row(matrix, x, add, y);
}

/// A [`Jacobi`] step from `start`.
#[derive(Clone, Copy)]
struct Smooth<'a> {
    inverse: &'a [Block],
    weight: f32,
    rhs: &'a [f32],
    /// Times a matrix, if there is one.
    start: (Option<&'a Matrix>, &'a [f32]),
}

impl<'a> Smooth<'a> {
    fn new(step: Jacobi<'a, Cpu>, matrix: Option<&'a Matrix>, x: &'a Vector) -> Self {
        let (inverse, rhs) = (&step.inverse_diagonal.blocks, step.rhs.values());
        Self { inverse, weight: step.weight, rhs, start: (matrix, x.padded()) }
    }
}

impl Finish for Smooth<'_> {
    #[inline(always)]
    fn finish<S: Simd, N: Node<S>>(self, simd: S, sum: N, node: usize, _: &[f32]) -> N {
        let start = match self.start {
            (Some(Matrix { pattern, blocks }), x) => {
                N::row(simd, &blocks[pattern.span(node)], pattern.row(node), x)
            }
            (None, x) => N::load(simd, x, node),
        };
        let residual = N::load(simd, self.rhs, node).plus(-1.0, sum);
        start.plus(self.weight, residual.mapped(&self.inverse[node]))
    }
}

pub fn smooth(matrix: &Matrix, x: &Vector, step: Jacobi<Cpu>, next: &mut Vector) {
    for_each_row(matrix, x, Smooth::new(step, None, x), next);
}

pub fn correct(correction: Correction<Cpu>, step: Jacobi<Cpu>, next: &mut Vector) {
    let Correction { prolongation, ap, values } = correction;
    for_each_row(ap, values, Smooth::new(step, Some(prolongation), values), next);
}

pub fn transform(nodes: &[u32], maps: &[Block], x: &mut Vector) {
    #[inline(always)]
    fn run<S: Simd, N: Node<S>>(simd: S, nodes: &[u32], maps: &[Block], x: &mut [f32]) {
        for (&node, map) in nodes.iter().zip(maps) {
            N::load(simd, x, node as usize).mapped(map).store(x, node as usize);
        }
    }
    dispatch!(simd_level(), simd => match x.width() {
        Width::One => run::<_, f32x4<_>>(simd, nodes, maps, x.values_mut()),
        Width::Wide => run::<_, [f32x16<_>; 3]>(simd, nodes, maps, x.values_mut()),
    });
}

pub fn force_changes(
    pattern: &Pattern,
    rates: &[[f32; 3]],
    motions: &[[f32; LANES]],
    y: &mut Vector,
) {
    const ROWS: usize = 512;
    y.wide_mut().par_chunks_mut(ROWS).enumerate().for_each(|(task, y)| {
        dispatch!(simd_level(), simd => {
            for (row, y) in (task * ROWS..).zip(y) {
                let mut sums = [f32x16::splat(simd, 0.0); 3];
                for (rate, &column) in rates[pattern.span(row)].iter().zip(pattern.row(row)) {
                    let motion = f32x16::load_array_ref(simd, &motions[column as usize]);
                    for axis in 0..3 {
                        sums[axis] = motion.mul_add(rate[axis], sums[axis]);
                    }
                }
                sums.store(y.as_flattened_mut(), 0);
            }
        })
    });
}
