//! A thin QR factorization whose columns come and go.

use crate::vector::{add_scaled, dot, norm, scaled};

/// A unit vector this close to a span depends on its columns.
pub(crate) const DEPENDENT: f64 = 1e-11;

/// Linearly independent columns, as an orthonormal basis times an upper triangle.
#[derive(Debug, Clone, Default)]
pub(crate) struct Span {
    basis: Vec<Vec<f64>>,
    /// By columns; column k has k + 1 entries.
    triangle: Vec<Vec<f64>>,
}

/// A vector as a part within a span and a part at right angles to it.
pub(crate) struct Split {
    pub coordinates: Vec<f64>,
    pub remainder: Vec<f64>,
}

impl Span {
    pub fn basis(&self) -> &[Vec<f64>] {
        &self.basis
    }

    pub fn split(&self, vector: &[f64]) -> Split {
        let mut remainder = vector.to_vec();
        let mut coordinates = vec![0.0; self.basis.len()];
        // The second pass restores the orthogonality that cancellation took from the first.
        for _ in 0..2 {
            for (coordinate, direction) in coordinates.iter_mut().zip(&self.basis) {
                *coordinate += remove_along(direction, &mut remainder);
            }
        }
        Split { coordinates, remainder }
    }

    /// Appends a column, whose remainder must not be zero.
    pub fn push(&mut self, Split { mut coordinates, remainder }: Split) {
        let length = norm(&remainder);
        coordinates.push(length);
        self.triangle.push(coordinates);
        self.basis.push(scaled(1.0 / length, &remainder));
    }

    /// Takes a column out, and restores the triangle by plane rotations.
    pub fn remove(&mut self, column: usize) {
        self.triangle.remove(column);
        for k in column..self.triangle.len() {
            let (upper, lower) = (self.triangle[k][k], self.triangle[k][k + 1]);
            let length = upper.hypot(lower);
            let (cos, sin) = (upper / length, lower / length);
            let rotate = |a: f64, b: f64| (cos * a + sin * b, cos * b - sin * a);
            for later in &mut self.triangle[k..] {
                (later[k], later[k + 1]) = rotate(later[k], later[k + 1]);
            }
            self.triangle[k].pop();
            let (head, tail) = self.basis.split_at_mut(k + 1);
            for (a, b) in head[k].iter_mut().zip(&mut tail[0]) {
                (*a, *b) = rotate(*a, *b);
            }
        }
        self.basis.pop();
    }

    /// The weights with which the columns add up to the vector that has these coordinates.
    pub fn weights(&self, coordinates: &[f64]) -> Vec<f64> {
        let mut weights = coordinates.to_vec();
        for (k, column) in self.triangle.iter().enumerate().rev() {
            let weight = weights[k] / column[k];
            weights[k] = weight;
            add_scaled(&mut weights[..k], -weight, column);
        }
        weights
    }

    /// The coordinates of the vector in the span that has these inner products with the columns.
    pub fn coordinates(&self, products: &[f64]) -> Vec<f64> {
        let mut coordinates = Vec::with_capacity(products.len());
        for (k, (column, product)) in self.triangle.iter().zip(products).enumerate() {
            coordinates.push((product - dot(&column[..k], &coordinates)) / column[k]);
        }
        coordinates
    }
}

/// A basis for `vectors` that are no longer than one. Column pivoting takes the one farthest from the span so far,
/// until all lie in it.
pub(crate) fn orthonormal(mut vectors: Vec<Vec<f64>>) -> Vec<Vec<f64>> {
    let mut basis: Vec<Vec<f64>> = Vec::new();
    loop {
        let distances = vectors.iter().map(|remainder| norm(remainder)).enumerate();
        let farthest = distances.max_by(|a, b| a.1.total_cmp(&b.1)).filter(|own| own.1 > DEPENDENT);
        let Some((pivot, _)) = farthest else { return basis };
        let mut newest = vectors.swap_remove(pivot);
        // This restores the orthogonality that cancellation took.
        basis.iter().for_each(|direction| _ = remove_along(direction, &mut newest));
        let length = norm(&newest);
        newest.iter_mut().for_each(|entry| *entry /= length);
        vectors.iter_mut().for_each(|remainder| _ = remove_along(&newest, remainder));
        basis.push(newest);
    }
}

/// Returns how much that was. `direction` has the length one.
pub(crate) fn remove_along(direction: &[f64], vector: &mut [f64]) -> f64 {
    let along = dot(direction, vector);
    // Bounds are square to most of a basis.
    if along != 0.0 {
        add_scaled(vector, -along, direction);
    }
    along
}
