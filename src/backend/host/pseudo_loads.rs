//! The derivative of the cells' forces with respect to node positions.

use fearless_simd::{f64x8, prelude::*};

use super::modes::Modes;
use super::pack::{CELLS, Kernel, Pack, Triple, dot, sweep};
use super::sums::{RowSums, sum_in_rows};
use crate::backend::{Directions, Elements, Loaded, Pattern, Slab};
use crate::geometry::Vec3;

/// For each entry of `pattern`, in the rows that it has: how the row's elastic force, less its
/// weight, changes as the column's node moves at a fixed displacement. `round` turns each cell's
/// entries into the result's numbers.
pub fn pseudo_loads<T: Copy + Default + Send + Sync + std::ops::AddAssign>(
    elements: &Elements,
    slabs: &[Slab],
    points: &[Vec3],
    loaded: &Loaded,
    pattern: &Pattern,
    rates: &mut [[T; 3]],
    round: impl Fn(f64) -> T + Sync,
) {
    sum_in_rows(slabs, pattern, rates, [T::default(); 3], |slab, rows| {
        let mut kernel =
            Rates { rows, loaded, round: &round, cells: Vec::new(), states: Vec::new() };
        sweep(elements, slab, points, &mut kernel);
    });
}

struct Rates<'a, 'b, T, R> {
    rows: &'a mut RowSums<'b, [T; 3]>,
    loaded: &'a Loaded<'a>,
    round: R,
    /// The cells' matrices, as `[row][column][axis][lane]`.
    cells: Vec<[[T; CELLS]; 3]>,
    /// At each quadrature point, times its volume: the rows of the stress, and the drift.
    states: Vec<[[[f64; CELLS]; 3]; 4]>,
}

impl<T: Copy + Default + std::ops::AddAssign, R: Fn(f64) -> T> Kernel for Rates<'_, '_, T, R> {
    #[inline(always)]
    fn run<S: Simd, const N: usize>(&mut self, pack: &Pack<S, N>) {
        // A rate is linear in the direction, so those along the axes make up any other.
        let (axes, shares) = match self.loaded.directions {
            Directions::Uniform(direction) => (&[*direction][..], None),
            Directions::Nodal(all) => (&[Vec3::x(), Vec3::y(), Vec3::z()][..], Some(all)),
        };
        for (axis, along) in axes.iter().enumerate() {
            let mut columns = [[1.0; CELLS]; N];
            if let Some(directions) = shares {
                for lane in 0..CELLS {
                    for (column, &node) in columns.iter_mut().zip(pack.nodes(lane)) {
                        column[lane] = directions[node as usize][axis];
                    }
                }
            }
            self.add(pack, along, &columns);
        }
    }
}

impl<T: Copy + Default + std::ops::AddAssign, R: Fn(f64) -> T> Rates<'_, '_, T, R> {
    /// For motions `along` one direction, of which each node of each cell has its own of the `shares`.
    #[inline(always)]
    fn add<S: Simd, const N: usize>(
        &mut self,
        pack: &Pack<S, N>,
        along: &Vec3,
        shares: &[[f64; CELLS]; N],
    ) {
        let (simd, count) = (pack.simd, pack.node_count());
        let along =
            [f64x8::splat(simd, along.x), f64x8::splat(simd, along.y), f64x8::splat(simd, along.z)];
        let displacement = pack.gather(|node| &self.loaded.displacement[node]);
        let mean = pack.mean_dilatation(&displacement);
        // By each node's motion: the rate of the mean dilatation, times the volume.
        let mut swells = [pack.zero(); N];
        self.cells.resize(count * count, [[T::default(); CELLS]; 3]);
        if pack.has_modes() {
            let rates =
                Modes::new(pack).rates(pack, &displacement, &along, self.loaded.gravity.into());
            for (k, entries) in self.cells.iter_mut().enumerate() {
                *entries = rounded(simd, &rates[k % 8][k / 8], &shares[k % 8], &self.round);
            }
            return self.rows.add(pack, &self.cells);
        }
        // Moving a node with shape gradient g changes the volume by the share g·direction,
        // and the displacement gradient by −drift ⊗ g.
        self.states.resize(pack.volumes.len(), Default::default());
        for (point, (state, &volume)) in self.states.iter_mut().zip(&pack.volumes).enumerate() {
            let gradient = pack.gradient(point, &displacement);
            let [x, y, z] = &gradient;
            let drift = [dot(x, &along) * volume, dot(y, &along) * volume, dot(z, &along) * volume];
            if pack.has_mean {
                let excess = (x[0] + y[1] + z[2] - mean) * volume;
                for (swell, g) in swells.iter_mut().zip(pack.gradients(point)) {
                    *swell += excess * dot(&along, g) - dot(&drift, g);
                }
            }
            let [x, y, z] = pack.stress(&gradient, mean, volume);
            for (to, [x, y, z]) in state.iter_mut().zip([x, y, z, drift]) {
                *to = [x.to_array(), y.to_array(), z.to_array()];
            }
        }
        for (a, row) in self.cells.chunks_exact_mut(count).enumerate() {
            let mut rates = [[pack.zero(); 3]; N];
            if pack.has_mean {
                for (rate, &swell) in rates.iter_mut().zip(&swells) {
                    for (rate, &gradient) in rate.iter_mut().zip(&pack.mean.gradients[a]) {
                        *rate = gradient * swell * pack.mean.lame;
                    }
                }
            }
            for (point, (state, &volume)) in self.states.iter().zip(&pack.volumes).enumerate() {
                let drift = &pack.triple(&state[3]);
                let own = &pack.gradients(point)[a];
                let mass = volume * pack.density * pack.batch.rule.values[point * count + a];
                let (swelling, dilation) = (dot(&along, own), dot(drift, own) * pack.shear);
                for i in 0..3 {
                    // The rate of this force, by the moving node's shape gradient.
                    let stress = pack.triple(&state[i]);
                    let net = dot(&stress, own) - mass * self.loaded.gravity[i];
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
            for ((entries, rates), shares) in row.iter_mut().zip(&rates).zip(shares) {
                *entries = rounded(simd, rates, shares, &self.round);
            }
        }
        self.rows.add(pack, &self.cells);
    }
}

#[inline(always)]
fn rounded<S: Simd, T: Copy + Default>(
    simd: S,
    rates: &Triple<S>,
    shares: &[f64; CELLS],
    round: &impl Fn(f64) -> T,
) -> [[T; CELLS]; 3] {
    let mut entries = [[T::default(); CELLS]; 3];
    for (entry, &rate) in entries.iter_mut().zip(rates) {
        let rate = rate * f64x8::load_array_ref(simd, shares);
        for (lane, entry) in entry.iter_mut().enumerate() {
            *entry = round(rate[lane]);
        }
    }
    entries
}
