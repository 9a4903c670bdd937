//! Updates of vectors and dot products, held back so that those in a row share one dispatch.
//!
//! An iteration of CG has six of each. In four sweeps they take less traffic, and no kernel only adds
//! up a dot product: the workgroups that need it do.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use super::Buffer;
use super::kernels::{self, GROUP, SHARES, Total, packs};
use super::layout::Tile;
use super::queue::{Queue, Work};
use super::vector::{Vector, vector_bytes};
use crate::Result;
use crate::backend::{LANES, Ratio, SLOTS, Width};

/// The nodes that pay for a thread.
const NODES: usize = 4;
const ROW_BYTES: usize = size_of::<[f32; LANES]>();
pub const TABLE_BYTES: usize = SLOTS * ROW_BYTES;

pub struct Scalars {
    /// See shares.wgsl.
    shares: Buffer,
    table: Buffer,
    /// Whether a dot product is newer than the table.
    is_stale: AtomicBool,
}

impl Scalars {
    pub(super) fn new(queue: &mut Queue) -> Result<Self> {
        let (shares, table) = ((1 + SHARES) * TABLE_BYTES, TABLE_BYTES);
        Ok(Self {
            shares: queue.buffer(shares)?,
            table: queue.buffer(table)?,
            is_stale: false.into(),
        })
    }

    /// The buffer that the host reads, brought up to date.
    pub(super) fn table(&self, queue: &mut Queue) -> &Buffer {
        if self.is_stale.swap(false, Ordering::Relaxed) {
            let (threads, bytes) = (SLOTS / 2 * GROUP, 2 * TABLE_BYTES);
            let work = Work { width: Width::Wide, threads, steps: 8, bytes };
            queue.run(Total {}, &[&self.shares, &self.table], work);
        }
        &self.table
    }
}

/// `y += factor · ratio · x`; or for a map, whose `x` is a diagonal matrix, see sweep.wgsl.
struct Update {
    factor: f32,
    x: Buffer,
    y: Buffer,
}

/// What one dispatch will do. No vector is both read as an `x` and written.
struct Waiting {
    shares: Buffer,
    nodes: usize,
    width: Width,
    /// The slots of the updates' ratio.
    ratio: [usize; 2],
    updates: Vec<Update>,
    maps: bool,
    /// The operands of the dot products that no update writes.
    others: Vec<Buffer>,
    /// The operands of each, as the kernel numbers them, and its slot.
    dots: Vec<[u32; 2]>,
}

pub struct Sweep {
    waiting: Option<Waiting>,
    /// Bound in place of an input, and of each result, that a sweep does without.
    unused: [Buffer; 3],
}

impl Sweep {
    pub fn new(queue: &mut Queue) -> Result<Self> {
        let [input, first, second] = [(); 3].map(|()| queue.buffer(Tile::bytes(1)));
        Ok(Self { waiting: None, unused: [input?, first?, second?] })
    }

    /// The waiting sweep if it is over the same nodes and scalars and `has_room`, or else a new one.
    fn open(
        &mut self,
        queue: &mut Queue,
        (scalars, x): (&Scalars, &Vector),
        has_room: impl Fn(&Waiting) -> bool,
    ) -> &mut Waiting {
        let is_alike = |own: &Waiting| {
            Arc::ptr_eq(&own.shares, &scalars.shares)
                && (own.nodes, own.width) == (x.nodes, x.width)
        };
        if !self.waiting.as_ref().is_some_and(|own| is_alike(own) && has_room(own)) {
            self.flush(queue);
        }
        self.waiting.get_or_insert_with(|| Waiting {
            shares: scalars.shares.clone(),
            nodes: x.nodes,
            width: x.width,
            ratio: [0; 2],
            updates: Vec::new(),
            maps: false,
            others: Vec::new(),
            dots: Vec::new(),
        })
    }

    pub fn add(
        &mut self,
        queue: &mut Queue,
        scalars: &Scalars,
        ratio: Ratio,
        x: &Vector,
        y: &Vector,
    ) {
        let slots = [ratio.over, ratio.under];
        let own = self.open(queue, (scalars, x), |own| {
            own.only_update().is_some_and(|first| {
                let clashes = [(&first.y, x), (&first.y, y), (&first.x, y)];
                own.ratio == slots && !clashes.iter().any(|(a, b)| Arc::ptr_eq(a, &b.buffer))
            })
        });
        own.ratio = slots;
        own.updates.push(Update { factor: ratio.sign, x: x.buffer.clone(), y: y.buffer.clone() });
    }

