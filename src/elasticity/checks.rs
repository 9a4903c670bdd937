//! What makes the elastic model itself a poor one: cells that lock, and stresses that are singular.

use super::{Load, LoadCase, Part, Support};
use crate::geometry::{SHARP, Vec3};
use crate::mesh::{CellKind, Face};
use crate::text::{brief, point};

/// A stress below this share of the thermal one is what the solve leaves of a free expansion.
const UNSTRESSED: f64 = 1e-6;

impl Part {
    /// A warning if linear tetrahedra or pyramids are of a material that locks them.
    pub fn locking(&self) -> Option<String> {
        let cells = (0..self.mesh.cells.len() as u32).filter(|&cell| {
            [CellKind::Tet4, CellKind::Pyramid5].contains(&self.mesh.cells.kind(cell as usize))
                && self.material(cell).is_nearly_incompressible()
        });
        let (first, count) = (cells.clone().next()?, cells.count());
        Some(format!(
            "{count} {} cells, such as cell {}, lock at a Poisson's ratio of {}: the part may come out several times too stiff. Mesh it with tet10 or hexahedra",
            self.mesh.cells.kind(first as usize).name(),
            self.mesh.cells.id(first as usize),
            self.material(first).poisson
        ))
    }

    /// A warning if the highest of the nodes' `von_mises` stresses lies where the true one is
    /// unbounded. Nearly every clamp has such a rim, so that counts only `with_clamps`.
    pub fn singular_stress(
        &self,
        case: &LoadCase,
        von_mises: &[f64],
        with_clamps: bool,
    ) -> Option<String> {
        let (node, peak) = (0..).zip(von_mises).max_by(|a, b| a.1.total_cmp(b.1))?;
        let thermal = self.thermal_stresses_by_step(case).concat();
        thermal.iter().all(|stress| *peak >= UNSTRESSED * stress.abs()).then_some(())?;
        let mesh = &self.mesh;
        let cells = mesh.cells.iter().filter(|(_, nodes)| nodes.contains(&node));
        let around = Vec::from_iter(cells.flat_map(|(_, nodes)| nodes.iter().copied()));
        // An even stress has its highest node anywhere.
        around.iter().find(|&&other| von_mises[other as usize] < 0.9 * peak)?;
        let mut faces = mesh.boundary_faces_on(&around);
        faces.retain(|&face| mesh.face_nodes(face).any(|own| own == node));

        let holds = |nodes: &[u32], &face: &Face| {
            mesh.face_nodes(face).all(|own| nodes.binary_search(&own).is_ok())
        };
        let dirichlet = self.supports_in(case).filter_map(|support| match support {
            Support::Displacement(nodes, values) if nodes.binary_search(&node).is_ok() => {
                Some((faces.iter().filter(|face| holds(nodes, face)).count(), values))
            }
            _ => None,
        });
        let is_loaded = |load: &Load| match load {
            Load::NodalForce(nodes, _) => nodes.contains(&node),
            // Front ends spread a traction over the nodes of faces.
            Load::Forces(forces) => {
                let has = |node: u32| forces.iter().any(|own| own.0 == node);
                has(node)
                    && !faces
                        .iter()
                        .any(|&face| mesh.face_nodes(face).filter(|&own| has(own)).count() > 2)
            }
            _ => false,
        };
        let cause = if case.loads.iter().any(is_loaded) {
            "under a force on an edge or a node: spread it over faces"
        } else if dirichlet.clone().any(|(count, _)| count == 0) && !faces.is_empty() {
            "at a support of an edge or a node: spread it over faces"
        } else if faces.iter().any(|&a| faces.iter().any(|&b| self.is_reentrant(node, a, b))) {
            "in a sharp inner corner: model the fillet"
        } else if with_clamps
            && dirichlet
                .clone()
                .any(|(count, values)| count < faces.len() && !values.contains(&None))
        {
            "on the rim of a clamp: model what holds the part"
        } else {
            return None;
        };
        Some(format!(
            "the peak von Mises stress of {} at {} is singular, and grows as the mesh is refined. It lies {cause}",
            brief(*peak),
            point(&mesh.points[node as usize])
        ))
    }

    /// Whether two boundary faces meet at `node` in a sharp, hollow edge.
    fn is_reentrant(&self, node: u32, first: Face, second: Face) -> bool {
        let [(_, normal), (centre, other)] = [first, second].map(|face| {
            let facet = super::Facet::of(&self.mesh, face, |node| node);
            let local = facet.nodes.iter().take_while(|&&own| own != node).count();
            let points =
                Vec::from_iter(facet.nodes.iter().map(|&own| self.mesh.points[own as usize]));
            (
                points.iter().sum::<Vec3>() / points.len() as f64,
                facet.normals(&self.mesh.points)[local],
            )
        });
        normal.dot(&other) < SHARP
            && normal.dot(&(centre - self.mesh.points[node as usize]).normalize()) > 0.1
    }
}
