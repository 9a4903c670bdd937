//! A bolt's preload, as a slice of its shank that is taken out.
//!
//! The cells that the plane passes through are strained as if their nodes ahead of it had moved on by the
//! shortening. That is Volterra's dislocation: the stress is that of a shank which is cut and pulled
//! together, whatever the shape of the cut. So the mesh stays whole, and the shortening acts as a load.

use std::collections::{BTreeMap, BTreeSet};

use super::element::Element;
use super::{Body, Part, Response};
use crate::backend::{Batch, Directions, Elements, Loaded, host};
use crate::geometry::{Vec3, bounds};
use crate::linear::field::Field;
use crate::mesh::CellKind;

#[derive(Debug, Clone, PartialEq)]
pub struct Bolt {
    /// The rising nodes of the cut cells, behind the plane and ahead of it.
    pub sides: [Vec<u32>; 2],
    /// A unit vector.
    pub normal: Vec3,
    /// That of the whole bolt, along the normal.
    pub length: f64,
    /// The largest force that it is given.
    pub preload: f64,
    /// For the first steps. It is locked after those.
    pub plan: Vec<Tightening>,
}

/// What a step does to a bolt, by its end.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Tightening {
    Force(f64),
    Shortening(f64),
    Locked,
}

impl Body {
    /// What the `shortenings` add to the displacement of the midside nodes whose edges are cut, since one of their
    /// corners has moved with the other side.
    pub fn bulges<'a>(&'a self, shortenings: &'a [f64]) -> impl Iterator<Item = (u32, Vec3)> {
        let cuts = self.cuts.iter().zip(shortenings);
        cuts.flat_map(|(cut, &size)| cut.bulges.iter().map(move |&(node, own)| (node, own * size)))
    }
}

impl Part {
    /// A warning for each bolt whose cut is wider than it is long. It may only be stubby.
    pub fn lengthwise_cuts(&self) -> impl Iterator<Item = String> {
        (1..).zip(&self.bolts).filter_map(|(number, bolt): (usize, _)| {
let (low, high) = bounds(bolt.sides.iter().flatten().map(|&node| &self.mesh.points[node as usize]));
((high - low).max() > 1.05 * bolt.length).then(|| format!("[[bolt]] {number} is cut where it is wider than it is long: does the `normal` of its plane run along the shank?"))
})
    }
}

/// The cut cells, with a numbering of their own.
pub struct Cut {
    elements: Elements,
    /// For each of their nodes: its number in the body, and that of its copy for the stress.
    pub nodes: Vec<u32>,
    pub(super) copies: Vec<u32>,
    /// Each after its batch.
    pub(super) cells: BTreeSet<(usize, usize)>,
    /// See [`Body::bulges`].
    bulges: Vec<(u32, Vec3)>,
    /// What strains them under a shortening of one.
    opening: Vec<f64>,
    normal: Vec3,
    length: f64,
}

impl Cut {
    pub(super) fn new(body: &Body, bolt: &Bolt) -> Self {
        let [behind, ahead] = bolt
            .sides
            .each_ref()
            .map(|side| BTreeSet::from_iter(side.iter().map(|&node| body.rank[node as usize])));
        let (mut numbers, mut cells) = (BTreeMap::new(), BTreeSet::new());
        let (mut nodes, mut copies, mut batches) = (Vec::new(), Vec::new(), Vec::new());
        for (index, (batch, split)) in
            body.elements.batches.iter().zip(&body.split().batches).enumerate()
        {
            let mut own = Batch {
                rule: batch.rule,
                nodes: Vec::new(),
                material: Vec::new(),
                mean_lame: batch.mean_lame.clone(),
            };
            let is_cut = |&cell: &usize| {
                [&behind, &ahead]
                    .iter()
                    .all(|side| batch.cell(cell).iter().any(|node| side.contains(node)))
            };
            for cell in (0..batch.len()).filter(is_cut) {
                cells.insert((index, cell));
                own.material.push(batch.material[cell]);
                for (&node, &copy) in batch.cell(cell).iter().zip(split.cell(cell)) {
                    own.nodes.push(*numbers.entry(copy).or_insert_with(|| {
                        nodes.push(node);
                        copies.push(copy);
                        nodes.len() as u32 - 1
                    }));
                }
            }
            batches.push(own);
        }
        let opening = nodes
            .iter()
            .flat_map(|node| (bolt.normal * f64::from(ahead.contains(node))).data.0[0])
            .collect();
        let elements = Elements::new(nodes.len(), batches, body.elements.materials.clone());
        let is_ahead = |node: u32| f64::from(ahead.contains(&node));
        let bulge = |&node: &u32| {
            let [a, b] = body.edge_of(node)?;
            Some((node, bolt.normal * (0.25 * (is_ahead(a) + is_ahead(b)) - 0.5 * is_ahead(node))))
        };
        let bulges = BTreeSet::from_iter(&nodes).into_iter().filter_map(bulge).collect();
        Self {
            elements,
            nodes,
            copies,
            cells,
            bulges,
            opening,
            normal: bolt.normal,
            length: bolt.length,
        }
    }

