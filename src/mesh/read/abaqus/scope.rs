//! The nodes and elements of an instance, or of the file's top level, which number their own.

use std::collections::BTreeMap;

use super::deck::{Card, Line};
use super::element_type::ElementType;
use super::placement::{self, Placement};
use super::{Block, Reader};
use crate::Result;
use crate::geometry::Vec3;
use crate::mesh::read::SUPPORTED_CELLS;
use crate::text::quote;

/// What a number or a set stands for.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Member {
    Node,
    Element,
}

#[derive(Default)]
pub struct Scope {
    /// What the names of its sets start with: `Instance.`, or nothing.
    pub prefix: String,
    /// For each kind of [`Member`], the index in the draft of each number.
    pub numbers: [BTreeMap<u64, u32>; 2],
    /// What is added to each kind of number, to keep it apart from earlier instances'.
    offsets: [u64; 2],
}

impl Scope {
    fn unique(&self, member: Member, id: u64) -> u64 {
        id.saturating_add(self.offsets[member as usize])
    }
}

impl Reader {
    /// Reads `cards` kind by kind, since they may refer to what comes after them.
    pub(super) fn read_scope(
        &mut self,
        instance: Option<&str>,
        cards: &[&Card],
        placement: &Placement,
    ) -> Result<Scope> {
        let prefix = instance.map_or(String::new(), |name| format!("{name}."));
        let mut scope = Scope { prefix, offsets: self.highest, ..Scope::default() };
        let of = |keywords: &'static [&str]| {
            cards.iter().filter(move |card| keywords.contains(&card.keyword.as_str()))
        };
        let mut system = Placement::identity();
        for card in of(&["SYSTEM", "NODE"]) {
            match card.keyword.as_str() {
                "SYSTEM" => system = placement::of_system(card)?,
                _ => self.read_nodes(&mut scope, card, &(placement * system))?,
            }
        }
        of(&["ELEMENT"]).try_for_each(|card| self.read_elements(&mut scope, card))?;
        of(&["NSET", "ELSET"]).try_for_each(|card| self.read_set(&scope, card))?;
        let (plain, combined): (Vec<&Card>, _) =
            of(&["SURFACE"]).partition(|card| card.parameter("COMBINE").is_none());
        plain.iter().try_for_each(|card| self.read_surface(&scope, card))?;
        combined.iter().try_for_each(|card| self.read_combination(&scope, card))?;

