//! The derivative of the cells' forces with respect to node positions.

use fearless_simd::{f64x8, prelude::*};

use super::pack::{CELLS, Kernel, MAX_NODES, Pack, RowSums, dot, sum_in_rows, sweep};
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
) -> Vec<[f64; 3]> {
    let mut rates = vec![[0.0; 3]; pattern.len()];
    let displacement = displacement.as_chunks().0;
    sum_in_rows(&elements.slabs, pattern, &mut rates, [0.0; 3], |slab, rows| {
        let mut kernel = Rates { rows, displacement, direction, gravity, cells: Vec::new() };
        sweep(elements, slab, points, &mut kernel);
    });
    rates
}

struct Rates<'a> {
    rows: RowSums<'a, [f64; 3]>,
    displacement: &'a [[f64; 3]],
    direction: Vec3,
    gravity: Vec3,
    /// The cells' matrices, as `[row][column][axis][lane]`.
    cells: Vec<[[f64; CELLS]; 3]>,
}

impl Kernel for Rates<'_> {
    #[inline(always)]
    fn run<S: Simd>(&mut self, pack: &Pack<S>) {
        let (simd, count) = (pack.simd, pack.node_count());
        let along = self.direction;
        let along =
            [f64x8::splat(simd, along.x), f64x8::splat(simd, along.y), f64x8::splat(simd, along.z)];
        let mut displacement = [[pack.zero(); 3]; MAX_NODES];
        pack.gather(|node| self.displacement[node], &mut displacement);
        self.cells.clear();
        self.cells.resize(count * count, [[0.0; CELLS]; 3]);
        let mut force = [[pack.zero(); 3]; MAX_NODES];
        let (mut swelling, mut dilation) = ([pack.zero(); MAX_NODES], [pack.zero(); MAX_NODES]);
        for (point, &volume) in pack.volumes.iter().enumerate() {
            let gradients = pack.gradients(point);
            let gradient = pack.gradient(point, &displacement);
            let stress = pack.stress(&gradient, volume);
            // Moving a node with shape gradient g changes the volume by the share g·direction,
            // and the displacement gradient by −drift ⊗ g.
            let drift =
                [dot(&gradient[0], &along), dot(&gradient[1], &along), dot(&gradient[2], &along)];
            for (node, g) in gradients.iter().enumerate() {
                force[node] = [dot(&stress[0], g), dot(&stress[1], g), dot(&stress[2], g)];
                swelling[node] = dot(&along, g);
                dilation[node] = dot(&drift, g) * volume;
            }
            for (a, row) in self.cells.chunks_exact_mut(count).enumerate() {
                let mass = volume * pack.density * pack.batch.rule.values[point * count + a];
                for (b, rate) in row.iter_mut().enumerate() {
                    let overlap = dot(&gradients[a], &gradients[b]) * volume;
                    for axis in 0..3 {
                        let net = force[a][axis] - mass * self.gravity[axis];
                        let sheared =
                            drift[axis].mul_add(overlap, gradients[b][axis] * dilation[a]);
                        let lost = sheared
                            .mul_add(pack.shear, pack.lame * dilation[b] * gradients[a][axis]);
                        let lost = swelling[a].mul_add(force[b][axis], lost);
                        let sum = f64x8::load_array(simd, rate[axis]) - lost;
                        rate[axis] = swelling[b].mul_add(net, sum).to_array();
                    }
                }
            }
        }
        self.rows.add(pack, &self.cells);
    }
}