    fn points(&self, points: &[Vec3]) -> Vec<Vec3> {
        self.nodes.iter().map(|&node| points[node as usize]).collect()
    }

    /// The displacement that strains the cells.
    fn straining(&self, displacement: &[f64], shortening: f64) -> Vec<f64> {
        let mut own =
            Vec::from_iter(self.nodes.iter().flat_map(|&node| displacement.at(node).data.0[0]));
        own.add(shortening, &self.opening);
        own
    }

    /// What a shortening of one adds to the elastic force on each node.
    pub fn forces(&self, points: &[Vec3]) -> Vec<(u32, Vec3)> {
        let forces = host::elastic_forces(&self.elements, &self.points(points), &self.opening);
        (0..).zip(&self.nodes).map(|(own, &node)| (node, forces.at(own))).collect()
    }

    /// The force across the cut, positive in tension, without that which heat takes off.
    pub fn tension(&self, points: &[Vec3], displacement: &[f64], shortening: f64) -> f64 {
        host::elastic_forces(
            &self.elements,
            &self.points(points),
            &self.straining(displacement, shortening),
        )
        .dot(&self.opening)
    }

    /// What it is with no displacement, under a shortening of one.
    pub fn stiffness(&self, points: &[Vec3]) -> f64 {
        host::elastic_forces(&self.elements, &self.points(points), &self.opening).dot(&self.opening)
    }

    /// The force that thermal `stresses`, by material, take off the tension: each times the volume that the
    /// opening adds to its cells.
    pub fn relief(&self, points: &[Vec3], stresses: &[f64]) -> f64 {
        self.heated(points, stresses).map_or(0.0, |(elements, swelling)| {
            host::elastic_forces(&elements, &self.points(points), &self.opening).dot(&swelling)
        })
    }

    /// Cells and a displacement of theirs that have these `stresses`: a fluid under a dilatation of one.
    fn heated(&self, points: &[Vec3], stresses: &[f64]) -> Option<(Elements, Vec<f64>)> {
        stresses.first()?;
        let (mut elements, points) = (self.elements.clone(), self.points(points));
        elements.materials = stresses.iter().map(|&stress| [stress, 0.0, 0.0]).collect();
        for batch in &mut elements.batches {
            batch.mean_lame.fill(0.0);
            // An even pressure does no work on incompatible modes, and a fluid would not hold them.
            if !batch.rule.modes.is_empty() {
                batch.rule = &Element::of(CellKind::Hex8).rule;
            }
        }
        Some((
            elements,
            points.iter().flat_map(|point| ((point - points[0]) / 3.0).data.0[0]).collect(),
        ))
    }

    /// Roughly, how far the whole bolt stretches under a force of one.
    pub fn flexibility(&self, points: &[Vec3]) -> f64 {
        let heights = self.points(points).into_iter().map(|point| point.dot(&self.normal));
        let thickness = heights.clone().fold(f64::MIN, f64::max) - heights.fold(f64::MAX, f64::min);
        self.length / (thickness * self.stiffness(points))
    }

    /// Each node, one that moves along its direction, and the rate of the first one's entry in [`Self::forces`].
    pub(super) fn rates(&self, points: &[Vec3], directions: &Directions) -> Vec<(u32, u32, Vec3)> {
        let own = self.own_rates(&self.elements, points, directions).into_iter();
        own.map(|(node, moved, rate)| (self.nodes[node as usize], moved, rate)).collect()
    }

