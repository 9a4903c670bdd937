//! The mesh in an input file of Abaqus or CalculiX.

mod deck;
mod element_type;
mod names;
mod placement;
mod scope;
mod sets;

use std::collections::{BTreeSet, HashMap};
use std::path::Path;

pub use self::deck::{Card, Deck, Line, Loader, capitals};
pub use self::names::{Block, Names, Scoped};
use self::placement::Placement;
use self::scope::Scope;
use super::MeshFile;
use super::draft::Draft;
use crate::Result;
use crate::text::{list, quote};

/// Keywords that make or move nodes and elements, so that skipping them would change the mesh.
const GENERATORS: [&str; 7] = ["NGEN", "NFILL", "NCOPY", "NMAP", "ELGEN", "ELCOPY", "IMPORT"];

#[derive(Default)]
struct Reader {
    draft: Draft,
    /// Those that are finished. Here and in `set_index`, the keys are names in small letters.
    instances: HashMap<String, Scope>,
    set_index: HashMap<String, usize>,
    /// The sets whose name a surface has.
    surfaces: BTreeSet<usize>,
    /// The highest numbers of nodes and of elements that are taken.
    highest: [u64; 2],
    /// The instances whose numbers had to be raised, and by how much.
    renumbered: Vec<String>,
    notices: BTreeSet<String>,
    /// The sets that name a node or element that does not exist.
    incomplete: BTreeSet<usize>,
    /// That of the file's top level, once it is finished.
    top: Scope,
    blocks: Vec<Block>,
    /// By node set: the first number, the last and the step of each range that it generates.
    ranges: HashMap<usize, Vec<[u64; 3]>>,
}

/// The mesh's cards, sorted by the block that they stand in.
#[derive(Default)]
pub struct Layout<'a> {
    parts: Vec<(&'a Card<'a>, Vec<&'a Card<'a>>)>,
    instances: Vec<(&'a Card<'a>, Vec<&'a Card<'a>>)>,
    top: Vec<&'a Card<'a>>,
    /// The rest, each after the card that opens its part or instance.
    pub others: Vec<(Option<&'a Card<'a>>, &'a Card<'a>)>,
}

pub fn parse(bytes: &[u8], path: &Path, loader: Loader) -> Result<MeshFile> {
    let deck = Deck::load(bytes, path, loader)?;
    let cards = deck.cards();
    let layout = Layout::new(&cards)?;
    let mut reader = Reader::new(&deck, &cards, &layout)?;
    let of_types = reader.blocks.iter().filter_map(|block| block.kind.notice(&block.name));
    reader.notices.extend(of_types);
    reader.note();
    let others = layout.others.iter().filter(|own| own.1.keyword != "HEADING");
    let skipped = BTreeSet::from_iter(others.map(|own| own.1.name()));
    if !skipped.is_empty() {
        let keywords = list(skipped.iter().map(String::as_str));
        reader
            .draft
            .notices
            .push(format!("only the mesh is read; these keywords are skipped: {keywords}"));
    }
    // The format has no closing keyword that would show the file to be whole.
    if !deck.is_terminated() && cards.last().is_some_and(is_mesh) {
        reader.draft.notices.push("the last line has no line end; the file may be cut off".into());
    }
    reader.draft.finish(deck.paths.clone())
}

fn is_mesh(card: &Card) -> bool {
    match card.keyword.as_str() {
        "NODE" | "ELEMENT" | "NSET" | "ELSET" | "SYSTEM" => true,
        "SURFACE" => {
            matches!(card.choice("TYPE", "ELEMENT").as_str(), "ELEMENT" | "NODE")
                && card.parameter("CROP").is_none()
        }
        _ => false,
    }
}

