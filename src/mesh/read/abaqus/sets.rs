//! `*NSET`, `*ELSET` and `*SURFACE`. Those of one name, in any letter case, are parts of one group.

use super::Reader;
use super::deck::{Card, Line};
use super::scope::{Member, Scope};
use crate::Result;
use crate::mesh::read::draft::Shape;
use crate::mesh::read::groups::{Combine, Set, Surface};
use crate::text::quote;

impl Reader {
    pub(super) fn set_called(&mut self, scope: &Scope, name: &str) -> usize {
        let name = format!("{}{name}", scope.prefix);
        *self.set_index.entry(name.to_lowercase()).or_insert_with(|| {
            self.draft.sets.push(Set { name, ..Set::default() });
            self.draft.sets.len() - 1
        })
    }

    /// The node or element with a label such as `7`, or `Instance.7`.
    pub(super) fn numbered(&self, scope: &Scope, member: Member, label: &str) -> Option<u32> {
        let (scope, number) = match label.rsplit_once('.') {
            Some((instance, number)) => (self.instances.get(&plain(instance))?, number),
            None => (scope, label),
        };
        scope.numbers[member as usize].get(&number.parse().ok()?).copied()
    }

    /// The scope in which a card's data is meant: that of its `INSTANCE=`, or its own.
    fn meant<'a>(&'a self, scope: &'a Scope, card: &Card) -> Result<&'a Scope> {
        let Some(name) = card.parameter("INSTANCE") else { return Ok(scope) };
        let unknown = || card.line.error(format!("there is no instance {}", quote(name)));
        self.instances.get(&name.to_lowercase()).ok_or_else(unknown)
    }

    /// What `label` stands for: a set, or one member. `None` is a number that nothing has.
    pub(super) fn labelled(
        &self,
        scope: &Scope,
        member: Member,
        label: &str,
        line: &Line,
    ) -> Result<Option<Vec<u32>>> {
        if let Some(index) = self.numbered(scope, member, label) {
            return Ok(Some(vec![index]));
        }
        let Some(&set) = self.set_index.get(&plain(&format!("{}{label}", scope.prefix))) else {
            let is_number = label.rsplit('.').next().is_some_and(|end| end.parse::<u64>().is_ok());
            let unknown =
                || line.error(format!("{} is no number, and no earlier set", quote(label)));
            return if is_number { Ok(None) } else { Err(unknown()) };
        };
        let Set { nodes, elements, .. } = &self.draft.sets[set];
        Ok(Some(if member == Member::Node { nodes } else { elements }.clone()))
    }

    /// The members that `label`, on a `line` of `card`, brings to `set`.
    fn members(&mut self, target: &Target, label: &str, line: &Line) -> Result<Vec<u32>> {
        let scope = self.meant(target.scope, target.card)?;
        let members = self.labelled(scope, target.member, label, line)?;
        if members.is_none() {
            self.incomplete.insert(target.set);
        }
        let members = members.unwrap_or_default();
        self.draft.spend(members.len()).map_err(|cause| line.error(cause))?;
        Ok(members)
    }

    /// The members in a line's `first, last, step`. The range may have gaps.
    fn generated(&mut self, target: &Target, line: &Line) -> Result<Vec<u32>> {
        let values = line.fields().map(|field| line.id(field)).collect::<Result<Vec<_>>>()?;
        let (first, last, step) = match values[..] {
            [first, last] if first <= last => (first, last, 1),
            [first, last, step] if first <= last && step > 0 => (first, last, step),
            _ => return Err(line.error("GENERATE needs a first number, a last one and a step")),
        };
        if target.member == Member::Node {
            self.ranges.entry(target.set).or_default().push([first, last, step]);
        }
        let numbers = &self.meant(target.scope, target.card)?.numbers[target.member as usize];
        let steps = ((last - first) / step).saturating_add(1);
        let (members, work): (Vec<u32>, _) = if steps <= numbers.len() as u64 {
            let ids = (0..steps).map(|k| first + k * step);
            (ids.filter_map(|id| numbers.get(&id).copied()).collect(), steps as usize)
        } else {
            let within = numbers.range(first..=last);
            let hits = within.clone().filter(|&(id, _)| (id - first) % step == 0);
            (hits.map(|(_, &index)| index).collect(), within.count())
        };
        self.draft.spend(work).map_err(|cause| line.error(cause))?;
        Ok(members)
    }

