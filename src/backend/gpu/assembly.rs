//! Assembly of the stiffness on the device, from the positions of the nodes alone.
//!
//! One kernel maps every quadrature point, and a second gathers each block's terms from a list made
//! once. They take turns over stages of rows, so that the mapped points need little memory.

use std::ops::Range;

use super::Buffer;
use super::kernels::{Frames, LOOPS, NODE_BITS, Stiffness};
use super::layout::{Layout, Tile};
use super::matrix::Matrix;
use super::queue::{Queue, Work};
use crate::backend::{Batch, Block, Elements, Pattern, Rule, Width};
use crate::geometry::{Vec3, bounds};
use crate::{Error, Result};

pub struct Assembly {
    stages: Vec<Stage>,
    positions: Buffer,
    frames: Buffer,
    /// The modulus that the device's are shares of, over the unit of the matrix.
    scale: f64,
}

/// The cells of one kind around some rows. The buffers are described in the shaders.
struct Stage {
    piece: usize,
    rule: &'static Rule,
    cells: usize,
    blocks: usize,
    /// The terms of all blocks, and the most of any one.
    term_count: usize,
    most_terms: usize,
    table: Buffer,
    cell_nodes: Buffer,
    moduli: Buffer,
    gathers: Buffer,
    terms: Buffer,
}

/// What the stages of one batch are made from.
struct Planner<'a> {
    batch: &'a Batch,
    /// The cells around each node.
    around: Pattern,
    table: Buffer,
    moduli: &'a [[f32; 2]],
    held: &'a [u8],
    pattern: &'a Pattern,
}

impl Assembly {
    pub(super) fn new(
        queue: &mut Queue,
        elements: &Elements,
        held: &[u8],
        unit: f64,
        stiffness: &Matrix,
        binding_bytes: usize,
    ) -> Result<Self> {
        let materials = elements.materials.iter();
        let largest = materials.clone().fold(0.0, |most, m| m[0].abs().max(m[1]).max(most));
        let moduli: Vec<_> =
            materials.map(|m| [m[0], m[1]].map(|m| (m / largest) as f32)).collect();
        let mut stages = Vec::new();
        for batch in &elements.batches {
            let cells = batch.nodes.chunks(batch.rule.nodes).map(|nodes| nodes.iter().copied());
            let planner = Planner {
                batch,
                around: Pattern::inverse(elements.node_count, cells),
                table: queue.buffer_with(&table(batch.rule)?)?,
                moduli: &moduli,
                held,
                pattern: &stiffness.pattern,
            };
            for (index, piece) in stiffness.pieces.iter().enumerate() {
                for rows in planner.cut(&piece.layout.rows, binding_bytes) {
                    stages.push(planner.stage(queue, index, &piece.layout, rows)?);
                }
            }
        }
        let frames = stages.iter().map(|stage| stage.cells * stage.rule.weights.len()).max();
        Ok(Self {
            stages,
            positions: queue.buffer(elements.node_count * size_of::<[i32; 3]>())?,
            frames: queue.buffer(Tile::bytes(frames.unwrap_or(0)))?,
            scale: largest / unit,
        })
    }

    pub(super) fn run(&self, queue: &mut Queue, points: &[Vec3], stiffness: &mut Matrix) {
        // Differences of f32 coordinates would lose most digits on a fine or graded mesh.
        let (low, high) = bounds(points);
        let quantum = ((high - low) / f64::from(i32::MAX)).map(|q| q.max(f64::MIN_POSITIVE));
        let fixed = |point: &Vec3| (point - low).component_div(&quantum).map(|x| (x + 0.5) as i32);
        let positions: Vec<[i32; 3]> = points.iter().map(|point| fixed(point).into()).collect();
        queue.write(&self.positions, &positions);

        let size = (high - low).max();
        let [quantum_x, quantum_y, quantum_z] = (quantum / size).cast::<f32>().into();
        stiffness.pieces.iter().for_each(|piece| queue.clear(&piece.blocks));
        for stage in &self.stages {
            let (cells, nodes) = (stage.cells as u32, stage.rule.nodes as u32);
            let threads = stage.cells * stage.rule.weights.len();
            let bytes = threads * size_of::<Block>() + stage.cell_nodes.size() as usize;
            queue.run(
                Frames { cells, nodes, quantum_x, quantum_y, quantum_z },
                &[&self.positions, &stage.table, &stage.cell_nodes, &self.frames],
                Work { width: Width::One, threads, steps: stage.rule.nodes, bytes },
            );
            let blocks = &stiffness.pieces[stage.piece].blocks;
            stage.gather(queue, (self.scale * size) as f32, &self.frames, blocks);
        }
    }
}

