//! Passing over the index of tar members that may follow a stream.

use crate::Damage;
use crate::format::member_index::{self, FOOTER_LEN, HEADER_LEN, Header, INDEX_MAGIC};
use crate::format::{MAGIC, resembles};
use crate::source::{Buffer, Stop};

const READ_LEN: usize = 64 << 10;

/// Checks an index as it goes by.
pub struct IndexCheck {
    pub position: u64,
    header: Header,
    /// How much of the payload is still to come.
    left: usize,
    checksum: crc32fast::Hasher,
    has_met_magic: bool,
}

impl IndexCheck {
    /// Consumes the header, if an index comes next.
    pub fn begin(input: &mut Buffer) -> Result<Option<Self>, Stop> {
        let position = input.position();
        if !resembles(input.peek_up_to(INDEX_MAGIC.len())?, INDEX_MAGIC) {
            return Ok(None);
        }
        let is_certain = input.buffered().starts_with(&INDEX_MAGIC);
        let bytes = if is_certain { input.peek(HEADER_LEN) } else { input.peek_up_to(HEADER_LEN) }?;
        let Some(header) = Header::parse(bytes) else { return Ok(None) };
        input.consume(HEADER_LEN);
        let (left, checksum) = (header.payload_len as usize, Default::default());
        Ok(Some(Self { position, header, left, checksum, has_met_magic: false }))
    }

    /// Consumes the rest, and returns whether all was as it was written.
    pub fn poll_end(&mut self, input: &mut Buffer) -> Result<bool, Stop> {
        loop {
            let len = self.left.min(READ_LEN);
            let bytes = input.peek(len + FOOTER_LEN)?;
            self.has_met_magic |= memchr::memmem::find(bytes, &MAGIC).is_some();
            self.checksum.update(&bytes[..len]);
            input.consume(len);
            self.left -= len;
            if self.left == 0 {
                break;
            }
        }
        let checksum = std::mem::take(&mut self.checksum).finalize();
        let is_whole =
            input.buffered().starts_with(&member_index::footer(checksum, self.header.payload_len));
        if !is_whole && self.has_met_magic {
            // Bytes are missing from the index, so passing over it would pass over the next stream.
            return Err(Damage::Index.at(self.position).into());
        }
        input.consume(FOOTER_LEN);
        Ok(is_whole && self.header.is_intact)
    }
}
