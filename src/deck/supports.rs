//! `*BOUNDARY`, and the `*PRE-TENSION SECTION`s that it locks.

use std::collections::{BTreeMap, BTreeSet};

use super::couplings::freedoms;
use super::keywords::{choice, numbers};
use super::schedule::{Change, Course, Schedule, Shape, normalized};
use super::steps::Timeline;
use super::{Reader, Target, place};
use crate::Result;
use crate::elasticity::{Hold, Tightening};
use crate::geometry::Vec3;
use crate::mesh::read::abaqus::{Line, Scoped, capitals};
use crate::mesh::{Group, Patch};
use crate::model::{Bolt, CouplingKind, Held, Node, On, Place, Support};

/// Something that moves, an index into the frames, and an axis there.
pub type Freedom = (Target, usize, usize);
pub type Courses = BTreeMap<Freedom, Course>;

/// Abaqus's names for sets of freedoms.
const NAMED: [(&str, &[usize]); 8] = [
    ("ENCASTRE", &[0, 1, 2, 3, 4, 5]),
    ("PINNED", &[0, 1, 2]),
    ("XSYMM", &[0, 4, 5]),
    ("YSYMM", &[1, 3, 5]),
    ("ZSYMM", &[2, 3, 4]),
    ("XASYMM", &[1, 2, 3]),
    ("YASYMM", &[0, 2, 4]),
    ("ZASYMM", &[0, 1, 5]),
];

/// The freedoms that a line holds, and their value.
fn prescription(line: &Line, fields: &[&str]) -> Result<(Vec<usize>, f64)> {
    match NAMED.iter().find(|own| fields.first().is_some_and(|name| capitals(name) == own.0)) {
        Some((_, named)) => Ok((named.to_vec(), 0.0)),
        None => Ok((freedoms(line, fields)?.collect(), line.real(fields.get(2).unwrap_or(&""))?)),
    }
}

/// What one set holds with one course in time: by frame, axis and the bits of the value, the nodes.
struct Class<'a> {
    factors: Vec<f64>,
    holds: &'a [Hold],
    nodes: BTreeMap<(usize, usize, u64), Vec<Node>>,
}

