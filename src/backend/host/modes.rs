//! The hexahedron with incompatible modes (Wilson), in the form that passes the patch test (Taylor).
//!
//! Each cell may also bend by 1 − ξ² along each of its axes. Nothing outside it sees those nine unknowns, so
//! they are condensed: they take the values that leave no force on them.

use fearless_simd::{f64x8, prelude::*};

use super::pack::{Pack, Triple, cross, dot};

const POINTS: usize = 8;
#[rustfmt::skip]
pub const CORNERS: [[f64; 3]; 8] = [
    [-1., -1., -1.], [1., -1., -1.], [1., 1., -1.], [-1., 1., -1.],
    [-1., -1., 1.], [1., -1., 1.], [1., 1., 1.], [-1., 1., 1.],
];

/// A number for each mode and each axis, as `[mode][axis]`.
type Nine<S> = [f64x8<S>; 9];
/// The modes' part of the displacement gradient, at each point.
pub type Bending<S> = [[Triple<S>; 3]; POINTS];
/// As `[node][axis]`: what a unit displacement does to the modes. Products of these are what condensing takes
/// off the stiffness.
pub type Couplings<S> = [[Nine<S>; 3]; 8];

pub struct Modes<S: Simd> {
    /// As `[point][mode]`.
    gradients: [[Triple<S>; 3]; POINTS],
    /// The rows of the inverse Jacobian in the middle of the cell.
    inverse: [Triple<S>; 3],
    /// Cholesky's factor of their stiffness, with reciprocals on its diagonal.
    factor: [Nine<S>; 9],
}

#[inline(always)]
pub fn product<S: Simd>(left: &Nine<S>, right: &Nine<S>) -> f64x8<S> {
    let mut sum = left[0] * right[0];
    for k in 1..9 {
        sum = left[k].mul_add(right[k], sum);
    }
    sum
}

impl<S: Simd> Modes<S> {
    #[inline(always)]
    pub fn new<const N: usize>(pack: &Pack<S, N>) -> Self {
        let (zero, [a, b, c]) = (pack.zero(), &pack.centre);
        let mut inverse = [cross(b, c), cross(c, a), cross(a, b)];
        let mut gradients = [[[zero; 3]; 3]; POINTS];
        for (point, slopes) in pack.batch.rule.modes.iter().enumerate() {
            let share = pack.volumes[point].recip() * pack.batch.rule.weights[point];
            for k in 0..9 {
                gradients[point][k / 3][k % 3] = inverse[k / 3][k % 3] * share * slopes[k / 3];
            }
        }
        let reciprocal = dot(a, &inverse[0]).recip();
        for entry in inverse.as_flattened_mut() {
            *entry *= reciprocal;
        }
        let mut modes = Self { gradients, inverse, factor: [[zero; 9]; 9] };
        for mode in 0..3 {
            let mut own = [[zero; 3]; POINTS];
            for (own, gradients) in own.iter_mut().zip(&gradients) {
                *own = gradients[mode];
            }
            let rows = modes.stiffness(pack, &own);
            modes.factor[3 * mode..][..3].copy_from_slice(&rows);
        }
        let factor = &mut modes.factor;
        for k in 0..9 {
            let pivot = factor[k][k].sqrt().recip();
            factor[k][k] = pivot;
            for row in k + 1..9 {
                factor[row][k] *= pivot;
                for column in k + 1..=row {
                    let taken = factor[row][k] * factor[column][k];
                    factor[row][column] -= taken;
                }
            }
        }
        modes
    }

    /// The forces on the modes under a unit displacement, along each axis, of a function with these `gradients`.
    #[inline(always)]
    fn stiffness<const N: usize>(
        &self,
        pack: &Pack<S, N>,
        gradients: &[Triple<S>; POINTS],
    ) -> [Nine<S>; 3] {
        let mut rows = [[pack.zero(); 9]; 3];
        for (point, own) in gradients.iter().enumerate() {
            let [lame, shear] = [pack.lame * pack.volumes[point], pack.shear * pack.volumes[point]];
            for (mode, other) in self.gradients[point].iter().enumerate() {
                let trace = dot(own, other) * shear;
                for (i, row) in rows.iter_mut().enumerate() {
                    for j in 0..3 {
                        row[3 * mode + j] += own[i] * other[j] * lame + own[j] * other[i] * shear;
                    }
                    row[3 * mode + i] += trace;
                }
            }
        }
        rows
    }

    #[inline(always)]
    fn forward(&self, values: &mut Nine<S>) {
        for row in 0..9 {
            let mut rest = values[row];
            for (entry, value) in self.factor[row].iter().zip(&values[..row]) {
                rest -= *entry * *value;
            }
            values[row] = rest * self.factor[row][row];
        }
    }