impl Stage {
    fn gather(&self, queue: &mut Queue, scale: f32, frames: &Buffer, blocks: &Buffer) {
        let points = self.rule.weights.len();
        // A node in very many cells takes several passes.
        let terms = LOOPS / (points + 2);
        let work = Work {
            width: Width::One,
            threads: self.blocks,
            steps: points * self.term_count.div_ceil(self.blocks),
            bytes: size_of::<Block>() * (2 * self.blocks + self.cells * points)
                + (self.gathers.size() + self.terms.size()) as usize,
        };
        for first_term in (0..self.most_terms).step_by(terms) {
            let params = Stiffness {
                cells: self.cells as u32,
                nodes: self.rule.nodes as u32,
                points: points as u32,
                first_term: first_term as u32,
                terms: terms as u32,
                scale,
            };
            let buffers = [&self.gathers, &self.terms, &self.moduli, &self.table, frames, blocks];
            queue.run(params, &buffers, work);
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
        piece: usize,
        layout: &Layout,
        rows: Range<usize>,
    ) -> Result<Stage> {
        let Self { batch, pattern, held, .. } = *self;
        let cells = self.around.reach(&Vec::from_iter(rows.start as u32..rows.end as u32));
        // Each term with its slot; the transpose then sorts them by slot.
        let (mut unsorted, mut slots) = (Vec::new(), Pattern::new(layout.slots));
        let mut held_axes = vec![0u8; layout.slots];
        for (index, &cell) in cells.iter().enumerate() {
            let nodes = batch.cell(cell as usize);
            let own = nodes.iter().map(|&node| node as usize).enumerate();
            for (a, row) in own.filter(|(_, row)| rows.contains(row)) {
                let term = |b| ((index << NODE_BITS | a) << NODE_BITS | b) as u32;
                unsorted.extend((0..nodes.len()).map(term));
                slots.push(nodes.iter().map(|&column| {
                    let slot = layout.slot(pattern, row, pattern.place(row, column));
                    held_axes[slot] = (held[column as usize] & 7) << 3 | held[row] & 7;
                    slot as u32
                }));
            }
        }
        let (by_slot, places) = slots.transpose();
        let mut terms = vec![0; unsorted.len()];
        places.iter().zip(unsorted).for_each(|(&place, term)| terms[place as usize] = term);
        let gathers: Vec<[u32; 2]> = (0..layout.slots)
            .filter(|&slot| !by_slot.span(slot).is_empty())
            .map(|slot| [by_slot.starts()[slot], (slot as u32) << 6 | u32::from(held_axes[slot])])
            .chain([[terms.len() as u32, 0]])
            .collect();

        let cell_nodes: Vec<u32> = (0..batch.rule.nodes)
            .flat_map(|node| cells.iter().map(move |&cell| batch.cell(cell as usize)[node]))
            .collect();
        let moduli = |&cell: &u32| self.moduli[batch.material[cell as usize] as usize];
        Ok(Stage {
            piece,
            rule: batch.rule,
            cells: cells.len(),
            blocks: gathers.len() - 1,
            term_count: terms.len(),
            most_terms: gathers.windows(2).map(|g| (g[1][0] - g[0][0]) as usize).max().unwrap_or(0),
            table: self.table.clone(),
            cell_nodes: queue.buffer_with(&cell_nodes)?,
            moduli: queue.buffer_with(&cells.iter().map(moduli).collect::<Vec<_>>())?,
            gathers: queue.buffer_with(&gathers)?,
            terms: queue.buffer_with(&terms)?,
        })
    }
}

/// Each gradient with its point's weight.
fn table(rule: &Rule) -> Result<Vec<[f32; 4]>> {
    if rule.nodes > 1 << NODE_BITS || rule.weights.len() > LOOPS / 2 {
        return Err(Error::Device("an element has too many nodes or points for the GPU".into()));
    }
    let entry = |(k, &[x, y, z]): (usize, &[f64; 3])| {
        [x, y, z, rule.weights[k / rule.nodes]].map(|value| value as f32)
    };
    Ok(rule.gradients.iter().enumerate().map(entry).collect())
}
