//! What a state means to the user: pressures, stresses, resultants and warnings.

use std::collections::BTreeMap;

use foldhash::HashMap;

use super::checks::Answer;
use super::{ContactState, Resultant, Solution};
use crate::contact::{ContactProblem, FloatingBody, Status};
use crate::elasticity::{Stresses, von_mises};
use crate::geometry::{Vec3, Wrench, bounds};
use crate::interface::{Constraint, Pair, Pressure};
use crate::linear::field::Field;
use crate::mesh::Face;

impl ContactProblem {
    /// The unloaded position of each node.
    pub fn positions(&self) -> Vec<Vec3> {
        self.body.to_values(self.system.stiffness.points.clone())
    }

    /// Those of open nodes too, which are zero. They rise by contact node.
    pub fn pressures(&self, case: usize) -> Vec<Pressure> {
        let state = &self.states[case];
        self.recovery.pressures(&state.contacts, |contact, constraint| {
            state.reactions[contact].normal_force[constraint]
        })
    }

    pub fn stresses(&self, case: usize) -> Stresses<'_> {
        let (loading, displacement) = (&self.loadings[case], self.states[case].displacement());
        Stresses::new(&self.body, &self.system.stiffness.points, displacement, &loading.shortenings)
            .less_thermal(&loading.thermal_stresses())
            .less_field(loading.thermal_field())
    }

    /// That of each bolt.
    pub fn tensions(&self, case: usize) -> Vec<f64> {
        let (loading, points) = (&self.loadings[case], &self.system.stiffness.points);
        let cuts = self.body.cuts.iter().zip(&loading.shortenings);
        cuts.map(|(cut, &shortening)| {
            cut.tension(points, self.states[case].displacement(), shortening)
                - loading.relief(&self.body, points, cut)
        })
        .collect()
    }

    /// The forces on the unknowns that only supports and ties balance.
    pub fn unbalanced(&self, case: usize) -> Vec<f64> {
        let state = &self.states[case];
        let mut unbalanced = state.imbalance.clone();
        for (contact, reaction) in state.contacts.iter().zip(&state.reactions) {
            unbalanced.add_at(contact.node, -reaction.force(contact));
        }
        unbalanced
    }

    /// How far the displacements of two nodes lie apart, at most.
    pub fn deformation(&self, case: usize) -> f64 {
        let (low, high) = bounds(&self.values(self.states[case].displacement()));
        (high - low).norm()
    }

    /// That of each node, with any free travel.
    pub fn displacements(&self, case: usize) -> Vec<Vec3> {
        let mut values = self.values(&self.travelled(case));
        let bulges = self.body.bulges(&self.loadings[case].shortenings);
        bulges.for_each(|(node, own)| values[node as usize] += own);
        values
    }

    /// The force from outside on each node in the mesh's order, and then on each reference: that of loads,
    /// supports, ties and equations, but not of contact.
    fn nodal_forces(&self, case: usize) -> Vec<Vec3> {
        let (body, stiffness, loading) = (&self.body, &self.system.stiffness, &self.loadings[case]);
        let unbalanced = self.unbalanced(case);
        let mut forces = stiffness.basis.nodal_forces(&unbalanced);
        forces.add(1.0, &loading.forces(body, &stiffness.points));
        for &[node, a, b] in &body.midsides {
            let own = forces.at(node);
            [(node, 1.0), (a, -0.5), (b, -0.5)]
                .iter()
                .for_each(|&(node, share)| forces.add_at(node, own * share));
        }
        let mut remote = body.constraints.links.reference_forces(&unbalanced);
        loading.add_remote(&mut remote);
        body.rank.iter().map(|&node| forces.at(node)).chain(remote).collect()
    }

    /// The coefficients of the displacement, with any free travel.
    fn travelled(&self, case: usize) -> Vec<f64> {
        let (state, stiffness) = (&self.states[case], &self.system.stiffness);
        let mut travelled = state.unknowns.clone();
        for (floating, travel) in self.floating_bodies.iter().zip(&state.travels) {
            floating.space.displace(&stiffness.points, &travel.motion, &mut travelled);
        }
        stiffness.basis.displacement(&travelled).into()
    }

    /// The displacement of each node.
    pub fn values(&self, coefficients: &[f64]) -> Vec<Vec3> {
        self.body.to_values(coefficients.as_chunks().0.iter().map(|&u| u.into()).collect())
    }

    pub fn solution(&self, case: usize) -> Solution {
        let (state, points) = (&self.states[case], &self.system.stiffness.points);
        let (certificate, stresses) = (state.certificate, self.stresses(case));
        let stress = self.body.in_mesh_order(&stresses.nodal);
        let (displacement, pressures) = (self.displacements(case), self.pressures(case));

        let mut warnings = self.body.warnings.clone();
        let mut doubts = Vec::new();
        if state.converged {
            warnings.extend(self.removed_motions(case));
            doubts = Answer::new(self, case, &pressures, &displacement, &stresses).doubts();
        }
        Solution {
            name: self.loadings[case].name.clone(),
            converged: state.converged && certificate.passed,
            certificate,
            displacement: self.body.in_mesh_order(&displacement),
            von_mises: stress.iter().map(von_mises).collect(),
            stress,
            contact: self.contact_nodes(case, &pressures).into_iter().map(|own| own.0).collect(),
            contacts: self.resultants(case, &pressures),
            supports: self.body.constraints.reactions(&self.body, points, &self.unbalanced(case)),
            ties: self.tie_forces(case),
            bolts: self.tensions(case),
            shortenings: self.loadings[case].shortenings.clone(),
            references: self.body.constraints.links.displacements(&self.travelled(case)),
            forces: if self.reports_forces { self.nodal_forces(case) } else { Vec::new() },
            opposite: self.opposite(case, &pressures),
            newton_iterations: state.newton_steps,
            cg_iterations: state.cycles,
            residual: state.residual,
            warnings,
            doubts,
        }
    }

    fn tie_forces(&self, case: usize) -> Vec<Wrench> {
        let mut all = vec![Wrench::default(); self.ties];
        for pairing in &self.tied {
            let force = self.body.constraints.free(pairing.node)
                * self.states[case].imbalance.at(pairing.node);
            for (&tie, area) in &pairing.integrals.areas {
                pairing.add_force(
                    &self.system.stiffness.points,
                    &(force * (area / pairing.area)),
                    &mut all[tie],
                );
            }
        }
        all
    }

    /// Each is a mean of those opposite, by how far their shape functions overlap.
    fn opposite(&self, case: usize, pressures: &[Pressure]) -> Vec<(u32, f64)> {
        let sums = self.opposite_sums(case, pressures);
        let mean = |(node, rank): (u32, &u32)| {
            sums.get(rank).filter(|sums| sums[1] > 0.0).map(|[force, area]| (node, force / area))
        };
        (0..).zip(&self.body.rank).filter_map(mean).collect()
    }

    /// The force and the area of each of those means.
    pub(super) fn opposite_sums(
        &self,
        case: usize,
        pressures: &[Pressure],
    ) -> HashMap<u32, [f64; 2]> {
        let mut sums: HashMap<u32, [f64; 2]> = HashMap::default();
        for pressure in pressures {
            for (node, overlap) in self.overlaps(case, pressure) {
                let [force, area] = sums.entry(node).or_default();
                (*force, *area) = (*force + pressure.value * overlap, *area + overlap);
            }
        }
        sums
    }

    /// The nodes opposite a `pressure`.
    pub(super) fn overlaps(
        &self,
        case: usize,
        pressure: &Pressure,
    ) -> impl Iterator<Item = (u32, f64)> {
        let constraint =
            &self.states[case].contacts[pressure.contact].constraints[pressure.constraint];
        let opposite = constraint.pairing.iter().flat_map(|pairing| &pairing.integrals.opposite);
        opposite.map(|(&node, [_, overlap])| (node, overlap.max(0.0)))
    }

    /// A node that touches with no force is open.
    fn status(&self, case: usize, pressure: &Pressure) -> Status {
        if pressure.value > 0.0 {
            self.states[case].reactions[pressure.contact].status()
        } else {
            Status::Open
        }
    }

    fn resultants(&self, case: usize, pressures: &[Pressure]) -> Vec<Resultant> {
        let (state, points) = (&self.states[case], &self.system.stiffness.points);
        let mut all = vec![Resultant::default(); self.surfaces.len()];
        let (mut pairs, (body_of, names)) = (BTreeMap::new(), &self.bodies);
        for pressure in pressures {
            let (contact, reaction) =
                (&state.contacts[pressure.contact], &state.reactions[pressure.contact]);
            let (constraint, normal_force) = (
                &contact.constraints[pressure.constraint],
                reaction.normal_force[pressure.constraint],
            );
            // In a corner, each obstacle has the share of the friction that it could bear.
            let bound: f64 = contact
                .constraints
                .iter()
                .zip(reaction.normal_force)
                .map(|(constraint, normal_force)| constraint.friction * normal_force)
                .sum();
            let rubbing = if bound > 0.0 { normal_force / bound } else { 0.0 };
            for &(surface, area) in constraint.areas.iter().filter(|own| own.1 > 0.0) {
                let friction = self.surfaces[surface].friction;
                let dragging = reaction.friction * (friction * rubbing);
                let [force, dragging] = [constraint.normal * normal_force + dragging, dragging]
                    .map(|own| own * (area / constraint.area));
                let add = |own: &mut Resultant| {
                    for (force, sum) in [(force, &mut own.wrench), (dragging, &mut own.friction)] {
                        match &constraint.pairing {
                            Some(pairing) => pairing.add_force(points, &force, sum),
                            None => sum.add(&points[contact.node as usize], &force),
                        }
                    }
                    own.nodes[self.status(case, pressure) as usize] +=
                        1 + constraint.images().count();
                    own.area += if pressure.value > 0.0 { area * constraint.spread() } else { 0.0 };
                    if pressure.value > own.peak_pressure {
                        (own.peak_pressure, own.peak_at) =
                            (pressure.value, Some(contact.position(points)));
                    }
                };
                add(&mut all[surface]);
                let Some(pairing) = &constraint.pairing else { continue };
                let bodies = [contact.shares[0].face, pairing.foot.face]
                    .map(|face| body_of[face.cell as usize] as usize);
                let is_own = |pair: &Pair| {
                    let has = |faces: &[Face], face: &Face| faces.binary_search(face).is_ok();
                    has(&pair.against, &pairing.foot.face)
                        && contact.shares.iter().any(|share| has(&pair.on, &share.face))
                };
                if let Some(pair) = self.surfaces[surface].pairs().iter().position(is_own) {
                    add(pairs.entry((surface, pair, bodies)).or_default());
                }
            }
        }
        for ((surface, _, bodies), own) in pairs {
            all[surface].pairs.push((bodies.map(|body| names[body].clone()), own));
        }
        // Nodes that supports keep from this obstacle, or that bear on a nearer one.
        let ignored = state
            .contacts
            .iter()
            .flat_map(|contact| &contact.ignored)
            .flat_map(|constraint| &constraint.areas);
        ignored.for_each(|&(surface, _)| all[surface].nodes[Status::Open as usize] += 1);
        all
    }

    /// Each comes with the index of its pressure.
    pub(super) fn contact_nodes(
        &self,
        case: usize,
        pressures: &[Pressure],
    ) -> Vec<(ContactState, Option<usize>)> {
        let state = &self.states[case];
        let mut originals = HashMap::default();
        for contact in state.contacts.iter() {
            let images = contact.constraints.iter().flat_map(Constraint::images);
            originals.extend(images.map(|image| (image, contact.node)));
        }
        let describe = |(node, rank): (u32, &u32)| {
            let original = originals.get(rank);
            let index =
                self.system.stiffness.surface.binary_search(original.unwrap_or(rank)).ok()?;
            let (contact, reaction) = (&state.contacts[index], &state.reactions[index]);
            let displacement = state.unknowns.at(contact.node);
            let first = pressures.partition_point(|pressure| pressure.contact < index);
            let own = (first..first + contact.constraints.len()).rev();
            let source = own.max_by(|&a, &b| pressures[a].value.total_cmp(&pressures[b].value));
            let highest = source.map(|source| &pressures[source]);
            let constraint = highest
                .map(|pressure| &contact.constraints[pressure.constraint])
                .or(contact.ignored.first())?;
            let ignored = contact
                .ignored
                .iter()
                .map(|own| own.gap_in(contact.node, state.displacement()) / own.spread());
            let gaps = contact
                .constraints
                .iter()
                .map(|own| own.gap_at(&displacement) / own.spread())
                .chain(ignored);
            let status = highest.map_or(Status::Open, |pressure| self.status(case, pressure));
            let pressure = highest.map_or(0.0, |pressure| pressure.value);
            // The shear keeps its ratio to a fitted pressure.
            let normal_force =
                highest.map_or(0.0, |pressure| reaction.normal_force[pressure.constraint]);
            // The certificate has what rounding leaves of a closed gap, or of a sticking node's
            // slip.
            let state = ContactState {
                node,
                surface: constraint.areas.iter().find(|own| own.1 > 0.0)?.0,
                area: highest
                    .map_or(constraint.area, |pressure| pressure.area * constraint.spread()),
                pressure,
                shear: if normal_force > 0.0 {
                    reaction.friction.norm() * (pressure / normal_force)
                } else {
                    0.0
                },
                gap: if status == Status::Open || !state.converged || constraint.compliance > 0.0 {
                    gaps.reduce(f64::min)?
                } else {
                    0.0
                },
                slip: if status == Status::Stick {
                    0.0
                } else {
                    contact.slip(&displacement).norm() / constraint.spread()
                },
                slip_path: 0.0,
                wear: 0.0,
                status,
            };
            Some((ContactState { area: original.map_or(state.area, |_| 0.0), ..state }, source))
        };
        let mut nodes = Vec::from_iter((0..).zip(&self.body.rank).filter_map(describe));
        self.cover(case, &mut nodes);
        nodes
    }

    /// Gives the `nodes` that carry no multiplier the state of those that cover for them, which have their area.
    fn cover(&self, case: usize, nodes: &mut [(ContactState, Option<usize>)]) {
        let contact = |own: &ContactState| {
            let index = self
                .system
                .stiffness
                .surface
                .binary_search(&self.body.rank[own.node as usize])
                .ok()?;
            Some(&self.states[case].contacts[index])
        };
        let mut covering: HashMap<u32, Vec<(f64, ContactState, Option<usize>)>> =
            HashMap::default();
        for (own, source) in &*nodes {
            let pairings = contact(own)
                .into_iter()
                .flat_map(|contact| &contact.constraints)
                .filter(|found| found.is_of(own.surface));
            for (&other, &area) in pairings
                .flat_map(|found| &found.pairing)
                .flat_map(|pairing| &pairing.integrals.neighbours)
            {
                covering.entry(other).or_default().push((area, *own, *source));
            }
        }
        for (own, source) in nodes {
            let others = contact(own)
                .filter(|contact| contact.constraints.is_empty())
                .and_then(|contact| covering.get(&contact.node));
            let Some(others) = others
                .filter(|others| others.iter().map(|other| other.0).sum::<f64>() > 0.5 * own.area)
            else {
                continue;
            };
            let (_, nearest, its_source) =
                others.iter().max_by(|a, b| a.0.total_cmp(&b.0)).expect("one covers for it");
            *own = ContactState { node: own.node, area: 0.0, ..*nearest };
            *source = *its_source;
        }
    }

    fn removed_motions(&self, case: usize) -> Vec<String> {
        let projectors = self.exact_projectors(case);
        let unheld = self.floating_bodies.iter().flat_map(|floating| {
            floating.space.describe_all(&floating.unheld(self.scene(case), &projectors))
        });
        let is_alone =
            |own: &FloatingBody| own.space.pieces[0].nodes.len() == self.body.positions.len();
        let mut notices = Vec::from_iter(unheld.map(|[body, motions]| {
            let whose = if self.floating_bodies.iter().any(is_alone) {
                String::new()
            } else {
                format!(", of {body}")
            };
            format!(
                "removed the rigid motion that nothing holds and no load drives: {motions}{whose}"
            )
        }));
        notices.dedup();
        notices
    }
}
