//! Materials, sections, and the types of element.

use std::collections::BTreeMap;

use super::keywords::{SCOPE, choice, numbers};
use super::{Reader, place};
use crate::elasticity::Formulation;
use crate::mesh::Group;
use crate::mesh::read::abaqus::{Card, Scoped};
use crate::model::Material;
use crate::text::{printable, quote};
use crate::{Error, Result};

const PROPERTIES: &[&str] =
    &["ELASTIC", "DENSITY", "EXPANSION", "CONDUCTIVITY", "SPECIFICHEAT", "DAMPING"];

/// How a type of solid element is solved, and whether that is just as CalculiX does.
fn solid(name: &str) -> Option<(Formulation, bool)> {
    use Formulation::{Flexible, Full};
    Some(match name {
        "C3D4" | "C3D5" | "C3D8" | "C3D10" | "C3D13" | "C3D20" => (Full, true),
        "C3D6" | "C3D8I" | "C3D15" | "C3D20R" => (Flexible, true),
        "C3D4H" | "C3D8H" | "C3D10H" | "C3D10HS" | "C3D10I" | "C3D10M" | "C3D10MH" | "C3D10T"
        | "C3D20H" => (Full, false),
        "C3D6H" | "C3D8IH" | "C3D8R" | "C3D8RH" | "C3D15H" | "C3D20RH" => (Flexible, false),
        _ => return None,
    })
}

/// Fails unless an `*ELEMENT` is of solids, or only names parts of those among all `cards`, as Gmsh's surfaces do.
pub fn screen(card: &Card, cards: &[Card]) -> Result<()> {
    let name = card.choice("TYPE", "C3D4");
    let has_solids = || {
        cards.iter().any(|own| own.keyword == "ELEMENT" && solid(&own.choice("TYPE", "")).is_some())
    };
    let is_label = ["CPS", "T3D", "M3D9", "DCOUP3D"].iter().any(|start| name.starts_with(start));
    if solid(&name).is_some() || is_label && has_solids() {
        return Ok(());
    }
    Err(card
        .line
        .error(format!("*ELEMENT with TYPE={} is not supported: {SCOPE}", printable(&name))))
}

/// The first `count` numbers of a table, in which they may not change with the temperature.
fn constants(card: &Card, count: usize, what: &str) -> Result<Vec<f64>> {
    choice(card, "TYPE", &["ISO", "ISOTROPIC"])?;
    let mut first = numbers(card, 1, what)?;
    first.resize(count, 0.0);
    for line in &card.data[1..] {
        let mut own = line.reals()?;
        own.resize(count, 0.0);
        if own != first {
            return Err(card.line.error(format!(
                "{} that changes with the temperature is not supported",
                card.name()
            )));
        }
    }
    Ok(first)
}

fn material(head: &Card, properties: &[Scoped]) -> Result<Material> {
    let find = |keyword: &str| properties.iter().rfind(|card| card.keyword == keyword);
    let elastic =
        find("ELASTIC").ok_or_else(|| head.line.error("this *MATERIAL has no *ELASTIC"))?;
    let moduli = constants(elastic, 2, "Young's modulus and Poisson's ratio")?;
    let mut material = Material::new(moduli[0], moduli[1]).expansion(0.0);
    if let Some(card) = find("DENSITY") {
        material = material.density(constants(card, 1, "the density")?[0]);
    }
    if let Some(card) = find("EXPANSION") {
        material = material.expansion(constants(card, 1, "the coefficient")?[0]);
    }
    material.place = place(head, &head.line);
    Ok(material)
}

