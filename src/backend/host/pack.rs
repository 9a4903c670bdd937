//! Eight cells side by side in SIMD lanes, and the sweeps that hand them to a kernel.

use std::ops::Range;

use fearless_simd::{Level, dispatch, f64x8, prelude::*};
use rayon::prelude::*;

use crate::backend::elements::Slab;
use crate::backend::{Batch, Elements, Pattern};
use crate::geometry::Vec3;

pub const CELLS: usize = 8;
/// The most nodes that a cell has.
pub const MAX_NODES: usize = 20;

pub type Triple<S> = [f64x8<S>; 3];

/// The geometry and material of up to eight cells of one batch. Spare lanes repeat the last cell.
pub struct Pack<'a, S: Simd> {
    pub simd: S,
    pub batch: &'a Batch,
    pub batch_index: usize,
    pub cells: &'a [u32],
    /// As `[node][lane]`.
    pub nodes: [[u32; CELLS]; MAX_NODES],
    /// The volume that each quadrature point stands for.
    pub volumes: Vec<f64x8<S>>,
    /// Gradients of the shape functions in space, as `[point][node]`.
    gradients: Vec<Triple<S>>,
    pub lame: f64x8<S>,
    pub shear: f64x8<S>,
    pub density: f64x8<S>,
}

#[inline(always)]
pub fn dot<S: Simd>(a: &Triple<S>, b: &Triple<S>) -> f64x8<S> {
    a[0].mul_add(b[0], a[1].mul_add(b[1], a[2] * b[2]))
}

#[inline(always)]
fn cross<S: Simd>(a: &Triple<S>, b: &Triple<S>) -> Triple<S> {
    [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]
}

impl<'a, S: Simd> Pack<'a, S> {
    #[inline(always)]
    fn new(simd: S, batch: &'a Batch, batch_index: usize) -> Self {
        let zero = f64x8::splat(simd, 0.0);
        Self {
            simd,
            batch,
            batch_index,
            cells: &[],
            nodes: [[0; CELLS]; MAX_NODES],
            volumes: vec![zero; batch.rule.weights.len()],
            gradients: vec![[zero; 3]; batch.rule.gradients.len()],
            lame: zero,
            shear: zero,
            density: zero,
        }
    }

    #[inline(always)]
    pub fn zero(&self) -> f64x8<S> {
        f64x8::splat(self.simd, 0.0)
    }

    #[inline(always)]
    pub fn node_count(&self) -> usize {
        self.batch.rule.nodes
    }

    #[inline(always)]
    pub fn gradients(&self, point: usize) -> &[Triple<S>] {
        &self.gradients[point * self.node_count()..][..self.node_count()]
    }

