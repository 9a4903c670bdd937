//! All interfaces between elastic parts, from their faces to a pairing for each node.

mod checks;
mod geometry;
mod images;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use rayon::prelude::*;

use self::images::Images;
use super::carriers::carriers;
use super::dual::Covered;
use super::node::HELD_NORMAL;
use super::overlap::{Nodal, Overlap};
use super::pairing::{Integrals, Pairing, View};
use super::sheet::Sheet;
use super::{ContactSurface, Pair, Tie};
use crate::Result;
use crate::elasticity::{Body, Part};
use crate::geometry::{Mat3, SHARP, Vec3};
use crate::mesh::{Face, Mesh, Patch};

/// Unless told otherwise, a tie bridges this share of the radius of its faces in the file.
const TIE_REACH: f64 = 0.2;

/// Nodes are in the solver's order.
#[derive(Default)]
pub struct Mortar {
    /// One for each way that a node's contact faces look.
    pub pairings: BTreeMap<u32, Vec<Arc<Pairing>>>,
    pub tied: Vec<Pairing>,
    /// The contact faces that have something opposite, by surface.
    pub covered: BTreeSet<(usize, Face)>,
    /// By node and surface, the distance from the other side of those with no pairing.
    pub clear: BTreeMap<(u32, usize), f64>,
    pub warnings: Vec<String>,
}

/// One pair of sides of one table.
struct Sides<'a> {
    is_tied: bool,
    table: usize,
    pair: &'a Pair,
    sheet: Arc<Sheet>,
    /// The widest gap that a tie bridges.
    reach: f64,
    clearance: Option<f64>,
    slides_far: bool,
    is_rough: bool,
    /// Those of the pair, in the solver's order.
    offsets: BTreeMap<u32, Vec3>,
}

impl Sides<'_> {
    fn offset(&self, node: u32) -> Vec3 {
        self.offsets.get(&node).copied().unwrap_or_default()
    }
}

/// What one node carries of one face.
struct Dual<'a> {
    face: &'a Covered,
    /// Of that face.
    carriers: &'a [u32],
    /// The node's number there, unless it lies beside the face.
    local: Option<usize>,
    function: Nodal,
}

/// Nodes are the mesh's until they go into a pairing.
struct Builder<'a> {
    body: &'a Body,
    part: &'a Part,
    mesh: &'a Mesh,
    points: &'a [Vec3],
    sides: Vec<Sides<'a>>,
    faces: Vec<Covered>,
}

impl Mortar {
    /// `points` are the coefficients of the mesh as it is drawn.
    pub fn new(
        body: &Body,
        part: &Part,
        surfaces: &[ContactSurface],
        ties: &[Tie],
        points: &[Vec3],
    ) -> Result<Self> {
        let mut builder =
            Builder { body, part, mesh: &part.mesh, points, sides: Vec::new(), faces: Vec::new() };
        for (table, tie) in ties.iter().enumerate() {
            tie.pairs.iter().for_each(|pair| builder.add(pair, (true, table), tie.within, None));
        }
        for (table, surface) in surfaces.iter().enumerate() {
            surface
                .pairs()
                .iter()
                .for_each(|pair| builder.add(pair, (false, table), None, Some(surface)));
        }
        if builder.sides.is_empty() {
            return Ok(Self::default());
        }
        builder.faces = builder.cover(true);
        builder.faces.extend(builder.cover(false));
        builder.check_faces()?;
        let images = Images::new(&builder);
        let carriers = builder.carriers(surfaces, &images);

        let mut shares: BTreeMap<u32, Vec<Dual>> = BTreeMap::new();
        let duals: Vec<_> =
            builder.faces.par_iter().zip(&carriers).map(|(face, own)| face.duals(own)).collect();
        for ((face, carriers), duals) in builder.faces.iter().zip(&carriers).zip(duals) {
            for (&node, function) in carriers.iter().zip(duals) {
                let local = face.nodes.iter().position(|&own| own == node);
                shares.entry(node).or_default().push(Dual { face, carriers, local, function });
            }
        }
        let pairings = |(node, shares): (&u32, &Vec<Dual>)| {
            (shares[0].face.is_tied, builder.pairings(*node, shares))
        };
        let (mut mortar, mut touching) = (Self::default(), BTreeMap::<u32, Vec<Pairing>>::new());
        for (is_tied, pairings) in shares.par_iter().map(pairings).collect::<Vec<_>>() {
            for pairing in pairings {
                match is_tied {
                    true => mortar.tied.push(pairing),
                    false => touching.entry(pairing.node).or_default().push(pairing),
                }
            }
        }
        images.join(&mut touching);
        mortar.pairings = touching
            .into_iter()
            .map(|(node, own)| (node, own.into_iter().map(Arc::new).collect()))
            .collect();
        let touching = builder.faces.iter().filter(|face| !face.is_tied);
        mortar.covered =
            touching.map(|face| (builder.sides[face.sides].table, face.patch.face)).collect();
        for sides in builder.sides.iter().filter(|sides| !sides.is_tied) {
            for node in part.mesh.nodes_of(&sides.pair.on) {
                let own = mortar.pairings.get(&builder.rank(node)).into_iter().flatten();
                if !own
                    .into_iter()
                    .any(|pairing| pairing.integrals.areas.contains_key(&sides.table))
                    && !images.contains(builder.rank(node))
                {
                    let distance = mortar
                        .clear
                        .entry((builder.rank(node), sides.table))
                        .or_insert(f64::INFINITY);
                    *distance = distance
                        .min(sides.sheet.distance(&builder.position(sides, builder.rank(node))));
                }
            }
        }
        mortar.warnings = builder.check_pairings(part, &mortar)?;
        Ok(mortar)
    }
}

