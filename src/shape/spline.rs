//! Natural cubic splines on a uniform grid.

use nalgebra::DMatrix;

/// The splines that are one at one knot and zero at the others.
pub struct Basis {
    /// A column for each spline. Each knot has two rows: the value, and the second derivative by
    /// the knot's index. A single knot stands twice, to give a constant.
    pub coefficients: DMatrix<f64>,
}

/// A place between two knots.
#[derive(Clone, Copy)]
pub struct Place {
    /// The first of the four rows of coefficients that count here.
    pub row: usize,
    pub weights: [f64; 4],
}

impl Basis {
    pub fn new(knots: usize) -> Self {
        let (mut left, mut right) = (DMatrix::identity(knots, knots), DMatrix::zeros(knots, knots));
        for knot in 1..knots.saturating_sub(1) {
            left.view_mut((knot, knot - 1), (1, 3)).copy_from_slice(&[1.0, 4.0, 1.0]);
            right.view_mut((knot, knot - 1), (1, 3)).copy_from_slice(&[6.0, -12.0, 6.0]);
        }
        let curvatures = left.lu().solve(&right).expect("the matrix is diagonally dominant");
        let coefficient = |row: usize, spline: usize| match ((row / 2).min(knots - 1), row % 2) {
            (knot, 0) => f64::from(knot == spline),
            (knot, _) => curvatures[(knot, spline)],
        };
        Self { coefficients: DMatrix::from_fn(2 * knots.max(2), knots, coefficient) }
    }

    pub fn len(&self) -> usize {
        self.coefficients.ncols()
    }

    /// `at` lies in [0, 1].
    #[inline(always)]
    pub fn place(&self, at: f64) -> Place {
        let last = self.len() - 1;
        let before = ((at * last as f64) as usize).min(last.saturating_sub(1));
        let share = at * last as f64 - before as f64;
        let bend = |weight: f64| weight * (weight * weight - 1.0) * (1.0 / 6.0);
        Place { row: 2 * before, weights: [1.0 - share, bend(1.0 - share), share, bend(share)] }
    }
}

impl Place {
    /// The value here, of a spline with these coefficients.
    #[inline(always)]
    pub fn value(&self, coefficient: impl Fn(usize) -> f64) -> f64 {
        (0..4).map(|k| self.weights[k] * coefficient(self.row + k)).sum()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn value(basis: &Basis, spline: usize, at: f64) -> f64 {
        basis.place(at).value(|row| basis.coefficients[(row, spline)])
    }

    #[test]
    fn three_knots_give_the_beam_on_three_supports() {
        // The middle spline is 3t/2 − t³/2 on its first interval.
        let value = value(&Basis::new(3), 1, 0.25);
        assert!((value - (0.75 - 0.0625)).abs() < 1e-15);
    }

    #[test]
    fn splines_interpolate_and_reproduce_a_line() {
        let basis = Basis::new(9);
        for at in [0.0, 0.125, 0.3, 0.77, 1.0] {
            let line: f64 = (0..9).map(|k| value(&basis, k, at) * (2.0 + k as f64 / 8.0)).sum();
            assert!((line - (2.0 + at)).abs() < 1e-14);
        }
        assert!(
            (value(&basis, 3, 0.375) - 1.0).abs() < 1e-15 && value(&basis, 4, 0.375).abs() < 1e-15
        );
        assert_eq!(value(&Basis::new(1), 0, 0.6), 1.0);
    }
}