    /// Adds the forces of a `stress`, which has its point's volume in it.
    #[inline(always)]
    fn add_forces(&self, point: usize, stress: &[Triple<S>; 3], forces: &mut Nine<S>) {
        for (k, force) in forces.iter_mut().enumerate() {
            *force += dot(&stress[k % 3], &self.gradients[point][k / 3]);
        }
    }

    #[inline(always)]
    pub fn couplings<const N: usize>(&self, pack: &Pack<S, N>) -> Couplings<S> {
        let mut all = [[[pack.zero(); 9]; 3]; 8];
        for (node, rows) in all.iter_mut().enumerate() {
            let mut own = [[pack.zero(); 3]; POINTS];
            for (point, own) in own.iter_mut().enumerate() {
                *own = pack.gradients(point)[node];
            }
            *rows = self.stiffness(pack, &own);
            for row in rows {
                self.forward(row);
            }
        }
        all
    }

    #[inline(always)]
    pub fn bending<const N: usize>(
        &self,
        pack: &Pack<S, N>,
        displacement: &[Triple<S>; N],
    ) -> Bending<S> {
        let zero = pack.zero();
        let mut amplitudes = [zero; 9];
        for (point, &volume) in pack.volumes.iter().enumerate() {
            let stress = pack.stress(&pack.gradient(point, displacement), zero, -volume);
            self.add_forces(point, &stress, &mut amplitudes);
        }
        self.forward(&mut amplitudes);
        for row in (0..9).rev() {
            amplitudes[row] *= self.factor[row][row];
            let known = amplitudes[row];
            for (value, entry) in amplitudes[..row].iter_mut().zip(&self.factor[row]) {
                *value -= *entry * known;
            }
        }
        let mut bending = [[[zero; 3]; 3]; POINTS];
        for (rows, gradients) in bending.iter_mut().zip(&self.gradients) {
            for k in 0..27 {
                let (mode, i, j) = (k / 9, k / 3 % 3, k % 3);
                rows[i][j] += amplitudes[3 * mode + i] * gradients[mode][j];
            }
        }
        bending
    }

    /// As `[moved][node]`: how a node's elastic force, less its weight, changes as another moves `along` a
    /// direction. The modes stay free of force.
    #[inline(always)]
    pub fn rates<const N: usize>(
        &self,
        pack: &Pack<S, N>,
        displacement: &[Triple<S>; N],
        along: &Triple<S>,
        gravity: [f64; 3],
    ) -> [[Triple<S>; 8]; 8] {
        let (zero, bending) = (pack.zero(), self.bending(pack, displacement));
        let (mut rates, mut on_modes) = ([[[zero; 3]; 8]; 8], [[zero; 9]; 8]);
        for (point, &volume) in pack.volumes.iter().enumerate() {
            let (plain, bent) = (pack.gradient(point, displacement), &bending[point]);
            let mut whole = plain;
            for k in 0..9 {
                whole[k / 3][k % 3] += bent[k / 3][k % 3];
            }
            let (stress, gradients) = (pack.stress(&whole, zero, volume), pack.gradients(point));
            for (moved, [r, s, t]) in CORNERS.into_iter().enumerate() {
                // The moving node's gradient here, and in the middle, where the modes take their directions from.
                let (here, mut middle) = (&gradients[moved], [zero; 3]);
                for (k, entry) in middle.iter_mut().enumerate() {
                    let [a, b, c] = &self.inverse;
                    *entry = (a[k] * r + b[k] * s + c[k] * t) * 0.125;
                }
                let (swelling, central) = (dot(along, here), dot(along, &middle));
                let mut change = whole;
                for k in 0..9 {
                    let (i, j) = (k / 3, k % 3);
                    change[i][j] = bent[i][j] * (central - swelling)
                        - dot(&plain[i], along) * here[j]
                        - dot(&bent[i], along) * middle[j];
                }
                let change = pack.stress(&change, zero, volume);
                let (mut by_node, mut by_mode) = (change, change);
                for k in 0..9 {
                    let (i, j) = (k / 3, k % 3);
                    by_node[i][j] += stress[i][j] * swelling - dot(&stress[i], here) * along[j];
                    by_mode[i][j] += stress[i][j] * central - dot(&stress[i], &middle) * along[j];
                }
                self.add_forces(point, &by_mode, &mut on_modes[moved]);
                for (node, rate) in rates[moved].iter_mut().enumerate() {
                    let mass = volume * pack.density * pack.batch.rule.values[8 * point + node];
                    for i in 0..3 {
                        rate[i] +=
                            dot(&by_node[i], &gradients[node]) - mass * swelling * gravity[i];
                    }
                }
            }
        }
        let couplings = self.couplings(pack);
        for (rates, forces) in rates.iter_mut().zip(&mut on_modes) {
            self.forward(forces);
            for (rate, row) in rates.as_flattened_mut().iter_mut().zip(couplings.as_flattened()) {
                *rate -= product(row, forces);
            }
        }
        rates
    }
}
