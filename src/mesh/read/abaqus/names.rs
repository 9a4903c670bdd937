//! What the labels in a deck's other cards stand for. Nodes and elements are by the order of the file.

use std::collections::BTreeSet;

use super::element_type::ElementType;
use super::scope::{Member, Scope};
use super::sets::plain;
use super::{Card, Deck, Layout, Line, Reader};
use crate::Result;
use crate::geometry::Vec3;
use crate::mesh::read::draft::Shape;
use crate::mesh::read::{MeshFile, collapsed};
use crate::mesh::{Face, Mesh};
use crate::text::quote;

/// The elements of one `*ELEMENT`.
pub struct Block {
    /// That of their type, in capitals.
    pub name: String,
    pub(super) kind: ElementType,
    pub place: String,
    pub elements: Vec<u32>,
}

/// A card, and the instance that its labels are meant in, in small letters.
#[derive(Clone)]
pub struct Scoped<'a> {
    pub card: &'a Card<'a>,
    pub instance: Option<String>,
}

impl<'a> std::ops::Deref for Scoped<'a> {
    type Target = Card<'a>;

    fn deref(&self) -> &Card<'a> {
        self.card
    }
}

pub struct Names(Reader);

impl Names {
    /// With the mesh, and the other cards. Those of a part come once for each of its instances.
    pub fn read<'a>(
        deck: &Deck,
        cards: &[Card],
        layout: &Layout<'a>,
    ) -> Result<(Self, MeshFile, Vec<Scoped<'a>>)> {
        let (mut reader, mut others) = (Reader::new(deck, cards, layout)?, Vec::new());
        for &(block, card) in &layout.others {
            let name = block.map(|head| head.choice("NAME", ""));
            let heads = match block {
                Some(part) if part.keyword == "PART" && !layout.instances.is_empty() => {
                    let all = layout.instances.iter().map(|instance| instance.0);
                    all.filter(|head| Some(head.choice("PART", "")) == name).map(Some).collect()
                }
                _ => vec![block],
            };
            let weight = layout.instances.len() + heads.len() * card.weight();
            reader.draft.spend(weight).map_err(|cause| card.line.error(cause))?;
            let name = |head: &Card| head.parameter("NAME").unwrap_or_default().to_lowercase();
            others.extend(heads.into_iter().map(|head| Scoped { card, instance: head.map(name) }));
        }
        reader.note();
        reader.draft.has_references = true;
        let file = reader.draft.finish(deck.paths.clone())?;
        Ok((Self(reader), file, others))
    }

    /// Counts `entries` against what the file may expand to.
    pub fn spend(&mut self, entries: usize, line: &Line) -> Result<()> {
        self.0.draft.spend(entries).map_err(|cause| line.error(cause))
    }

    fn scope(&self, card: &Scoped) -> &Scope {
        card.instance.as_ref().and_then(|name| self.0.instances.get(name)).unwrap_or(&self.0.top)
    }

    /// Rising.
    pub fn nodes(&mut self, card: &Scoped, label: &str, line: &Line) -> Result<Vec<u32>> {
        self.members(card, Member::Node, label, line)
    }

    pub fn elements(&mut self, card: &Scoped, label: &str, line: &Line) -> Result<Vec<u32>> {
        self.members(card, Member::Element, label, line)
    }

    fn members(
        &mut self,
        card: &Scoped,
        member: Member,
        label: &str,
        line: &Line,
    ) -> Result<Vec<u32>> {
        let found = self.0.labelled(self.scope(card), member, label, line).ok().flatten();
        let Some(mut members) = found.filter(|own| !own.is_empty()) else {
            let kind = if member == Member::Node { "node" } else { "element" };
            return Err(line.error(format!("{} is no {kind}, and no set with any", quote(label))));
        };
        self.spend(members.len(), line)?;
        members.sort_unstable();
        members.dedup();
        Ok(members)
    }

    /// The index of the mesh's group.
    pub fn group(&self, card: &Scoped, name: &str) -> Option<usize> {
        self.0.set_index.get(&plain(&format!("{}{name}", self.scope(card).prefix))).copied()
    }

    /// The same for a `*SURFACE`.
    pub fn surface(&self, card: &Scoped, name: &str, line: &Line) -> Result<usize> {
        let found = self.group(card, name).filter(|set| self.0.surfaces.contains(set));
        found.ok_or_else(|| line.error(format!("there is no *SURFACE {}", quote(name))))
    }

    /// The numbers in the ranges of a node `set` that no node has, up to the highest that one has.
    pub fn gaps(&mut self, set: usize, line: &Line) -> Result<Vec<u64>> {
        let (numbers, mut gaps) = (&self.0.top.numbers[Member::Node as usize], BTreeSet::new());
        let highest = numbers.last_key_value().map_or(0, |last| *last.0);
        for &[first, last, step] in self.0.ranges.get(&set).into_iter().flatten() {
            let count = last.min(highest).checked_sub(first).map_or(0, |span| span / step + 1);
            self.0
                .draft
                .spend(count.try_into().unwrap_or(usize::MAX))
                .map_err(|cause| line.error(cause))?;
            gaps.extend(
                (0..count).map(|k| first + k * step).filter(|id| !numbers.contains_key(id)),
            );
        }
        Ok(if self.is_from_abaqus() { Vec::new() } else { gaps.into_iter().collect() })
    }

    /// CalculiX has no instances.
    pub fn is_from_abaqus(&self) -> bool {
        !self.0.instances.is_empty()
    }

    pub fn blocks(&self) -> &[Block] {
        &self.0.blocks
    }

    pub fn id(&self, node: u32) -> u64 {
        self.0.draft.node_id(node)
    }

    pub fn point(&self, node: u32) -> Vec3 {
        self.0.draft.point(node)
    }

    /// The mesh's, if a cell has it.
    pub fn node(&self, node: u32) -> Option<u32> {
        self.0.draft.node_of[node as usize]
    }

    pub fn cell(&self, element: u32) -> Option<u32> {
        self.0.draft.cell_of[element as usize]
    }

    pub fn nodes_of(&self, element: u32) -> &[u32] {
        self.0.draft.element(element).1
    }

    /// Whether an element was written as another kind than its cell has.
    pub fn is_collapsed(&self, mesh: &Mesh, element: u32) -> bool {
        self.cell(element).is_some_and(|cell| {
            self.0.draft.element(element).0 != Shape::Cell(mesh.cells.kind(cell as usize))
        })
    }

    /// An element's `side` as it is written, from 0; or nothing if it has collapsed.
    pub fn face(&self, mesh: &Mesh, element: u32, side: u8) -> Result<Option<Face>, String> {
        let ((Shape::Cell(kind), nodes), Some(cell)) =
            (self.0.draft.element(element), self.cell(element))
        else {
            return Err("a pressure needs the side of a solid element".into());
        };
        if usize::from(side) >= kind.faces().len() {
            return Err(format!("a {} has no side {}", kind.name(), usize::from(side) + 1));
        }
        let side = if self.is_collapsed(mesh, element) {
            collapsed::reduced_side(kind, nodes, side)
        } else {
            Some(side)
        };
        Ok(side.map(|side| Face { cell, side }))
    }
}