impl Reader<'_> {
    /// A node's freedom from 0 to 5, if it has that.
    pub(super) fn freedom(&self, node: u32, freedom: usize) -> Option<Freedom> {
        let target = match (self.target(node), freedom) {
            (Target::Unused, _) | (Target::Bolt(_), 1..) => return None,
            (bolt @ Target::Bolt(_), _) => return Some((bolt, 0, 0)),
            (own, 0..3) => own,
            _ => Target::Node(*self.rotations.get(&node)?),
        };
        Some((target, self.frame(node), freedom % 3))
    }

    /// There is a support for each set that is named, and one for all nodes that go by their numbers.
    pub(super) fn read_supports(&mut self, timeline: &Timeline) -> Result<Courses> {
        let (mut schedule, mut index) = (Schedule::new(), BTreeMap::new());
        let mut sets: Vec<(Place, BTreeSet<Freedom>)> = Vec::new();
        for (step, card, is_new) in timeline.cards(&["BOUNDARY"])? {
            choice(card, "TYPE", &["DISPLACEMENT"])?;
            let timing = schedule.open((step, card, is_new), timeline, &mut self.names)?;
            for line in &card.data {
                let fields = Vec::from_iter(line.fields());
                let (held, value) = prescription(line, &fields[1..])?;
                let change = match card.parameter("FIXED") {
                    Some(_) if step > 0 => Change::Fix,
                    Some(_) => Change::Set(vec![(0.0, None)]),
                    None => Change::Set(vec![(value, timing.filter(|_| value != 0.0))]),
                };
                let set = *index.entry(self.names.group(card, fields[0])).or_insert_with(|| {
                    sets.push((place(card, line), BTreeSet::new()));
                    sets.len() - 1
                });
                for node in self.names.nodes(card, fields[0], line)? {
                    for &freedom in &held {
                        if let Some(own) = self.freedom(node, freedom) {
                            schedule.set(own, step, change.clone());
                            sets[set].1.insert(own);
                        } else if value != 0.0 {
                            let (id, freedom) = (self.names.id(node), freedom + 1);
                            let text = format_args!(
                                "this moves nothing at node {id}: no element or coupling gives it a freedom {freedom}"
                            );
                            self.notice("idle", &line.place(), text);
                        }
                    }
                }
            }
        }
        let courses = schedule.courses(timeline, &mut self.names, |_| 0.0)?;
        for (place, held) in sets {
            self.names.spend(held.len() * timeline.ends.len() / 2, &timeline.steps[0].head.line)?;
            self.support(&place, &held, &courses, timeline);
        }
        Ok(courses)
    }

    fn support(
        &mut self,
        place: &Place,
        held: &BTreeSet<Freedom>,
        courses: &Courses,
        timeline: &Timeline,
    ) {
        let mut classes = BTreeMap::<(Vec<Option<u64>>, Shape), Class>::new();
        let mut values = BTreeMap::new();
        for freedom @ &(target, frame, axis) in held {
            let (Target::Node(node), Course { values: own, holds }) = (target, &courses[freedom])
            else {
                continue;
            };
            let (size, factors, shape) = normalized(own);
            let key = (holds.iter().map(|own| own.map(f64::to_bits)).collect(), shape);
            let class =
                classes.entry(key).or_insert(Class { factors, holds, nodes: BTreeMap::new() });
            class.nodes.entry((frame, axis, size.to_bits())).or_default().push(node);
            let alike = (frame, own, holds);
            if matches!(node, Node::Mesh(_)) && *values.entry(axis).or_insert(alike) != alike {
                self.nodal.node_by_node.get_or_insert_with(|| place.clone());
            }
            let is_its =
                |own: &&crate::model::Coupling| [own.translation, own.rotation].contains(&node);
            if matches!(node, Node::Reference(_))
                && self
                    .nodal
                    .couplings
                    .iter()
                    .filter(is_its)
                    .any(|own| matches!(own.kind, CouplingKind::Distributing))
            {
                let text = "the reference node of a *DISTRIBUTING coupling holds the mean motion of its surface, as in Abaqus. In CalculiX 2.20 it holds nothing";
                self.notice("distributing", &place.0, text);
            }
        }
        for Class { factors, holds, nodes } in classes.into_values() {
            let mut all = Vec::new();
            for ((frame, axis, value), own) in nodes {
                let (mut nodes, mut references) = (Vec::new(), Vec::new());
                own.into_iter().for_each(|node| match node {
                    Node::Mesh(node) => nodes.push(node),
                    Node::Reference(index) => references.push(index),
                });
                let on = self.own(place.clone(), Group { nodes, ..Group::default() });
                all.push(Held {
                    on,
                    references,
                    frame: self.frames[frame],
                    axis,
                    value: f64::from_bits(value),
                });
            }
            let support = Support::nodal(place.clone(), all, holds.into());
            self.supports.push(timeline.scaled(support, &factors, Support::factors));
        }
    }

    /// The faces and the normal of each.
    pub(super) fn read_sections(&mut self) -> Result<Vec<(On, Vec3)>> {
        self.all("PRE-TENSIONSECTION")
            .enumerate()
            .map(|(index, card)| self.read_section(index, card))
            .collect()
    }

    fn read_section(&mut self, index: usize, card: &Scoped) -> Result<(On, Vec3)> {
        let node = self.named_node(card, "NODE")?;
        if self.target(node) != Target::Unused {
            return Err(card.line.error("*PRE-TENSION SECTION with a NODE that an element, an equation or another section has is not supported"));
        }
        self.targets.insert(node, Target::Bolt(index));
        let surface = self.names.surface(card, card.required("SURFACE")?, &card.line)?;
        let (on, mesh) = (On::indexed(place(card, &card.line), [surface]), &self.file.mesh);
        let faces = &mesh.groups[surface].faces;
        on.place.require(!faces.is_empty(), "the surface must be made of the faces of elements")?;
        let outward: Vec3 = faces.iter().map(|&face| Patch::new(mesh, face).normal).sum();
        if card.data.is_empty() {
            return Ok((on, outward));
        }
        let values = numbers(card, 1, "the normal")?;
        let normal = Vec3::from_fn(|axis, _| values.get(axis).copied().unwrap_or(0.0));
        if normal.dot(&outward) < 0.0 {
            let text = "the normal points into the elements of the surface, so a positive force presses the shank, as in CalculiX";
            self.notice("normal", &on.place.0, text);
        }
        Ok((on, normal))
    }

    /// A support of a section's node goes before its force.
    pub(super) fn tighten(
        &mut self,
        sections: Vec<(On, Vec3)>,
        timeline: &Timeline,
        held: &Courses,
        forces: &Courses,
    ) {
        for (index, (on, normal)) in sections.into_iter().enumerate() {
            let [held, force] = [held, forces].map(|own| own.get(&(Target::Bolt(index), 0, 0)));
            let plan =
                |end: usize| match held.and_then(|own| Some((own.holds[end]?, own.values[end]))) {
                    Some((1.0, _)) => Tightening::Locked,
                    Some((_, value)) => Tightening::Shortening(value),
                    None => Tightening::Force(force.map_or(0.0, |own| own.values[end])),
                };
            self.bolts.push(Bolt::section(
                on,
                normal,
                (0..timeline.ends.len()).map(plan).collect(),
            ));
        }
    }
}
