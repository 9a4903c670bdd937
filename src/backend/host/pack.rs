//! Eight cells side by side in SIMD lanes, and the sweeps that hand them to a kernel.

use fearless_simd::{dispatch, f64x8, prelude::*};

use super::modes::{Bending, Modes};
use crate::backend::{Batch, Elements, Slab};
use crate::geometry::Vec3;
use crate::simd::simd_level;

pub const CELLS: usize = 8;
/// The most nodes that a cell has.
const MAX_NODES: usize = 20;

pub type Triple<S> = [f64x8<S>; 3];

/// The geometry and material of up to eight cells of one batch. Spare lanes repeat the last cell.
/// `N` is the number of a cell's nodes, or else [`MAX_NODES`].
pub struct Pack<'a, S: Simd, const N: usize> {
    pub simd: S,
    pub batch: &'a Batch,
    pub batch_index: usize,
    pub cells: &'a [u32],
    /// Each lane's.
    nodes: [&'a [u32]; CELLS],
    /// The volume that each quadrature point stands for.
    pub volumes: Vec<f64x8<S>>,
    /// Gradients of the shape functions in space, as `[point][node]`.
    gradients: Vec<[Triple<S>; N]>,
    /// The part of Lamé's first modulus that acts at each point.
    pub lame: f64x8<S>,
    /// Whether any of the batch's materials has a `mean`.
    pub has_mean: bool,
    pub mean: Mean<S, N>,
    pub shear: f64x8<S>,
    pub density: f64x8<S>,
    /// With incompatible modes, the columns of the Jacobian in the middle of the cell.
    pub centre: [Triple<S>; 3],
}

/// What a cell's mean dilatation takes.
pub struct Mean<S: Simd, const N: usize> {
    pub lame: f64x8<S>,
    pub volume: f64x8<S>,
    /// Those of the shape functions, averaged over the cell.
    pub gradients: [Triple<S>; N],
}

#[inline(always)]
pub fn dot<S: Simd>(a: &Triple<S>, b: &Triple<S>) -> f64x8<S> {
    a[0].mul_add(b[0], a[1].mul_add(b[1], a[2] * b[2]))
}

#[inline(always)]
pub fn cross<S: Simd>(a: &Triple<S>, b: &Triple<S>) -> Triple<S> {
    [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]
}

impl<'a, S: Simd, const N: usize> Pack<'a, S, N> {
    #[inline(always)]
    fn new(simd: S, batch: &'a Batch, batch_index: usize) -> Self {
        let zero = f64x8::splat(simd, 0.0);
        Self {
            simd,
            batch,
            batch_index,
            cells: &[],
            nodes: [&[]; CELLS],
            volumes: vec![zero; batch.rule.weights.len()],
            gradients: vec![[[zero; 3]; N]; batch.rule.weights.len()],
            lame: zero,
            has_mean: batch.mean_lame.iter().any(|&lame| lame != 0.0),
            mean: Mean { lame: zero, volume: zero, gradients: [[zero; 3]; N] },
            shear: zero,
            density: zero,
            centre: [[zero; 3]; 3],
        }
    }

    #[inline(always)]
    pub fn zero(&self) -> f64x8<S> {
        f64x8::splat(self.simd, 0.0)
    }

    #[inline(always)]
    pub fn triple(&self, [x, y, z]: &[[f64; CELLS]; 3]) -> Triple<S> {
        let simd = self.simd;
        [
            f64x8::load_array_ref(simd, x),
            f64x8::load_array_ref(simd, y),
            f64x8::load_array_ref(simd, z),
        ]
    }

    #[inline(always)]
    pub fn node_count(&self) -> usize {
        if N < MAX_NODES { N } else { self.batch.rule.nodes }
    }

    #[inline(always)]
    pub fn gradients(&self, point: usize) -> &[Triple<S>] {
        &self.gradients[point][..self.node_count()]
    }

