//! The signed distance from a surface of triangles.
//!
//! Where the nearest point is on an edge or a corner, the sign comes from the normals of the
//! triangles that meet there, each weighted by its angle (Bærentzen and Aanæs).

use std::fmt;

use super::Probe;
use super::tree::Tree;
use super::triangle::{Feature, Triangle};
use crate::geometry::{Mat3, Vec3};

/// Lengths below this, relative to the largest coordinate, are rounding error.
const ROUNDING: f64 = 1e-12;
/// Past the rim of a sheet a point is outside, unless the cosine of its angle from straight
/// behind the rim is above this. That keeps a sheet that ends on a symmetry plane solid there.
const BEHIND_RIM: f64 = 0.95;

pub struct Surface {
    tree: Tree,
    slack: f64,
}

impl fmt::Debug for Surface {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "{} triangles", self.tree.triangles().len())
    }
}

impl Surface {
    /// There is at least one triangle.
    pub(super) fn new(triangles: Vec<Triangle>) -> Self {
        let corners = triangles.iter().flat_map(|triangle| &triangle.corners);
        let slack = ROUNDING * corners.map(Vec3::amax).fold(0.0, f64::max);
        Self { tree: Tree::new(triangles), slack }
    }

    pub(super) fn probe(&self, at: &Vec3) -> Probe {
        let triangle = self.nearest(at);
        let (offset, feature) = triangle.offset(at);
        let (distance, height) = (offset.norm(), offset.dot(&triangle.normal));
        let flat = |normal| Probe { gap: height, normal, curvature: Mat3::zeros() };
        if distance <= self.slack {
            return flat(self.pseudonormal(&(at - offset)).0.unwrap_or(triangle.normal));
        }
        if feature == Feature::Face {
            return flat(triangle.normal);
        }
        let away = offset / distance;
        let (pseudonormal, meeting) = self.pseudonormal(&(at - offset));
        // An edge that another triangle touches is a seam of the file, not a rim.
        let is_seam = matches!(feature, Feature::Edge(_)) && meeting > 1;
        let threshold = if triangle.is_on_rim(feature) && !is_seam { -BEHIND_RIM } else { 0.0 };
        let is_inside = pseudonormal.is_some_and(|normal| away.dot(&normal) < threshold);
        let sign = if is_inside { -1.0 } else { 1.0 };
        let around = Mat3::identity() - away * away.transpose();
        let bent = match feature {
            // Straight above an edge, such as the diagonal of a flat quadrangle, nothing bends yet.
            _ if (offset - triangle.normal * height).norm() <= self.slack => Mat3::zeros(),
            Feature::Edge(first) => {
                let along = triangle.edge(first).normalize();
                around - along * along.transpose()
            }
            _ => around,
        };
        Probe { gap: sign * distance, normal: sign * away, curvature: bent * (sign / distance) }
    }

    fn nearest(&self, at: &Vec3) -> &Triangle {
        let mut best = (f64::INFINITY, &self.tree.triangles()[0]);
        self.tree.search(at, best.0, |triangle| {
            let distance = triangle.offset(at).0.norm();
            if distance < best.0 {
                best = (distance, triangle);
            }
            best.0
        });
        best.1
    }

    /// The unit normal at a point of the surface, and how many triangles meet there. They are
    /// found by position, so that seams whose corners do not match do no harm.
    fn pseudonormal(&self, point: &Vec3) -> (Option<Vec3>, usize) {
        let (mut sum, mut meeting) = (Vec3::zeros(), 0);
        self.tree.search(point, self.slack, |triangle| {
            if triangle.offset(point).0.norm() <= self.slack {
                sum += triangle.normal * triangle.angle_around(point, self.slack);
                meeting += 1;
            }
            self.slack
        });
        (sum.try_normalize(1e-12), meeting)
    }
}
