//! A part made ready for the solver: renumbered, sorted into batches, and supported.

use std::ops::{Add, Mul};
use std::sync::Arc;

use rayon::prelude::*;

use super::bolt::Cut;
use super::constraints::Constraints;
use super::element::Element;
use super::links::Links;
use super::stress::Sides;
use super::{Facet, Formulation, Material, Part, incompressible, ordering};
use crate::backend::{Batch, Elements, host};
use crate::geometry::Vec3;
use crate::linear::Layout;
use crate::linear::field::Field;
use crate::mesh::{CellKind, Face, Mesh};
use crate::{Error, Result};

/// Everything here counts nodes in the solver's order.
pub struct Body {
    pub elements: Arc<Elements>,
    /// The position of each node, before any design offset.
    pub positions: Vec<Vec3>,
    /// For each node of the user's mesh, its number here.
    pub rank: Vec<u32>,
    /// Each midside node, in rising order, with the two corners of its edge.
    pub midsides: Vec<[u32; 3]>,
    /// The mesh's levels, each sorted.
    levels: Vec<Vec<[u32; 2]>>,
    /// For each node, a bit for each supported axis.
    pub dirichlet: Vec<u8>,
    pub constraints: Constraints,
    /// Where there are several materials.
    pub(super) sides: Option<Sides>,
    /// One for each bolt.
    pub cuts: Vec<Cut>,
    pub warnings: Vec<String>,
    /// For each batch: its element, and the user's number for each cell.
    pub(super) batches: Vec<(&'static Element, Vec<u64>)>,
}

impl Body {
    pub fn new(part: &Part) -> Result<Self> {
        Self::in_step(part, 0)
    }

    /// With the supports that hold in one `step` of a history.
    pub fn in_step(part: &Part, step: usize) -> Result<Self> {
        let mesh = &part.mesh;
        let order = ordering::order(mesh);
        let mut rank = vec![0; order.len()];
        (0..).zip(&order).for_each(|(new, &old)| rank[old as usize] = new);

        let (mut batches, mut labels) = (Vec::new(), Vec::new());
        let mean_lame =
            |kind| part.materials.iter().map(|material| material.mean_lame(kind)).collect();
        let is_rubber_wedge = |&cell: &u32| {
            mesh.cells.kind(cell as usize) == CellKind::Wedge6
                && part.material(cell).mean_lame(CellKind::Wedge6) != 0.0
        };
        let wedges = Vec::from_iter((0..mesh.cells.len() as u32).filter(is_rubber_wedge));
        let pairs = incompressible::pair(mesh, &wedges, &part.material_of);
        let mut paired = Vec::from_iter(pairs.iter().flat_map(|pair| pair.0));
        paired.sort_unstable();
        if !pairs.is_empty() {
            let (element, firsts) =
                (incompressible::paired_wedges(), pairs.iter().map(|pair| pair.0[0] as usize));
            batches.push(Batch {
                rule: &element.rule,
                nodes: pairs
                    .iter()
                    .flat_map(|pair| pair.1)
                    .map(|node| rank[node as usize])
                    .collect(),
                material: firsts.clone().map(|cell| part.material_of[cell]).collect(),
                mean_lame: mean_lame(CellKind::Wedge6),
            });
            labels.push((element, firsts.map(|cell| mesh.cells.id(cell)).collect()));
        }
        let formulations = Formulation::ALL
            .into_iter()
            .filter(|&own| part.materials.iter().any(|material| material.formulation == own));
        for (kind, formulation) in
            formulations.flat_map(|own| CellKind::ALL.map(|kind| (kind, own)))
        {
            let nodes =
                |cell: u32| mesh.cells.nodes(cell as usize).iter().map(|&node| rank[node as usize]);
            let own = (0..mesh.cells.len() as u32).into_par_iter();
            let own = own.filter(|&cell| {
                mesh.cells.kind(cell as usize) == kind
                    && part.material(cell).formulation == formulation
                    && paired.binary_search(&cell).is_err()
            });
            // Each cell after its first node.
            let mut cells: Vec<[u32; 2]> =
                own.map(|cell| [nodes(cell).min().unwrap_or(0), cell]).collect();
            cells.par_sort_unstable();
            if !cells.is_empty() {
                let element = Element::formulated(kind, formulation);
                let mut renumbered = vec![0; cells.len() * kind.node_count()];
                let slots = renumbered.par_chunks_mut(kind.node_count()).zip(&cells);
                slots.for_each(|(slots, &[_, cell])| {
                    slots.iter_mut().zip(nodes(cell)).for_each(|(slot, node)| *slot = node);
                });
                let cells = cells.par_iter().map(|&[_, cell]| cell as usize);
                batches.push(Batch {
                    rule: &element.rule,
                    nodes: renumbered,
                    material: cells.clone().map(|cell| part.material_of[cell]).collect(),
                    mean_lame: mean_lame(kind),
                });
                labels.push((element, cells.map(|cell| mesh.cells.id(cell)).collect()));
            }
        }
        let moduli = |material: &Material| {
            let [lame, shear] = material.lame_moduli();
            [lame, shear, material.density]
        };
        let mut body = Self {
            elements: Arc::new(Elements::new(
                order.len(),
                batches,
                part.materials.iter().map(moduli).collect(),
            )),
            positions: order.iter().map(|&old| mesh.points[old as usize]).collect(),
            midsides: midsides(mesh, &rank)?,
            levels: mesh.levels.iter().map(|level| renumbered(level, &rank)).collect(),
            dirichlet: vec![0; order.len()],
            warnings: Vec::new(),
            constraints: Constraints::default(),
            sides: None,
            cuts: Vec::new(),
            batches: labels,
            rank,
        };
        body.sides = Sides::new(&body.elements, &part.distinct_materials());
        body.cuts = part.bolts.iter().map(|bolt| Cut::new(&body, bolt)).collect();
        body.constraints = Constraints::new(&body, part)?;
        body.constraints.links = Links::new(&body, part, step)?;
        for node in body.constraints.nodes() {
            body.dirichlet[node as usize] = body.constraints.mask(node);
        }
        if body.constraints.widened {
            body.warnings.push("a support names midside nodes without the corners of their edges; those corners are held too".into());
        }
        Ok(body)
    }

