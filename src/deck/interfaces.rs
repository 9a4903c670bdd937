//! `*CONTACT PAIR` and `*TIE`.

use std::collections::{BTreeMap, BTreeSet};

use super::keywords::{choice, numbers, real};
use super::supports::Courses;
use super::{Reader, Target, place};
use crate::Result;
use crate::mesh::read::abaqus::{Card, Line, Scoped, capitals};
use crate::model::{Adjustment, Contact, CouplingKind, Node, On, Tie};
use crate::text::{self, brief, quote};

const BEHAVIOURS: &[&str] = &["SURFACEBEHAVIOR", "FRICTION", "GAPCONDUCTANCE"];
/// CalculiX's slope for hard contact, over the Young's modulus of the first material.
const HARD: f64 = 50.0;
const TYPES: [&str; 5] =
    ["NODETOSURFACE", "SURFACETOSURFACE", "MORTAR", "LINMORTAR", "PGLINMORTAR"];

#[derive(Clone, Copy, Default)]
struct Interaction<'a> {
    behaviour: Option<&'a Card<'a>>,
    rubbing: Option<&'a Card<'a>>,
}

impl Interaction<'_> {
    /// The kind of the relation between pressure and overclosure.
    fn kind(&self) -> Result<String> {
        self.behaviour.map_or(Ok("HARD".into()), |card| {
            choice(card, "PRESSURE-OVERCLOSURE", &["HARD", "LINEAR", "TIED"])
        })
    }

    fn friction(&self) -> Result<f64> {
        let Some(card) = self.rubbing else { return Ok(0.0) };
        match card.data.get(1) {
            Some(line) => Err(line.error(
                "*FRICTION that changes with slip, pressure or temperature is not supported",
            )),
            None => Ok(numbers(card, 1, "the coefficient")?[0]),
        }
    }
}

impl<'a> Reader<'a> {
    /// Each `*CONTACT PAIR` with its own.
    fn interactions(&self) -> Result<Vec<(&'a Scoped<'a>, Interaction<'a>)>> {
        let mut named = BTreeMap::new();
        for (head, cards) in self.families("SURFACEINTERACTION", BEHAVIOURS)? {
            let find = |keyword: &str| {
                cards.iter().rfind(|own| own.keyword == keyword).map(|own| own.card)
            };
            named.insert(
                head.choice("NAME", ""),
                Interaction { behaviour: find("SURFACEBEHAVIOR"), rubbing: find("FRICTION") },
            );
        }
        let of = |card: &'a Scoped<'a>| {
            let name = card.required("INTERACTION")?;
            let unknown =
                || card.line.error(format!("there is no *SURFACE INTERACTION {}", quote(name)));
            Ok((card, *named.get(&capitals(name)).ok_or_else(unknown)?))
        };
        self.all("CONTACTPAIR").map(of).collect()
    }

    pub(super) fn has_friction(&self) -> Result<bool> {
        let mut found = false;
        for (_, own) in self.interactions()? {
            found |= own.kind()? != "TIED" && own.friction()? > 0.0;
        }
        Ok(found)
    }

    /// The groups of the slave and the master on a `line`.
    fn surfaces(&self, card: &Scoped, line: &Line) -> Result<[usize; 2]> {
        let &[slave, master] = &Vec::from_iter(line.fields())[..] else {
            return Err(line.error("expected the names of a slave surface and a master surface"));
        };
        Ok([self.names.surface(card, slave, line)?, self.names.surface(card, master, line)?])
    }

    /// The sides of some `groups`, and whether they are swapped. The first carries the pressure, which a side
    /// that is `bound` cannot.
    fn sides(
        &mut self,
        card: &Scoped,
        line: &Line,
        groups: [usize; 2],
        bound: &BTreeSet<u32>,
    ) -> Result<([On; 2], bool)> {
        let mut sides = groups.map(|group| On::indexed(place(card, line), [group]));
        let mut shares = [0.0; 2];
        for ((share, on), group) in shares.iter_mut().zip(&sides).zip(groups) {
            let (mesh, own) = (&self.file.mesh, &self.file.mesh.groups[group]);
            self.names.spend(
                if own.faces.is_empty() { mesh.cells.len() } else { own.faces.len() },
                line,
            )?;
            let nodes = mesh.nodes_of(&on.faces(mesh)?);
            *share = nodes.iter().filter(|node| bound.contains(node)).count() as f64
                / nodes.len() as f64;
            if own.faces.is_empty() && own.nodes.len() > nodes.len() {
                let text = format!(
                    "a surface of nodes stands for its whole faces, which leaves out {} of them",
                    own.nodes.len() - nodes.len()
                );
                self.notice("nodes", &line.place(), text);
            }
        }
        let [slave, master] = shares;
        let swaps = slave > 0.5 && master < slave;
        if swaps {
            sides.reverse();
            self.notice("swap", &line.place(), "the slave surface is rigid or held, so the master carries the pressure in its place");
        }
        Ok((sides, swaps))
    }

    /// The mesh's nodes that are in a rigid body, or ever held in all directions.
    fn bound(&self, held: &Courses) -> Result<BTreeSet<u32>> {
        let mut counts = BTreeMap::<u32, usize>::new();
        for (target, ..) in held.keys() {
            if let Target::Node(Node::Mesh(node)) = target {
                *counts.entry(*node).or_default() += 1;
            }
        }
        let mut bound =
            BTreeSet::from_iter(counts.into_iter().filter(|own| own.1 == 3).map(|own| own.0));
        for coupling in &self.nodal.couplings {
            if let CouplingKind::Kinematic(_, [true, true, true]) = coupling.kind {
                bound.extend(coupling.on.nodes(&self.file.mesh)?);
            }
        }
        Ok(bound)
    }