    /// The same for other `elements`, with the first node in the cut's numbering.
    fn own_rates(
        &self,
        elements: &Elements,
        points: &[Vec3],
        directions: &Directions,
    ) -> Vec<(u32, u32, Vec3)> {
        let pattern = elements.pattern();
        let loaded = Loaded {
            displacement: self.opening.as_chunks().0,
            gravity: Vec3::zeros(),
            directions: &Directions::Nodal(
                self.nodes.iter().map(|&node| directions.at(node)).collect(),
            ),
        };
        let mut rates = vec![[0.0; 3]; pattern.len()];
        host::pseudo_loads(
            elements,
            &elements.slabs,
            &self.points(points),
            &loaded,
            &pattern,
            &mut rates,
            |rate| rate,
        );
        let row = |own: usize| {
            let entries = pattern.row(own).iter().zip(&rates[pattern.span(own)]);
            entries
                .map(move |(&moved, &rate)| (own as u32, self.nodes[moved as usize], rate.into()))
        };
        (0..self.nodes.len()).flat_map(row).collect()
    }

    /// The derivatives of the tension, less the relief, of the bolt with this `index`.
    pub fn tension_term(
        &self,
        index: usize,
        points: &[Vec3],
        (displacement, shortening): (&[f64], f64),
        stresses: &[f64],
        directions: &Directions,
    ) -> Response {
        let work = |elements: &Elements, field: &[f64], sign: f64| {
            let rates = self.own_rates(elements, points, directions).into_iter();
            Vec::from_iter(
                rates.map(|(node, moved, rate)| (moved, sign * rate.dot(&field.at(node)))),
            )
        };
        let mut term = Response {
            by_displacement: self.forces(points),
            by_motion: work(&self.elements, &self.straining(displacement, shortening), 1.0),
            by_shortening: vec![(index as u32, self.stiffness(points))],
            ..Response::default()
        };
        if let Some((elements, swelling)) = self.heated(points, stresses) {
            let forces = host::elastic_forces(&elements, &self.points(points), &self.opening);
            term.by_motion.extend(work(&elements, &swelling, -1.0));
            term.by_motion.extend(
                (0..)
                    .zip(&self.nodes)
                    .map(|(own, &node)| (node, -forces.at(own).dot(&directions.at(node)) / 3.0)),
            );
        }
        term.merged()
    }

    /// What a `shortening` adds to the sums of [`host::stress_sums`], at each of the copies.
    pub(super) fn stress_sums(
        &self,
        points: &[Vec3],
        (displacement, shortening): (&[f64], f64),
        extrapolation: &[&[f64]],
    ) -> Vec<[f64; 8]> {
        let [with, without] = [shortening, 0.0].map(|shortening| {
            host::stress_sums(
                &self.elements,
                &self.points(points),
                &self.straining(displacement, shortening),
                extrapolation,
            )
        });
        with.iter()
            .zip(without)
            .map(|(with, without)| std::array::from_fn(|k| with[k] - without[k]))
            .collect()
    }

    /// Puts its cells' own into the `samples` of [`host::point_stresses`].
    pub(super) fn correct(
        &self,
        points: &[Vec3],
        (displacement, shortening): (&[f64], f64),
        samples: &mut [Vec<[f64; 7]>],
    ) {
        let straining = self.straining(displacement, shortening);
        let own = host::point_stresses(&self.elements, &self.points(points), &straining);
        let batches = own.iter().zip(&self.elements.batches);
        let cells = batches.flat_map(|(own, batch)| own.chunks(batch.rule.weights.len()));
        for (own, &(batch, cell)) in cells.zip(&self.cells) {
            samples[batch][cell * own.len()..][..own.len()].copy_from_slice(own);
        }
    }

    /// What a shortening of one adds to the displacement of each node of a `cell` of a batch, if that is cut.
    pub(super) fn opening_of(&self, cell: (usize, usize)) -> Option<Vec<Vec3>> {
        self.cells.contains(&cell).then(|| {
            let own = self.cells.range((cell.0, 0)..cell).count();
            self.elements.batches[cell.0]
                .cell(own)
                .iter()
                .map(|&node| self.opening.at(node))
                .collect()
        })
    }
}
