//! The cells, faces or nodes that a part of a model is about.

use super::Place;
use crate::Result;
use crate::geometry::{Vec3, bounds};
use crate::mesh::{Bodies, Face, Group, Mesh, SAVE_ALL};
use crate::text::{list, quote, suggestion};

/// How far from a stated position a node may be, relative to the size of the mesh.
const POSITION_TOLERANCE: f64 = 1e-6;

#[derive(Debug, Clone)]
enum Pick {
    Group(String),
    /// A group by its index, since a deck's own have no names.
    Index(usize),
    /// A box, which may be flat or endless.
    Region {
        low: Vec3,
        high: Vec3,
        /// Of the body that has the cell of this number, if not of all.
        body: Option<u64>,
    },
}

impl Pick {
    fn group<'a>(&self, mesh: &'a Mesh) -> Result<&'a Group, String> {
        match self {
            Self::Group(name) => find_group(mesh, name),
            Self::Index(index) => Ok(&mesh.groups[*index]),
            Self::Region { .. } => {
                Err("a position picks faces, but a volume group is needed".into())
            }
        }
    }
}

/// Groups and regions of a mesh, as the key `on` of a case file picks them. A name converts into
/// one.
#[derive(Debug, Clone)]
pub struct On {
    pub(crate) place: Place,
    picks: Vec<Pick>,
}

impl On {
    /// The group of this name.
    pub fn group(name: impl Into<String>) -> Self {
        Self { place: Place::default(), picks: vec![Pick::Group(name.into())] }
    }

    /// The groups with these indices.
    pub(crate) fn indexed(place: Place, groups: impl IntoIterator<Item = usize>) -> Self {
        Self { place, picks: groups.into_iter().map(Pick::Index).collect() }
    }

    /// The boundary where the given coordinates have these values: a plane, a line or a point.
    pub fn at(coordinates: [Option<f64>; 3]) -> Self {
        Self::within(
            coordinates.map(|x| x.unwrap_or(f64::NEG_INFINITY)),
            coordinates.map(|x| x.unwrap_or(f64::INFINITY)),
        )
    }

    /// The boundary within the box that has these opposite corners.
    pub fn within(first: [f64; 3], second: [f64; 3]) -> Self {
        let [a, b] = [first, second].map(Vec3::from);
        Self {
            place: Place::default(),
            picks: vec![Pick::Region { low: a.inf(&b), high: a.sup(&b), body: None }],
        }
    }

    /// Keeps its positions to the body that has the `cell` of this number.
    pub fn of_body(mut self, cell: u64) -> Self {
        for pick in &mut self.picks {
            if let Pick::Region { body, .. } = pick {
                *body = Some(cell);
            }
        }
        self
    }

    /// Both together.
    pub fn and(mut self, other: impl Into<Self>) -> Self {
        self.picks.extend(other.into().picks);
        self
    }

    pub(crate) fn cells(&self, mesh: &Mesh) -> Result<Vec<u32>> {
        self.union(|pick| {
            let group = pick.group(mesh)?;
            let name = &group.name;
            if group.cells.is_empty() {
                let volumes = names(mesh, |group| !group.cells.is_empty());
                return Err(format!("{} is not a volume group; those are: {volumes}", quote(name)));
            }
            Ok(group.cells.clone())
        })
    }

    /// A node set stands for the boundary faces whose nodes are all in it.
    pub(crate) fn faces(&self, mesh: &Mesh) -> Result<Vec<Face>> {
        self.union(|pick| match pick {
            Pick::Region { low, high, body } => {
                let faces = mesh.boundary_faces_on(&nodes_within(mesh, low, high, *body)?);
                if faces.is_empty() { Err(nothing_there(mesh)) } else { Ok(faces) }
            }
            _ => {
                let group = pick.group(mesh)?;
                let name = &group.name;
                if !group.faces.is_empty() {
                    return Ok(group.faces.clone());
                }
                let faces = mesh.boundary_faces_on(&group.nodes);
                if !faces.is_empty() {
                    return Ok(faces);
                }
                let cause = match group.nodes.is_empty() {
                    true => "is a volume group, but a surface is needed",
                    false => "has nodes, but not those of a whole boundary face",
                };
                let surfaces = names(mesh, |group| !group.faces.is_empty());
                Err(format!("{} {cause}; the surface groups are: {surfaces}", quote(name)))
            }
        })
    }

    /// The faces, for a use that needs them to have an outside.
    pub(super) fn outer_faces(&self, mesh: &Mesh) -> Result<Vec<Face>> {
        let faces = self.faces(mesh)?;
        let outer = mesh.boundary_faces_on(&mesh.nodes_of(&faces));
        match faces.iter().find(|face| outer.binary_search(face).is_err()) {
            None => Ok(faces),
            Some(inner) => Err(self.place.error(format!(
                "a face of cell {} lies inside the body, but an outer surface is needed",
                mesh.cells.id(inner.cell as usize)
            ))),
        }
    }

