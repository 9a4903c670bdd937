//! From the sets and surfaces of a file to the groups of its mesh.

use std::cell::OnceCell;
use std::collections::BTreeSet;

use rayon::prelude::*;

use super::collapsed;
use super::draft::{Draft, Shape};
use crate::mesh::boundary::face_key;
use crate::mesh::meetings::Side;
use crate::mesh::{Face, Group, Mesh};
use crate::text::{list, printable};

/// What goes by one name, as indices into the draft, in any order and with repeats.
#[derive(Debug, Default)]
pub struct Set {
    pub name: String,
    /// A node set in its own right.
    pub nodes: Vec<u32>,
    pub elements: Vec<u32>,
}

/// An Abaqus surface, or an addition to one.
#[derive(Debug, Default)]
pub struct Surface {
    /// The set whose name it has.
    pub set: usize,
    pub nodes: Vec<u32>,
    /// Those that are no cells.
    pub elements: Vec<u32>,
    /// Sides of cells; `None` is every side that lies on the boundary.
    pub sides: Vec<(u32, Option<u8>)>,
    /// Earlier surfaces that it is made of, by their sets.
    pub combination: Option<(Combine, Vec<usize>)>,
}

#[derive(Debug, Clone, Copy)]
pub enum Combine {
    Union,
    Intersection,
    Difference,
}

impl Combine {
    /// `other` is sorted.
    fn apply<T: Ord + Copy>(self, own: &mut Vec<T>, other: &[T]) {
        match self {
            Self::Union => own.extend(other),
            Self::Intersection => own.retain(|member| other.binary_search(member).is_ok()),
            Self::Difference => own.retain(|member| other.binary_search(member).is_err()),
        }
    }
}

/// Where the draft's nodes and elements are in the mesh.
struct Places<'a> {
    draft: &'a Draft,
    mesh: &'a Mesh,
    node_of: &'a [Option<u32>],
    cell_of: &'a [Option<u32>],
    face_of: Vec<Option<Face>>,
    boundary: OnceCell<Vec<Face>>,
    /// The sets with a surface element that is no face of a cell.
    astray: BTreeSet<usize>,
    /// The sets whose node set hides a surface of other nodes.
    hidden: BTreeSet<usize>,
}

/// A group for each of the draft's sets, and notices.
pub fn groups(
    draft: &Draft,
    mesh: &Mesh,
    node_of: &[Option<u32>],
    cell_of: &[Option<u32>],
) -> Result<(Vec<Group>, Vec<String>), String> {
    let face_of = covered_faces(draft, mesh, node_of);
    let (boundary, astray, hidden) = Default::default();
    let mut places = Places { draft, mesh, node_of, cell_of, face_of, boundary, astray, hidden };
    let surfaces = places.surfaces()?;
    let groups =
        surfaces.into_iter().enumerate().map(|(set, own)| places.group(set, own)).collect();
    let notice = |(sets, cause): (BTreeSet<usize>, &str)| {
        let names = list(sets.iter().map(|&set| draft.sets[set].name.as_str()));
        (!sets.is_empty()).then(|| format!("{cause}, in {names}"))
    };
    let doubts = [
        (places.astray, "surface elements that are no face of a cell count only for their nodes"),
        (places.hidden, "a surface with no whole face gives way to the node set of its name"),
    ];
    Ok((groups, doubts.into_iter().filter_map(notice).collect()))
}

