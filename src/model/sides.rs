//! The two sides of an interface between elastic parts, by name or by distance.

use std::collections::{BTreeMap, BTreeSet};

use super::contact::Between;
use super::{Model, On, Place};
use crate::Result;
use crate::elasticity::Part;
use crate::geometry::{SHARP, bounds};
use crate::interface::{ContactSurface, Pair, Search, Tie};
use crate::mesh::{Bodies, Face, Mesh, Patch};
use crate::text::brief;

#[derive(Debug, Clone)]
pub enum Sides {
    Named(On, On),
    Within(Place, f64),
}

impl Sides {
    pub fn places(&mut self) -> Vec<&mut Place> {
        match self {
            Self::Named(on, against) => vec![&mut on.place, &mut against.place],
            Self::Within(place, _) => vec![place],
        }
    }

    /// Returns where they are written.
    pub(super) fn check(&self) -> Result<&Place> {
        match self {
            Self::Named(on, _) => Ok(&on.place),
            Self::Within(place, distance) => {
                place.require(
                    distance.is_finite() && *distance >= 0.0,
                    "the distance must be finite, and not negative",
                )?;
                Ok(place)
            }
        }
    }

    fn within(&self) -> Option<f64> {
        match self {
            Self::Named(..) => None,
            Self::Within(_, distance) => Some(*distance),
        }
    }

    /// A search leaves out the faces that are `taken`.
    fn pairs(&self, part: &Part, taken: &BTreeSet<Face>) -> Result<Vec<Pair>> {
        let mesh = &part.mesh;
        let search = |faces: &[Face], within: f64| {
            let (bodies, young) = (Bodies::of(mesh), |cell: u32| part.material(cell).young);
            let found = Search { young: &young, ..Search::new(&bodies, within) }.among(mesh, faces);
            Vec::from_iter(found.into_iter().map(|found| found.pair))
        };
        match self {
            Self::Within(place, distance) => {
                let mut faces = mesh.boundary_faces();
                faces.retain(|face| !taken.contains(face));
                let pairs = search(&faces, *distance);
                place.require(!pairs.is_empty(), &format!(
                    "no faces of two bodies face each other within {}, other than those of other tables; `signorini inspect` lists the faces that touch",
                    brief(*distance)
                ))?;
                Ok(pairs)
            }
            Self::Named(first, second) => {
                let (mut on, mut against) = (first.outer_faces(mesh)?, second.outer_faces(mesh)?);
                // A position picks the faces of both bodies.
                if on == against {
                    let (low, high) = bounds(&mesh.points);
                    let pairs = search(&widened(mesh, &on), (high - low).norm());
                    second.place.require(!pairs.is_empty(), "these are the faces of `on`, and none of them faces another body: name the two sides apart")?;
                    return Ok(pairs);
                }
                match against.iter().all(|face| on.binary_search(face).is_ok()) {
                    true => on.retain(|face| against.binary_search(face).is_err()),
                    false => against.retain(|face| on.binary_search(face).is_err()),
                }
                Ok(vec![Pair { on, against, ..Pair::default() }])
            }
        }
    }
}

/// The `faces`, and those that continue them smoothly. A box cuts through the cells of the larger body, and
/// leaves out faces of it that the smaller one lies on.
fn widened(mesh: &Mesh, faces: &[Face]) -> Vec<Face> {
    let mut normals: BTreeMap<u32, Vec<_>> = BTreeMap::new();
    for &face in faces {
        let normal = Patch::new(mesh, face).normal;
        mesh.face_nodes(face).for_each(|node| normals.entry(node).or_default().push(normal));
    }
    let mut all = mesh.boundary_faces();
    all.retain(|&face| {
        let mut beside = mesh.face_nodes(face).filter_map(|node| normals.get(&node)).flatten();
        beside.any(|normal| normal.dot(&Patch::new(mesh, face).normal) > SHARP)
    });
    all
}

impl Model {
    /// Tables that name their faces come first, and ties before contacts.
    pub(super) fn interfaces(&self, part: &Part) -> Result<(Vec<ContactSurface>, Vec<Tie>)> {
        let all = self
            .ties
            .iter()
            .map(|tie| Some(&tie.0))
            .chain(self.contacts.iter().map(|contact| contact.sides()));
        let mut order =
            Vec::from_iter(all.enumerate().filter_map(|(index, sides)| Some((index, sides?))));
        order.sort_by_key(|(_, sides)| sides.within().is_some());
        let (mut pairs, mut taken) =
            (vec![Vec::new(); self.ties.len() + self.contacts.len()], BTreeSet::new());
        for contact in
            self.contacts.iter().filter(|_| order.iter().any(|own| own.1.within().is_some()))
        {
            if let Between::Obstacle(on, _) = &contact.between {
                taken.extend(on.outer_faces(&part.mesh)?);
            }
        }
        for (index, sides) in order {
            pairs[index] = sides.pairs(part, &taken)?;
            taken.extend(pairs[index].iter().flat_map(|pair| pair.on.iter().chain(&pair.against)));
        }
        let contacts = self.contacts.iter().zip(pairs.split_off(self.ties.len()));
        Ok((
            contacts
                .map(|(contact, pairs)| contact.resolve(&part.mesh, pairs))
                .collect::<Result<_>>()?,
            self.ties.iter().zip(pairs).map(|(tie, pairs)| Tie { pairs, within: tie.1 }).collect(),
        ))
    }
}
