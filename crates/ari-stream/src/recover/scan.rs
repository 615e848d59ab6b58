//! Finds the intact blocks of a damaged file, and works out where each belongs.
//!
//! Blocks know their offset within their stream. What lies between two intact blocks, the *gap*,
//! is searched for trailers and stream headers, to tell where one stream ends and the next begins.

use std::io::{Read, Seek};
use std::ops::Range;

use crate::format::header::{self, Header, SYNC};
use crate::format::reader::{BlockReader, Located};
use crate::format::trailer::{self, LONG_TAG, SHORT_TAG};
use crate::format::{MAGIC, STREAM_HEADER, VERSION, varint};
use crate::{BlockInfo, Error};

const WINDOW: usize = 64 << 10;
/// No block is stored in fewer bytes.
const SMALLEST_BLOCK: u64 = 17;
/// How many blocks may have vanished without a trace. An offset or a total that implies more is
/// not believed, so that a few forged bytes cannot ask for endless zeros.
const VANISHED_BLOCKS: u64 = 4096;

#[derive(Default)]
pub struct Survey {
    /// In order of their offsets.
    pub blocks: Vec<BlockInfo>,
    pub open_ends: Vec<u64>,
    /// The length of the original, as far as it is known.
    pub size: u64,
}

/// What is known of the stream being scanned.
#[derive(Default)]
struct Stream {
    /// The furthest that any of its blocks reaches.
    reach: u64,
    largest_block: u64,
    damaged_bytes: u64,
    /// The checksum of each intact block, by offset.
    seen: std::collections::HashMap<u64, u32>,
}

impl Stream {
    fn is_believable(&self, offset: u64) -> bool {
        let blocks = VANISHED_BLOCKS + self.damaged_bytes / SMALLEST_BLOCK;
        offset.saturating_sub(self.reach) <= blocks.saturating_mul(self.largest_block)
    }
}

struct Scanner<'a, R> {
    reader: &'a mut BlockReader<R>,
    survey: Survey,
    stream: Stream,
    /// Bytes that failed checksums may still cover. It keeps a file of forged headers from taking
    /// quadratic time.
    allowance: u64,
}

pub fn survey<R: Read + Seek>(reader: &mut BlockReader<R>) -> Result<Survey, Error> {
    let len = reader.measure()?;
    let start = reader.bytes_at(0, STREAM_HEADER.len())?;
    let allowance = len.saturating_mul(8);
    let mut scanner =
        Scanner { reader, survey: Survey::default(), stream: Stream::default(), allowance };
    let mut position = 0;
    while let Some(block) = scanner.next_intact(position..len)? {
        scanner.cross_gap(position..block.position, Some(&block.header))?;
        position = block.position + block.header.shape.stored_len() as u64;
        scanner.add(block)?;
    }
    if position == 0 && start != STREAM_HEADER {
        // Nothing was found: the ordinary reader says what the file is.
        scanner.reader.jump(0)?;
        scanner.reader.next_header()?;
    }
    scanner.cross_gap(position..len, None)?;
    scanner.survey.blocks.sort_by_key(|block| block.offset);
    Ok(scanner.survey)
}

