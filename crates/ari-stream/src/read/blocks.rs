//! Walks the blocks of one or more streams from the front, checking how they fit together.

use std::io::{BufReader, Read, Seek, SeekFrom};

use crate::format::block::Block;
use crate::format::header::{self, CHECKSUM_LEN, Header, SYNC};
use crate::format::trailer::{self, FOOTER_LEN, LongTrailer, TrailerBuilder};
use crate::format::{MAGIC, STREAM_HEADER, VERSION, identify, varint};
use crate::{Damage, Error};

/// A header, and where in the input it starts.
#[derive(Clone, Copy, Debug)]
pub struct Located {
    pub header: Header,
    pub position: u64,
}

pub struct BlockReader<R> {
    input: BufReader<R>,
    position: u64,
    /// `None` between streams.
    trailer: Option<TrailerBuilder>,
    /// How many streams have been entered.
    pub streams: usize,
}

impl<R: Read> BlockReader<R> {
    pub fn new(input: R) -> Self {
        // Small, since listing reads a header and skips on; payloads bypass the buffer.
        Self {
            input: BufReader::with_capacity(1024, input),
            position: 0,
            trailer: None,
            streams: 0,
        }
    }

    pub fn position(&self) -> u64 {
        self.position
    }

    pub fn into_inner(self) -> R {
        self.input.into_inner()
    }

    /// The next block's header, or `None` at the proper end of the input. Follow it with
    /// [`BlockReader::read_body`] or [`BlockReader::skip_body`].
    pub fn next_header(&mut self) -> Result<Option<Located>, Error> {
        self.next_header_before(u64::MAX)
    }

    /// As [`BlockReader::next_header`], but a stream that starts at `end` is left alone.
    pub fn next_header_before(&mut self, end: u64) -> Result<Option<Located>, Error> {
        loop {
            let at_end = self.position == end && end > 0;
            if self.trailer.is_none() && (at_end || !self.enter_stream()?) {
                return Ok(None);
            }
            let position = self.position;
            let mut bytes = Vec::new();
            self.append(1, &mut bytes)?;
            let mut trailer = self.trailer.take().unwrap_or_default();
            if bytes[0] == SYNC[0] {
                let header = self.rest_of_header(bytes)?;
                if header.shape.offset != trailer.total() {
                    return Err(Damage::Sequence.at(position));
                }
                trailer.add(&header);
                self.trailer = Some(trailer);
                return Ok(Some(Located { header, position }));
            }
            let expected = trailer.finish();
            if bytes[0] != expected[0] {
                return Err(Damage::Header.at(position));
            }
            self.append_up_to(expected.len() - 1, &mut bytes)?;
            if !expected.starts_with(&bytes) {
                return Err(Damage::EndMarker.at(position));
            } else if bytes.len() < expected.len() {
                return Err(Error::Truncated { position: self.position });
            }
        }
    }

    /// Returns whether there is another stream.
    fn enter_stream(&mut self) -> Result<bool, Error> {
        let (position, mut start) = (self.position, Vec::new());
        self.append_up_to(STREAM_HEADER.len(), &mut start)?;
        match start[..] {
            [] if position > 0 => return Ok(false),
            [.., VERSION] if start == STREAM_HEADER => {}
            [_, _, _, version] if start.starts_with(&MAGIC) => {
                return Err(Error::UnknownVersion { version });
            }
            [_, ..] if MAGIC.starts_with(&start) => {
                return Err(Error::Truncated { position: self.position });
            }
            _ if position > 0 => return Err(Error::TrailingData { position }),
            _ => return Err(Error::NotAri { looks_like: identify(&start) }),
        }
        self.streams += 1;
        Ok(true)
    }

    /// Takes no byte beyond the header, so that it never waits for input that it does not need.
    fn rest_of_header(&mut self, mut bytes: Vec<u8>) -> Result<Header, Error> {
        let position = self.position - bytes.len() as u64;
        self.append(header::BEFORE_NUMBERS - bytes.len(), &mut bytes)?;
        for _ in 0..header::NUMBERS {
            for _ in 0..varint::MAX_LEN {
                self.append(1, &mut bytes)?;
                if bytes[bytes.len() - 1] < 0x80 {
                    break;
                }
            }
        }
        self.append(header::AFTER_NUMBERS, &mut bytes)?;
        Header::parse(&bytes, position)
    }

    /// Reads the rest of the block and checks it as stored.
    pub fn read_body(&mut self, located: Located) -> Result<Block, Error> {
        let len = located.header.shape.payload_len;
        let mut payload = Vec::new();
        self.append(len + CHECKSUM_LEN, &mut payload)?;
        let stored = payload.split_off(len);
        let block = Block { header: located.header, payload };
        if stored == block.checksum() {
            Ok(block)
        } else {
            Err(Damage::StoredChecksum.at(located.position))
        }
    }

    fn append_up_to(&mut self, len: usize, bytes: &mut Vec<u8>) -> Result<usize, Error> {
        bytes.try_reserve(len)?;
        let got = self.input.by_ref().take(len as u64).read_to_end(bytes)?;
        self.position += got as u64;
        Ok(got)
    }

    fn append(&mut self, len: usize, bytes: &mut Vec<u8>) -> Result<(), Error> {
        let got = self.append_up_to(len, bytes)?;
        if got == len { Ok(()) } else { Err(Error::Truncated { position: self.position }) }
    }
}

impl<R: Read + Seek> BlockReader<R> {
    /// The length of the input. Reading starts again from the front.
    pub fn measure(&mut self) -> Result<u64, Error> {
        let len = self.input.seek(SeekFrom::End(0))?;
        self.jump(0)?;
        Ok(len)
    }

    /// Goes to `position`, taken to lie between streams.
    pub fn jump(&mut self, position: u64) -> Result<(), Error> {
        self.position = self.input.seek(SeekFrom::Start(position))?;
        self.trailer = None;
        Ok(())
    }

    pub fn skip_body(&mut self, header: &Header) -> Result<(), Error> {
        let len = header.shape.payload_len + CHECKSUM_LEN;
        self.input.seek_relative(len as i64)?;
        self.position += len as u64;
        Ok(())
    }

    /// Up to `len` bytes from `position`.
    pub fn bytes_at(&mut self, position: u64, len: usize) -> Result<Vec<u8>, Error> {
        let mut bytes = Vec::new();
        self.jump(position)?;
        self.append_up_to(len, &mut bytes)?;
        Ok(bytes)
    }

    /// Reads one header on its own, without regard to its neighbours.
    pub fn header_at(&mut self, position: u64) -> Result<Located, Error> {
        self.jump(position)?;
        Ok(Located { header: self.rest_of_header(Vec::new())?, position })
    }

    /// The undamaged long trailer that ends at `end`, if there is one, and where it starts.
    pub fn trailer_ending_at(&mut self, end: u64) -> Result<Option<PlacedTrailer>, Error> {
        let footer = self.bytes_at(end.saturating_sub(FOOTER_LEN as u64), FOOTER_LEN)?;
        let len = footer.first_chunk().and_then(trailer::long_len).filter(|&len| len as u64 <= end);
        let Some(len) = len else { return Ok(None) };
        let position = end - len as u64;
        let parsed = trailer::parse_long(&self.bytes_at(position, len)?);
        Ok(parsed.map(|trailer| PlacedTrailer { trailer, position }))
    }
}

pub struct PlacedTrailer {
    pub trailer: LongTrailer,
    pub position: u64,
}
