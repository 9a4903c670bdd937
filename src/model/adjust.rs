//! Nodes that are put on the other side of a contact before anything is solved.

use std::collections::BTreeMap;

use super::On;
use crate::Result;
use crate::geometry::{Mat3, Vec3};
use crate::interface::Sheet;
use crate::mesh::{Mesh, Patch};

/// A node that lies beside the other side by more than this share of a face's radius stays.
const BESIDE: f64 = 0.05;

#[derive(Debug, Clone)]
pub struct Adjustment {
    pub on: On,
    pub against: On,
    /// The widest gap that is closed. Overlaps always are.
    pub within: f64,
    /// Those that may move, if not all.
    pub nodes: Option<On>,
}

impl Adjustment {
    pub(super) fn apply(&self, mesh: &mut Mesh) -> Result<()> {
        let sheet = Sheet::new(mesh, &self.against.outer_faces(mesh)?, |_| Mat3::identity());
        let chosen = self.nodes.as_ref().map(|on| on.nodes(mesh)).transpose()?;
        let mut normals = BTreeMap::<u32, Vec3>::new();
        for face in self.on.outer_faces(mesh)? {
            let normal = Patch::new(mesh, face).normal;
            mesh.face_nodes(face).for_each(|node| *normals.entry(node).or_default() += normal);
        }
        normals.retain(|node, _| chosen.as_ref().is_none_or(|own| own.binary_search(node).is_ok()));
        for (node, normal) in normals {
            let point = &mut mesh.points[node as usize];
            if let Some(foot) =
                normal.try_normalize(0.0).and_then(|normal| sheet.foot(point, &normal))
                && foot.probe.gap <= self.within
                && foot.overhang <= BESIDE * foot.radius
            {
                *point -= foot.probe.normal * foot.probe.gap;
            }
        }
        Ok(())
    }
}
