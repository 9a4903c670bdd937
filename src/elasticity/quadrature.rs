//! Quadrature rules with positive weights.

use crate::mesh::CellKind;

/// Gauss's rule of two or three points on [−1, 1].
fn gauss(count: usize) -> Vec<(f64, f64)> {
    let (two, three) = (3.0f64.sqrt().recip(), 0.6f64.sqrt());
    match count {
        2 => vec![(-two, 1.0), (two, 1.0)],
        _ => vec![(-three, 5.0 / 9.0), (0.0, 8.0 / 9.0), (three, 5.0 / 9.0)],
    }
}

/// The three points of a triangle with two barycentric coordinates `a`.
fn triangle_orbit((a, weight): (f64, f64)) -> [([f64; 2], f64); 3] {
    [[a, a], [1.0 - 2.0 * a, a], [a, 1.0 - 2.0 * a]].map(|point| (point, 0.5 * weight))
}

/// The four points of a tetrahedron with three barycentric coordinates `a`.
fn tetrahedron_orbit((a, weight): (f64, f64)) -> [([f64; 3], f64); 4] {
    let b = 1.0 - 3.0 * a;
    [[a, a, a], [b, a, a], [a, b, a], [a, a, b]].map(|point| (point, weight / 6.0))
}

/// Points and weights on a reference cell. Each rule integrates a shape function's gradient exactly
/// on a distorted or curved cell too, which is what the patch test asks.
pub fn cell(kind: CellKind) -> Vec<([f64; 3], f64)> {
    match kind {
        CellKind::Tet4 => vec![([0.25; 3], 1.0 / 6.0)],
        CellKind::Tet10 => {
            // Degree three.
            let orbits = [
                (0.328_163_302_516_381_7, 0.136_217_842_537_087_4),
                (0.108_047_249_898_428_6, 0.113_782_157_462_912_6),
            ];
            orbits.into_iter().flat_map(tetrahedron_orbit).collect()
        }
        CellKind::Hex8 => extrude(square(2), 2),
        CellKind::Hex20 => extrude(square(3), 3),
        CellKind::Wedge6 => extrude(triangle_orbit((1.0 / 6.0, 1.0 / 3.0)).into(), 2),
        CellKind::Wedge15 => extrude(face(3), 3),
        CellKind::Pyramid5 => taper(cell(CellKind::Hex8)),
        CellKind::Pyramid13 => taper(cell(CellKind::Hex20)),
    }
}

/// Fewer points, as CalculiX has for its C3D20R, C3D15 and C3D6.
pub fn reduced(kind: CellKind) -> Vec<([f64; 3], f64)> {
    match kind {
        CellKind::Hex20 => cell(CellKind::Hex8),
        CellKind::Wedge15 => extrude(triangle_orbit((1.0 / 6.0, 1.0 / 3.0)).into(), 3),
        CellKind::Wedge6 => extrude(vec![([1.0 / 3.0; 2], 0.5)], 2),
        _ => cell(kind),
    }
}

fn extrude(base: Vec<([f64; 2], f64)>, count: usize) -> Vec<([f64; 3], f64)> {
    let layer =
        |&(z, weight): &(f64, f64)| base.iter().map(move |&([x, y], w)| ([x, y, z], w * weight));
    gauss(count).iter().flat_map(layer).collect()
}

/// Draws the top of a cube together to a pyramid's apex. The pyramid's rational functions are
/// polynomials on that cube.
fn taper(cube: Vec<([f64; 3], f64)>) -> Vec<([f64; 3], f64)> {
    let tapered = |([x, y, z], weight): ([f64; 3], f64)| {
        let width = 0.5 * (1.0 - z);
        ([x * width, y * width, 1.0 - width], 0.5 * weight * width * width)
    };
    cube.into_iter().map(tapered).collect()
}

fn square(count: usize) -> Vec<([f64; 2], f64)> {
    let line = gauss(count);
    line.iter().flat_map(|&(y, v)| line.iter().map(move |&(x, u)| ([x, y], u * v))).collect()
}

/// Points and weights on the unit triangle (degree four) or the unit square (degree five).
pub fn face(corners: usize) -> Vec<([f64; 2], f64)> {
    if corners == 3 {
        let orbits = [
            (0.445_948_490_915_964_9, 0.223_381_589_678_011_5),
            (0.091_576_213_509_770_74, 0.109_951_743_655_321_87),
        ];
        orbits.into_iter().flat_map(triangle_orbit).collect()
    } else {
        square(3)
            .into_iter()
            .map(|(point, weight)| (point.map(|x| 0.5 * (x + 1.0)), 0.25 * weight))
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn factorial(n: i32) -> f64 {
        (1..=n).map(f64::from).product()
    }

    #[test]
    fn simplex_rules_integrate_monomials_to_their_degree() {
        for (i, j, k) in (0..125).map(|n| (n / 25, n / 5 % 5, n % 5)) {
            let exact = |dimension| {
                factorial(i) * factorial(j) * factorial(k) / factorial(i + j + k + dimension)
            };
            if i + j + k <= 3 {
                let sum: f64 = cell(CellKind::Tet10)
                    .iter()
                    .map(|([x, y, z], w)| w * x.powi(i) * y.powi(j) * z.powi(k))
                    .sum();
                assert!((sum - exact(3)).abs() < 1e-15, "{i} {j} {k}");
            }
            if i + j <= 4 && k == 0 {
                let sum: f64 = face(3).iter().map(|([x, y], w)| w * x.powi(i) * y.powi(j)).sum();
                assert!((sum - exact(2)).abs() < 1e-15, "{i} {j}");
            }
        }
    }
}
