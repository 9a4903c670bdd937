//! Finite elements as tables, so that one kernel serves every kind.

use std::ops::Range;

use rayon::prelude::*;

use super::Pattern;

/// A reference element, sampled at its quadrature points.
#[derive(Debug, Clone)]
pub struct Rule {
    /// The number of nodes of a cell.
    pub nodes: usize,
    pub weights: Vec<f64>,
    /// Shape functions, as `[point][node]`.
    pub values: Vec<f64>,
    /// Their gradients on the reference cell, as `[point][node]`.
    pub gradients: Vec<[f64; 3]>,
    /// For a hexahedron with incompatible modes, the slope of each along its own axis, by point.
    pub modes: Vec<[f64; 3]>,
}

/// Cells of one kind.
#[derive(Debug, Clone)]
pub struct Batch {
    pub rule: &'static Rule,
    /// As `[cell][node]`.
    pub nodes: Vec<u32>,
    /// For each cell, an index into [`Elements::materials`].
    pub material: Vec<u32>,
    /// For each material, the part of Lamé's first modulus that acts on a cell's mean dilatation
    /// only. The rest acts at each quadrature point.
    pub mean_lame: Vec<f64>,
}

impl Batch {
    pub fn len(&self) -> usize {
        self.material.len()
    }

    #[inline(always)]
    pub fn cell(&self, cell: usize) -> &[u32] {
        &self.nodes[cell * self.rule.nodes..][..self.rule.nodes]
    }
}

/// One thread's share of a sweep over cells: the nodes it writes to, and the cells around them.
///
/// A cell on the border of two slabs is worked out twice. In return no thread waits, and each node
/// sums its cells in one order, whatever the number of threads.
#[derive(Debug, Clone)]
pub struct Slab {
    pub nodes: Range<usize>,
    /// A list for each batch.
    pub cells: Vec<Vec<u32>>,
}

/// The cells of a body.
#[derive(Debug, Clone)]
pub struct Elements {
    pub node_count: usize,
    pub batches: Vec<Batch>,
    /// Lamé's first modulus, the shear modulus and the density.
    pub materials: Vec<[f64; 3]>,
    pub slabs: Vec<Slab>,
}

impl Elements {
    pub fn new(node_count: usize, batches: Vec<Batch>, materials: Vec<[f64; 3]>) -> Self {
        let mut elements = Self { node_count, batches, materials, slabs: Vec::new() };
        elements.slabs = elements.slabs_around(|_| true);
        elements
    }

    /// Slabs of the cells that have a `wanted` node.
    pub fn slabs_around(&self, wanted: impl Fn(usize) -> bool + Sync) -> Vec<Slab> {
        let count = rayon::current_num_threads().min(self.node_count.div_ceil(256));
        let border = |slab: usize| self.node_count * slab / count;
        let slab = |slab: usize| {
            let nodes = border(slab)..border(slab + 1);
            let owns = |&node: &u32| nodes.contains(&(node as usize)) && wanted(node as usize);
            let around = |batch: &Batch| {
                (0..batch.len() as u32)
                    .filter(|&c| batch.cell(c as usize).iter().any(owns))
                    .collect()
            };
            Slab { cells: self.batches.iter().map(around).collect(), nodes: nodes.clone() }
        };
        (0..count).into_par_iter().map(slab).collect()
    }

    /// The largest shear modulus among each node's cells.
    pub fn node_moduli(&self) -> Vec<f64> {
        let mut moduli = vec![0.0f64; self.node_count];
        for batch in &self.batches {
            for (cell, &material) in batch.material.iter().enumerate() {
                let shear = self.materials[material as usize][1];
                batch
                    .cell(cell)
                    .iter()
                    .for_each(|&n| moduli[n as usize] = shear.max(moduli[n as usize]));
            }
        }
        moduli
    }

    /// Whether any cells have incompatible modes, which only the host's kernels condense.
    pub fn has_modes(&self) -> bool {
        self.batches.iter().any(|batch| !batch.rule.modes.is_empty())
    }

    /// The nodes of each cell.
    pub fn cells(&self) -> impl Iterator<Item = &[u32]> + Clone {
        self.batches.iter().flat_map(|batch| batch.nodes.chunks(batch.rule.nodes))
    }

    /// The pattern of the stiffness: nodes that share a cell.
    pub fn pattern(&self) -> Pattern {
        let cells = Vec::from_iter(self.cells());
        let around = Pattern::inverse(self.node_count, cells.iter().map(|c| c.iter().copied()));
        Pattern::unions(self.node_count, self.node_count, |node| {
            around.row(node).iter().map(|&cell| cells[cell as usize])
        })
    }
}
