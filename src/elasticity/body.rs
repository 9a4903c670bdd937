//! A part made ready for the solver: renumbered, sorted into batches, and supported.

use std::collections::BTreeMap;
use std::ops::{Add, Mul};
use std::sync::Arc;

use rayon::prelude::*;

use super::element::Element;
use super::{Facet, Material, Part, ordering};
use crate::backend::{Batch, Elements, host};
use crate::geometry::Vec3;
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
    /// For each node, a bit for each supported axis.
    pub held: Vec<u8>,
    pub warnings: Vec<String>,
    prescribed: Vec<(u32, Vec3)>,
    /// For each batch: its element, and the user's number for each cell.
    pub(super) batches: Vec<(&'static Element, Vec<u64>)>,
}

impl Body {
    pub fn new(part: &Part) -> Result<Self> {
        let mesh = &part.mesh;
        let order = ordering::order(mesh);
        let mut rank = vec![0; order.len()];
        (0..).zip(&order).for_each(|(new, &old)| rank[old as usize] = new);

        let (mut batches, mut labels) = (Vec::new(), Vec::new());
        for kind in CellKind::ALL {
            let nodes =
                |cell: u32| mesh.cells.nodes(cell as usize).iter().map(|&node| rank[node as usize]);
            let own = (0..mesh.cells.len() as u32).into_par_iter();
            let own = own.filter(|&cell| mesh.cells.kind(cell as usize) == kind);
            // Each cell after its first node.
            let mut cells: Vec<[u32; 2]> =
                own.map(|cell| [nodes(cell).min().unwrap_or(0), cell]).collect();
            cells.par_sort_unstable();
            if !cells.is_empty() {
                let element = Element::of(kind);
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
                });
                labels.push((element, cells.map(|cell| mesh.cells.id(cell)).collect()));
            }
        }
        let moduli = |&Material { young, poisson, density }: &Material| {
            let shear = 0.5 * young / (1.0 + poisson);
            [2.0 * shear * poisson / (1.0 - 2.0 * poisson), shear, density]
        };
        let mut body = Self {
            elements: Arc::new(Elements::new(
                order.len(),
                batches,
                part.materials.iter().map(moduli).collect(),
            )),
            positions: order.iter().map(|&old| mesh.points[old as usize]).collect(),
            midsides: midsides(mesh, &rank)?,
            held: vec![0; order.len()],
            warnings: Vec::new(),
            prescribed: Vec::new(),
            batches: labels,
            rank,
        };
        body.support(part);
        Ok(body)
    }

    fn support(&mut self, part: &Part) {
        let mut values: BTreeMap<u32, [Option<f64>; 3]> = part
            .supports
            .iter()
            .map(|&(node, values)| (self.rank[node as usize], values))
            .collect();
        // A midside coefficient is a displacement only together with those of its corners.
        let mut widened = 0;
        for &[node, a, b] in &self.midsides {
            let Some(&middle) = values.get(&node) else { continue };
            let held = (0..3).filter_map(|axis| Some((axis, middle[axis]?)));
            let coefficients = held.map(|(axis, value)| {
                let ends = [a, b].map(|end| {
                    let slot = &mut values.entry(end).or_default()[axis];
                    widened += usize::from(slot.is_none());
                    *slot.get_or_insert(value)
                });
                (axis, 2.0 * value - 0.5 * (ends[0] + ends[1]))
            });
            for (axis, coefficient) in Vec::from_iter(coefficients) {
                values.entry(node).or_default()[axis] = Some(coefficient);
            }
        }
        if widened > 0 {
            self.warnings.push("a support names midside nodes without the corners of their edges; those corners are held too".into());
        }
        for (node, values) in values {
            self.held[node as usize] =
                (0..3).map(|axis| u8::from(values[axis].is_some()) << axis).sum();
            self.prescribed.push((node, values.map(|value| value.unwrap_or(0.0)).into()));
        }
    }

    /// Free displacement components.
    pub fn unknowns(&self) -> usize {
        self.held.iter().map(|axes| 3 - axes.count_ones() as usize).sum()
    }

    /// The displacement that is zero but for the supports.
    pub fn at_rest(&self) -> Vec<f64> {
        let mut displacement = vec![[0.0; 3]; self.held.len()];
        self.prescribed
            .iter()
            .for_each(|&(node, value)| displacement[node as usize] = value.into());
        displacement.into_flattened()
    }

    pub fn facet(&self, mesh: &Mesh, face: Face) -> Facet {
        Facet {
            rule: &Element::of(mesh.cells.kind(face.cell as usize)).faces[usize::from(face.side)],
            nodes: mesh.face_nodes(face).map(|node| self.rank[node as usize]).collect(),
        }
    }

    /// The corners on either side of a midside node.
    pub fn edge_of(&self, node: u32) -> Option<[u32; 2]> {
        let [_, a, b] =
            self.midsides[self.midsides.binary_search_by_key(&node, |edge| edge[0]).ok()?];
        Some([a, b])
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
