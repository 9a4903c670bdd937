//! The buffer through which results reach the host, and the stamp that proves them fresh.
//!
//! On Metal wgpu ignores a command buffer that fails. A read-back would then be stale, and a
//! residual of zeros would count as converged. So each compute pass adds one to a stamp on the
//! device, which comes down with every read-back and must equal the host's count of passes.

use std::sync::Arc;

use super::Buffer;
use super::context::Context;
use crate::Result;

/// The stamp comes first. Each piece starts at a multiple of this.
pub const STAMP_BYTES: usize = 16;

/// The start of a buffer, and where it lies in the read-back.
struct Piece {
    from: Buffer,
    bytes: usize,
    offset: usize,
}

#[derive(Default)]
pub struct Readback {
    buffer: Option<wgpu::Buffer>,
    is_mapped: bool,
    /// What the next read-back brings, and what the last one brought, for as long as that holds.
    wanted: Vec<Piece>,
    fetched: Vec<Piece>,
}

impl Readback {
    pub fn want(&mut self, from: &Buffer, bytes: usize) {
        if find(&self.wanted, from, bytes).is_none() {
            self.wanted.push(Piece { from: from.clone(), bytes, offset: self.size() });
        }
    }

    fn size(&self) -> usize {
        let end = self.wanted.last().map_or(STAMP_BYTES, |last| last.offset + last.bytes);
        end.next_multiple_of(STAMP_BYTES)
    }

    /// Any buffer may change from here on.
    pub fn outdate(&mut self) {
        self.fetched.clear();
    }

    /// Encodes the copies of the `stamp` and of all that is wanted.
    pub fn encode(
        &mut self,
        context: &mut Context,
        encoder: &mut wgpu::CommandEncoder,
        stamp: &Buffer,
    ) {
        let (size, was_mapped) = (self.size(), std::mem::take(&mut self.is_mapped));
        self.buffer.iter().filter(|_| was_mapped).for_each(wgpu::Buffer::unmap);
        self.buffer.take_if(|buffer| buffer.size() < size as u64);
        let buffer = self.buffer.get_or_insert_with(|| context.readback(size));
        encoder.copy_buffer_to_buffer(stamp, 0, buffer, 0, STAMP_BYTES as u64);
        for Piece { from, bytes, offset } in &self.wanted {
            encoder.copy_buffer_to_buffer(from, 0, buffer, *offset as u64, *bytes as u64);
            context.counters.bytes_down += *bytes as u64;
        }
    }

    /// Waits for those copies, which come after so many `passes`.
    pub fn fetch(&mut self, context: &mut Context, passes: u32) -> Result<()> {
        context.check()?;
        context.counters.read_backs += 1;
        let (buffer, mut stamp) = (self.buffer.as_ref().expect("copies come first"), [0; 4]);
        context.map(buffer, self.size())?;
        self.is_mapped = true;
        context.copy_mapped(buffer, 0, &mut stamp)?;
        if u32::from_le_bytes(stamp) != passes {
            return Err(context.fail("the GPU left some of its work undone, and reported no error"));
        }
        self.fetched = std::mem::take(&mut self.wanted);
        Ok(())
    }

    /// Copies the start of `from`, if the last read-back has it.
    pub fn get(&self, context: &Context, from: &Buffer, bytes: &mut [u8]) -> Option<Result<()>> {
        let piece = find(&self.fetched, from, bytes.len())?;
        Some(context.copy_mapped(self.buffer.as_ref()?, piece.offset, bytes))
    }
}

fn find<'a>(pieces: &'a [Piece], from: &Buffer, bytes: usize) -> Option<&'a Piece> {
    pieces.iter().find(|piece| Arc::ptr_eq(&piece.from, from) && piece.bytes >= bytes)
}
