//! Where a matrix's blocks lie on the device.
//!
//! A row is shared by a team of threads, which is one thread unless rows are long. [`TILE`] threads
//! walk their rows side by side, and each step of theirs reads one tile of slots. Rows are sorted by
//! length within a window, so that few slots stay empty. Whole windows make up the parts of a
//! matrix, each of which fits one binding.

use std::cmp::Reverse;
use std::ops::Range;

use bytemuck::{Pod, Zeroable};

use super::kernels::{LOOPS, Part, TILE};
use crate::backend::{Block, Pattern};
use crate::{Error, Result};

/// The threads whose rows are sorted together.
const WINDOW: usize = 8 * TILE;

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
}

impl Layout {
    /// Cuts a pattern into parts whose blocks take at most `binding_bytes`, where a window does.
    pub fn parts(pattern: &Pattern, binding_bytes: usize) -> Result<Vec<Self>> {
        let (team, height) = (team(pattern)?, pattern.height());
        let mut parts: Vec<Self> = Vec::new();
        for first in (0..height).step_by(WINDOW / team) {
            let window = Self::window(pattern, first..height.min(first + WINDOW / team), team);
            // The pattern's binding has a word a slot and three a row, and rows may be empty.
            let fits = |part: &Self| {
                let slots = part.slots + window.slots;
                let words = slots + 3 * (window.rows.end - part.rows.start);
                Tile::bytes(slots).max(4 * words) <= binding_bytes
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
        Self { rows, slots, longest_row: length(order[0]), columns, team, order, first_slots }
    }

    fn append(&mut self, next: Self) {
        self.first_slots.extend(next.first_slots.iter().map(|slot| slot + self.slots as u32));
        self.order.extend(next.order);
        self.rows.end = next.rows.end;
        self.slots += next.slots;
        self.longest_row = self.longest_row.max(next.longest_row);
        self.columns.start = self.columns.start.min(next.columns.start);
        self.columns.end = self.columns.end.max(next.columns.end);
    }

    pub fn team(&self) -> usize {
        self.team
    }

    /// What a kernel is told.
    pub fn part(&self) -> Part {
        Part {
            first_row: self.rows.start as u32,
            height: self.rows.len() as u32,
            team_bits: self.team.ilog2(),
            slots: self.slots as u32,
        }
    }

    /// The places of the part's blocks in the pattern.
    pub fn places(&self, pattern: &Pattern) -> Range<usize> {
        pattern.starts()[self.rows.start] as usize..pattern.starts()[self.rows.end] as usize
    }

    /// The slot of the block at `place` in the pattern, which is in `row`.
    pub fn slot(&self, pattern: &Pattern, row: usize, place: usize) -> usize {
        let entry = place - pattern.starts()[row] as usize;
        let (step, member) = (entry >> self.team.trailing_zeros(), entry & (self.team - 1));
        self.first_slots[row - self.rows.start] as usize + step * TILE + member
    }

    /// Calls `visit` with the place and the slot of each block, by rising place.
    pub fn for_each(&self, pattern: &Pattern, mut visit: impl FnMut(usize, usize)) {
        for row in self.rows.clone() {
            pattern.span(row).for_each(|place| visit(place, self.slot(pattern, row, place)));
        }
    }

    /// The buffer that shaders/shared/pattern.wgsl reads.
    pub fn words(&self, pattern: &Pattern) -> Vec<u32> {
        let mut words = Vec::with_capacity(self.slots + 3 * self.rows.len());
        words.resize(self.slots, 0);
        self.for_each(pattern, |place, slot| words[slot] = pattern.columns()[place]);
        words.extend(&self.order);
        words.extend(&self.first_slots);
        words.extend(self.rows.clone().map(|row| pattern.span(row).len() as u32));
        words
    }
}

/// The threads to a row: enough that the long rows of coarse levels keep a device busy.
fn team(pattern: &Pattern) -> Result<usize> {
    let longest = (0..pattern.height()).map(|row| pattern.span(row).len()).max().unwrap_or(0);
    let mean = pattern.len() / pattern.height().max(1);
    let team = (mean / 24).max(longest / 256).next_power_of_two().min(TILE);
    if longest > team * LOOPS {
        return Err(Error::Device(format!("a row of {longest} blocks is too long for the GPU")));
    }
    Ok(team)
}
