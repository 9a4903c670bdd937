//! Sums over cells into the nodes: elastic forces, masses and stresses.

use fearless_simd::{f64x8, prelude::*};
use rayon::prelude::*;

use super::pack::{Kernel, Pack, dot, sweep};
use super::sums::{NodeSums, sum_at_nodes};
use crate::backend::{Elements, Slab};
use crate::geometry::Vec3;

/// The stiffness times `displacement`, without a matrix.
pub fn elastic_forces(elements: &Elements, points: &[Vec3], displacement: &[f64]) -> Vec<f64> {
    struct Forces<'a>(&'a [[f64; 3]], NodeSums<'a, 3>);
    impl Kernel for Forces<'_> {
        #[inline(always)]
        fn run<S: Simd, const N: usize>(&mut self, pack: &Pack<S, N>) {
            let displacement = pack.gather(|node| &self.0[node]);
            let (mean, bending) =
                (pack.mean_dilatation(&displacement), pack.bending(&displacement));
            let mut forces = [[pack.zero(); 3]; N];
            for (point, &volume) in pack.volumes.iter().enumerate() {
                let stress =
                    pack.stress(&pack.whole_gradient(point, &displacement, &bending), mean, volume);
                for (force, gradient) in forces[1..].iter_mut().zip(&pack.gradients(point)[1..]) {
                    for axis in 0..3 {
                        for k in 0..3 {
                            force[axis] = stress[axis][k].mul_add(gradient[k], force[axis]);
                        }
                    }
                }
            }
            // A cell's forces are in balance.
            for node in 1..pack.node_count() {
                let ([a, b, c], [x, y, z]) = (forces[0], forces[node]);
                forces[0] = [a - x, b - y, c - z];
            }
            self.1.add(pack, &forces);
        }
    }
    let displacement = displacement.as_chunks().0;
    sum_at_nodes(elements, |slab, sums| {
        sweep(elements, slab, points, &mut Forces(displacement, sums))
    })
    .into_flattened()
}

/// Each node's share of the mass.
pub fn masses(elements: &Elements, points: &[Vec3]) -> Vec<f64> {
    struct Masses<'a>(NodeSums<'a, 1>);
    impl Kernel for Masses<'_> {
        #[inline(always)]
        fn run<S: Simd, const N: usize>(&mut self, pack: &Pack<S, N>) {
            let mut masses = [[pack.zero()]; N];
            let values = pack.batch.rule.values.chunks_exact(pack.node_count());
            for (values, &volume) in values.zip(&pack.volumes) {
                for ([mass], &value) in masses.iter_mut().zip(values) {
                    *mass += volume * pack.density * value;
                }
            }
            self.0.add(pack, &masses);
        }
    }
    sum_at_nodes(elements, |slab, sums| sweep(elements, slab, points, &mut Masses(sums)))
        .into_flattened()
}

/// At each node, summed over its cells: the stress (xx, yy, zz, xy, yz, xz), the size of the
/// displacement gradient, and one. `extrapolation` holds each batch's weights as `[point][node]`.
pub fn stress_sums(
    elements: &Elements,
    points: &[Vec3],
    displacement: &[f64],
    extrapolation: &[&[f64]],
) -> Vec<[f64; 8]> {
    struct Stresses<'a>(&'a [[f64; 3]], &'a [&'a [f64]], NodeSums<'a, 8>);
    impl Kernel for Stresses<'_> {
        #[inline(always)]
        fn run<S: Simd, const N: usize>(&mut self, pack: &Pack<S, N>) {
            let one = f64x8::splat(pack.simd, 1.0);
            let displacement = pack.gather(|node| &self.0[node]);
            let (mean, bending) =
                (pack.mean_dilatation(&displacement), pack.bending(&displacement));
            let mut shares = [[pack.zero(); 8]; N];
            for (point, weights) in
                self.1[pack.batch_index].chunks_exact(pack.node_count()).enumerate()
            {
                let g = pack.whole_gradient(point, &displacement, &bending);
                let s = pack.stress(&g, mean, one);
                let size = (dot(&g[0], &g[0]) + dot(&g[1], &g[1]) + dot(&g[2], &g[2])).sqrt();
                let values = [s[0][0], s[1][1], s[2][2], s[0][1], s[1][2], s[0][2], size];
                for (share, &weight) in shares.iter_mut().zip(weights) {
                    for (sum, value) in share.iter_mut().zip(&values) {
                        *sum = value.mul_add(weight, *sum);
                    }
                    share[7] = one;
                }
            }
            self.2.add(pack, &shares);
        }
    }
    let displacement = displacement.as_chunks().0;
    sum_at_nodes(elements, |slab, sums| {
        sweep(elements, slab, points, &mut Stresses(displacement, extrapolation, sums));
    })
}

/// For each batch, as `[cell][point]`: the stress (xx, yy, zz, xy, yz, xz), and the point's volume.
pub fn point_stresses(
    elements: &Elements,
    points: &[Vec3],
    displacement: &[f64],
) -> Vec<Vec<[f64; 7]>> {
    struct Stresses<'a>(&'a [[f64; 3]], &'a mut [Vec<[f64; 7]>]);
    impl Kernel for Stresses<'_> {
        #[inline(always)]
        fn run<S: Simd, const N: usize>(&mut self, pack: &Pack<S, N>) {
            let displacement = pack.gather(|node| &self.0[node]);
            let (mean, bending) =
                (pack.mean_dilatation(&displacement), pack.bending(&displacement));
            for (point, &volume) in pack.volumes.iter().enumerate() {
                let gradient = pack.whole_gradient(point, &displacement, &bending);
                let s = pack.stress(&gradient, mean, f64x8::splat(pack.simd, 1.0));
                let values = [s[0][0], s[1][1], s[2][2], s[0][1], s[1][2], s[0][2], volume];
                for (lane, &cell) in pack.cells.iter().enumerate() {
                    self.1[pack.batch_index][cell as usize * pack.volumes.len() + point] =
                        values.map(|value| value[lane]);
                }
            }
        }
    }
    let batches = || elements.batches.iter();
    let mut all =
        Vec::from_iter(batches().map(|own| vec![[0.0; 7]; own.len() * own.rule.weights.len()]));
    let whole = Slab {
        nodes: 0..elements.node_count,
        cells: batches().map(|own| (0..own.len() as u32).collect()).collect(),
    };
    sweep(elements, &whole, points, &mut Stresses(displacement.as_chunks().0, &mut all));
    all
}

/// The batch and the cell of the first quadrature point without a positive volume.
pub fn first_inverted(elements: &Elements, points: &[Vec3]) -> Option<(usize, usize)> {
    struct Inverted(Option<(usize, usize)>);
    impl Kernel for Inverted {
        #[inline(always)]
        fn run<S: Simd, const N: usize>(&mut self, pack: &Pack<S, N>) {
            for (lane, &cell) in pack.cells.iter().enumerate() {
                if self.0.is_none() && !pack.volumes.iter().all(|volume| volume[lane] > 0.0) {
                    self.0 = Some((pack.batch_index, cell as usize));
                }
            }
        }
    }
    let search = |slab| {
        let mut inverted = Inverted(None);
        sweep(elements, slab, points, &mut inverted);
        inverted.0
    };
    elements.slabs.par_iter().filter_map(search).min()
}
