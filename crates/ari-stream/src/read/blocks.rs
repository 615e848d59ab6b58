//! Walks the blocks of one or more streams from the front, checking how they fit together.
//!
//! The `poll_` methods never read: they stop with [`Stop::NeedsInput`], and can be called again.

use std::io::{Read, Seek, SeekFrom};
use std::ops::{Range, RangeInclusive};

use super::index::Passing;
use super::input::{Input, Stop};
use crate::format::block::Block;
use crate::format::continuation;
use crate::format::header::{self, CHECKSUM_LEN, Header, SYNC};
use crate::format::trailer::{self, FOOTER_LEN, LongTrailer, TrailerBuilder};
use crate::format::{MAGIC, STREAM_HEADER, VERSION, identify, varint};
use crate::{Damage, DecodeOptions, Error};

/// Padding is searched for its start in pieces of up to this size.
const PADDING_WINDOW: usize = 64 << 10;

/// A header, and where in the input it starts.
#[derive(Clone, Copy, Debug)]
pub struct Located {
    pub header: Header,
    pub position: u64,
    /// Tells the block's stream from the others in the file.
    pub stream: usize,
}

/// What may come after a stream.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Sequel {
    Streams,
    StreamsOrZeros,
    /// Anything, which stays unread.
    Unread,
}

impl Sequel {
    /// For readers that take in the whole input.
    pub fn of_file(options: &DecodeOptions) -> Self {
        if options.skip_padding { Self::StreamsOrZeros } else { Self::Streams }
    }
}

enum Place {
    BetweenStreams,
    AmongBlocks(TrailerBuilder),
    /// These bytes have to come next.
    AtTrailer(Vec<u8>),
    InIndex(Passing),
}

pub struct BlockReader<R> {
    pub input: Input<R>,
    place: Place,
    sequel: Sequel,
    /// How many streams have been entered.
    pub streams: usize,
    /// Until a stream's first header has passed: from the end of the last one to its start.
    stream_start: Option<RangeInclusive<u64>>,
    /// Where the damaged indexes of members start that have been passed.
    pub bad_indexes: Vec<u64>,
}

impl<R: Read> BlockReader<R> {
    pub fn new(reader: R, sequel: Sequel) -> Self {
        let input =
            if sequel == Sequel::Unread { Input::exact(reader) } else { Input::new(reader) };
        Self {
            input,
            place: Place::BetweenStreams,
            sequel,
            streams: 0,
            stream_start: Some(0..=0),
            bad_indexes: Vec::new(),
        }
    }

    pub fn position(&self) -> u64 {
        self.input.position()
    }

    /// If no block of this stream has been read, the places at which it may start. Any but the last
    /// would make zeros that passed for padding part of it.
    pub fn stream_start(&self) -> Option<RangeInclusive<u64>> {
        self.stream_start.clone()
    }

    /// Expects a stream next, and gives up the bytes that have been read ahead.
    pub fn start_over(&mut self) -> Vec<u8> {
        (self.place, self.stream_start) = (Place::BetweenStreams, None);
        self.input.give_back()
    }

    fn end_stream(&mut self) {
        (self.place, self.stream_start) =
            (Place::BetweenStreams, Some(self.position()..=self.position()));
    }

    /// Reads until `poll` has its answer.
    fn complete<T>(&mut self, poll: impl Fn(&mut Self) -> Result<T, Stop>) -> Result<T, Error> {
        loop {
            match poll(self) {
                Ok(answer) => return Ok(answer),
                Err(Stop::NeedsInput) => self.input.read_more()?,
                Err(Stop::Failed(error)) => return Err(error),
            }
        }
    }

    /// As [`BlockReader::poll_header_before`], reading as much as that takes.
    pub fn next_header_before(&mut self, end: u64) -> Result<Option<Located>, Error> {
        self.complete(|reader| reader.poll_header_before(end))
    }

    /// The next block's header, or `None` at the proper end of the input. A stream that starts at
    /// `end` is left alone. The block's body has to be read or skipped next.
    pub fn poll_header_before(&mut self, end: u64) -> Result<Option<Located>, Stop> {
        loop {
            let position = self.position();
            match &mut self.place {
                Place::BetweenStreams => {
                    if !self.enter_stream(end)? {
                        return Ok(None);
                    }
                }
                Place::AmongBlocks(trailer) if starts_a_block(self.input.peek(1)?[0]) => {
                    let located = take_header(&mut self.input, trailer.total())?;
                    if located.header.shape.offset != trailer.total() {
                        return Err(Damage::Sequence.at(position).into());
                    }
                    trailer.add(&located.header);
                    self.stream_start = None;
                    return Ok(Some(Located { stream: self.streams, ..located }));
                }
                Place::AmongBlocks(trailer) => {
                    self.place = Place::AtTrailer(std::mem::take(trailer).finish());
                }
                Place::AtTrailer(expected) => {
                    if self.input.peek(1)? != &expected[..1] {
                        return Err(Damage::Header.at(position).into());
                    } else if !expected.starts_with(self.input.peek_up_to(expected.len())?) {
                        return Err(Damage::EndMarker.at(position).into());
                    }
                    self.input.peek(expected.len())?;
                    self.input.consume(expected.len());
                    self.end_stream();
                }
                Place::InIndex(index) => {
                    if !index.poll_end(&mut self.input)? {
                        self.bad_indexes.push(index.position);
                    }
                    self.end_stream();
                }
            }
        }
    }

