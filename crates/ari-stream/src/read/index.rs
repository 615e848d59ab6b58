//! The index of tar members that may follow a stream: passing over it, and reading it.

use std::io::{Read, Seek};
use std::ops::Range;

use super::blocks::BlockReader;
use super::input::{Input, Stop};
use crate::format::member_index::{self, FOOTER_LEN, HEADER_LEN, Header, INDEX_MAGIC};
use crate::format::resembles;
use crate::{Damage, Error};

const READ_LEN: usize = 64 << 10;

/// Checks an index as it goes by.
pub struct Passing {
    pub position: u64,
    header: Header,
    left: usize,
    checksum: crc32fast::Hasher,
}

impl Passing {
    /// Takes the header, if an index comes next.
    pub fn begin<R>(input: &mut Input<R>) -> Result<Option<Self>, Stop> {
        let position = input.position();
        let start = input.peek_up_to(INDEX_MAGIC.len())?;
        let is_certain = start == INDEX_MAGIC;
        if !resembles(start, INDEX_MAGIC) {
            return Ok(None);
        }
        let bytes = if is_certain { input.peek(HEADER_LEN) } else { input.peek_up_to(HEADER_LEN) }?;
        let Some(header) = Header::parse(bytes) else {
            return if is_certain { Err(Damage::Index.at(position).into()) } else { Ok(None) };
        };
        input.consume(HEADER_LEN);
        Ok(Some(Self {
            position,
            left: header.payload_len as usize,
            header,
            checksum: Default::default(),
        }))
    }

    /// Takes the rest, and returns whether all was as it was written.
    pub fn poll_end<R>(&mut self, input: &mut Input<R>) -> Result<bool, Stop> {
        while self.left > 0 {
            let len = self.left.min(READ_LEN);
            self.checksum.update(input.peek(len)?);
            input.consume(len);
            self.left -= len;
        }
        let expected =
            member_index::footer(self.checksum.clone().finalize(), self.header.payload_len);
        let is_sound = input.peek(FOOTER_LEN)? == expected && self.header.is_sound;
        input.consume(FOOTER_LEN);
        Ok(is_sound)
    }
}

impl<R: Read + Seek> BlockReader<R> {
    /// Where an index starts that `range` ends with. Its payload is not checked.
    pub fn index_ending(&mut self, range: Range<u64>) -> Result<Option<u64>, Error> {
        let footer = self.bytes_at(range.end.saturating_sub(FOOTER_LEN as u64), FOOTER_LEN)?;
        let len = footer.first_chunk().and_then(member_index::len_by_footer);
        let Some(len) = len.filter(|&len| len <= range.end - range.start) else { return Ok(None) };
        let header = Header::parse(&self.bytes_at(range.end - len, HEADER_LEN)?);
        Ok(header.filter(|header| header.record_len() == len).map(|_| range.end - len))
    }

    /// The stream in the index at `place`, unless that is damaged.
    pub fn index_stream(&mut self, place: Range<u64>) -> Result<Option<Vec<u8>>, Error> {
        let record = self.bytes_at(place.start, (place.end - place.start) as usize)?;
        let payload = record.get(HEADER_LEN..record.len().saturating_sub(FOOTER_LEN));
        Ok(payload
            .map(member_index::inverted)
            .filter(|stream| member_index::record(stream) == record))
    }
}