    #[inline(always)]
    fn load(&mut self, cells: &'a [u32], materials: &[[f64; 3]], points: &[Vec3]) {
        self.cells = cells;
        for lane in 0..CELLS {
            let cell = cells[lane.min(cells.len() - 1)] as usize;
            for (slot, &node) in self.nodes.iter_mut().zip(self.batch.cell(cell)) {
                slot[lane] = node;
            }
            [self.lame[lane], self.shear[lane], self.density[lane]] =
                materials[self.batch.material[cell] as usize];
        }
        let mut positions = [[self.zero(); 3]; MAX_NODES];
        self.gather(|node| points[node].into(), &mut positions);
        let rule = self.batch.rule;
        let spatial = self.gradients.chunks_exact_mut(rule.nodes);
        for (point, (spatial, local)) in
            spatial.zip(rule.gradients.chunks_exact(rule.nodes)).enumerate()
        {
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
    }

    /// A field at each node, less its value at the first: gradients then lose no digits to an offset.
    #[inline(always)]
    pub fn gather(&self, field: impl Fn(usize) -> [f64; 3], values: &mut [Triple<S>; MAX_NODES]) {
        for (value, nodes) in values.iter_mut().zip(&self.nodes[..self.node_count()]) {
            for (lane, &node) in nodes.iter().enumerate() {
                [value[0][lane], value[1][lane], value[2][lane]] = field(node as usize);
            }
        }
        let first = values[0];
        for value in &mut values[..self.node_count()] {
            *value = [value[0] - first[0], value[1] - first[1], value[2] - first[2]];
        }
    }

    /// The gradient of a gathered field at a quadrature point; a row for each component.
    #[inline(always)]
    pub fn gradient(&self, point: usize, values: &[Triple<S>; MAX_NODES]) -> [Triple<S>; 3] {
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

    /// Hooke's law, for a displacement gradient, times `weight`.
    #[inline(always)]
    pub fn stress(&self, gradient: &[Triple<S>; 3], weight: f64x8<S>) -> [Triple<S>; 3] {
        let pressure = (gradient[0][0] + gradient[1][1] + gradient[2][2]) * self.lame * weight;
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
    fn run<S: Simd>(&mut self, pack: &Pack<S>);
}

/// Runs `kernel` on every cell of `slab`, in order.
pub fn sweep(elements: &Elements, slab: &Slab, points: &[Vec3], kernel: &mut impl Kernel) {
    #[inline(always)]
    fn run<S: Simd>(
        simd: S,
        elements: &Elements,
        slab: &Slab,
        points: &[Vec3],
        kernel: &mut impl Kernel,
    ) {
        for (index, (batch, cells)) in elements.batches.iter().zip(&slab.cells).enumerate() {
            let mut pack = Pack::new(simd, batch, index);
            for cells in cells.chunks(CELLS) {
                pack.load(cells, &elements.materials, points);
                kernel.run(&pack);
            }
        }
    }
    dispatch!(Level::new(), simd => run(simd, elements, slab, points, kernel));
}

/// The sums of one slab's nodes, `N` numbers to a node.
pub struct NodeSums<'a, const N: usize> {
    first: usize,
    sums: &'a mut [[f64; N]],
}

impl<const N: usize> NodeSums<'_, N> {
    /// Adds each cell's `shares`, one for each of its nodes.
    #[inline(always)]
    pub fn add<S: Simd>(&mut self, pack: &Pack<S>, shares: &[[f64x8<S>; N]; MAX_NODES]) {
        for lane in 0..pack.cells.len().min(CELLS) {
            for (share, nodes) in shares.iter().zip(&pack.nodes[..pack.node_count()]) {
                if let Some(sum) =
                    self.sums.get_mut((nodes[lane] as usize).wrapping_sub(self.first))
                {
                    for k in 0..N {
                        sum[k] += share[k][lane];
                    }
                }
            }
        }
    }
}

/// Sums over all cells into the nodes, in parallel: `work` sweeps a slab.
pub fn sum_at_nodes<const N: usize>(
    elements: &Elements,
    work: impl Fn(&Slab, NodeSums<N>) + Sync,
) -> Vec<[f64; N]> {
    let mut all = vec![[0.0; N]; elements.node_count];
    let mut rest = &mut all[..];
    let pieces: Vec<_> = elements
        .slabs
        .iter()
        .map(|slab| rest.split_off_mut(..slab.nodes.len()).expect("slabs tile the nodes"))
        .collect();
    pieces.into_par_iter().zip(&elements.slabs).for_each(|(sums, slab)| {
        work(slab, NodeSums { first: slab.nodes.start, sums });
    });
    all
}

/// The rows of a sparse matrix that belong to one slab.
pub struct RowSums<'a, T> {
    pattern: &'a Pattern,
    rows: Range<usize>,
    entries: &'a mut [T],
}

impl<T> RowSums<'_, T> {
    #[inline(always)]
    fn owns(&self, row: u32) -> bool {
        self.rows.contains(&(row as usize)) && !self.pattern.span(row as usize).is_empty()
    }

    #[inline(always)]
    fn entry(&mut self, row: u32, column: u32) -> &mut T {
        let first = self.pattern.starts()[self.rows.start] as usize;
        &mut self.entries[self.pattern.place(row as usize, column) - first]
    }
}

impl<T: Copy + std::ops::AddAssign, const N: usize> RowSums<'_, [T; N]> {
    /// Adds the cells' matrices, which lie as `[row][column][entry][lane]`.
    #[inline(always)]
    pub fn add<S: Simd>(&mut self, pack: &Pack<S>, cells: &[[[T; CELLS]; N]]) {
        for lane in 0..pack.cells.len().min(CELLS) {
            for (blocks, row) in cells.chunks_exact(pack.node_count()).zip(&pack.nodes) {
                if self.owns(row[lane]) {
                    for (block, column) in blocks.iter().zip(&pack.nodes) {
                        let sum = self.entry(row[lane], column[lane]);
                        for k in 0..N {
                            sum[k] += block[k][lane];
                        }
                    }
                }
            }
        }
    }
}

/// Sums over cells into a sparse matrix, from `zero` and in parallel: `work` sweeps a slab.
pub fn sum_in_rows<T: Copy + Send + Sync>(
    slabs: &[Slab],
    pattern: &Pattern,
    entries: &mut [T],
    zero: T,
    work: impl Fn(&Slab, RowSums<T>) + Sync,
) {
    let pieces = pattern.split(entries, slabs.iter().map(|slab| slab.nodes.clone()));
    pieces.into_par_iter().zip(slabs).for_each(|(entries, slab)| {
        entries.fill(zero);
        work(slab, RowSums { pattern, rows: slab.nodes.clone(), entries });
    });
}
