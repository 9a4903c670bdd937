//! Faults of a mesh that would give a wrong answer, or none.

use rayon::prelude::*;

use super::collapsed::has_repeats;
use crate::mesh::meetings::Side;
use crate::mesh::{Face, Mesh};

/// A scaled Jacobian below this is rounding error.
const FLAT: f64 = 1e-12;

/// How the notice of several bodies ends. It is no news to a model that joins them.
pub const UNJOINED: &str = "bodies that share no node; they pass through each other unless a [[contact]] with `against` or a [[tie]] joins them";

/// The notices that a mesh deserves, or why it cannot be used.
pub fn check(mesh: &Mesh) -> Result<Vec<String>, String> {
    if mesh.cells.len() == 0 {
        let advice = "in Gmsh, mesh in 3D and put the volumes in a physical group";
        return Err(format!("there are no volume cells; {advice}"));
    }
    let cells = (0..mesh.cells.len()).into_par_iter();
    let faults: Vec<_> = cells.filter_map(|cell| Some((cell, fault(mesh, cell)?))).collect();
    if let Some(&(cell, fault)) = faults.first() {
        let others = match faults.len() - 1 {
            0 => String::new(),
            more => format!("; {more} more of the {} cells are faulty", mesh.cells.len()),
        };
        let (id, kind) = (mesh.cells.id(cell), mesh.cells.kind(cell).name());
        return Err(format!("cell {id} ({kind}) {fault}{others}"));
    }
    let mut notices = Vec::from_iter(check_neighbours(mesh)?);
    if let bodies @ 2.. = mesh.pieces().len() {
        notices.push(format!("the mesh is {bodies} {UNJOINED}"));
    }
    Ok(notices)
}

fn fault(mesh: &Mesh, cell: usize) -> Option<&'static str> {
    let nodes = mesh.cells.nodes(cell);
    let range =
        |(least, most): (f64, f64), jacobian: f64| (least.min(jacobian), most.max(jacobian));
    let (least, most) = mesh.corner_jacobians(cell).fold((1.0, -1.0), range);
    if has_repeats(nodes) {
        Some("is collapsed: it has the same node twice, and is no wedge, pyramid or tetrahedron")
    } else if least < -FLAT {
        Some("is inverted: its nodes are in the wrong order, or it is folded")
    } else if most < FLAT {
        Some("is flat: it has no volume")
    } else {
        None
    }
}

/// Cells that share the corners of a face must lie on its two sides, and should share all its
/// nodes.
fn check_neighbours(mesh: &Mesh) -> Result<Option<String>, String> {
    let misfits = mesh.survey(|sides| misfit(mesh, sides));
    let worst = misfits.iter().find(|misfit| !matches!(misfit, Misfit::Corners(_)));
    let id = |face: Face| mesh.cells.id(face.cell as usize);
    match worst.or(misfits.first()) {
        None => Ok(None),
        Some(Misfit::Crowd(faces)) => {
            let [a, b, c] = faces.map(id);
            Err(format!("cells {a}, {b} and {c} share one face, so two of them overlap"))
        }
        Some(Misfit::SameSide(faces)) => {
            let [a, b] = faces.map(id);
            Err(format!("cells {a} and {b} overlap: they lie on the same side of a face"))
        }
        Some(Misfit::Corners(faces)) => {
            let [a, b] = faces.map(id);
            Ok(Some(format!(
                "some neighbours, such as cells {a} and {b}, share only the corners of a face, so \
                 that stresses near them are less accurate"
            )))
        }
    }
}

/// What is wrong with sides that have the same corners.
enum Misfit {
    Crowd([Face; 3]),
    SameSide([Face; 2]),
    Corners([Face; 2]),
}

fn misfit(mesh: &Mesh, sides: &[Side]) -> Option<Misfit> {
    let [first, second] = [sides[0].face(), sides.get(1)?.face()];
    if let Some(third) = sides.get(2) {
        return Some(Misfit::Crowd([first, second, third.face()]));
    }
    if sides[0].turns_like(sides[1]) {
        return Some(Misfit::SameSide([first, second]));
    }
    (!mesh.conform(first, second)).then_some(Misfit::Corners([first, second]))
}