impl<'a> Layout<'a> {
    pub fn new(cards: &'a [Card<'a>]) -> Result<Self> {
        let mut layout = Self::default();
        let (mut block, mut assembly): (Option<(&Card, Vec<&Card>)>, _) = (None, None);
        for card in cards {
            let open = block.as_ref().map(|block| block.0.keyword.as_str());
            match (card.keyword.as_str(), open) {
                ("PART" | "INSTANCE", None) => block = Some((card, Vec::new())),
                ("ENDPART", Some("PART")) => layout.parts.extend(block.take()),
                ("ENDINSTANCE", Some("INSTANCE")) => layout.instances.extend(block.take()),
                ("ASSEMBLY", None) => assembly = Some(card),
                ("ENDASSEMBLY", None) => assembly = None,
                (
                    "PART" | "INSTANCE" | "ASSEMBLY" | "ENDPART" | "ENDINSTANCE" | "ENDASSEMBLY",
                    _,
                ) => {
                    let cause = "is out of place: parts and instances must end before others start";
                    return Err(card.line.error(format!("{} {cause}", quote(card.line.text))));
                }
                (keyword, _) if GENERATORS.contains(&keyword) => {
                    let advice = "export the mesh with every node and element written out";
                    return Err(card.line.error(format!("*{keyword} is unsupported; {advice}")));
                }
                _ if is_mesh(card) => {
                    block.as_mut().map_or(&mut layout.top, |block| &mut block.1).push(card);
                }
                _ => layout.others.push((block.as_ref().map(|block| block.0), card)),
            }
        }
        match block.map(|block| block.0).or(assembly) {
            Some(Card { line, keyword, .. }) => {
                Err(line
                    .error(format!("the file is cut off: this *{keyword} has no *END {keyword}")))
            }
            None => Ok(layout),
        }
    }
}

impl Reader {
    fn new(deck: &Deck, cards: &[Card], layout: &Layout) -> Result<Self> {
        if let Some(last) = cards.last()
            && cards.iter().all(|card| card.keyword != "ELEMENT")
        {
            let end = last.data.last().unwrap_or(&last.line);
            return Err(end.error("the file ends with no *ELEMENT: it has no mesh, or is cut off"));
        }
        let mut reader = Self { draft: Draft::for_file_of(deck.bytes), ..Self::default() };
        reader.assemble(layout).map(|()| reader)
    }

    /// Gives the draft what the user should know.
    fn note(&mut self) {
        let Self { draft, renumbered, notices, incomplete, .. } = self;
        draft.notices.extend(std::mem::take(notices));
        if !renumbered.is_empty() {
            let raised = list(renumbered.iter().map(String::as_str));
            draft
                .notices
                .push(format!("the numbers of nodes and of cells are raised, in {raised}"));
        }
        if !incomplete.is_empty() {
            let names = list(incomplete.iter().map(|&set| draft.sets[set].name.as_str()));
            draft
                .notices
                .push(format!("members that the file does not define are left out of {names}"));
        }
    }

    fn assemble(&mut self, layout: &Layout) -> Result<()> {
        let mut parts = HashMap::new();
        for (part, cards) in &layout.parts {
            if parts.insert(part.required("NAME")?.to_lowercase(), cards).is_some() {
                return Err(part.line.error("a part of this name is already defined"));
            }
            // Without an assembly, each part stands where it was drawn.
            if layout.instances.is_empty() {
                self.add_instance(part, cards, &Placement::identity())?;
            }
        }
        for (instance, own) in &layout.instances {
            let part = instance.required("PART")?;
            let unknown = || instance.line.error(format!("there is no part {}", quote(part)));
            let cards = parts.get(&part.to_lowercase()).ok_or_else(unknown)?;
            let placement = placement::of_instance(instance)?;
            self.add_instance(instance, &[cards.as_slice(), own].concat(), &placement)?;
        }
        self.top = self.read_scope(None, &layout.top, &Placement::identity())?;
        Ok(())
    }

    fn add_instance(&mut self, head: &Card, cards: &[&Card], placement: &Placement) -> Result<()> {
        let name = head.required("NAME")?;
        let weight = cards.iter().map(|card| card.weight() + name.len()).sum();
        self.draft.spend(weight).map_err(|cause| head.line.error(cause))?;
        let scope = self.read_scope(Some(name), cards, placement)?;
        match self.instances.insert(name.to_lowercase(), scope) {
            Some(_) => Err(head.line.error("an instance of this name is already defined")),
            None => Ok(()),
        }
    }
}
