//! Writes a table column by column, so that like bytes become neighbours.

use crate::Fault;
use crate::base::memory::filled;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Columns {
    pub stride: usize,
    /// Each byte is replaced by its difference from the one above, which suits counters.
    pub differences: bool,
}

/// A column has one byte from each cache line, so the table is taken in parts that fit the cache.
const PART: usize = 512 << 10;

impl Columns {
    fn part_len(self) -> usize {
        PART.next_multiple_of(self.stride)
    }

    fn carried(self, above: u8) -> u8 {
        if self.differences { above } else { 0 }
    }

    pub fn apply(self, plain: &[u8], filtered: &mut [u8]) {
        for (table, columns) in
            plain.chunks(self.part_len()).zip(filtered.chunks_mut(self.part_len()))
        {
            let mut columns = columns.iter_mut();
            for column in 0..self.stride.min(table.len()) {
                let mut above = 0;
                for (&byte, place) in table[column..].iter().step_by(self.stride).zip(&mut columns)
                {
                    *place = byte.wrapping_sub(above);
                    above = self.carried(byte);
                }
            }
        }
    }

    pub fn undo(self, bytes: &mut [u8]) -> Result<(), Fault> {
        let mut columns = filled(0, self.part_len().min(bytes.len()))?;
        for table in bytes.chunks_mut(self.part_len()) {
            columns[..table.len()].copy_from_slice(table);
            let mut columns = columns.iter();
            for column in 0..self.stride.min(table.len()) {
                let mut above = 0;
                for (byte, stored) in
                    table[column..].iter_mut().step_by(self.stride).zip(&mut columns)
                {
                    *byte = stored.wrapping_add(above);
                    above = self.carried(*byte);
                }
            }
        }
        Ok(())
    }
}
