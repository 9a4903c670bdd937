//! Where a matrix's blocks lie on the device.
//!
//! A row is shared by a team of threads, which is one thread unless rows are long or few. [`TILE`] threads
//! walk their rows side by side, and each step of theirs reads one tile of slots. Rows are sorted by
//! length within a window, so that few slots stay empty. Whole windows make up the parts of a
//! matrix, each of which fits one binding.

use std::cmp::Reverse;
use std::ops::Range;

use bytemuck::{Pod, Zeroable};
use rayon::prelude::*;

use super::Options;
use super::kernels::{LOOPS, Part, TILE, WINDOW_BITS};
use crate::backend::{Block, Pattern};
use crate::{Error, Result};

/// The threads whose rows are sorted together.
const WINDOW: usize = 1 << WINDOW_BITS;
/// The windows of one task on the host.
const TASK: usize = 8;

/// The blocks of [`TILE`] slots, cut so that each piece is one load.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Tile {
    head: [[f32; 4]; TILE],
    middle: [[f32; 4]; TILE],
    last: [f32; TILE],
}

impl Tile {
    /// Zeros for so many slots. There is at least one tile, since no binding may be empty.
    pub fn zeros(slots: usize) -> Vec<Self> {
        bytemuck::zeroed_vec(Self::bytes(slots) / size_of::<Self>())
    }

    pub fn bytes(slots: usize) -> usize {
        slots.div_ceil(TILE).max(1) * size_of::<Self>()
    }

    pub fn store(tiles: &mut [Self], slot: usize, &[a, b, c, d, e, f, g, h, i]: &Block) {
        let (tile, at) = (&mut tiles[slot / TILE], slot % TILE);
        (tile.head[at], tile.middle[at], tile.last[at]) = ([a, b, c, d], [e, f, g, h], i);
    }

    pub fn load(tiles: &[Self], slot: usize) -> Block {
        let (tile, at) = (&tiles[slot / TILE], slot % TILE);
        let ([a, b, c, d], [e, f, g, h]) = (tile.head[at], tile.middle[at]);
        [a, b, c, d, e, f, g, h, tile.last[at]]
    }
}

/// The slots of one part of a matrix.
pub struct Layout {
    pub rows: Range<usize>,
    pub slots: usize,
    pub longest_row: usize,
    /// Covers the columns of all its rows.
    pub columns: Range<usize>,
    team: usize,
    /// The rows in the order of their slots.
    order: Vec<u32>,
    first_slots: Vec<u32>,
    /// The slot after the last of each window.
    window_ends: Vec<usize>,
    /// The lowest column of each window, and whether 16 bits tell the others from it.
    lowest: Vec<u32>,
    is_narrow: bool,
}

impl Layout {
    /// Cuts a pattern into parts whose blocks fit a binding, where those of a window do.
    pub fn parts(pattern: &Pattern, options: &Options) -> Result<Vec<Self>> {
        let (team, height) = (team(pattern, options.threads)?, pattern.height());
        let firsts = (0..height).into_par_iter().step_by(WINDOW / team).with_min_len(TASK);
        let windows: Vec<Self> = firsts
            .map(|first| Self::window(pattern, first..height.min(first + WINDOW / team), team))
            .collect();
        let mut parts: Vec<Self> = Vec::new();
        for window in windows {
            // The pattern's binding has up to a word a slot and three a row, and rows may be empty.
            let fits = |part: &Self| {
                let slots = part.slots + window.slots;
                let words = slots + 3 * (window.rows.end - part.rows.start);
                Tile::bytes(slots).max(4 * words) <= options.binding_bytes
            };
            match parts.last_mut() {
                Some(part) if fits(part) => part.append(window),
                _ => parts.push(window),
            }
        }
        Ok(parts)
    }

    fn window(pattern: &Pattern, rows: Range<usize>, team: usize) -> Self {
        let length = |row: u32| pattern.span(row as usize).len();
        let mut order: Vec<u32> = rows.clone().map(|row| row as u32).collect();
        // A stable sort leaves the slot of a diagonal matrix equal to its row.
        order.sort_by_key(|&row| Reverse(length(row)));
        let (mut first_slots, mut slots) = (vec![0; rows.len()], 0);
        for abreast in order.chunks(TILE / team) {
            for (k, &row) in abreast.iter().enumerate() {
                first_slots[row as usize - rows.start] = (slots + k * team) as u32;
            }
            slots += TILE * length(abreast[0]).div_ceil(team);
        }
        let lowest = rows.clone().filter_map(|row| pattern.row(row).first()).min();
        let highest = rows.clone().filter_map(|row| pattern.row(row).last()).max();
        let columns =
            lowest.map_or(usize::MAX, |&c| c as usize)..highest.map_or(0, |&c| c as usize + 1);
        Self {
            longest_row: length(order[0]),
            window_ends: vec![slots],
            lowest: vec![lowest.copied().unwrap_or(0)],
            is_narrow: columns.len() <= 1 << 16,
            rows,
            slots,
            columns,
            team,
            order,
            first_slots,
        }
    }