    #[inline(always)]
    fn load(&mut self, cells: &'a [u32], materials: &[[f64; 3]], points: &[Vec3]) {
        self.cells = cells;
        let count = self.node_count();
        let mut own = [&materials[0]; CELLS];
        for lane in 0..CELLS {
            let cell = cells[lane.min(cells.len() - 1)] as usize;
            self.nodes[lane] = &self.batch.nodes[cell * count..][..count];
            own[lane] = &materials[self.batch.material[cell] as usize];
        }
        [self.lame, self.shear, self.density] = self.across(own);
        let positions = self.gather(|node| &points[node].data.0[0]);
        let rule = self.batch.rule;
        for (point, spatial) in self.gradients.iter_mut().enumerate() {
            let local = &rule.gradients[point * count..][..count];
            let mut tangents = [[f64x8::splat(self.simd, 0.0); 3]; 3];
            for (position, slopes) in positions[1..].iter().zip(&local[1..]) {
                for (tangent, &slope) in tangents.iter_mut().zip(slopes) {
                    for axis in 0..3 {
                        tangent[axis] = position[axis].mul_add(slope, tangent[axis]);
                    }
                }
            }
            let [a, b, c] = &tangents;
            let mut duals = [cross(b, c), cross(c, a), cross(a, b)];
            let determinant = dot(a, &duals[0]);
            let reciprocal = determinant.recip();
            for entry in duals.as_flattened_mut() {
                *entry *= reciprocal;
            }
            self.volumes[point] = determinant * rule.weights[point];
            for (gradient, &[r, s, t]) in spatial.iter_mut().zip(local) {
                for axis in 0..3 {
                    gradient[axis] =
                        duals[0][axis].mul_add(r, duals[1][axis].mul_add(s, duals[2][axis] * t));
                }
            }
        }
        if self.has_mean {
            self.load_mean();
        }
        if self.has_modes() {
            self.centre = [[self.zero(); 3]; 3];
            for (position, corner) in positions.iter().zip(super::modes::CORNERS) {
                for k in 0..9 {
                    self.centre[k / 3][k % 3] += position[k % 3] * (corner[k / 3] / 8.0);
                }
            }
        }
    }

    #[inline(always)]
    pub fn has_modes(&self) -> bool {
        N == 8 && !self.batch.rule.modes.is_empty()
    }

    #[inline(always)]
    fn load_mean(&mut self) {
        let mut lame = [0.0; CELLS];
        for (lame, &cell) in lame.iter_mut().zip(self.cells) {
            *lame = self.batch.mean_lame[self.batch.material[cell as usize] as usize];
        }
        let (lame, zero) = (f64x8::load_array(self.simd, lame), self.zero());
        let mut mean = Mean { lame, volume: zero, gradients: [[zero; 3]; N] };
        for (gradients, &volume) in self.gradients.iter().zip(&self.volumes) {
            mean.volume += volume;
            for (sum, gradient) in
                mean.gradients.as_flattened_mut().iter_mut().zip(gradients.as_flattened())
            {
                *sum = gradient.mul_add(volume, *sum);
            }
        }
        let reciprocal = mean.volume.recip();
        for entry in mean.gradients.as_flattened_mut() {
            *entry *= reciprocal;
        }
        self.lame -= lame;
        self.mean = mean;
    }

    /// The mean dilatation of a gathered displacement, where it counts.
    #[inline(always)]
    pub fn mean_dilatation(&self, displacement: &[Triple<S>; N]) -> f64x8<S> {
        let mut sum = self.zero();
        if self.has_mean {
            for (value, gradient) in displacement.iter().zip(&self.mean.gradients) {
                sum += dot(value, gradient);
            }
        }
        sum
    }