    pub(crate) fn nodes(&self, mesh: &Mesh) -> Result<Vec<u32>> {
        self.union(|pick| match pick {
            Pick::Region { low, high, body } => {
                let mut within = nodes_within(mesh, low, high, *body)?;
                let faces = mesh.boundary_faces_on(&within);
                let is_plane = low.iter().filter(|bound| bound.is_finite()).count() == 1;
                if faces.is_empty() && !is_plane {
                    // A point or an edge of the boundary.
                    let outer = mesh.nodes_of(&mesh.boundary_faces());
                    within.retain(|node| outer.binary_search(node).is_ok());
                } else {
                    within = mesh.nodes_of(&faces);
                }
                if within.is_empty() { Err(nothing_there(mesh)) } else { Ok(within) }
            }
            _ => {
                let group = pick.group(mesh)?;
                let faces = if group.nodes_apart { &[][..] } else { &group.faces };
                let mut nodes = [group.nodes.clone(), mesh.nodes_of(faces)].concat();
                // Abaqus/CAE names a face's nodes and the cells behind it alike, so cells come
                // last.
                if nodes.is_empty() {
                    nodes.extend(group.cells.iter().flat_map(|&c| mesh.cells.nodes(c as usize)));
                }
                Ok(nodes)
            }
        })
    }

    fn union<T: Ord>(&self, resolve: impl Fn(&Pick) -> Result<Vec<T>, String>) -> Result<Vec<T>> {
        let mut all = Vec::new();
        for pick in &self.picks {
            all.extend(resolve(pick).map_err(|cause| self.place.error(cause))?);
        }
        all.sort_unstable();
        all.dedup();
        Ok(all)
    }
}

impl From<&str> for On {
    fn from(name: &str) -> Self {
        Self::group(name)
    }
}

fn nodes_within(
    mesh: &Mesh,
    low: &Vec3,
    high: &Vec3,
    body: Option<u64>,
) -> Result<Vec<u32>, String> {
    let (first, last) = bounds(&mesh.points);
    let slack = Vec3::repeat(POSITION_TOLERANCE * (last - first).norm());
    let (low, high) = (low - slack, high + slack);
    let within = (0..).zip(&mesh.points).filter(|&(_, point)| low <= *point && *point <= high);
    let mut nodes = Vec::from_iter(within.map(|(node, _)| node));
    if let Some(id) = body {
        let cell = (0..mesh.cells.len())
            .find(|&cell| mesh.cells.id(cell) == id)
            .ok_or(format!("the mesh has no cell {id}"))?;
        let bodies = Bodies::of(mesh);
        nodes.retain(|&node| bodies.of_node[node as usize] as usize == bodies.of_cell(cell as u32));
    }
    Ok(nodes)
}

fn nothing_there(mesh: &Mesh) -> String {
    let (low, high) = bounds(&mesh.points);
    let (low, high) = (low.as_slice(), high.as_slice());
    format!("no boundary face lies there; the mesh spans {low:?} to {high:?}")
}

fn names(mesh: &Mesh, wanted: impl Fn(&Group) -> bool) -> String {
    let names = list(
        mesh.groups
            .iter()
            .filter(|group| wanted(group) && !group.name.is_empty())
            .map(|g| g.name.as_str()),
    );
    if names.is_empty() { "none".into() } else { names }
}

/// The group of exactly that name; else the only one in another letter case; else the only one
/// that has it after the name of an Abaqus instance, or of a part of an assembly.
fn find_group<'a>(mesh: &'a Mesh, name: &str) -> Result<&'a Group, String> {
    let (lower, suffix) = (name.to_lowercase(), format!(".{}", name.to_lowercase()));
    let rules: [&dyn Fn(&str) -> bool; 3] =
        [&|other| other == name, &|other| other.to_lowercase() == lower, &|other| {
            other.to_lowercase().ends_with(&suffix)
        }];
    for fits in rules {
        let found: Vec<_> = mesh.groups.iter().filter(|group| group.names().any(fits)).collect();
        match found[..] {
            [] => {}
            [_] if mesh.groups.iter().all(Group::is_empty) => {
                return Err(format!("the group {} is empty, as are all; {SAVE_ALL}", quote(name)));
            }
            [only] if only.is_empty() => return Err(format!("the group {} is empty", quote(name))),
            [only] => return Ok(only),
            _ => {
                let meant = names(mesh, |group| group.names().any(fits));
                return Err(format!("{} could be any of {meant}", quote(name)));
            }
        }
    }
    let unknown = format!("unknown group {}", quote(name));
    if mesh.groups.is_empty() {
        return Err(format!("{unknown}: the mesh has none; pick by position, as in {{ z = 0.0 }}"));
    }
    let hint = suggestion(name, mesh.groups.iter().map(|group| group.name.as_str()));
    Err(format!("{unknown}{hint}; the groups are {}", names(mesh, |_| true)))
}