    fn append(&mut self, next: Self) {
        self.first_slots.extend(next.first_slots.iter().map(|slot| slot + self.slots as u32));
        self.order.extend(next.order);
        self.rows.end = next.rows.end;
        self.slots += next.slots;
        self.window_ends.push(self.slots);
        self.lowest.extend(next.lowest);
        self.is_narrow &= next.is_narrow;
        self.longest_row = self.longest_row.max(next.longest_row);
        self.columns.start = self.columns.start.min(next.columns.start);
        self.columns.end = self.columns.end.max(next.columns.end);
    }

    pub fn team(&self) -> usize {
        self.team
    }

    /// What a kernel is told.
    pub fn part(&self) -> Part {
        let (columns, height) = (self.slots >> usize::from(self.is_narrow), self.rows.len());
        Part {
            first_row: self.rows.start as u32,
            height: height as u32,
            team_bits: self.team.ilog2(),
            narrow: self.is_narrow.into(),
            first_slots: columns as u32,
            lengths: (columns + height) as u32,
            lowest: (columns + 2 * height) as u32,
            padding: 0,
        }
    }

    /// The places of the part's blocks in the pattern.
    pub fn places(&self, pattern: &Pattern) -> Range<usize> {
        pattern.starts()[self.rows.start] as usize..pattern.starts()[self.rows.end] as usize
    }

    /// The slot of the block at `place` in the pattern, which is in `row`.
    pub fn slot(&self, pattern: &Pattern, row: usize, place: usize) -> usize {
        let entry = place - pattern.starts()[row] as usize;
        self.first_slots[row - self.rows.start] as usize + self.offset(entry)
    }

    /// From a row's first slot to that of an entry.
    fn offset(&self, entry: usize) -> usize {
        (entry >> self.team.trailing_zeros()) * TILE + (entry & (self.team - 1))
    }

    /// Calls `visit` with the place and the slot of each block, by rising place.
    pub fn for_each(&self, pattern: &Pattern, mut visit: impl FnMut(usize, usize)) {
        for row in self.rows.clone() {
            pattern.span(row).for_each(|place| visit(place, self.slot(pattern, row, place)));
        }
    }

    /// The slots of the windows that `rows` lie in.
    pub fn slots_around(&self, rows: &Range<usize>) -> Range<usize> {
        let window = |row: usize| (row - self.rows.start) / (WINDOW / self.team);
        let start = window(rows.start).checked_sub(1).map_or(0, |last| self.window_ends[last]);
        start..self.window_ends[window(rows.end - 1)]
    }

    /// Calls `store` for each block on all threads: with a piece of `items`, each of which holds
    /// `SLOTS` slots; with the block's place; and with its slot within that piece.
    pub fn fill<T: Send, const SLOTS: usize>(
        &self,
        pattern: &Pattern,
        mut items: &mut [T],
        store: impl Fn(&mut [T], usize, usize) + Sync,
    ) {
        let share = TASK * WINDOW / self.team;
        let tasks = Vec::from_iter(self.rows.clone().step_by(share).map(|first| {
            let rows = first..self.rows.end.min(first + share);
            let slots = self.slots_around(&rows);
            let piece = items.split_off_mut(..slots.len() / SLOTS).expect("every slot has room");
            (rows, slots.start, piece)
        }));
        tasks.into_par_iter().for_each(|(rows, first_slot, piece)| {
            for row in rows {
                let first = self.first_slots[row - self.rows.start] as usize - first_slot;
                for (entry, place) in pattern.span(row).enumerate() {
                    store(piece, place, first + self.offset(entry));
                }
            }
        });
    }

    /// The buffer that shaders/shared/pattern.wgsl reads.
    pub fn words(&self, pattern: &Pattern) -> Vec<u32> {
        let (part, columns) = (self.part(), pattern.columns());
        let mut words = vec![0; part.lowest as usize + self.lowest.len()];
        let (slots, lists) = words.split_at_mut(part.first_slots as usize);
        if self.is_narrow {
            let store =
                |slots: &mut [u16], at: usize, slot: usize| slots[slot] = columns[at] as u16;
            self.fill::<_, 1>(pattern, bytemuck::cast_slice_mut(slots), store);
        } else {
            self.fill::<_, 1>(pattern, slots, |slots, at, slot| slots[slot] = columns[at]);
        }
        let (first_slots, lists) = lists.split_at_mut(self.rows.len());
        let (lengths, lowest) = lists.split_at_mut(self.rows.len());
        first_slots.copy_from_slice(&self.first_slots);
        lowest.copy_from_slice(&self.lowest);
        for ((word, row), &ranked) in lengths.iter_mut().zip(self.rows.clone()).zip(&self.order) {
            let within = (ranked as usize - self.rows.start) % WINDOW;
            *word = (pattern.span(row).len() << WINDOW_BITS | within) as u32;
        }
        words
    }
}

/// The threads to a row: more where rows are long, or too few to give a device its `threads`. Each
/// keeps two blocks or more on average, or most would read nothing.
fn team(pattern: &Pattern, threads: usize) -> Result<usize> {
    let longest = (0..pattern.height()).map(|row| pattern.span(row).len()).max().unwrap_or(0);
    let height = pattern.height().max(1);
    let mean = pattern.len() / height;
    let filling = threads.div_ceil(height).min(mean / 4);
    let team = (mean / 24).max(longest / 256).max(filling).next_power_of_two().min(TILE);
    if longest > team * LOOPS {
        return Err(Error::Device(format!("a row of {longest} blocks is too long for the GPU")));
    }
    Ok(team)
}
