//! The stages of assembly: for some rows, the cells around them and each entry's list of terms.

use std::ops::Range;

use rayon::prelude::*;

use super::Buffer;
use super::assembly::Field;
use super::kernels::{COUNT, FILL, Frames, Kernel, LOOPS, NODE_BITS, Plan, SCAN, TERMS};
use super::layout::Tile;
use super::matrix::{Matrix, Piece};
use super::queue::{Queue, Work};
use crate::backend::{Batch, Block, Elements, Pattern, Rule, Width};
use crate::{Error, Result};

/// The most that a stage's mapped points may take, however large a binding is.
const STAGE_BYTES: usize = 128 << 20;
/// The most cells around a node. An entry's terms are then counted in the 26 bits that it has.
const MOST_CELLS: usize = 1 << 20;
/// The entries of a list that one task on the host takes.
const TASK: usize = 8192;

/// The cells of one kind around some rows. The buffers are described in the shaders.
pub struct Stage {
    pub piece: usize,
    rule: &'static Rule,
    cells: usize,
    /// The slots of its rows, and of others that lie among them.
    blocks: usize,
    /// The terms of all blocks, and a bound on those of any one.
    term_count: usize,
    most_terms: usize,
    table: Buffer,
    materials: Buffer,
    gathers: Buffer,
    /// After the cells' nodes.
    terms: Buffer,
}

/// What the stages of one batch are made from.
struct Planner<'a> {
    batch: &'a Batch,
    /// The places of each node in the batch's list of nodes.
    around: Pattern,
    table: Buffer,
    materials: Vec<[f32; 4]>,
    dirichlet: &'a Buffer,
}

impl Stage {
    pub fn plan(
        queue: &mut Queue,
        elements: &Elements,
        materials: impl Fn(&Batch) -> Vec<[f32; 4]>,
        dirichlet: &[u8],
        stiffness: &Matrix,
        binding_bytes: usize,
    ) -> Result<Vec<Self>> {
        let (mut stages, mut dirichlet) = (Vec::new(), dirichlet.to_vec());
        dirichlet.resize(dirichlet.len().next_multiple_of(4), 0);
        let dirichlet = &queue.buffer_with(&dirichlet)?;
        for batch in &elements.batches {
            let planner = Planner {
                batch,
                around: Pattern::inverse(
                    elements.node_count,
                    batch.nodes.iter().map(|&node| [node]),
                ),
                table: queue.buffer_with(&table(batch.rule)?)?,
                materials: materials(batch),
                dirichlet,
            };
            for (index, piece) in stiffness.pieces.iter().enumerate() {
                for rows in planner.cut(&piece.layout.rows, binding_bytes.min(STAGE_BYTES)) {
                    stages.push(planner.stage(queue, (index, piece), rows)?);
                }
            }
        }
        Ok(stages)
    }

    /// The quadrature points of all its cells.
    pub fn points(&self) -> usize {
        self.cells * self.rule.weights.len()
    }

    /// Fills the frames of `field`, whose values are in steps of `quantum`. See frames.wgsl.
    pub fn map(&self, queue: &mut Queue, field: &Field, quantum: [f32; 3], plain: bool) {
        let (cells, nodes, threads) = (self.cells as u32, self.rule.nodes as u32, self.points());
        let bytes = threads * size_of::<Block>() + 4 * self.cells * self.rule.nodes;
        let [quantum_x, quantum_y, quantum_z] = quantum;
        queue.run(
            Frames { cells, nodes, quantum_x, quantum_y, quantum_z, plain: plain.into() },
            &[&field.values, &self.table, &self.terms, &field.frames],
            Work { width: Width::One, threads, steps: self.rule.nodes, bytes },
        );
    }

    /// Runs a kernel that includes gather.wgsl. `buffers` are its inputs, and last the result.
    /// `params` is given the numbers of cells, nodes and points, the first term, and how many.
    pub fn gather<K: Kernel>(
        &self,
        queue: &mut Queue,
        buffers: &[&Buffer],
        params: impl Fn([u32; 5]) -> K,
    ) {
        let (points, inputs) = (self.rule.weights.len(), buffers.len() - 1);
        // A node in very many cells takes several passes.
        let terms = LOOPS / (points + 2);
        let work = Work {
            width: Width::One,
            threads: self.blocks,
            steps: inputs * points * self.term_count.div_ceil(self.blocks),
            bytes: size_of::<Block>() * (2 * self.blocks + inputs * self.points())
                + (self.gathers.size() + self.terms.size()) as usize,
        };
        let buffers =
            [&[&self.gathers, &self.terms, &self.materials, &self.table], buffers].concat();
        for first_term in (0..self.most_terms).step_by(terms) {
            let counts = [self.cells, self.rule.nodes, points, first_term, terms];
            queue.run(params(counts.map(|count| count as u32)), &buffers, work);
        }
    }
}

