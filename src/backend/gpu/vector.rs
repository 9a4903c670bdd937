//! Vectors on the device, and the kernels that write them.

use super::assembly::Rates;
use super::kernels::{Changes, Correct, Mix, Pick, Product, Smooth, Transform, packs};
use super::matrix::{ENTRY_BYTES, Matrix, Piece};
use super::queue::{Queue, Work};
use super::{Buffer, Gpu, Indices};
use crate::Result;
use crate::backend::{Block, Correction, Jacobi, LANES, Onto, Width};

pub struct Vector {
    pub(super) buffer: Buffer,
    pub(super) nodes: usize,
    pub(super) width: Width,
}

pub fn vector_bytes(nodes: usize, width: Width) -> usize {
    3 * nodes * width.lanes() * size_of::<f32>()
}

impl Vector {
    pub(super) fn new(queue: &mut Queue, nodes: usize, width: Width) -> Result<Self> {
        Ok(Self { buffer: queue.buffer(vector_bytes(nodes, width))?, nodes, width })
    }

    pub(super) fn bytes(&self) -> usize {
        vector_bytes(self.nodes, self.width)
    }

    /// The number of loads that read it.
    fn length(&self) -> usize {
        3 * self.nodes * packs(self.width)
    }

    /// The work of a piece of `matrix` times `self`, with `row_bytes` more to move for each row.
    fn row_work(&self, matrix: &Matrix, piece: &Piece, row_bytes: usize) -> Work {
        let layout = &piece.layout;
        let (rows, entries) = (layout.rows.len(), layout.places(&matrix.pattern).len());
        let threads = rows * layout.team();
        let share_of_x = self.bytes() * rows / matrix.pattern.height();
        Work {
            width: self.width,
            threads: threads * packs(self.width),
            steps: layout.slots.div_ceil(threads),
            bytes: ENTRY_BYTES * entries + share_of_x + rows * row_bytes,
        }
    }

    pub(super) fn product(
        &mut self,
        queue: &mut Queue,
        matrix: &Matrix,
        scale: f32,
        x: &Self,
        onto: &Onto<Self>,
    ) {
        let (base, onto_base, onto_itself) = match *onto {
            Onto::Zero => (x, 0, 0),
            Onto::Itself => (x, 0, 1),
            Onto::Vector(base) => (base, 1, 0),
        };
        let row_bytes = vector_bytes(1 + (onto_base + onto_itself) as usize, x.width);
        for piece in &matrix.pieces {
            queue.run(
                Product { matrix: piece.layout.part(), scale, onto_base, onto_itself },
                &[&piece.pattern, &piece.blocks, &x.buffer, &base.buffer, &self.buffer],
                x.row_work(matrix, piece, row_bytes),
            );
        }
    }

    pub(super) fn smooth(
        &mut self,
        queue: &mut Queue,
        matrix: &Matrix,
        x: &Self,
        step: Jacobi<Gpu>,
    ) {
        let Jacobi { inverse_diagonal, weight, rhs } = step;
        let row_bytes = size_of::<Block>() + vector_bytes(2, x.width);
        for piece @ Piece { layout, pattern, blocks } in &matrix.pieces {
            for diagonal in inverse_diagonal.pieces_in(&layout.rows) {
                queue.run(
                    Smooth { matrix: layout.part(), inverse: diagonal.layout.part(), weight },
                    &[pattern, blocks, &x.buffer, &diagonal.blocks, &rhs.buffer, &self.buffer],
                    x.row_work(matrix, piece, row_bytes),
                );
            }
        }
    }

    pub(super) fn correct(
        &mut self,
        queue: &mut Queue,
        correction: Correction<Gpu>,
        step: Jacobi<Gpu>,
    ) {
        let (Correction { prolongation, ap, values }, weight) = (correction, step.weight);
        let weights = ENTRY_BYTES * prolongation.pattern.len() / self.nodes.max(1);
        let row_bytes = size_of::<Block>() + weights + vector_bytes(2, self.width);
        for piece @ Piece { layout, pattern, blocks } in &ap.pieces {
            for diagonal in step.inverse_diagonal.pieces_in(&layout.rows) {
                for own in prolongation.pieces_in(&layout.rows) {
                    let [matrix, inverse, prolongation] =
                        [piece, diagonal, own].map(|piece| piece.layout.part());
                    let smooths = [
                        pattern,
                        blocks,
                        &values.buffer,
                        &diagonal.blocks,
                        &step.rhs.buffer,
                        &self.buffer,
                    ];
                    queue.run(
                        Correct { matrix, inverse, prolongation, weight },
                        &[&smooths[..], &[&own.pattern, &own.blocks]].concat(),
                        values.row_work(ap, piece, row_bytes),
                    );
                }
            }
        }
    }

    pub(super) fn transform(&mut self, queue: &mut Queue, nodes: &Indices, maps: &Matrix) {
        let width = self.width;
        for Piece { layout, blocks, .. } in maps.pieces_in(&(0..nodes.list.len())) {
            let count = layout.rows.end.min(nodes.list.len()) - layout.rows.start;
            let bytes = count * ENTRY_BYTES + 2 * vector_bytes(count, width);
            queue.run(
                Transform { maps: layout.part() },
                &[&nodes.buffer, blocks, &self.buffer],
                Work { width, threads: count * packs(width), steps: 1, bytes },
            );
        }
    }

    pub(super) fn force_changes(&mut self, queue: &mut Queue, stiffness: &Matrix, rates: &Rates) {
        for (piece, entries) in stiffness.pieces.iter().zip(&rates.entries) {
            let (rows, slots) = (piece.layout.rows.len(), piece.layout.places(&stiffness.pattern));
            let bytes =
                size_of::<([f32; 3], u32)>() * slots.len() + size_of::<[[f32; LANES]; 4]>() * rows;
            queue.run(
                Changes { matrix: piece.layout.part() },
                &[&piece.pattern, entries, &rates.motions, &self.buffer],
                Work { bytes, ..self.row_work(stiffness, piece, 0) },
            );
        }
    }

    pub(super) fn pick(&mut self, queue: &mut Queue, nodes: &Indices, x: &Self, scatters: bool) {
        let (width, count) = (self.width, nodes.list.len());
        queue.run(
            Pick { scatters: scatters.into() },
            &[&nodes.buffer, &x.buffer, &self.buffer],
            Work {
                width,
                threads: count * packs(width),
                steps: 0,
                bytes: 2 * vector_bytes(count, width),
            },
        );
    }

    pub(super) fn mix(&mut self, queue: &mut Queue, x: &Self, negated: u16) {
        let (threads, bytes) = (self.length(), x.bytes() + self.bytes());
        let work = Work { width: x.width, threads, steps: 1, bytes };
        queue.run(Mix { negated: negated.into() }, &[&x.buffer, &self.buffer], work);
    }
}