    /// Takes on `y = factor · diagonal · x` if `x` has just been updated, and tells whether it did.
    pub fn map(&mut self, diagonal: &Buffer, factor: f32, x: &Vector, y: &Vector) -> bool {
        let follows =
            |first: &Update| Arc::ptr_eq(&first.y, &x.buffer) && !Arc::ptr_eq(&first.x, &y.buffer);
        let Some(own) = self.waiting.as_mut().filter(|own| own.only_update().is_some_and(follows))
        else {
            return false;
        };
        own.maps = true;
        own.updates.push(Update { factor, x: diagonal.clone(), y: y.buffer.clone() });
        true
    }

    pub fn dot(
        &mut self,
        queue: &mut Queue,
        scalars: &Scalars,
        x: &Vector,
        y: &Vector,
        slot: usize,
    ) {
        scalars.is_stale.store(true, Ordering::Relaxed);
        let own = self.open(queue, (scalars, x), |own| {
            // A workgroup must not overwrite a share that another is yet to read.
            let is_read = !own.updates.is_empty() && own.ratio.contains(&slot);
            let is_written = own.dots.iter().any(|dot| dot[1] == slot as u32);
            let new = [x, y].iter().filter(|vector| own.operand(vector).is_none()).count();
            !is_read && !is_written && own.dots.len() < 2 && own.others.len() + new <= 2
        });
        let [left, right] = [x, y].map(|vector| {
            own.operand(vector).unwrap_or_else(|| {
                own.others.push(vector.buffer.clone());
                1 + own.others.len()
            })
        });
        own.dots.push([(right << 2 | left) as u32, slot as u32]);
    }

    /// Queues what is waiting. Any other command must come after this.
    pub fn flush(&mut self, queue: &mut Queue) {
        let Some(Waiting { shares, nodes, width, ratio, updates, maps, others, dots }) =
            self.waiting.take()
        else {
            return;
        };
        let input = &self.unused[0];
        let [(first_factor, first_x, first_y), (second_factor, second_x, second_y)] =
            [0, 1].map(|k| match updates.get(k) {
                Some(Update { factor, x, y }) => (*factor, x, y),
                None => (0.0, input, &self.unused[1 + k]),
            });
        let (second_x, diagonal) = if maps { (input, second_x) } else { (second_x, input) };
        let [third, fourth] = [0, 1].map(|k| others.get(k).unwrap_or(input));
        let [[first_operands, first_slot], [second_operands, second_slot]] =
            [0, 1].map(|k| dots.get(k).copied().unwrap_or_default());
        let params = kernels::Sweep {
            nodes: nodes as u32,
            over: ratio[0] as u32,
            under: ratio[1] as u32,
            updates: updates.len() as u32,
            first_factor,
            second_factor,
            maps: maps.into(),
            others: others.len() as u32,
            dots: dots.len() as u32,
            first_operands,
            first_slot,
            second_operands,
            second_slot,
        };
        let (shared, passes) = (nodes * packs(width), 3 * updates.len() + others.len());
        let threads = GROUP * shared.div_ceil(GROUP * NODES).clamp(1, SHARES);
        let (steps, bytes) =
            (passes * shared.div_ceil(threads) / 3, passes * vector_bytes(nodes, width));
        let buffers = [&shares, first_x, first_y, second_x, second_y, diagonal, third, fourth];
        queue.run(params, &buffers, Work { width, threads, steps, bytes });
    }
}

impl Waiting {
    fn only_update(&self) -> Option<&Update> {
        self.updates.first().filter(|_| self.updates.len() == 1 && self.dots.is_empty())
    }

    /// The kernel's number for a vector that it has at hand.
    fn operand(&self, vector: &Vector) -> Option<usize> {
        let is_it = |buffer: &Buffer| Arc::ptr_eq(buffer, &vector.buffer);
        let result = self.updates.iter().position(|update| is_it(&update.y));
        result.or_else(|| Some(2 + self.others.iter().position(is_it)?))
    }
}
