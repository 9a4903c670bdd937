//! The sections of MSH 2.2, in which each element carries its own physical tag.

use super::Reader;
use crate::Result;
use crate::mesh::read::{MAX_ELEMENTS, MAX_NODES};

impl Reader<'_> {
    /// The count that opens a section. It is text in binary files too.
    fn list_length(&mut self, items: &str, limit: usize) -> Result<u64> {
        let count = self.cursor.spelt_size()?;
        self.cursor.admit(count, items, limit)?;
        self.cursor.next_line();
        Ok(count)
    }

    pub(super) fn node_list(&mut self, parametric: bool) -> Result<()> {
        for _ in 0..self.list_length("nodes", MAX_NODES)? {
            let (id, point) = (self.cursor.size()?, self.cursor.point()?);
            if parametric {
                let (dimension, _entity) = (self.cursor.size()?, self.cursor.int()?);
                self.cursor.skip_reals(if dimension < 3 { dimension as usize } else { 0 })?;
            }
            self.cursor.end_record()?;
            self.add_node(id, point)?;
        }
        Ok(())
    }

    pub(super) fn element_list(&mut self) -> Result<()> {
        let mut left = self.list_length("elements", MAX_ELEMENTS)?;
        self.draft.reserve(left as usize);
        while left > 0 {
            let cursor = &mut self.cursor;
            if cursor.binary.is_none() {
                let (id, code, tags) = (cursor.size()?, cursor.int()?, cursor.size()?);
                self.tagged_element(id, code, tags)?;
                left -= 1;
                continue;
            }
            // Binary elements come in runs of one type.
            let (code, run, tags) = (cursor.int()?, cursor.size()?, cursor.size()?);
            let overrun = || cursor.error("there are more elements than the header says");
            left = left.checked_sub(run).ok_or_else(overrun)?;
            for _ in 0..run {
                let id = self.cursor.size()?;
                self.tagged_element(id, code, tags)?;
            }
        }
        Ok(())
    }

    /// Of an element's `count` tags, the first is the physical one.
    fn tagged_element(&mut self, id: u64, code: i32, count: u64) -> Result<()> {
        let physical = (count > 0).then(|| self.cursor.int()).transpose()?;
        (1..count).try_for_each(|_| self.cursor.int().map(drop))?;
        self.add_element(id, code, physical.as_slice())
    }
}
