//! The sections of MSH 4.1, in which elements get their physical tags from their entity.

use super::{Key, Reader};
use crate::Result;
use crate::mesh::read::{MAX_ELEMENTS, MAX_NODES};

impl Reader<'_> {
    pub(super) fn entities(&mut self, partitioned: bool) -> Result<()> {
        let cursor = &mut self.cursor;
        if partitioned {
            let (_partitions, ghosts) = (cursor.size()?, cursor.size()?);
            for _ in 0..ghosts {
                let (_tag, _partition) = (cursor.int()?, cursor.int()?);
            }
        }
        let counts = [cursor.size()?, cursor.size()?, cursor.size()?, cursor.size()?];
        for (dimension, count) in counts.into_iter().enumerate() {
            for _ in 0..count {
                let tag = cursor.int()?.unsigned_abs();
                let mut is_seam = false;
                if partitioned {
                    is_seam = cursor.int()? != dimension as i32;
                    let (_parent, _partitions) = (cursor.int()?, cursor.ints()?);
                }
                cursor.skip_reals(if dimension == 0 { 3 } else { 6 })?;
                let physical = cursor.ints()?;
                if dimension > 0 {
                    let _bounding_entities = cursor.ints()?;
                }
                // A seam between partitions repeats the tags of the entity that it cuts.
                if !is_seam {
                    self.entities.insert((dimension, tag), physical);
                }
            }
        }
        Ok(())
    }

    /// Reads each block of a section with `read`, which is given its entity, type and length.
    fn blocks(
        &mut self,
        items: &str,
        limit: usize,
        read: impl Fn(&mut Self, Key, i32, u64) -> Result<()>,
    ) -> Result<()> {
        let (blocks, total) = (self.cursor.size()?, self.cursor.size()?);
        let (_first, _last) = (self.cursor.size()?, self.cursor.size()?);
        self.cursor.admit(total, items, limit)?;
        let mut sum = 0;
        for _ in 0..blocks {
            let cursor = &mut self.cursor;
            let (dimension, tag) = (cursor.int()?, cursor.int()?);
            let (kind, count) = (cursor.int()?, cursor.size()?);
            cursor.end_record()?;
            cursor.admit(count, items, limit)?;
            if !(0..=3).contains(&dimension) {
                return Err(
                    cursor.error(format!("an entity cannot have the dimension {dimension}"))
                );
            }
            read(self, (dimension as usize, tag.unsigned_abs()), kind, count)?;
            sum += count;
        }
        if sum != total {
            return Err(self.cursor.error(format!("the header claims {total} {items}, not {sum}")));
        }
        Ok(())
    }

    pub(super) fn node_blocks(&mut self) -> Result<()> {
        self.blocks("nodes", MAX_NODES, |reader, (dimension, _), parametric, count| {
            let ids = (0..count).map(|_| reader.cursor.size()).collect::<Result<Vec<_>>>()?;
            for id in ids {
                let point = reader.cursor.point()?;
                reader.cursor.skip_reals(if parametric == 0 { 0 } else { dimension })?;
                reader.cursor.end_record()?;
                reader.add_node(id, point)?;
            }
            Ok(())
        })
    }

    pub(super) fn element_blocks(&mut self) -> Result<()> {
        self.blocks("elements", MAX_ELEMENTS, |reader, entity, code, count| {
            let physical = reader.entities.remove(&entity).unwrap_or_default();
            reader.draft.reserve(count as usize);
            for _ in 0..count {
                let id = reader.cursor.size()?;
                reader.add_element(id, code, &physical)?;
            }
            reader.entities.insert(entity, physical);
            Ok(())
        })
    }
}
