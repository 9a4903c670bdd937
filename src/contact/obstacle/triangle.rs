//! The nearest point of one triangle.

use std::f64::consts::PI;

use crate::geometry::Vec3;

#[derive(Debug, Clone)]
pub struct Triangle {
    /// Anticlockwise about `normal`.
    pub corners: [Vec3; 3],
    pub normal: Vec3,
    /// Whether each corner, and the edge that starts at it, is on the rim of an open sheet.
    pub rim_corners: [bool; 3],
    pub rim_edges: [bool; 3],
}

/// The part of a triangle that a point lies on. An edge has the number of its first corner.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Feature {
    Face,
    Edge(usize),
    Corner(usize),
}

impl Triangle {
    pub fn edge(&self, first: usize) -> Vec3 {
        self.corners[(first + 1) % 3] - self.corners[first]
    }

    /// The way to `point` from the nearest point of the triangle, and where that is.
    pub fn offset(&self, point: &Vec3) -> (Vec3, Feature) {
        let is_beyond =
            |k: &usize| self.edge(*k).cross(&(point - self.corners[*k])).dot(&self.normal) < 0.0;
        let from_edges = (0..3).filter(is_beyond).map(|k| self.offset_from_edge(k, point));
        from_edges.min_by(|a, b| a.0.norm_squared().total_cmp(&b.0.norm_squared())).unwrap_or_else(
            || (self.normal * (point - self.corners[0]).dot(&self.normal), Feature::Face),
        )
    }

    fn offset_from_edge(&self, first: usize, point: &Vec3) -> (Vec3, Feature) {
        let (edge, from_start) = (self.edge(first), point - self.corners[first]);
        match edge.dot(&from_start) / edge.norm_squared() {
            ..=0.0 => (from_start, Feature::Corner(first)),
            1.0.. => (from_start - edge, Feature::Corner((first + 1) % 3)),
            along => (from_start - edge * along, Feature::Edge(first)),
        }
    }

    /// The angle that the triangle fills around a `point` that is within `slack` of it.
    pub fn angle_around(&self, point: &Vec3, slack: f64) -> f64 {
        if let Some(k) = (0..3).find(|&k| (point - self.corners[k]).norm() <= slack) {
            return self.edge(k).angle(&-self.edge((k + 2) % 3));
        }
        let on_edge = (0..3).any(|k| self.offset_from_edge(k, point).0.norm() <= slack);
        if on_edge { PI } else { 2.0 * PI }
    }

    pub fn is_on_rim(&self, feature: Feature) -> bool {
        match feature {
            Feature::Face => false,
            Feature::Edge(k) => self.rim_edges[k],
            Feature::Corner(k) => self.rim_corners[k],
        }
    }
}