impl Reader<'_> {
    pub(super) fn read_materials(&mut self) -> Result<()> {
        let (families, count) =
            (self.families("MATERIAL", PROPERTIES)?, self.file.mesh.cells.len());
        self.job.materials = families.iter().map(|own| own.0.choice("NAME", "")).collect();
        let index = BTreeMap::from_iter(self.job.materials.iter().cloned().zip(0..));
        let mut material_of = vec![None; count];
        for card in self.all("SOLIDSECTION") {
            let (set, name) = (card.required("ELSET")?, card.required("MATERIAL")?);
            let unknown = || card.line.error(format!("there is no *MATERIAL {}", quote(name)));
            let material: usize = *index.get(&card.choice("MATERIAL", "")).ok_or_else(unknown)?;
            for element in self.names.elements(card, set, &card.line)? {
                // That of a *DISTRIBUTING COUPLING.
                if self.names.nodes_of(element).len() == 1 {
                    continue;
                }
                let flat = || {
                    card.line.error(format!(
                        "*SOLID SECTION on plane or line elements is not supported: {SCOPE}"
                    ))
                };
                let cell = self.names.cell(element).ok_or_else(flat)? as usize;
                if material_of[cell].replace(material).is_some_and(|earlier| earlier != material) {
                    let id = self.file.mesh.cells.id(cell);
                    let text = format_args!(
                        "element {id} is in an earlier section too, and the last one counts"
                    );
                    self.notice("sections", &card.line.place(), text);
                }
            }
            if let Some((frame, group)) = self.orientation(card)?.zip(self.names.group(card, set)) {
                self.job.orientations.push((group, card.choice("ORIENTATION", ""), frame));
            }
        }
        let mut sections = BTreeMap::<(usize, Formulation), Vec<u32>>::new();
        for (cell, (formulation, block)) in self.formulations().into_iter().enumerate() {
            let Some(material) = material_of[cell] else {
                let (place, id) =
                    (&self.names.blocks()[block].place, self.file.mesh.cells.id(cell));
                return Err(Error::Input(format!("element {id} is in no *SOLID SECTION")).at(place));
            };
            self.job.material_of.push(material);
            sections.entry((material, formulation)).or_default().push(cell as u32);
        }
        for ((index, formulation), cells) in sections {
            let mut material = material(families[index].0, families[index].1)?;
            material.formulation = formulation;
            if formulation == Formulation::Full && material.is_nearly_incompressible() {
                let text = "above a Poisson's ratio of 0.45, fully integrated elements take their change of volume as a mean. They do not lock, and are softer than CalculiX's";
                self.notice("rubber", &material.place.0, text);
            }
            self.sections.push(self.file.mesh.groups.len());
            let on = self.own(material.place.clone(), Group { cells, ..Group::default() });
            self.materials.push(material.on(on));
        }
        Ok(())
    }

    /// For each cell, with the index of its block.
    fn formulations(&mut self) -> Vec<(Formulation, usize)> {
        let mut all = vec![(Formulation::Full, 0); self.file.mesh.cells.len()];
        let mut notices = Vec::new();
        for (index, block) in self.names.blocks().iter().enumerate() {
            let Some((formulation, is_same)) = solid(&block.name) else { continue };
            let cells = || block.elements.iter().filter_map(|&element| self.names.cell(element));
            cells().for_each(|cell| all[cell as usize] = (formulation, index));
            let mut note = |topic, text: String| notices.push((topic, block.place.clone(), text));
            if block.name.starts_with("C3D8R") {
                self.job.one_point.extend(cells());
                note(
                    "C3D8R",
                    format!(
                        "{} is solved as C3D8I, which neither locks in bending nor has hourglass modes",
                        block.name
                    ),
                );
            } else if !is_same {
                note(
                    "hybrid",
                    format!("{} is solved as the plain element with the same nodes", block.name),
                );
            }
            if block
                .elements
                .iter()
                .any(|&element| self.names.is_collapsed(&self.file.mesh, element))
            {
                note("collapsed", "collapsed elements are solved as the wedges, pyramids or tetrahedra that they stand for".into());
            }
        }
        notices.into_iter().for_each(|(topic, place, text)| self.notice(topic, &place, text));
        all
    }
}
