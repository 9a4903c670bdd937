//! Block-sparse matrices on the device, and the kernels that write them.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use rayon::prelude::*;

use super::kernels::{ABSENT, Invert, Multiply, Patch, Rows, Scalings, TERMS, TILE, Transpose};
use super::layout::{Layout, Tile};
use super::queue::{Queue, Work};
use super::{Buffer, Indices, Options};
use crate::Result;
use crate::backend::{Block, Pattern, Width};

/// A block and its column.
pub const ENTRY_BYTES: usize = size_of::<Block>() + size_of::<u32>();

/// The rows of a matrix that share a binding.
pub struct Piece {
    pub layout: Layout,
    pub pattern: Buffer,
    pub blocks: Buffer,
}

pub struct Matrix {
    pub(super) pattern: Arc<Pattern>,
    pub(super) pieces: Vec<Piece>,
    is_diagonal: bool,
}

/// Where the blocks of a patch wait for the kernel that scatters them.
pub struct Staging {
    capacity: usize,
    /// Patches lie one after another, so that none must wait for the submission of the last.
    used: AtomicUsize,
    slots: Buffer,
    blocks: Buffer,
}

impl Staging {
    pub fn new(queue: &mut Queue, binding_bytes: usize) -> Result<Self> {
        let capacity = binding_bytes.min(4 << 20) / size_of::<Tile>() * TILE;
        let (slots, blocks) = (queue.buffer(4 * capacity)?, queue.buffer(Tile::bytes(capacity))?);
        Ok(Self { capacity, used: 0.into(), slots, blocks })
    }

    /// The first of `count` slots that no waiting command reads.
    fn take(&self, queue: &mut Queue, count: usize) -> usize {
        let (mut first, count) = (self.used.load(Ordering::Relaxed), count.next_multiple_of(TILE));
        if first + count > self.capacity {
            queue.submit();
            first = 0;
        }
        self.used.store(first + count, Ordering::Relaxed);
        first
    }
}

/// Where the entries of a rising list lie in `range`.
fn within(list: &[u32], range: &Range<usize>) -> Range<usize> {
    let before = |end: usize| list.partition_point(|&entry| (entry as usize) < end);
    before(range.start)..before(range.end)
}

impl Matrix {
    pub(super) fn new(queue: &mut Queue, pattern: Arc<Pattern>, options: &Options) -> Result<Self> {
        let piece = |layout: Layout| {
            let blocks = queue.buffer(Tile::bytes(layout.slots))?;
            Ok(Piece { pattern: queue.buffer_with(&layout.words(&pattern))?, blocks, layout })
        };
        let layouts = Layout::parts(&pattern, options)?;
        let (height, pieces) =
            (pattern.height(), layouts.into_iter().map(piece).collect::<Result<_>>()?);
        let is_diagonal =
            pattern.width() == height && (0..height).all(|row| pattern.row(row) == [row as u32]);
        Ok(Self { pieces, pattern, is_diagonal })
    }

    /// Its blocks by row, if it is diagonal and in one piece.
    pub(super) fn as_diagonal(&self) -> Option<&Buffer> {
        self.pieces
            .first()
            .filter(|_| self.is_diagonal && self.pieces.len() == 1)
            .map(|own| &own.blocks)
    }

    /// The pieces that have any of `rows`.
    pub(super) fn pieces_in(&self, rows: &Range<usize>) -> impl Iterator<Item = &Piece> {
        let Range { start, end } = *rows;
        self.pieces.iter().filter(move |p| p.layout.rows.start < end && start < p.layout.rows.end)
    }

    pub(super) fn write(&mut self, queue: &mut Queue, blocks: &[Block]) {
        assert_eq!(blocks.len(), self.pattern.len());
        // Most prolongations take means, and go up as one number a block. Diagonal matrices are
        // written too often to make a buffer for that.
        let is_scaling =
            |own: &Block| (1..9).all(|k| own[k] == if k % 4 == 0 { own[0] } else { 0.0 });
        let scales = blocks.len() > self.pattern.height()
            && blocks.par_iter().with_min_len(4096).all(is_scaling);
        for Piece { layout, blocks: buffer, .. } in &self.pieces {
            let (pattern, threads) = (&*self.pattern, layout.slots);
            if let Some(Ok(buffer_of_weights)) = scales.then(|| queue.buffer(4 * threads)) {
                let mut weights = vec![0.0; threads];
                layout
                    .fill::<_, 1>(pattern, &mut weights, |own, at, slot| own[slot] = blocks[at][0]);
                queue.write(&buffer_of_weights, &weights);
                let work =
                    Work { width: Width::One, threads, steps: 1, bytes: ENTRY_BYTES * threads };
                queue.run(Scalings {}, &[&buffer_of_weights, buffer], work);
            } else {
                let mut tiles = Tile::zeros(threads);
                let store =
                    |tiles: &mut [Tile], at: usize, slot| Tile::store(tiles, slot, &blocks[at]);
                layout.fill::<_, TILE>(pattern, &mut tiles, store);
                queue.write(buffer, &tiles);
            }
        }
    }

    pub(super) fn prefetch(&self, queue: &mut Queue) {
        for piece in &self.pieces {
            queue.prefetch(&piece.blocks, Tile::bytes(piece.layout.slots));
        }
    }

    pub(super) fn read(&self, queue: &mut Queue) -> Result<Vec<Block>> {
        let mut blocks = Vec::with_capacity(self.pattern.len());
        for Piece { layout, blocks: buffer, .. } in &self.pieces {
            let mut tiles = Tile::zeros(layout.slots);
            queue.read(buffer, &mut tiles)?;
            layout.for_each(&self.pattern, |_, slot| blocks.push(Tile::load(&tiles, slot)));
        }
        Ok(blocks)
    }

