//! A whole deck of CalculiX or Abaqus, which builds a [`Model`].

mod amplitude;
mod couplings;
mod frames;
mod interfaces;
mod job;
mod keywords;
mod loads;
mod materials;
mod requests;
mod schedule;
mod steps;
mod supports;
mod temperatures;
#[cfg(test)]
mod tests;

pub use job::{Instant, Job, Printed, Request, Target, Totals};

use std::collections::BTreeMap;
use std::path::Path;

use self::steps::Timeline;
use crate::elasticity::Reference;
use crate::geometry::Frame;
use crate::mesh::Group;
use crate::mesh::read::abaqus::{Card, Deck, Layout, Line, Loader, Names, Scoped};
use crate::mesh::read::{self, MeshFile};
use crate::model::{
    Adjustment, Bolt, Contact, Load, Material, Mesh, Model, Nodal, Node, On, Place, Support, Tie,
};
use crate::{Error, Result, text};

pub fn read(path: &Path) -> Result<(Model, Job)> {
    parse(&text::read_bytes(path, read::MAX_BYTES)?, path, &read::read_included)
}

pub fn parse(bytes: &[u8], path: &Path, loader: Loader) -> Result<(Model, Job)> {
    let deck = Deck::load(bytes, path, loader)?;
    let cards = deck.cards();
    let layout = Layout::new(&cards)?;
    keywords::screen(layout.others.iter().map(|own| own.1))?;
    cards
        .iter()
        .filter(|card| card.keyword == "ELEMENT")
        .try_for_each(|card| materials::screen(card, &cards))?;
    if cards.iter().all(|card| card.keyword != "STEP") {
        let cause = "there is no *STEP, so this is no whole deck. For its mesh alone, name it as the `file` of a case's [mesh]";
        return Err(Error::Input(cause.into()).at(path.display()));
    }
    let (names, file, cards) = Names::read(&deck, &cards, &layout)?;
    let mut reader = Reader::new(names, file, &cards, path);
    if let Some((line, text)) = cards.iter().find_map(|card| keywords::decimal_comma(card)) {
        reader.notice("comma", &line.place(), text);
    }
    reader.read_frames()?;
    reader.read_materials()?;
    reader.read_couplings()?;
    let sections = reader.read_sections()?;
    let timeline = Timeline::read(&mut reader)?;
    let (held, forces) = (reader.read_supports(&timeline)?, reader.read_loads(&timeline)?);
    reader.tighten(sections, &timeline, &held, &forces);
    reader.read_temperatures(&timeline)?;
    reader.read_interfaces(&held)?;
    reader.read_requests(&timeline)?;
    reader.finish(&timeline, path)
}

/// What the cards have said so far. Its nodes are counted as in [`Names`].
struct Reader<'a> {
    names: Names,
    file: MeshFile,
    cards: &'a [Scoped<'a>],
    /// The first is the global one.
    frames: Vec<Frame>,
    /// By node, an index into those.
    frame_of: BTreeMap<u32, usize>,
    /// The nodes of no cell that are in use.
    targets: BTreeMap<u32, Target>,
    /// What the freedoms 4 to 6 of a reference node stand for.
    rotations: BTreeMap<u32, Node>,
    /// The groups of the materials.
    sections: Vec<usize>,
    materials: Vec<Material>,
    supports: Vec<Support>,
    loads: Vec<Load>,
    contacts: Vec<Contact>,
    /// By the groups of slave and master: the index of their contact, and −1 if its sides are swapped.
    pairs: BTreeMap<[usize; 2], (usize, f64)>,
    ties: Vec<Tie>,
    bolts: Vec<Bolt>,
    adjustments: Vec<Adjustment>,
    nodal: Nodal,
    /// Each after what it is about, which has one at most.
    notices: Vec<(&'static str, String)>,
    job: Job,
}

/// Where something stands, with its keyword.
fn place(card: &Card, line: &Line) -> Place {
    Place(format!("{}, {}", line.place(), card.name()))
}