impl Planner<'_> {
    /// Cuts `rows` so that a stage's buffers fit a binding even if no two rows share a cell.
    fn cut(&self, rows: &Range<usize>, binding_bytes: usize) -> Vec<Range<usize>> {
        let rule = self.batch.rule;
        let cell_bytes = (size_of::<Block>() * rule.weights.len()).max(8 * rule.nodes);
        let most =
            ((binding_bytes - size_of::<Tile>()) / cell_bytes).min(1 << (32 - 2 * NODE_BITS));
        let starts = self.around.starts();
        let mut ranges: Vec<Range<usize>> = Vec::new();
        for row in rows.clone().filter(|&row| !self.around.row(row).is_empty()) {
            match ranges.last_mut() {
                Some(last) if (starts[row + 1] - starts[last.start]) as usize <= most => {
                    last.end = row + 1;
                }
                _ => ranges.push(row..row + 1),
            }
        }
        ranges
    }

    fn stage(
        &self,
        queue: &mut Queue,
        (index, piece): (usize, &Piece),
        rows: Range<usize>,
    ) -> Result<Stage> {
        let (batch, nodes) = (self.batch, self.batch.rule.nodes);
        let most_cells = rows.clone().map(|row| self.around.span(row).len()).max().unwrap_or(0);
        if most_cells > MOST_CELLS {
            let cause = format!("a node in {most_cells} cells is in too many for the GPU");
            return Err(Error::Device(cause));
        }
        let (cells, around) = self.cells_around(&rows);
        let mut cell_nodes = vec![0; nodes * cells.len()];
        cell_nodes.par_chunks_mut(cells.len()).enumerate().for_each(|(node, list)| {
            list.iter_mut().zip(&cells).for_each(|(own, &cell)| *own = batch.cell(cell)[node]);
        });
        let material = |&cell: &usize| self.materials[batch.material[cell] as usize];
        let materials: Vec<_> = cells.par_iter().with_min_len(TASK).map(material).collect();
        // An entry has one term of a cell, unless that names a node twice.
        let corners = &around[rows.len() + 1..];
        let repeats = around[..=rows.len()].par_windows(2).with_min_len(TASK).any(|span| {
            let own = &corners[span[0] as usize..span[1] as usize];
            own.windows(2).any(|pair| pair[0] >> NODE_BITS == pair[1] >> NODE_BITS)
        });

        let (slots, term_count) = (piece.layout.slots_around(&rows), nodes * corners.len());
        let stage = Stage {
            piece: index,
            rule: batch.rule,
            cells: cells.len(),
            blocks: slots.len(),
            term_count,
            most_terms: most_cells * if repeats { nodes } else { 1 },
            table: self.table.clone(),
            materials: queue.buffer_with(&materials)?,
            gathers: queue.buffer((1 + slots.len()) * size_of::<[u32; 2]>())?,
            terms: queue.buffer((cell_nodes.len() + term_count) * size_of::<u32>())?,
        };
        queue.write(&stage.gathers, &[slots.start as u32]);
        queue.write(&stage.terms, &cell_nodes);
        let around = queue.buffer_with(&around)?;
        let buffers = [&piece.pattern, &around, self.dirichlet, &stage.gathers, &stage.terms];
        let (threads, terms) = (rows.len(), most_cells * nodes);
        for (phase, steps) in [(COUNT, terms), (SCAN, piece.layout.longest_row), (FILL, terms)] {
            for first_step in (0..steps).step_by(TERMS) {
                let params = Plan {
                    matrix: piece.layout.part(),
                    first_row: rows.start as u32,
                    first_slot: slots.start as u32,
                    cells: cells.len() as u32,
                    nodes: nodes as u32,
                    phase: phase as u32,
                    first_step: first_step as u32,
                };
                let bytes = if first_step == 0 { stage.gathers.size() as usize } else { 0 };
                let steps = 2 * TERMS.min(term_count / threads);
                queue.run(params, &buffers, Work { width: Width::One, threads, steps, bytes });
            }
        }
        Ok(stage)
    }

    /// The rising cells that have any of `rows`, and the buffer `around` of plan.wgsl.
    fn cells_around(&self, rows: &Range<usize>) -> (Vec<usize>, Vec<u32>) {
        let (batch, nodes) = (self.batch, self.batch.rule.nodes as u32);
        let starts = &self.around.starts()[rows.start..=rows.end];
        let places = &self.around.columns()[starts[0] as usize..starts[rows.len()] as usize];
        let [lowest, highest] = [places.iter().min(), places.iter().max()]
            .map(|place| (place.expect("a stage has a cell") / nodes) as usize);
        let is_near =
            |&cell: &usize| batch.cell(cell).iter().any(|&n| rows.contains(&(n as usize)));
        let cells: Vec<usize> =
            (lowest..highest + 1).into_par_iter().with_min_len(TASK).filter(is_near).collect();
        let mut ranks = vec![0; highest + 1 - lowest];
        (0..).zip(&cells).for_each(|(rank, &cell)| ranks[cell - lowest] = rank);
        let corner = |&place: &u32| {
            (ranks[(place / nodes) as usize - lowest] << NODE_BITS) | (place % nodes)
        };
        let mut around = Vec::with_capacity(starts.len() + places.len());
        around.extend(starts.iter().map(|start| start - starts[0]));
        around.par_extend(places.par_iter().with_min_len(TASK).map(corner));
        (cells, around)
    }
}

/// Each gradient with its point's weight, and then each value.
fn table(rule: &Rule) -> Result<Vec<[f32; 4]>> {
    if rule.nodes > 1 << NODE_BITS || rule.weights.len() > LOOPS / 2 {
        return Err(Error::Device("an element has too many nodes or points for the GPU".into()));
    }
    let entry = |(k, &[x, y, z]): (usize, &[f64; 3])| {
        [x, y, z, rule.weights[k / rule.nodes]].map(|value| value as f32)
    };
    let values = rule.values.iter().map(|&value| [value as f32, 0.0, 0.0, 0.0]);
    Ok(rule.gradients.iter().enumerate().map(entry).chain(values).collect())
}