    pub fn layout(&self) -> Layout<'_> {
        Layout { points: &self.positions, midsides: &self.midsides, levels: &self.levels }
    }

    /// Free displacement components.
    pub fn unknowns(&self) -> usize {
        3 * self.positions.len() - self.constraints.count()
    }

    /// The displacement that is zero but for the supports.
    pub fn at_rest(&self) -> Vec<f64> {
        let mut displacement = vec![0.0; 3 * self.positions.len()];
        self.constraints.at_rest(self, |_| 1.0).for_each(|(node, own)| displacement.set(node, own));
        displacement
    }

    pub fn facet(&self, mesh: &Mesh, face: Face) -> Facet {
        Facet::of(mesh, face, |node| self.rank[node as usize])
    }

    /// The corners on either side of a midside node.
    pub fn edge_of(&self, node: u32) -> Option<[u32; 2]> {
        let [_, a, b] =
            self.midsides[self.midsides.binary_search_by_key(&node, |edge| edge[0]).ok()?];
        Some([a, b])
    }

    /// The coefficients that give a field's value at a node, with their weights: its own first, and
    /// then, at a midside node, those of its corners.
    pub fn stencil(&self, node: u32) -> Vec<(u32, f64)> {
        self.edge_of(node)
            .map_or(vec![(node, 1.0)], |[a, b]| vec![(node, 0.5), (a, 0.25), (b, 0.25)])
    }

    /// Turns a field's values at the nodes into the coefficients of the shape functions.
    pub fn to_coefficients<T: Copy + Add<Output = T> + Mul<f64, Output = T>>(
        &self,
        field: Vec<T>,
    ) -> Vec<T> {
        self.blend_midsides(field, 2.0, -0.5)
    }

    /// Turns coefficients into values at the nodes.
    pub fn to_values<T: Copy + Add<Output = T> + Mul<f64, Output = T>>(
        &self,
        field: Vec<T>,
    ) -> Vec<T> {
        self.blend_midsides(field, 0.5, 0.25)
    }

    fn blend_midsides<T: Copy + Add<Output = T> + Mul<f64, Output = T>>(
        &self,
        mut field: Vec<T>,
        own: f64,
        ends: f64,
    ) -> Vec<T> {
        for edge in &self.midsides {
            let [node, a, b] = edge.map(|node| node as usize);
            field[node] = field[node] * own + (field[a] + field[b]) * ends;
        }
        field
    }

    /// A field in the order of the user's mesh.
    pub fn in_mesh_order<T: Copy + Send + Sync>(&self, field: &[T]) -> Vec<T> {
        self.rank.par_iter().map(|&node| field[node as usize]).collect()
    }

    /// Fails if a cell is inverted where the shape has the coefficients `points`.
    pub fn check_cells(&self, points: &[Vec3]) -> Result<()> {
        match host::first_inverted(&self.elements, points) {
            Some((batch, cell)) => Err(Error::Input(format!(
                "cell {} is inverted or flat",
                self.batches[batch].1[cell]
            ))),
            None => Ok(()),
        }
    }
}

fn renumbered(pairs: &[[u32; 2]], rank: &[u32]) -> Vec<[u32; 2]> {
    let mut pairs = Vec::from_iter(pairs.iter().map(|pair| pair.map(|node| rank[node as usize])));
    pairs.par_sort_unstable();
    pairs
}

fn midsides(mesh: &Mesh, rank: &[u32]) -> Result<Vec<[u32; 3]>> {
    if mesh.cells.iter().all(|(kind, _)| kind.midside_edges().is_empty()) {
        return Ok(Vec::new());
    }
    // A corner counts as lying between itself and itself.
    let mut between: Vec<Option<[u32; 2]>> = vec![None; rank.len()];
    for (cell, (kind, nodes)) in mesh.cells.iter().enumerate() {
        let corners = (0..kind.corners().len()).map(|corner| [corner; 2]);
        for (&node, ends) in nodes.iter().zip(corners.chain(kind.midside_edges().iter().copied())) {
            let [a, b] = ends.map(|end| rank[nodes[end] as usize]);
            let ends = [a.min(b), a.max(b)];
            if *between[rank[node as usize] as usize].get_or_insert(ends) != ends {
                let (node, cell) = (mesh.node_ids[node as usize], mesh.cells.id(cell));
                return Err(Error::Input(format!(
                    "node {node} lies in the middle of an edge in one cell and elsewhere in another, one of them cell {cell}: the cells do not match"
                )));
            }
        }
    }
    let edges = (0..).zip(between).filter_map(|(node, ends)| ends.map(|[a, b]| [node, a, b]));
    Ok(edges.filter(|[node, a, _]| node != a).collect())
}