    /// Returns whether there is another stream.
    fn enter_stream(&mut self, end: u64) -> Result<bool, Stop> {
        let is_first = self.position() == 0;
        if !is_first && self.sequel == Sequel::StreamsOrZeros {
            while self.input.peek_up_to(1)? == [0] {
                let zeros = self.input.buffered().iter().take_while(|&&byte| byte == 0).count();
                self.input.consume(zeros);
            }
        }
        let position = self.position();
        if !is_first && (position == end || self.sequel == Sequel::Unread) {
            return Ok(false);
        }
        self.stream_start = self.stream_start.take().map(|start| *start.start()..=position);
        // To a reader of single streams, an index is one that holds nothing.
        if self.input.peek_up_to(STREAM_HEADER.len())? != STREAM_HEADER
            && (!is_first || self.sequel == Sequel::Unread)
            && let Some(index) = Passing::begin(&mut self.input)?
        {
            self.place = Place::InIndex(index);
            return Ok(true);
        }
        let start = self.input.peek_up_to(STREAM_HEADER.len())?;
        let refusal = match *start {
            [] if !is_first => return Ok(false),
            [.., VERSION] if start == STREAM_HEADER => {
                self.input.consume(STREAM_HEADER.len());
                self.place = Place::AmongBlocks(TrailerBuilder::default());
                self.streams += 1;
                return Ok(true);
            }
            [_, _, _, version] if start.starts_with(&MAGIC) => Error::UnknownVersion { version },
            [_, ..] if MAGIC.starts_with(start) => {
                Error::Truncated { position: position + start.len() as u64 }
            }
            _ if is_first => Error::NotAri { looks_like: identify(start) },
            _ => Error::TrailingData { position },
        };
        Err(refusal.into())
    }

    /// The rest of the block, checked as stored. A continuation is checked only as it is decoded.
    pub fn poll_body(&mut self, located: Located) -> Result<Block, Stop> {
        let len = located.header.shape.payload_len;
        let mut payload = self.input.take(located.header.shape.body_len())?;
        let stored = payload.split_off(len);
        let block = Block { header: located.header, payload };
        if block.header.shape.continues || stored == block.checksum() {
            Ok(block)
        } else {
            Err(Damage::StoredChecksum.at(located.position).into())
        }
    }

    pub fn read_body(&mut self, located: Located) -> Result<Block, Error> {
        self.complete(|reader| reader.poll_body(located))
    }
}

fn starts_a_block(byte: u8) -> bool {
    byte == SYNC[0] || continuation::TAGS.contains(&byte)
}

/// Asks for no byte beyond the header, so that it never waits for input that it does not need. A
/// continuation is taken to start at `offset` in the original.
fn take_header<R>(input: &mut Input<R>, offset: u64) -> Result<Located, Stop> {
    let (position, tag) = (input.position(), input.peek(1)?[0]);
    let (header, len) = if continuation::TAGS.contains(&tag) {
        let len = after_numbers(input, 1, continuation::numbers_after(tag))? + CHECKSUM_LEN;
        (continuation::parse(input.peek(len)?, offset).ok_or(Damage::Header.at(position))?, len)
    } else {
        let len =
            after_numbers(input, header::BEFORE_NUMBERS, header::NUMBERS)? + header::AFTER_NUMBERS;
        (Header::parse(input.peek(len)?, position)?, len)
    };
    input.consume(len);
    Ok(Located { header, position, stream: 0 })
}

/// Where `count` numbers end that start `len` bytes ahead.
fn after_numbers<R>(input: &mut Input<R>, mut len: usize, count: usize) -> Result<usize, Stop> {
    for _ in 0..count {
        for _ in 0..varint::MAX_LEN {
            len += 1;
            if input.peek(len)?[len - 1] < 0x80 {
                break;
            }
        }
    }
    Ok(len)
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
        self.input.seek(SeekFrom::Start(position))?;
        self.place = Place::BetweenStreams;
        Ok(())
    }

    pub fn skip_body(&mut self, header: &Header) -> Result<(), Error> {
        self.input.skip(header.shape.body_len())
    }

    /// Up to `len` bytes from `position`.
    pub fn bytes_at(&mut self, position: u64, len: usize) -> Result<Vec<u8>, Error> {
        self.jump(position)?;
        self.complete(|reader| reader.input.peek_up_to(len).map(<[u8]>::to_vec))
    }

    /// One header on its own, without regard to its neighbours. A continuation is taken to start
    /// at `offset` in the original.
    pub fn poll_header_at(&mut self, position: u64, offset: u64) -> Result<Located, Stop> {
        if self.position() != position {
            self.jump(position)?;
        }
        take_header(&mut self.input, offset)
    }

    pub fn header_at(&mut self, position: u64, offset: u64) -> Result<Located, Error> {
        self.complete(|reader| reader.poll_header_at(position, offset))
    }

    /// Where the zeros start that `range` ends with, if they may be padding; otherwise its end.
    pub fn padding_start(&mut self, mut range: Range<u64>) -> Result<u64, Error> {
        let mut window = 1;
        while self.sequel == Sequel::StreamsOrZeros && !range.is_empty() {
            let start = range.start.max(range.end.saturating_sub(window as u64));
            let bytes = self.bytes_at(start, (range.end - start) as usize)?;
            if let Some(last) = bytes.iter().rposition(|&byte| byte != 0) {
                return Ok(start + last as u64 + 1);
            }
            range.end = start;
            window = PADDING_WINDOW.min(16 * window);
        }
        Ok(range.end)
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
