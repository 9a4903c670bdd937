//! Integrals over a face of a cell.

use super::element::FaceRule;
use crate::geometry::Vec3;

/// A face, with its nodes in the body's numbering.
#[derive(Debug, Clone)]
pub struct Facet {
    pub(super) rule: &'static FaceRule,
    pub nodes: Vec<u32>,
}

/// A quadrature point of a facet.
pub struct FacetPoint {
    /// The outward normal, times the area that the point stands for.
    pub area: Vec3,
    /// For each node: its shape function, and that function's two slopes.
    pub samples: &'static [[f64; 3]],
    tangents: [Vec3; 2],
    weight: f64,
}

impl FacetPoint {
    /// The rate of `area` as the facet's `local`-th node moves along `direction`.
    pub fn area_rate(&self, local: usize, direction: &Vec3) -> Vec3 {
        let [_, first, second] = self.samples[local];
        direction.cross(&(first * self.tangents[1] - second * self.tangents[0])) * self.weight
    }
}

impl Facet {
    pub fn quadrature(&self, points: &[Vec3]) -> impl Iterator<Item = FacetPoint> {
        let origin = points[self.nodes[0] as usize];
        self.rule.samples.iter().zip(&self.rule.weights).map(move |(samples, &weight)| {
            let mut tangents = [Vec3::zeros(); 2];
            for (&node, &[_, first, second]) in self.nodes.iter().zip(samples) {
                let offset = points[node as usize] - origin;
                tangents = [tangents[0] + offset * first, tangents[1] + offset * second];
            }
            FacetPoint { area: tangents[0].cross(&tangents[1]) * weight, samples, tangents, weight }
        })
    }

    /// Each node's share of the area: the integral of its shape function.
    pub fn shares(&self, points: &[Vec3]) -> Vec<f64> {
        let mut shares = vec![0.0; self.nodes.len()];
        for point in self.quadrature(points) {
            let area = point.area.norm();
            shares
                .iter_mut()
                .zip(point.samples)
                .for_each(|(share, sample)| *share += area * sample[0]);
        }
        shares
    }
}