impl Places<'_> {
    /// Of one name, a surface gives the faces and a node set the nodes, whatever else has some.
    fn group(&mut self, set: usize, surface: Group) -> Group {
        let Set { name, nodes, elements } = &self.draft.sets[set];
        let mut group = Group { name: printable(name), ..self.of_elements(set, elements) };
        let mut node_set = Vec::from_iter(self.placed(nodes));
        tidy(&mut node_set);
        if !surface.faces.is_empty() {
            group.faces = surface.faces;
        } else if !surface.nodes.is_empty() {
            let is_alone = node_set.is_empty() || node_set == surface.nodes;
            group.faces =
                if is_alone { Vec::new() } else { self.mesh.boundary_faces_on(&surface.nodes) };
            self.hidden.extend((!is_alone && group.faces.is_empty()).then_some(set));
        }
        let is_point = |&element: &u32| {
            let (shape, nodes) = self.draft.element(element);
            shape != Shape::Nodes || nodes.len() == 1
        };
        group.are_points = !group.nodes.is_empty()
            && node_set.is_empty()
            && surface.nodes.is_empty()
            && !self.astray.contains(&set)
            && elements.iter().all(is_point);
        group.nodes.extend(surface.nodes);
        if !node_set.is_empty() {
            let mut on_faces = group.faces.iter().flat_map(|&face| self.mesh.face_nodes(face));
            group.nodes_apart = on_faces.any(|node| node_set.binary_search(&node).is_err());
            group.nodes = node_set;
        }
        tidy(&mut group.cells);
        tidy(&mut group.faces);
        tidy(&mut group.nodes);
        group
    }

    /// For each set, the faces and nodes of the surface that has its name.
    fn surfaces(&mut self) -> Result<Vec<Group>, String> {
        let mut all = vec![Group::default(); self.draft.sets.len()];
        let mut work = 0;
        for Surface { set, nodes, elements, sides, combination } in &self.draft.surfaces {
            let mut own = self.of_elements(*set, elements);
            own.nodes.extend(self.placed(nodes));
            sides.iter().for_each(|&(element, side)| self.add_side(element, side, &mut own.faces));
            if let Some((combine, operands)) = combination {
                for (index, &operand) in operands.iter().enumerate() {
                    let Group { faces, nodes, .. } = &mut all[operand];
                    work += faces.len() + nodes.len();
                    self.draft.afford(work)?;
                    tidy(faces);
                    tidy(nodes);
                    let combine = if index == 0 { Combine::Union } else { *combine };
                    combine.apply(&mut own.faces, faces);
                    combine.apply(&mut own.nodes, nodes);
                }
            }
            all[*set].faces.extend(own.faces);
            all[*set].nodes.extend(own.nodes);
        }
        all.iter_mut().for_each(|surface| tidy(&mut surface.nodes));
        Ok(all)
    }

    fn placed(&self, nodes: &[u32]) -> impl Iterator<Item = u32> {
        nodes.iter().filter_map(|&node| self.node_of[node as usize])
    }

    fn of_elements(&mut self, set: usize, elements: &[u32]) -> Group {
        let mut group = Group::default();
        for &element in elements {
            match (self.cell_of[element as usize], self.face_of[element as usize]) {
                (Some(cell), _) => group.cells.push(cell),
                (_, Some(face)) => group.faces.push(face),
                _ => {
                    let (shape, nodes) = self.draft.element(element);
                    self.astray.extend((shape != Shape::Nodes).then_some(set));
                    group.nodes.extend(self.placed(nodes));
                }
            }
        }
        group
    }

    fn add_side(&self, element: u32, side: Option<u8>, faces: &mut Vec<Face>) {
        let Some(cell) = self.cell_of[element as usize] else { return };
        match (side, self.draft.element(element)) {
            (Some(side), (Shape::Cell(kind), nodes))
                if kind != self.mesh.cells.kind(cell as usize) =>
            {
                let side = collapsed::reduced_side(kind, nodes, side);
                faces.extend(side.map(|side| Face { cell, side }));
            }
            (Some(side), _) => faces.push(Face { cell, side }),
            (None, _) => {
                let boundary = self.boundary.get_or_init(|| self.mesh.boundary_faces());
                let own = &boundary[boundary.partition_point(|face| face.cell < cell)..];
                faces.extend(own.iter().take_while(|face| face.cell == cell));
            }
        }
    }
}

/// For each element, the face of a cell that it covers. Of two, it is the one that faces the same
/// way.
fn covered_faces(draft: &Draft, mesh: &Mesh, node_of: &[Option<u32>]) -> Vec<Option<Face>> {
    let corners = |element: u32| -> Option<Vec<u32>> {
        let (Shape::Surface { corners }, nodes) = draft.element(element) else { return None };
        collapsed::ring(&nodes[..corners]).iter().map(|&node| node_of[node as usize]).collect()
    };
    let mut on_surface = vec![false; mesh.points.len()];
    for node in draft.elements().filter_map(corners).flatten() {
        on_surface[node as usize] = true;
    }
    let ends = |sides: &[Side]| {
        let ends = [sides[0], sides[sides.len() - 1]].map(Side::face);
        Some((face_key(mesh.face_corners(ends[0])), ends))
    };
    let meetings = mesh.meetings(|node| on_surface[node as usize], ends);
    let covered = |corners: Vec<u32>| {
        let key = face_key(corners.iter().copied());
        let (_, sides) = meetings[meetings.binary_search_by_key(&key, |meeting| meeting.0).ok()?];
        let turns_alike = |face| mesh.corner_after(face, corners[0]) == Some(corners[1]);
        sides.into_iter().max_by_key(|&face| turns_alike(face))
    };
    draft.elements().into_par_iter().map(|element| covered(corners(element)?)).collect()
}

fn tidy<T: Ord>(members: &mut Vec<T>) {
    members.sort_unstable();
    members.dedup();
}