    pub(super) fn patch(
        &mut self,
        queue: &mut Queue,
        staging: &Staging,
        places: &[u32],
        blocks: &[Block],
    ) {
        for Piece { layout, blocks: buffer, .. } in &self.pieces {
            let own = within(places, &layout.places(&self.pattern));
            let mut row = layout.rows.start;
            let mut slot = |&place: &u32| {
                while self.pattern.starts()[row + 1] <= place {
                    row += 1;
                }
                layout.slot(&self.pattern, row, place as usize) as u32
            };
            let loads = blocks[own.clone()].chunks(staging.capacity);
            for (places, blocks) in places[own].chunks(staging.capacity).zip(loads) {
                let threads = places.len();
                let mut tiles = Tile::zeros(threads);
                blocks.iter().enumerate().for_each(|(k, block)| Tile::store(&mut tiles, k, block));
                let (first, slots) = (staging.take(queue, threads), places.iter().map(&mut slot));
                queue.write_unused(&staging.slots, first, &Vec::from_iter(slots));
                queue.write_unused(&staging.blocks, first / TILE, &tiles);
                let bytes = 2 * ENTRY_BYTES * threads;
                let work = Work { width: Width::One, threads, steps: 1, bytes };
                let params = Patch { first: first as u32 };
                queue.run(params, &[&staging.slots, &staging.blocks, buffer], work);
            }
        }
    }

    pub(super) fn invert_diagonal(&self, queue: &mut Queue, inverse: &mut Self) {
        for own in &self.pieces {
            let threads = own.layout.rows.len();
            let bytes = 2 * ENTRY_BYTES * threads;
            let work = Work { width: Width::One, threads, steps: 4, bytes };
            for piece in inverse.pieces_in(&own.layout.rows) {
                let params = Invert { matrix: own.layout.part(), inverse: piece.layout.part() };
                queue.run(params, &[&own.pattern, &own.blocks, &piece.blocks], work);
            }
        }
    }

    /// Sets `rows`, or all rows, to those of the transpose of `matrix`.
    pub(super) fn transpose(&mut self, queue: &mut Queue, matrix: &Self, rows: Option<&Indices>) {
        for own in &self.pieces {
            let (rows, threads, list) = own.each_block(rows);
            let bytes =
                2 * ENTRY_BYTES * own.layout.slots * rows.count as usize / own.layout.rows.len();
            for piece in matrix.pieces_in(&own.layout.columns) {
                queue.run(
                    Transpose { matrix: piece.layout.part(), result: own.layout.part(), rows },
                    &[&piece.pattern, &piece.blocks, &own.pattern, &own.blocks, list],
                    Work { width: Width::One, threads, steps: 2, bytes },
                );
            }
        }
    }

    /// Sets `rows`, or all rows, to those of `left · right`.
    pub(super) fn multiply(
        &mut self,
        queue: &mut Queue,
        left: &Self,
        right: &Self,
        rows: Option<&Indices>,
        adds: bool,
    ) {
        for product in &self.pieces {
            for left in left.pieces_in(&product.layout.rows) {
                let mut rights: Vec<&Piece> = right.pieces_in(&left.layout.columns).collect();
                if rights.is_empty() {
                    // A sum of no terms must still be written. Any piece serves to be bound.
                    rights.push(right.pieces.first().unwrap_or(left));
                }
                product.multiply(queue, left, &rights, rows, adds);
            }
        }
    }
}

impl Piece {
    /// Its share of `rows`, or all its rows, for each_block.wgsl: with the threads, and the list.
    fn each_block<'a>(&'a self, rows: Option<&'a Indices>) -> (Rows, usize, &'a Buffer) {
        let (first_listed, count, list) = match rows {
            Some(rows) => {
                let own = within(&rows.list, &self.layout.rows);
                (own.start, own.len(), &rows.buffer)
            }
            None => (ABSENT, self.layout.rows.len(), &self.pattern),
        };
        let threads = count.next_multiple_of(TILE) * self.layout.longest_row;
        let [count, first_listed, longest] =
            [count, first_listed, self.layout.longest_row].map(|own| own as u32);
        (Rows { count, first_listed, longest, padding: 0 }, threads, list)
    }

    fn multiply(
        &self,
        queue: &mut Queue,
        left: &Self,
        rights: &[&Self],
        rows: Option<&Indices>,
        mut adds: bool,
    ) {
        let ((rows, threads, list), terms) = (self.each_block(rows), left.layout.longest_row);
        for right in rights {
            let slots = self.layout.slots + left.layout.slots + right.layout.slots;
            let work = Work {
                width: Width::One,
                threads,
                steps: 2 * terms.min(TERMS),
                bytes: ENTRY_BYTES * slots * rows.count as usize / self.layout.rows.len(),
            };
            let [a, b, c] = [left, right, self].map(|piece| [&piece.pattern, &piece.blocks]);
            for first_term in (0..terms.max(1)).step_by(TERMS) {
                let params = Multiply {
                    left: left.layout.part(),
                    right: right.layout.part(),
                    result: self.layout.part(),
                    rows,
                    first_term: first_term as u32,
                    adds: adds.into(),
                };
                let bytes = if first_term == 0 { work.bytes } else { 0 };
                queue.run(params, &[&a[..], &b, &c, &[list]].concat(), Work { bytes, ..work });
                adds = true;
            }
        }
    }
}