impl<'a> Reader<'a> {
    fn new(names: Names, file: MeshFile, cards: &'a [Scoped<'a>], path: &Path) -> Self {
        let heading =
            cards.iter().filter(|card| card.keyword == "HEADING").flat_map(|card| &card.data);
        let job = Job {
            name: path.file_stem().unwrap_or_default().to_string_lossy().into(),
            heading: heading.map(|line| text::printable(line.text)).collect(),
            nodes: file.mesh.points.len(),
            ..Job::default()
        };
        Self {
            names,
            file,
            cards,
            frames: vec![Frame::default()],
            frame_of: BTreeMap::new(),
            targets: BTreeMap::new(),
            rotations: BTreeMap::new(),
            sections: Vec::new(),
            materials: Vec::new(),
            supports: Vec::new(),
            loads: Vec::new(),
            contacts: Vec::new(),
            pairs: BTreeMap::new(),
            ties: Vec::new(),
            bolts: Vec::new(),
            adjustments: Vec::new(),
            nodal: Nodal { reports_forces: true, ..Nodal::default() },
            notices: Vec::new(),
            job,
        }
    }

    fn all(&self, keyword: &'static str) -> impl Iterator<Item = &'a Scoped<'a>> + use<'a> {
        self.cards.iter().filter(move |card| card.keyword == keyword)
    }

    /// Each card with a `keyword`, and those after it that belong to it.
    fn families(
        &self,
        keyword: &'static str,
        members: &'static [&str],
    ) -> Result<Vec<(&'a Scoped<'a>, &'a [Scoped<'a>])>> {
        let is_member = |card: &Scoped| members.contains(&card.keyword.as_str());
        let mut all = Vec::new();
        for family in self.cards.chunk_by(|_, next| is_member(next)) {
            match family.iter().find(|card| is_member(card)) {
                _ if family[0].keyword == keyword => all.push((&family[0], &family[1..])),
                Some(stray) => {
                    return Err(stray
                        .line
                        .error(format!("{} must follow its *{keyword}", stray.name())));
                }
                None => {}
            }
        }
        Ok(all)
    }

    /// Tells of something that is modelled differently, once for each `topic`.
    fn notice(&mut self, topic: &'static str, place: &str, text: impl std::fmt::Display) {
        if self.notices.iter().all(|own| own.0 != topic) {
            self.notices.push((topic, format!("{place}: {text}")));
        }
    }

    /// Adds a `group` with no name to the mesh, so that finer levels have it too.
    fn own(&mut self, place: Place, group: Group) -> On {
        self.file.mesh.groups.push(group);
        On::indexed(place, [self.file.mesh.groups.len() - 1])
    }

    fn target(&self, node: u32) -> Target {
        let own = self.names.node(node).map(|node| Target::Node(Node::Mesh(node)));
        own.or(self.targets.get(&node).copied()).unwrap_or(Target::Unused)
    }

    fn turns(&self, node: Node) -> bool {
        matches!(node, Node::Reference(index) if self.nodal.references[index as usize].turns)
    }

    fn new_reference(&mut self, reference: Reference) -> Node {
        self.nodal.references.push(reference);
        Node::Reference(self.nodal.references.len() as u32 - 1)
    }

    /// The one node that a `parameter` names.
    fn named_node(&mut self, card: &Scoped, parameter: &str) -> Result<u32> {
        let label = card.required(parameter)?;
        match self.names.nodes(card, label, &card.line)?[..] {
            [node] => Ok(node),
            _ => Err(card.line.error(format!("{} must be one node", text::quote(label)))),
        }
    }

    fn finish(mut self, timeline: &Timeline, path: &Path) -> Result<(Model, Job)> {
        self.file.notices.extend(self.notices.into_iter().map(|own| own.1));
        let mut model = Model::new(Mesh::of_file(self.file));
        model.place = Place(path.display().to_string());
        model.mesh.place = model.place.clone();
        (model.nodal, model.adjustments) = (self.nodal, self.adjustments);
        model = self.materials.into_iter().fold(model, Model::material);
        model = self.supports.into_iter().fold(model, Model::support);
        model = self.loads.into_iter().fold(model, Model::load);
        model = self.contacts.into_iter().fold(model, Model::contact);
        model = self.ties.into_iter().fold(model, Model::tie);
        model = self.bolts.into_iter().fold(model, Model::bolt);
        model = timeline.model_steps().fold(model, Model::step);
        model.check().map(|()| (model, self.job))
    }
}
