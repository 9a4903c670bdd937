//! `*EQUATION`, `*RIGID BODY` and the couplings.

use super::keywords::{choice, unsupported};
use super::{Reader, Target, place};
use crate::Result;
use crate::elasticity::Reference;
use crate::geometry::{Frame, Vec3};
use crate::mesh::Group;
use crate::mesh::read::abaqus::{Line, Scoped};
use crate::model::{Coupling, CouplingKind, Node, On};

impl Reader<'_> {
    pub(super) fn read_couplings(&mut self) -> Result<()> {
        self.all("RIGIDBODY").try_for_each(|card| self.read_rigid_body(card))?;
        for (card, kinds) in self.families("COUPLING", &["KINEMATIC", "DISTRIBUTING"])? {
            self.read_coupling(card, kinds)?;
        }
        self.all("DISTRIBUTINGCOUPLING").try_for_each(|card| self.read_weights(card))?;
        self.all("EQUATION").try_for_each(|card| self.read_equations(card))
    }

    /// A node of no cell becomes a reference.
    fn engage(&mut self, node: u32, turns: bool) -> Node {
        if let Target::Node(known) = self.target(node) {
            return known;
        }
        let new = self.new_reference(Reference { point: self.names.point(node), turns });
        self.targets.insert(node, Target::Node(new));
        new
    }

    /// The translation and the rotation of the reference node that a card names.
    fn reference_node(&mut self, card: &Scoped) -> Result<[Node; 2]> {
        let mut named =
            |name| card.parameter(name).map(|_| self.named_node(card, name)).transpose();
        let (node, turning) = (named("REFNODE")?, named("ROTNODE")?);
        if turning.is_some_and(|own| self.names.node(own).is_some() || node == turning) {
            return Err(card.line.error("the ROT NODE must be a node of its own, in no element"));
        }
        let point = node.map_or(Vec3::zeros(), |node| self.names.point(node));
        let translation = match node {
            Some(node) => self.engage(node, false),
            None => self.new_reference(Reference { point, turns: false }),
        };
        let rotation = match (turning, node.and_then(|node| self.rotations.get(&node))) {
            (Some(node), _) => self.engage(node, true),
            (None, Some(&known)) => known,
            (None, None) => self.new_reference(Reference { point, turns: true }),
        };
        self.rotations.extend(node.map(|node| (node, rotation)));
        Ok([translation, rotation])
    }

    fn read_rigid_body(&mut self, card: &Scoped) -> Result<()> {
        let mut nodes = Vec::new();
        for label in ["NSET", "TIENSET", "PINNSET"].iter().filter_map(|name| card.parameter(name)) {
            nodes.extend(self.names.nodes(card, label, &card.line)?);
        }
        if nodes.is_empty() || card.parameter("ELSET").is_some() {
            let missing = || card.line.error("*RIGID BODY needs NSET= or ELSET=");
            for element in self.names.elements(
                card,
                card.parameter("ELSET").ok_or_else(missing)?,
                &card.line,
            )? {
                nodes.extend(self.names.nodes_of(element));
            }
        }
        nodes.sort_unstable();
        nodes.dedup();
        let [translation, rotation] = self.reference_node(card)?;
        let (mut meshed, origin) = (Vec::new(), self.nodal.position(&self.file.mesh, translation));
        for node in nodes {
            match self.engage(node, false) {
                Node::Mesh(node) => meshed.push(node),
                own if own == translation || own == rotation => {}
                own => self.nodal.equations.extend((0..3).map(|axis| {
                    let along = Vec3::ith(axis, 1.0);
                    let lever = along.cross(&(self.names.point(node) - origin));
                    vec![(own, along), (translation, -along), (rotation, lever)]
                })),
            }
        }
        meshed.sort_unstable();
        let on = self.own(place(card, &card.line), Group { nodes: meshed, ..Group::default() });
        let kind = CouplingKind::Kinematic(Frame::default(), [true; 3]);
        self.nodal.couplings.push(Coupling { on, translation, rotation, kind });
        Ok(())
    }

    fn read_coupling(&mut self, card: &Scoped, kinds: &[Scoped]) -> Result<()> {
        let [own] = kinds else {
            return Err(card
                .line
                .error("*COUPLING needs one *KINEMATIC or *DISTRIBUTING after it"));
        };
        card.required("REFNODE")?;
        let surface = self.names.surface(card, card.required("SURFACE")?, &card.line)?;
        let [translation, rotation] = self.reference_node(card)?;
        let (mut on, orientation) =
            (On::indexed(place(card, &card.line), [surface]), self.orientation(card)?);
        let kind = if own.keyword == "KINEMATIC" {
            let mut axes = [own.data.is_empty(); 3];
            for line in &own.data {
                let freedoms = freedoms(line, &Vec::from_iter(line.fields()))?;
                freedoms.filter(|&axis| axis < 3).for_each(|axis| axes[axis] = true);
            }
            // A node set may have the surface's name.
            let faces = self.file.mesh.groups[surface].faces.clone();
            if !faces.is_empty() {
                on = self.own(on.place, Group { faces, ..Group::default() });
            }
            CouplingKind::Kinematic(orientation.unwrap_or_default(), axes)
        } else if orientation.is_some() {
            return Err(unsupported(card, "ORIENTATION"));
        } else {
            choice(own, "WEIGHTINGMETHOD", &["UNIFORM"])?;
            choice(own, "COUPLING", &["CONTINUUM"])?;
            CouplingKind::Distributing
        };
        self.nodal.couplings.push(Coupling { on, translation, rotation, kind });
        Ok(())
    }

    fn read_weights(&mut self, card: &Scoped) -> Result<()> {
        let elements = self.names.elements(card, card.required("ELSET")?, &card.line)?;
        let (&[_], &[node]) = (&elements[..], self.names.nodes_of(elements[0])) else {
            return Err(card.line.error("the ELSET must have one element, of the type DCOUP3D"));
        };
        let mut weights = Vec::new();
        for line in &card.data {
            let mut fields = line.fields();
            let nodes = self.names.nodes(card, fields.next().unwrap_or_default(), line)?;
            let weight = line.real(fields.next().unwrap_or("1"))?;
            weights.extend(nodes.into_iter().map(|node| (self.engage(node, false), weight)));
        }
        weights.push((self.engage(node, false), -weights.iter().map(|own| own.1).sum::<f64>()));
        let along = |axis: usize| {
            weights.iter().map(|&(node, weight)| (node, Vec3::ith(axis, weight))).collect()
        };
        self.nodal.equations.extend((0..3).map(along));
        Ok(())
    }

    /// The first term may name a set, which gives an equation for each of its nodes.
    fn read_equations(&mut self, card: &Scoped) -> Result<()> {
        self.nodal.node_by_node.get_or_insert_with(|| place(card, &card.line));
        let mut lines = card.data.iter();
        while let Some(head) = lines.next() {
            let count = head.id(head.text.trim_end_matches([',', ' ', '\t']))?;
            let mut terms: Vec<Vec<(Node, Vec3)>> = Vec::new();
            while (terms.len() as u64) < count.max(1) {
                let line = lines.next().ok_or_else(|| {
                    head.error(format!("the equation has {} terms, not {count}", terms.len()))
                })?;
                for fields in Vec::from_iter(line.fields()).chunks(3) {
                    let &[label, freedom, weight] = fields else {
                        return Err(line.error("a term is a node, a freedom and a coefficient"));
                    };
                    let (freedom, weight) =
                        (*freedoms(line, &[freedom])?.start(), line.real(weight)?);
                    let nodes = self.names.nodes(card, label, line)?;
                    if nodes.len() > 1 && !terms.is_empty() {
                        return Err(line.error(
                            "*EQUATION with a set of nodes is supported in the first term alone",
                        ));
                    }
                    let term = |node: u32| {
                        let own = match (freedom, self.rotations.get(&node)) {
                            (0..3, _) => self.engage(node, false),
                            (_, Some(&rotation)) => rotation,
                            _ => {
                                return Err(line.error(format!(
                                    "node {} has no rotation",
                                    self.names.id(node)
                                )));
                            }
                        };
                        Ok((own, self.axes(node).column(freedom % 3) * weight))
                    };
                    terms.push(nodes.into_iter().map(term).collect::<Result<_>>()?);
                }
            }
            if terms.len() as u64 != count {
                return Err(
                    head.error(format!("the equation has {} terms, not {count}", terms.len()))
                );
            }
            self.names.spend(terms[0].len() * terms.len(), head)?;
            let others = terms[1..].concat();
            self.nodal
                .equations
                .extend(terms[0].iter().map(|&first| [&[first], &others[..]].concat()));
        }
        Ok(())
    }
}

/// From a first and perhaps a last one among `fields`, counted from 0.
pub fn freedoms(line: &Line, fields: &[&str]) -> Result<std::ops::RangeInclusive<usize>> {
    let first = line.id(fields.first().unwrap_or(&""))?;
    let last = fields.get(1).filter(|own| !own.is_empty()).map_or(Ok(first), |own| line.id(own))?;
    if first < 1 || last < first || last > 6 {
        let named = if first == last {
            format!("freedom {first} is")
        } else {
            format!("freedoms {first} to {last} are")
        };
        return Err(line.error(format!("{named} not supported: those of a solid go from 1 to 6")));
    }
    Ok(first as usize - 1..=last as usize - 1)
}
