//! The derivative of the cells' forces with respect to node positions.

use fearless_simd::{f64x8, prelude::*};

use super::pack::{CELLS, Kernel, Pack, dot, sweep};
use super::sums::{RowSums, sum_in_rows};
use crate::backend::{Elements, Pattern};
use crate::geometry::Vec3;

/// For each entry of the stiffness's `pattern`: how the row's elastic force, less its weight under
/// `gravity`, changes as the column's node moves along `direction` at a fixed `displacement`.
pub fn force_rates(
    elements: &Elements,
    points: &[Vec3],
    pattern: &Pattern,
    displacement: &[f64],
    direction: Vec3,
    gravity: Vec3,
    rates: &mut [[f64; 3]],
) {
    let displacement = displacement.as_chunks().0;
    sum_in_rows(&elements.slabs, pattern, rates, [0.0; 3], |slab, rows| {
        let mut kernel =
            Rates { rows, displacement, direction, gravity, cells: Vec::new(), states: Vec::new() };
        sweep(elements, slab, points, &mut kernel);
    });
}

struct Rates<'a, 'b> {
    rows: &'a mut RowSums<'b, [f64; 3]>,
    displacement: &'a [[f64; 3]],
    direction: Vec3,
    gravity: Vec3,
    /// The cells' matrices, as `[row][column][axis][lane]`.
    cells: Vec<[[f64; CELLS]; 3]>,
    /// At each quadrature point, times its volume: the rows of the stress, and the drift.
    states: Vec<[[[f64; CELLS]; 3]; 4]>,
}

impl Kernel for Rates<'_, '_> {
    #[inline(always)]
    fn run<S: Simd, const N: usize>(&mut self, pack: &Pack<S, N>) {
        let (simd, count) = (pack.simd, pack.node_count());
        let along = self.direction;
        let along =
            [f64x8::splat(simd, along.x), f64x8::splat(simd, along.y), f64x8::splat(simd, along.z)];
        let displacement = pack.gather(|node| self.displacement[node]);
        self.cells.resize(count * count, [[0.0; CELLS]; 3]);
        // Moving a node with shape gradient g changes the volume by the share g·direction,
        // and the displacement gradient by −drift ⊗ g.
        self.states.resize(pack.volumes.len(), Default::default());
        for (point, (state, &volume)) in self.states.iter_mut().zip(&pack.volumes).enumerate() {
            let gradient = pack.gradient(point, &displacement);
            let [x, y, z] = &gradient;
            let drift = [dot(x, &along) * volume, dot(y, &along) * volume, dot(z, &along) * volume];
            let [x, y, z] = pack.stress(&gradient, volume);
            for (to, [x, y, z]) in state.iter_mut().zip([x, y, z, drift]) {
                *to = [x.to_array(), y.to_array(), z.to_array()];
            }
        }
        for (a, row) in self.cells.chunks_exact_mut(count).enumerate() {
            let mut rates = [[pack.zero(); 3]; N];
            for (point, (state, &volume)) in self.states.iter().zip(&pack.volumes).enumerate() {
                let drift = &pack.triple(&state[3]);
                let own = &pack.gradients(point)[a];
                let mass = volume * pack.density * pack.batch.rule.values[point * count + a];
                let (swelling, dilation) = (dot(&along, own), dot(drift, own) * pack.shear);
                for i in 0..3 {
                    // The rate of this force, by the moving node's shape gradient.
                    let stress = pack.triple(&state[i]);
                    let net = dot(&stress, own) - mass * self.gravity[i];
                    let (pressed, sheared) = (own[i] * pack.lame, drift[i] * pack.shear);
                    let mut by_gradient = along;
                    for k in 0..3 {
                        let lost = pressed.mul_add(drift[k], sheared * own[k]);
                        by_gradient[k] = net.mul_sub(along[k], swelling.mul_add(stress[k], lost));
                    }
                    by_gradient[i] -= dilation;
                    for (rate, g) in rates.iter_mut().zip(pack.gradients(point)) {
                        for k in 0..3 {
                            rate[i] = by_gradient[k].mul_add(g[k], rate[i]);
                        }
                    }
                }
            }
            for (entry, [x, y, z]) in row.iter_mut().zip(&rates) {
                *entry = [x.to_array(), y.to_array(), z.to_array()];
            }
        }
        self.rows.add(pack, &self.cells);
    }
}
