//! Natural cubic splines on a uniform grid.

use nalgebra::DMatrix;

/// The splines that are one at one knot and zero at the others.
pub struct Basis {
    /// Second derivatives by the knot index, as `(knot, spline)`.
    curvatures: DMatrix<f64>,
}

impl Basis {
    pub fn new(knots: usize) -> Self {
        let (mut left, mut right) = (DMatrix::identity(knots, knots), DMatrix::zeros(knots, knots));
        for knot in 1..knots.saturating_sub(1) {
            left.view_mut((knot, knot - 1), (1, 3)).copy_from_slice(&[1.0, 4.0, 1.0]);
            right.view_mut((knot, knot - 1), (1, 3)).copy_from_slice(&[6.0, -12.0, 6.0]);
        }
        Self { curvatures: left.lu().solve(&right).expect("the matrix is diagonally dominant") }
    }

    pub fn len(&self) -> usize {
        self.curvatures.nrows()
    }

    /// The value of each spline, by its index, at `at` in [0, 1]. A single knot gives a constant.
    pub fn at(&self, at: f64) -> impl Fn(usize) -> f64 {
        let last = self.len() - 1;
        let before = ((at * last as f64) as usize).min(last.saturating_sub(1));
        let share = at * last as f64 - before as f64;
        let ends = [(before, 1.0 - share), (last.min(before + 1), share)];
        move |spline| {
            let part = |(knot, weight): (usize, f64)| {
                let bend = weight * (weight * weight - 1.0) / 6.0 * self.curvatures[(knot, spline)];
                if knot == spline { weight + bend } else { bend }
            };
            part(ends[0]) + part(ends[1])
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn three_knots_give_the_beam_on_three_supports() {
        // The middle spline is 3t/2 − t³/2 on its first interval.
        let value = Basis::new(3).at(0.25)(1);
        assert!((value - (0.75 - 0.0625)).abs() < 1e-15);
    }

    #[test]
    fn splines_interpolate_and_reproduce_a_line() {
        let basis = Basis::new(9);
        for at in [0.0, 0.125, 0.3, 0.77, 1.0] {
            let line: f64 = (0..9).map(|k| basis.at(at)(k) * (2.0 + k as f64 / 8.0)).sum();
            assert!((line - (2.0 + at)).abs() < 1e-14);
        }
        assert!((basis.at(0.375)(3) - 1.0).abs() < 1e-15 && basis.at(0.375)(4).abs() < 1e-15);
        assert_eq!(Basis::new(1).at(0.6)(0), 1.0);
    }
}
