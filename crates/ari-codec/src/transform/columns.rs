//! Transposes a table of fixed-length records, optionally with delta coding, so that the bytes of a
//! column are adjacent.

use crate::Fault;
use crate::base::memory::filled;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Columns {
    pub stride: usize,
    /// Whether each byte is replaced by its difference from the one above, which suits counters.
    pub differences: bool,
}

/// A column takes one byte from each cache line, so the table is transposed in chunks that fit the
/// cache.
const CHUNK: usize = 512 << 10;

impl Columns {
    fn chunk_len(self) -> usize {
        CHUNK.next_multiple_of(self.stride)
    }

    fn prediction(self, above: u8) -> u8 {
        if self.differences { above } else { 0 }
    }

    pub fn apply(self, plain: &[u8], filtered: &mut [u8]) {
        for (table, columns) in
            plain.chunks(self.chunk_len()).zip(filtered.chunks_mut(self.chunk_len()))
        {
            let mut columns = columns.iter_mut();
            for column in 0..self.stride.min(table.len()) {
                let mut above = 0;
                for (&byte, out) in table[column..].iter().step_by(self.stride).zip(&mut columns) {
                    *out = byte.wrapping_sub(above);
                    above = self.prediction(byte);
                }
            }
        }
    }

    pub fn undo(self, bytes: &mut [u8]) -> Result<(), Fault> {
        let mut columns = filled(0, self.chunk_len().min(bytes.len()))?;
        for table in bytes.chunks_mut(self.chunk_len()) {
            columns[..table.len()].copy_from_slice(table);
            let mut columns = columns.iter();
            for column in 0..self.stride.min(table.len()) {
                let mut above = 0;
                for (byte, stored) in
                    table[column..].iter_mut().step_by(self.stride).zip(&mut columns)
                {
                    *byte = stored.wrapping_add(above);
                    above = self.prediction(*byte);
                }
            }
        }
        Ok(())
    }
}
