//! Faults of a mesh that would give a wrong answer, or none.

use crate::mesh::Mesh;

/// A scaled Jacobian below this is rounding error.
const FLAT: f64 = 1e-12;

/// The notices that a mesh deserves, or why it cannot be used.
pub fn check(mesh: &Mesh) -> Result<Vec<String>, String> {
    if mesh.cells.len() == 0 {
        let advice = "in Gmsh, mesh in 3D and put the volumes in a physical group";
        return Err(format!("there are no volume cells; {advice}"));
    }
    let mut faults = (0..mesh.cells.len()).filter_map(|cell| Some((cell, fault(mesh, cell)?)));
    if let Some((cell, fault)) = faults.next() {
        let others = match faults.count() {
            0 => String::new(),
            more => format!("; {more} more of the {} cells are faulty", mesh.cells.len()),
        };
        let (id, kind) = (mesh.cells.id(cell), mesh.cells.kind(cell).name());
        return Err(format!("cell {id} ({kind}) {fault}{others}"));
    }
    let mut notices = Vec::from_iter(check_neighbours(mesh)?);
    if let bodies @ 2.. = count_bodies(mesh) {
        notices.push(format!(
            "the mesh is {bodies} bodies that share no node; they are not joined, and do not \
             touch each other"
        ));
    }
    Ok(notices)
}

fn fault(mesh: &Mesh, cell: usize) -> Option<&'static str> {
    let nodes = mesh.cells.nodes(cell);
    if (1..nodes.len()).any(|local| nodes[..local].contains(&nodes[local])) {
        Some("is collapsed: it has the same node twice")
    } else if mesh.quality(cell) < -FLAT {
        Some("is inverted: its nodes are in the wrong order, or it is folded")
    } else if mesh.corner_jacobians(cell).all(|jacobian| jacobian < FLAT) {
        Some("is flat: it has no volume")
    } else {
        None
    }
}

/// Cells that share the corners of a face must lie on its two sides, and should share all its nodes.
fn check_neighbours(mesh: &Mesh) -> Result<Option<String>, String> {
    let mut notice = None;
    for pair in mesh.keyed_faces(|_| true).chunk_by(|a, b| a.0 == b.0) {
        let &[(key, first), (_, second), ..] = pair else { continue };
        let [a, b] = [first, second].map(|face| mesh.cells.id(face.cell as usize));
        if pair.len() > 2 {
            let c = mesh.cells.id(pair[2].1.cell as usize);
            return Err(format!("cells {a}, {b} and {c} share one face, so two of them overlap"));
        }
        if mesh.corner_after(first, key[0]) == mesh.corner_after(second, key[0]) {
            return Err(format!("cells {a} and {b} overlap: they lie on the same side of a face"));
        }
        let shared = |node| mesh.face_nodes(second).any(|other| other == node);
        let conforms = mesh.face_nodes(first).len() == mesh.face_nodes(second).len()
            && mesh.face_nodes(first).all(shared);
        if !conforms && notice.is_none() {
            notice = Some(format!(
                "some neighbours, such as cells {a} and {b}, share only the corners of a face, so \
                 that stresses near them are less accurate"
            ));
        }
    }
    Ok(notice)
}

fn count_bodies(mesh: &Mesh) -> usize {
    crate::mesh::connected(mesh.points.len(), mesh.cells.iter().map(|(_, nodes)| nodes)).len()
}