impl<'a> Builder<'a> {
    fn rank(&self, node: u32) -> u32 {
        self.body.rank[node as usize]
    }

    fn free(&self, node: u32) -> Mat3 {
        self.body.constraints.free(self.rank(node))
    }

    fn add(
        &mut self,
        pair: &'a Pair,
        (is_tied, table): (bool, usize),
        within: Option<f64>,
        surface: Option<&ContactSurface>,
    ) {
        let sheet = Arc::new(Sheet::new(self.mesh, &pair.against, |node| self.free(node)));
        let radius = |faces: &[Face]| {
            faces.iter().map(|&face| Patch::new(self.mesh, face).radius).sum::<f64>()
                / faces.len() as f64
        };
        let reach = within.unwrap_or_else(|| {
            TIE_REACH * self.mesh.fineness() * radius(&pair.on).max(radius(&pair.against))
        });
        self.sides.push(Sides {
            is_tied,
            table,
            pair,
            sheet,
            reach,
            clearance: surface.and_then(|surface| surface.clearance),
            slides_far: surface.is_some_and(|surface| surface.slides_far),
            is_rough: surface.is_some_and(|surface| surface.friction > 0.0),
            offsets: pair
                .offsets
                .iter()
                .map(|(&node, &offset)| (self.rank(node), offset))
                .collect(),
        });
    }

    /// The faces of ties, or else those in contact that are not mostly tied.
    fn cover(&self, is_tied: bool) -> Vec<Covered> {
        let mut wanted: BTreeMap<Face, Vec<usize>> = BTreeMap::new();
        for (index, sides) in
            self.sides.iter().enumerate().filter(|(_, sides)| sides.is_tied == is_tied)
        {
            sides.pair.on.iter().for_each(|&face| wanted.entry(face).or_default().push(index));
        }
        for tied in self.faces.chunk_by(|a, b| a.patch.face == b.patch.face) {
            if 2.0 * tied.iter().map(|face| face.overlap.areas.sum()).sum::<f64>()
                > tied[0].shares.iter().sum()
            {
                wanted.remove(&tied[0].patch.face);
            }
        }
        let cover = |(&face, sides): (&Face, &Vec<usize>)| {
            let shares = self.body.facet(self.mesh, face).shares(self.points);
            let gap = |&index: &usize| {
                let (Sides { sheet, reach, .. }, patch) =
                    (&self.sides[index], self.patch(index, face));
                let bridged = || {
                    sheet
                        .gap_of(&patch)
                        .or_else(|| Some(sheet.foot(&patch.centre, &patch.normal)?.probe.gap))
                };
                match is_tied {
                    true => Some((bridged().filter(|gap| gap.abs() <= *reach)?, index)),
                    false if sides.len() == 1 => Some((0.0, index)),
                    false => Some((sheet.foot(&patch.centre, &patch.normal)?.probe.gap, index)),
                }
            };
            let mut nearest = Vec::from_iter(sides.iter().filter_map(gap));
            nearest.sort_by(|a, b| a.0.total_cmp(&b.0));
            let mut room = 1.05 * shares.iter().sum::<f64>();
            let (nodes, mut covered) = (Vec::from_iter(self.mesh.face_nodes(face)), Vec::new());
            for (_, sides) in nearest {
                let patch = self.patch(sides, face);
                for overlap in Overlap::all(self.mesh, &patch, &self.sides[sides].sheet) {
                    // What is too much lies hidden behind a nearer side.
                    if overlap.areas.sum() < room {
                        room -= overlap.areas.sum();
                        covered.push(Covered {
                            is_rough: self.sides[sides].is_rough,
                            gap: self.sides[sides].clearance.unwrap_or(overlap.gap),
                            lean: self
                                .lean(&self.sides[sides], &patch, overlap.opposite[0])
                                .unwrap_or_default(),
                            patch: patch.clone(),
                            nodes: nodes.clone(),
                            shares: shares.clone(),
                            is_tied,
                            sides,
                            overlap,
                        });
                    }
                }
            }
            covered
        };
        wanted.par_iter().flat_map_iter(cover).collect()
    }