        let [nodes, elements] = scope.offsets;
        if nodes > 0 && !scope.numbers[Member::Element as usize].is_empty() {
            let whose = instance.unwrap_or("the assembly");
            self.renumbered.push(format!("{whose}: {nodes} and {elements}"));
        }
        for member in [Member::Node, Member::Element] {
            let last = scope.numbers[member as usize].last_key_value();
            self.highest[member as usize] = scope.unique(member, last.map_or(0, |last| *last.0));
        }
        Ok(scope)
    }

    fn read_nodes(&mut self, scope: &mut Scope, card: &Card, placement: &Placement) -> Result<()> {
        if card.choice("SYSTEM", "R") != "R" {
            return Err(card.line.error("only rectangular coordinates are supported"));
        }
        let mut added = Vec::new();
        for line in &card.data {
            let fields: Vec<_> = line.fields().collect();
            // A normal may follow the coordinates, but so would the halves of decimal commas.
            let has_commas = fields.len() > 4 && !line.text.contains('.');
            if has_commas || fields[0].contains(char::is_whitespace) {
                return Err(line.error(format!(
                    "expected a node's number and coordinates, with commas between them and \
                     decimal points in them, found {}",
                    quote(line.text)
                )));
            }
            let id = line.id(fields[0])?;
            let [x, y, z] = [1, 2, 3].map(|d| line.real(fields.get(d).unwrap_or(&"")));
            let point = placement.transform_point(&Vec3::new(x?, y?, z?).into()).coords;
            let node = match scope.numbers[Member::Node as usize].get(&id) {
                Some(&node) if self.draft.point(node) == point => Ok(node),
                Some(_) => Err(format!("node {id} is defined twice, at different places")),
                None => self.draft.add_node(scope.unique(Member::Node, id), point),
            };
            let node = node.map_err(|cause| line.error(cause))?;
            scope.numbers[Member::Node as usize].insert(id, node);
            added.push(node);
        }
        if let Some(name) = card.parameter("NSET") {
            let set = self.set_called(scope, name);
            self.draft.sets[set].nodes.extend(added);
        }
        Ok(())
    }

    fn read_elements(&mut self, scope: &mut Scope, card: &Card) -> Result<()> {
        card.required("TYPE")?;
        let name = card.choice("TYPE", "");
        let mut kind = ElementType::from_name(&name).ok_or_else(|| {
            card.line
                .error(format!("the element {} is unsupported; {SUPPORTED_CELLS}", quote(&name)))
        })?;
        let lengths = card.data.iter().take(2).map(|line| line.fields().count());
        if name == "C3D6" && lengths.eq([16, 3]) {
            kind = ElementType::GMSH_PRISM;
        }
        let mut added = Vec::new();
        let mut lines = card.data.iter();
        while let Some(line) = lines.next() {
            let (id, mut labels) = element_record(line, &mut lines, kind.nodes)?;
            if let Some(count) = kind.nodes.filter(|&count| count < labels.len()) {
                labels.truncate(count);
                self.notices.insert(format!(
                    "numbers after the {count} nodes of a {name} are ignored, as in CalculiX"
                ));
            }
            let find = |label: &&str| {
                let unknown = || line.error(format!("element {id} has the unknown node {label}"));
                self.numbered(scope, Member::Node, label).ok_or_else(unknown)
            };
            let nodes = kind.reorder(&labels.iter().map(find).collect::<Result<Vec<_>>>()?);
            let element = match scope.numbers[Member::Element as usize].get(&id) {
                Some(&same) if self.draft.element(same) == (kind.shape, &nodes) => Ok(same),
                Some(_) => Err(format!("element {id} is defined twice, with different nodes")),
                None => {
                    self.draft.add_element(kind.shape, scope.unique(Member::Element, id), &nodes)
                }
            };
            let element = element.map_err(|cause| line.error(cause))?;
            scope.numbers[Member::Element as usize].insert(id, element);
            added.push(element);
        }
        if let Some(name) = card.parameter("ELSET") {
            let set = self.set_called(scope, name);
            self.draft.sets[set].elements.extend(&added);
        }
        self.blocks.push(Block { name, kind, place: card.line.place(), elements: added });
        Ok(())
    }
}

/// An element's number and the labels of its `count` nodes, which may go on in `more` lines, and
/// be followed by spare ones.
fn element_record<'a>(
    first: &Line<'a>,
    more: &mut std::slice::Iter<Line<'a>>,
    count: Option<usize>,
) -> Result<(u64, Vec<&'a str>)> {
    /// No more fit on a line.
    const FULL_LINE: usize = 15;
    let mut fields = first.fields();
    let id = first.id(fields.next().unwrap_or_default())?;
    let mut labels: Vec<_> = fields.collect();
    let Some(count) = count else {
        // The open end of a network is node 0.
        labels.retain(|label| !["", "0"].contains(label));
        labels.truncate(FULL_LINE);
        return Ok((id, labels));
    };
    let (own, mut last) = (labels.len(), first);
    while labels.len() < count
        && let Some(next) = more.next()
    {
        labels.extend(next.fields());
        last = next;
    }
    // Spare numbers on a line that is longer than the first are rather the next element.
    let is_whole =
        labels.len() == count || (labels.len() > count && last.fields().count() <= own + 1);
    if !is_whole {
        let (found, hint) =
            if labels.len() < count { (labels.len(), "; is the file cut off?") } else { (own, "") };
        return Err(first.error(format!("element {id} has {found} nodes, not {count}{hint}")));
    }
    Ok((id, labels))
}