    /// The nodes of a lane's cell.
    #[inline(always)]
    pub fn nodes(&self, lane: usize) -> &'a [u32] {
        &self.nodes[lane][..self.node_count()]
    }

    /// Each lane's three numbers, in three registers.
    #[inline(always)]
    fn across(&self, [a, b, c, d, e, f, g, h]: [&[f64; 3]; CELLS]) -> Triple<S> {
        let mut triple = [self.zero(); 3];
        for k in 0..3 {
            triple[k] =
                f64x8::load_array(self.simd, [a[k], b[k], c[k], d[k], e[k], f[k], g[k], h[k]]);
        }
        triple
    }

    /// A field at each node, less its value at the first: gradients then lose no digits to an
    /// offset.
    #[inline(always)]
    pub fn gather<'f>(&self, field: impl Fn(usize) -> &'f [f64; 3]) -> [Triple<S>; N] {
        let (mut values, mut first) = ([[self.zero(); 3]; N], [self.zero(); 3]);
        for (node, value) in values[..self.node_count()].iter_mut().enumerate() {
            let mut own = [&[0.0; 3]; CELLS];
            for (lane, own) in own.iter_mut().enumerate() {
                *own = field(self.nodes(lane)[node] as usize);
            }
            let [x, y, z] = self.across(own);
            if node == 0 {
                first = [x, y, z];
            }
            *value = [x - first[0], y - first[1], z - first[2]];
        }
        values
    }

    /// The gradient of a gathered field at a quadrature point; a row for each component.
    #[inline(always)]
    pub fn gradient(&self, point: usize, values: &[Triple<S>; N]) -> [Triple<S>; 3] {
        let mut rows = [[self.zero(); 3]; 3];
        for (value, gradient) in values[1..].iter().zip(&self.gradients(point)[1..]) {
            for i in 0..3 {
                for j in 0..3 {
                    rows[i][j] = value[i].mul_add(gradient[j], rows[i][j]);
                }
            }
        }
        rows
    }

    /// The same with what the incompatible modes add.
    #[inline(always)]
    pub fn whole_gradient(
        &self,
        point: usize,
        values: &[Triple<S>; N],
        bending: &Option<Bending<S>>,
    ) -> [Triple<S>; 3] {
        let mut rows = self.gradient(point, values);
        if let Some(bending) = bending {
            for k in 0..9 {
                rows[k / 3][k % 3] += bending[point][k / 3][k % 3];
            }
        }
        rows
    }

    /// What the incompatible modes add under a gathered displacement, if there are any.
    #[inline(always)]
    pub fn bending(&self, displacement: &[Triple<S>; N]) -> Option<Bending<S>> {
        if self.has_modes() { Some(Modes::new(self).bending(self, displacement)) } else { None }
    }

    /// Hooke's law, for a displacement gradient and its cell's `mean` dilatation, times `weight`.
    #[inline(always)]
    pub fn stress(
        &self,
        gradient: &[Triple<S>; 3],
        mean: f64x8<S>,
        weight: f64x8<S>,
    ) -> [Triple<S>; 3] {
        let dilatation = gradient[0][0] + gradient[1][1] + gradient[2][2];
        let pressure = mean.mul_add(self.mean.lame, dilatation * self.lame) * weight;
        let shear = self.shear * weight;
        let mut stress = *gradient;
        for i in 0..3 {
            for j in 0..3 {
                stress[i][j] = (gradient[i][j] + gradient[j][i]) * shear;
            }
            stress[i][i] += pressure;
        }
        stress
    }
}

/// Work on packs. Implementations are `#[inline(always)]`, to be compiled for each SIMD level.
pub trait Kernel {
    fn run<S: Simd, const N: usize>(&mut self, pack: &Pack<S, N>);
}

/// Runs `kernel` on every cell of `slab`, in order.
pub fn sweep(elements: &Elements, slab: &Slab, points: &[Vec3], kernel: &mut impl Kernel) {
    for (index, (batch, cells)) in elements.batches.iter().zip(&slab.cells).enumerate() {
        // Loops of a known length keep the commonest cells' sums in registers.
        let sweep = match batch.rule.nodes {
            4 => sweep_batch::<4, _>,
            8 => sweep_batch::<8, _>,
            10 => sweep_batch::<10, _>,
            _ => sweep_batch::<MAX_NODES, _>,
        };
        sweep(elements, index, cells, points, kernel);
    }
}

fn sweep_batch<const N: usize, K: Kernel>(
    elements: &Elements,
    batch: usize,
    cells: &[u32],
    points: &[Vec3],
    kernel: &mut K,
) {
    dispatch!(simd_level(), simd => {
        let mut pack = Pack::<_, N>::new(simd, &elements.batches[batch], batch);
        for cells in cells.chunks(CELLS) {
            pack.load(cells, &elements.materials, points);
            kernel.run(&pack);
        }
    });
}