    pub(super) fn read_set(&mut self, scope: &Scope, card: &Card) -> Result<()> {
        let set = self.set_called(scope, card.required(&card.keyword)?);
        let member = if card.keyword == "NSET" { Member::Node } else { Member::Element };
        let target = Target { scope, card, set, member };
        let mut members = Vec::new();
        if let (Member::Node, Some(name)) = (member, card.parameter("ELSET")) {
            let of_elements = Target { member: Member::Element, ..target };
            for element in self.members(&of_elements, name, &card.line)? {
                members.extend(self.draft.element(element).1);
            }
            self.draft.spend(members.len()).map_err(|cause| card.line.error(cause))?;
        }
        for line in &card.data {
            if card.generates() {
                members.extend(self.generated(&target, line)?);
                continue;
            }
            for label in line.fields().filter(|label| !label.is_empty()) {
                members.extend(self.members(&target, label, line)?);
            }
        }
        let Set { nodes, elements, .. } = &mut self.draft.sets[set];
        if member == Member::Node { nodes } else { elements }.extend(members);
        Ok(())
    }

    pub(super) fn read_surface(&mut self, scope: &Scope, card: &Card) -> Result<()> {
        let set = self.set_called(scope, card.required("NAME")?);
        let mut surface = Surface { set, ..Surface::default() };
        let Surface { nodes, elements, sides, .. } = &mut surface;
        let of_nodes = card.choice("TYPE", "ELEMENT") == "NODE";
        let member = if of_nodes { Member::Node } else { Member::Element };
        for line in &card.data {
            let mut fields = line.fields();
            let label = fields.next().unwrap_or_default();
            let members = self.members(&Target { scope, card, set, member }, label, line)?;
            if of_nodes {
                nodes.extend(members);
                continue;
            }
            let side = fields.next().map(str::to_uppercase);
            let number = side.as_ref().map(|side| side.strip_prefix('S')?.parse::<u8>().ok());
            for element in members {
                let shape = self.draft.element(element).0;
                match (shape, number) {
                    (Shape::Cell(_), None) => sides.push((element, None)),
                    (Shape::Cell(kind), Some(Some(number @ 1..)))
                        if usize::from(number) <= kind.faces().len() =>
                    {
                        sides.push((element, Some(number - 1)));
                    }
                    (Shape::Cell(kind), _) => {
                        let (kind, side) = (kind.name(), quote(&side.unwrap_or_default()));
                        return Err(line.error(format!("a {kind} has no side {side}")));
                    }
                    _ => elements.push(element),
                }
            }
        }
        self.add_surface(surface);
        Ok(())
    }

    pub(super) fn read_combination(&mut self, scope: &Scope, card: &Card) -> Result<()> {
        let combine = match card.choice("COMBINE", "").as_str() {
            "UNION" => Combine::Union,
            "INTERSECTION" => Combine::Intersection,
            "DIFFERENCE" => Combine::Difference,
            _ => return Err(card.line.error("COMBINE can be UNION, INTERSECTION or DIFFERENCE")),
        };
        let mut operands = Vec::new();
        for line in &card.data {
            for label in line.fields().filter(|label| !label.is_empty()) {
                let set = self.set_index.get(&plain(&format!("{}{label}", scope.prefix)));
                let unknown = || line.error(format!("there is no surface {}", quote(label)));
                operands.push(*set.filter(|set| self.surfaces.contains(set)).ok_or_else(unknown)?);
            }
        }
        let set = self.set_called(scope, card.required("NAME")?);
        self.add_surface(Surface {
            set,
            combination: Some((combine, operands)),
            ..Surface::default()
        });
        Ok(())
    }

    fn add_surface(&mut self, surface: Surface) {
        self.surfaces.insert(surface.set);
        self.draft.surfaces.push(surface);
    }
}

/// The set that a card fills, and what with.
#[derive(Clone, Copy)]
struct Target<'a> {
    scope: &'a Scope,
    card: &'a Card<'a>,
    set: usize,
    member: Member,
}

/// A name as it is looked up. Quotes may surround each half of `"Instance"."Set"`.
pub fn plain(name: &str) -> String {
    name.replace('"', "").to_lowercase()
}