    /// For each face.
    fn carriers(&self, surfaces: &[ContactSurface], images: &Images) -> Vec<Vec<u32>> {
        let can_carry = |face: &Covered, node: u32| {
            let (free, mut opposite) = (self.free(node), face.overlap.mixed.keys());
            match face.is_tied {
                // A direction that only this side's support holds would not be tied.
                true => {
                    free == Mat3::identity()
                        || (free != Mat3::zeros()
                            && opposite.any(|&other| {
                                (self.free(other) * (Mat3::identity() - free)).norm() < 0.1
                            }))
                }
                false => {
                    (free * face.patch.normal).norm() > HELD_NORMAL
                        || images.has(self.rank(node), &face.patch.normal)
                }
            }
        };
        let glued = BTreeSet::from_iter(
            self.faces.iter().filter(|face| face.is_tied).map(|face| face.patch.face),
        );
        let rigid = surfaces
            .iter()
            .filter(|surface| surface.rigid().is_some())
            .flat_map(|surface| &surface.faces);
        let touches = BTreeSet::from_iter(
            rigid.filter(|face| !glued.contains(face)).flat_map(|&face| self.mesh.face_nodes(face)),
        );
        carriers(&self.faces, can_carry, &touches)
    }

    fn pairings<'b>(&self, node: u32, duals: &'b [Dual<'b>]) -> Vec<Pairing> {
        // The sheets that the node sees, each from the faces that look one way.
        let mut views: Vec<(usize, Vec3, Vec<&Dual>)> = Vec::new();
        let (own, borrowed): (Vec<_>, Vec<_>) = duals.iter().partition(|dual| dual.local.is_some());
        for dual in own.into_iter().chain(borrowed) {
            let Covered { patch: Patch { shape, normal, .. }, overlap, sides, .. } = dual.face;
            let normal = dual.local.map_or(*normal, |local| shape.at(&shape.place(local)).normal());
            let weighted = normal * dual.local.map_or(0.0, |local| overlap.areas[local]);
            let least = if dual.local.is_some() { SHARP } else { 0.5 };
            match views
                .iter_mut()
                .find(|view| view.0 == *sides && view.1.dot(&normal) > least * view.1.norm())
            {
                Some(view) => {
                    view.1 += weighted;
                    view.2.push(dual);
                }
                None => views.extend(dual.local.map(|_| (*sides, weighted, vec![dual]))),
            }
        }
        let seen = |(sides, outward, parts): (usize, Vec3, Vec<&'b Dual<'b>>)| {
            let areas = || {
                parts
                    .iter()
                    .filter_map(|dual| Some((dual.face.overlap.areas[dual.local?], dual.face.lean)))
            };
            let lean = areas().map(|(area, lean)| lean * area).sum::<Vec3>()
                / areas().map(|own| own.0).sum::<f64>();
            let (sides, outward) = (&self.sides[sides], outward.normalize());
            let view = View {
                sheet: sides.sheet.clone(),
                outward,
                foot: self.foot(self.rank(node), sides, &outward, &lean)?,
                offset: self.slid(sides, self.rank(node)),
                leans: lean.norm() > 0.0,
            };
            Some((sides, view, parts))
        };
        let mut views = Vec::from_iter(views.into_iter().filter_map(seen));
        let distance = |View { foot, offset, .. }: &View| {
            foot.overhang + foot.probe.gap + foot.probe.normal.dot(offset)
        };
        views.sort_by(|a, b| distance(&a.1).total_cmp(&distance(&b.1)));

        // Those with one normal make one constraint.
        let mut found: Vec<(Integrals, View)> = Vec::new();
        for (sides, view, parts) in views {
            let is_same = |other: &View| {
                sides.is_tied || other.foot.probe.normal.dot(&view.foot.probe.normal) > SHARP
            };
            let index = found.iter().position(|other| is_same(&other.1)).unwrap_or(found.len());
            found.extend((index == found.len()).then(|| (Integrals::default(), view)));
            let integrals = &mut found[index].0;
            for Dual { face: Covered { overlap, nodes, .. }, carriers, local, function } in parts {
                *integrals.areas.entry(sides.table).or_default() +=
                    local.map_or(0.0, |local| overlap.areas[local]);
                for (&other, column) in &overlap.mixed {
                    let (sums, sum) = (
                        integrals.opposite.entry(self.rank(other)).or_default(),
                        function.dot(column),
                    );
                    *sums = [sums[0] + sum, sums[1] + local.map_or(sum, |local| column[local])];
                }
                for (&other, sum) in nodes
                    .iter()
                    .zip(&(overlap.mass * function))
                    .filter(|own| !carriers.contains(own.0))
                {
                    *integrals.neighbours.entry(self.rank(other)).or_default() += sum;
                }
            }
        }
        let whole: f64 = found.iter().flat_map(|own| own.0.areas.values()).sum();
        found.retain(|own| own.0.areas.values().sum::<f64>() > 1e-3 * whole);
        found
            .into_iter()
            .map(|(integrals, view)| Pairing::new(self.rank(node), integrals, view, self.points))
            .collect()
    }
}