    pub(super) fn read_interfaces(&mut self, held: &Courses) -> Result<()> {
        let bound = self.bound(held)?;
        for card in self.all("TIE") {
            let reach = real(card, "POSITIONTOLERANCE")?.filter(|&own| own >= 1e-10);
            for line in &card.data {
                let ([on, against], _) =
                    self.sides(card, line, self.surfaces(card, line)?, &bound)?;
                self.ties.push(Tie::new(on, against).reach(reach));
            }
        }
        let mut clearances = BTreeMap::new();
        for card in self.all("CLEARANCE") {
            let surface = |names: [&str; 2]| {
                let name = card.parameter(names[1]).map_or_else(|| card.required(names[0]), Ok)?;
                self.names.surface(card, name, &card.line)
            };
            let groups = [surface(["SLAVE", "SECONDARY"])?, surface(["MASTER", "MAIN"])?];
            clearances.insert(groups, (card, card.line.real(card.required("VALUE")?)?));
        }
        let mut listed = BTreeMap::new();
        for (card, interaction) in self.interactions()? {
            self.job.prints_slave_nodes = choice(card, "TYPE", &TYPES)? == TYPES[0];
            if self.job.prints_slave_nodes {
                let text =
                    "NODE TO SURFACE contact is solved between the faces, by the mortar method";
                self.notice("type", &card.line.place(), text);
            }
            for line in &card.data {
                let groups = self.surfaces(card, line)?;
                let (back, name) = ([groups[1], groups[0]], card.choice("INTERACTION", ""));
                let is_repeated = listed.get(&back) == Some(&name);
                listed.insert(groups, name);
                if let Some(&(index, sign)) = self.pairs.get(&back).filter(|_| is_repeated) {
                    let text = "the pair is listed both ways round, and is solved once, as it is listed first";
                    self.notice("both", &line.place(), text);
                    self.pairs.insert(groups, (index, -sign));
                    clearances.remove(&groups);
                    continue;
                }
                self.adjust(card, line, groups)?;
                let ([on, against], swaps) = self.sides(card, line, groups, &bound)?;
                let clearance = clearances.remove(&groups).map(|own| own.1);
                if interaction.kind()? == "TIED" {
                    self.tie(interaction, Tie::new(on, against));
                } else {
                    self.pairs
                        .insert(groups, (self.contacts.len(), if swaps { -1.0 } else { 1.0 }));
                    let contact = self.contact(
                        interaction,
                        Contact::between(on, against, interaction.friction()?),
                    )?;
                    self.contacts.push(clearance.into_iter().fold(contact, Contact::clearance));
                }
            }
        }
        let unused = clearances.into_values().next();
        unused.map_or(Ok(()), |(card, _)| {
            Err(card.line.error("no *CONTACT PAIR has this slave and this master"))
        })
    }

    fn tie(&mut self, interaction: Interaction, tie: Tie) {
        let text = "PRESSURE-OVERCLOSURE=TIED is an exact tie of the faces that touch, with no penalty springs";
        interaction
            .behaviour
            .into_iter()
            .for_each(|card| self.notice("tied", &card.line.place(), text));
        self.ties.push(tie);
    }

    fn contact(&mut self, interaction: Interaction, contact: Contact) -> Result<Contact> {
        if let Some(card) = interaction.rubbing.filter(|own| own.parameter("LAGRANGE").is_none())
            && interaction.friction()? > 0.0
        {
            let slope = card.data[0]
                .reals()?
                .get(1)
                .map_or(String::new(), |&own| format!(" of {}", brief(own)));
            let text = format!(
                "*FRICTION sticks exactly, so the penalty for sticking, its stick slope{slope}, is left out"
            );
            self.notice("stick", &card.line.place(), text);
        }
        let Some(card) = interaction.behaviour else { return Ok(contact) };
        if interaction.kind()? == "HARD" {
            // In Abaqus it means what it says.
            let is_exact = self.names.is_from_abaqus() || card.parameter("DIRECT").is_some();
            let first = self.all("ELASTIC").next().filter(|_| !is_exact);
            let Some(elastic) = first else { return Ok(contact) };
            let slope = HARD * numbers(elastic, 1, "Young's modulus")?[0];
            let text = format!(
                "HARD has a slope of {}, as in CalculiX. For exact contact, leave *SURFACE BEHAVIOR out",
                brief(slope)
            );
            self.notice("hard", &card.line.place(), text);
            return Ok(contact.stiffness(slope));
        }
        Ok(contact.stiffness(numbers(card, 1, "the slope of the pressure")?[0]))
    }

    fn adjust(&mut self, card: &Scoped, line: &Line, groups: [usize; 2]) -> Result<()> {
        let Some(value) = card.parameter("ADJUST") else { return Ok(()) };
        let of = |group: usize| On::indexed(place(card, line), [group]);
        let (within, nodes) = match (text::real(value), self.names.group(card, value)) {
            (Some(within), _) if within >= 0.0 => (within, None),
            (_, Some(set)) => (f64::INFINITY, Some(of(set))),
            _ => {
                return Err(card.line.error(format!(
                    "ADJUST needs a distance or a node set, not {}",
                    quote(value)
                )));
            }
        };
        self.adjustments.push(Adjustment {
            on: of(groups[0]),
            against: of(groups[1]),
            within,
            nodes,
        });
        Ok(())
    }
}