impl<R: Read + Seek> Scanner<'_, R> {
    /// The first place in `range` where `pattern` stands and `accept` likes the bytes from there.
    fn search(
        &mut self,
        mut range: Range<u64>,
        pattern: &[u8],
        accept: impl Fn(&[u8]) -> bool,
    ) -> Result<Option<u64>, Error> {
        // Start small: in an undamaged stretch the next block is right here.
        let mut step = header::MAX_LEN;
        while !range.is_empty() {
            let window = self.reader.bytes_at(range.start, step + header::MAX_LEN)?;
            let places = memchr::memmem::find_iter(&window, pattern).take_while(|&at| at < step);
            if let Some(at) = places.into_iter().find(|&at| accept(&window[at..])) {
                return Ok(Some(range.start + at as u64).filter(|at| range.contains(at)));
            }
            range.start += step as u64;
            step = WINDOW.min(4 * step);
        }
        Ok(None)
    }

    fn next_intact(&mut self, mut range: Range<u64>) -> Result<Option<Located>, Error> {
        let is_header = |bytes: &[u8]| Header::parse(bytes, 0).is_ok();
        while let Some(position) = self.search(range.clone(), &SYNC, is_header)? {
            range.start = position + 1;
            let located = self.reader.header_at(position)?;
            let len = located.header.shape.stored_len() as u64;
            if len <= (range.end - position).min(self.allowance) {
                match self.reader.read_body(located) {
                    Ok(_) => return Ok(Some(located)),
                    Err(Error::Damaged { .. }) => self.allowance -= len,
                    Err(other) => return Err(other),
                }
            }
        }
        Ok(None)
    }

    fn add(&mut self, Located { header, position }: Located) -> Result<(), Error> {
        let shape = header.shape;
        self.stream.largest_block = self.stream.largest_block.max(shape.original_len as u64);
        if !self.stream.is_believable(shape.offset) {
            self.survey.open_ends.push(self.survey.size + self.stream.reach);
            return Ok(());
        }
        self.stream.reach = self.stream.reach.max(shape.end());
        self.stream.seen.try_reserve(1)?;
        self.stream.seen.insert(shape.offset, header.content_checksum);
        let offset = self.survey.size + shape.offset;
        BlockInfo { shape, position, offset }.push_to(&mut self.survey.blocks)
    }

    /// Accounts for the streams that end in `gap`, which the block `next` or the end follows.
    fn cross_gap(&mut self, gap: Range<u64>, next: Option<&Header>) -> Result<(), Error> {
        let header_len = STREAM_HEADER.len() as u64;
        let mut from = gap.start;
        let is_ours = |bytes: &[u8]| bytes.get(MAGIC.len()) == Some(&VERSION);
        while let Some(start) = self.search(from..gap.end, &MAGIC, is_ours)? {
            if start > 0 {
                self.end_stream(from..start)?;
            }
            from = (start + header_len).min(gap.end);
        }
        let Some(next) = next else { return self.end_stream(from..gap.end) };
        // A stream whose header is damaged shows by blocks that start over.
        let earlier = self.stream.seen.get(&next.shape.offset);
        let clashes = earlier.is_some_and(|&checksum| checksum != next.content_checksum);
        if clashes || (next.shape.offset < self.stream.reach && from < gap.end) {
            return self.end_stream(from..gap.end.saturating_sub(header_len).max(from));
        }
        self.stream.damaged_bytes += gap.end - from;
        Ok(())
    }

    /// Ends the stream. `rest` runs from its last intact block, and should be its trailer.
    fn end_stream(&mut self, rest: Range<u64>) -> Result<(), Error> {
        self.stream.damaged_bytes += rest.end - rest.start;
        let total = self.stated_total(rest)?;
        let stream = std::mem::take(&mut self.stream);
        self.survey.size += total.unwrap_or(stream.reach);
        if total.is_none() {
            self.survey.open_ends.push(self.survey.size);
        }
        Ok(())
    }

    fn stated_total(&mut self, rest: Range<u64>) -> Result<Option<u64>, Error> {
        let (reach, len) = (self.stream.reach, rest.end - rest.start);
        if let Some(placed) = self.reader.trailer_ending_at(rest.end)? {
            let sizes = placed.trailer.blocks.iter().map(|shape| shape.original_len as u64);
            self.stream.largest_block = sizes.fold(self.stream.largest_block, u64::max);
            let total = placed.trailer.total;
            if placed.position >= rest.start && total >= reach && self.stream.is_believable(total) {
                return Ok(Some(total));
            }
        }
        // A trailer that is damaged further on still confirms that no block is missing.
        let edge = len.min(1 + varint::MAX_LEN as u64);
        if let [SHORT_TAG | LONG_TAG, number @ ..] =
            &self.reader.bytes_at(rest.start, edge as usize)?[..]
            && varint::read(&mut &*number) == Some(reach)
        {
            return Ok(Some(reach));
        }
        // The only block is damaged.
        let last = self.reader.bytes_at(rest.end - edge, edge as usize)?;
        Ok(trailer::short_total(&last)
            .filter(|&total| reach == 0 && total > 0 && len > SMALLEST_BLOCK))
    }
}
