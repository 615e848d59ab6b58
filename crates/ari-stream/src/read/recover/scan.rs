//! Finds the intact blocks of a damaged file, and works out where each belongs.
//!
//! Blocks know their offset within their stream. What lies between two intact blocks, the *gap*,
//! is searched for trailers and stream headers, to tell where one stream ends and the next begins.

use std::io::{Read, Seek};
use std::ops::Range;

use ari_codec::NoProgress;

use crate::format::block::Block;
use crate::format::continuation::{self, MAX_RUN_LEN};
use crate::format::header::{self, CHECKSUM_LEN, Header};
use crate::format::member_index::{self, INDEX_MAGIC};
use crate::format::trailer::{self, FOOTER_LEN, LONG_TAG, LongTrailer, MAX_ENTRY_LEN, SHORT_TAG};
use crate::format::{MAGIC, STREAM_HEADER, VERSION, varint};
use crate::read::blocks::{BlockReader, Located};
use crate::read::search::{find, find_header};
use crate::read::{Aids, unpack};
use crate::run::Run;
use crate::{BlockInfo, Error};

const HEADER_LEN: u64 = STREAM_HEADER.len() as u64;
/// No ordinary block is stored in fewer bytes.
const SMALLEST_BLOCK: u64 = 17;
/// How many blocks may have vanished without a trace. An offset or a total that implies more is
/// not believed, so that a few forged bytes cannot ask for endless zeros.
const VANISHED_BLOCKS: u64 = 4096;
/// Continuations hardly shrink by more than this.
const RUN_RATIO: u64 = 256;
/// How many streams in a row are looked for without a header. Each look may read a long trailer.
const HEADLESS_STREAMS: usize = 16;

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
    /// Where in the file its first intact block is, and where in the stream the first hole after it.
    first_position: Option<u64>,
    first_hole: Option<u64>,
    /// What the intact blocks add up to, in the original and in an index.
    covered: u64,
    index_len: u64,
    /// Whether it has continuations, and so no index.
    is_continued: bool,
    /// The checksum of each intact block, by offset.
    seen: std::collections::HashMap<u64, u32>,
}

/// How a stream ends.
struct Ending {
    /// The length of its original, if a trailer says so.
    total: Option<u64>,
    /// Where in the file its bytes end.
    end: u64,
}

impl Stream {
    fn missing_blocks(&self) -> u64 {
        self.reach.saturating_sub(self.covered).div_ceil(self.largest_block.max(1))
    }

    fn is_believable(&self, offset: u64) -> bool {
        let blocks = VANISHED_BLOCKS + self.damaged_bytes / SMALLEST_BLOCK;
        // The rest of a run is lost with any part of it, however short its blocks have been.
        let runs = self.damaged_bytes.saturating_mul(RUN_RATIO);
        let runs = if self.damaged_bytes > 0 { runs.max(MAX_RUN_LEN as u64) } else { 0 };
        offset.saturating_sub(self.reach) <= blocks.saturating_mul(self.largest_block).max(runs)
    }
}

/// An ordinary block that is as it was written.
struct Intact {
    block: Block,
    start: u64,
}

struct Scanner<'a, R> {
    reader: &'a mut BlockReader<R>,
    survey: Survey,
    stream: Stream,
    /// Bytes that failed checksums may still cover. It keeps a file of forged headers from taking
    /// quadratic time.
    allowance: u64,
}

pub fn survey<R: Read + Seek>(reader: &mut BlockReader<R>, aids: Aids) -> Result<Survey, Error> {
    let len = reader.measure()?;
    let start = reader.bytes_at(0, STREAM_HEADER.len())?;
    let allowance = len.saturating_mul(8);
    let mut scanner =
        Scanner { reader, survey: Survey::default(), stream: Stream::default(), allowance };
    let mut position = 0;
    while let Some(Intact { block, start }) = scanner.next_intact(position..len)? {
        scanner.cross_gap(position..start, Some(&block.header))?;
        scanner.add(Located { header: block.header, position: start, stream: 0 })?;
        let end = start + block.header.shape.stored_len() as u64;
        position = scanner.add_continuations(&block, end, aids)?;
    }
    if position == 0 && start != STREAM_HEADER {
        // Nothing was found: the ordinary reader says what the file is.
        scanner.reader.jump(0)?;
        scanner.reader.next_header_before(u64::MAX)?;
    }
    scanner.cross_gap(position..len, None)?;
    scanner.survey.blocks.sort_by_key(|block| block.offset);
    Ok(scanner.survey)
}

impl<R: Read + Seek> Scanner<'_, R> {
    fn next_intact(&mut self, mut range: Range<u64>) -> Result<Option<Intact>, Error> {
        while let Some(located @ Located { position, .. }) =
            find_header(self.reader, range.clone())?
        {
            range.start = position + 1;
            let len = located.header.shape.stored_len() as u64;
            if len <= (range.end - position).min(self.allowance) {
                match self.reader.read_body(located) {
                    Ok(block) => return Ok(Some(Intact { block, start: position })),
                    Err(Error::Damaged { .. }) => self.allowance -= len,
                    Err(other) => return Err(other),
                }
            }
        }
        Ok(None)
    }

    /// Adds the intact continuations of `opening`, which ends at `position`, and returns where they
    /// end. Only decoding shows which they are.
    fn add_continuations(
        &mut self,
        opening: &Block,
        mut position: u64,
        aids: Aids,
    ) -> Result<u64, Error> {
        let next = self.reader.bytes_at(position, 1)?;
        let is_short = opening.header.shape.original_len <= continuation::MAX_LEN;
        if !is_short || !next.iter().any(|tag| continuation::TAGS.contains(tag)) {
            return Ok(position);
        }
        let mut add_all = || {
            let original = unpack(opening, position, aids, &NoProgress)?;
            let Some(mut run) = Run::after(&opening.header, &original) else { return Ok(()) };
            let mut offset = opening.header.shape.end();
            loop {
                let located = self.reader.header_at(position, offset)?;
                let shape = located.header.shape;
                if !shape.continues {
                    return Ok(());
                }
                run.decode(&self.reader.read_body(located)?, position)?;
                self.add(located)?;
                (position, offset) = (position + shape.stored_len() as u64, shape.end());
            }
        };
        match add_all() {
            Ok(())
            | Err(Error::Damaged { .. } | Error::Truncated { .. } | Error::TooLarge { .. }) => {
                Ok(position)
            }
            Err(other) => Err(other),
        }
    }

    fn add(&mut self, Located { header, position, .. }: Located) -> Result<(), Error> {
        let shape = header.shape;
        self.stream.largest_block = self.stream.largest_block.max(shape.original_len as u64);
        if !self.stream.is_believable(shape.offset) {
            self.survey.open_ends.push(self.survey.size + self.stream.reach);
            return Ok(());
        }
        self.stream.reach = self.stream.reach.max(shape.end());
        self.stream.seen.try_reserve(1)?;
        if self.stream.seen.insert(shape.offset, header.content_checksum).is_none() {
            self.stream.covered += shape.original_len as u64;
            self.stream.index_len += trailer::entry_len(shape) as u64;
        }
        self.stream.is_continued |= shape.continues;
        self.stream.first_position.get_or_insert(position);
        let offset = self.survey.size + shape.offset;
        BlockInfo::new(shape, position, offset).push_to(&mut self.survey.blocks)
    }

    /// Accounts for the streams that end in `gap`, which the block `next` or the end follows.
    fn cross_gap(&mut self, gap: Range<u64>, next: Option<&Header>) -> Result<(), Error> {
        let mut from = gap.start;
        let is_ours = |bytes: &[u8]| bytes.get(MAGIC.len()) == Some(&VERSION);
        while let Some(start) = find(self.reader, from..gap.end, &MAGIC, is_ours)? {
            if start > 0 {
                self.end_streams(from..start)?;
            }
            from = (start + HEADER_LEN).min(gap.end);
        }
        let Some(next) = next else { return self.end_streams(from..gap.end) };
        // A stream whose header is damaged shows by blocks that start over, or a trailer before it.
        let (offset, reach) = (next.shape.offset, self.stream.reach);
        let earlier = self.stream.seen.get(&offset);
        let clashes = earlier.is_some_and(|&checksum| checksum != next.content_checksum);
        let trailer_end = self.leading_trailer_end(from..gap.end)?;
        if clashes || trailer_end.is_some() || (offset < reach && from < gap.end) {
            // What follows the trailer may be the next stream's own first blocks.
            let end = trailer_end.filter(|_| offset > 0);
            let end = end.unwrap_or(gap.end.saturating_sub(HEADER_LEN).max(from));
            self.end_streams(from..end)?;
            from = end;
        } else if offset == reach && gap.end - from >= HEADER_LEN + SMALLEST_BLOCK {
            // No block is missing by the offsets, yet something was here.
            self.survey.open_ends.push(self.survey.size + reach);
        } else if offset > reach && reach > 0 {
            self.stream.first_hole.get_or_insert(reach);
        }
        self.stream.damaged_bytes += gap.end - from;
        Ok(())
    }

    /// Ends the stream. `rest` runs from its last intact block, and should be its trailer. If there
    /// is more, that is taken for streams whose headers are damaged.
    fn end_streams(&mut self, mut rest: Range<u64>) -> Result<(), Error> {
        rest.end = match self.index_start(rest.clone())? {
            Some(start) => start,
            None => self.end_before_padding(rest.clone())?,
        };
        for _ in 0..HEADLESS_STREAMS {
            self.stream.damaged_bytes += rest.end - rest.start;
            let Ending { total, end } = self.ending(rest.clone())?;
            let stream = std::mem::take(&mut self.stream);
            self.survey.size += total.unwrap_or(stream.reach);
            if total.is_none() {
                self.survey.open_ends.push(self.survey.size);
            }
            rest.start = end;
            if rest.end - rest.start < SMALLEST_BLOCK {
                return Ok(());
            }
        }
        self.survey.open_ends.push(self.survey.size);
        Ok(())
    }

    /// Where an index of members starts that `rest` ends with, even if it is damaged or cut.
    fn index_start(&mut self, rest: Range<u64>) -> Result<Option<u64>, Error> {
        if rest.end - rest.start < member_index::HEADER_LEN as u64 {
            return Ok(None);
        }
        let end = self.reader.padding_start(rest.clone())?;
        if let Some(start) = find(self.reader, rest.start..end, &INDEX_MAGIC, |_| true)? {
            let header = member_index::Header::parse(
                &self.reader.bytes_at(start, member_index::HEADER_LEN)?,
            );
            if header.is_some_and(|header| start + header.record_len() >= end) {
                return Ok(Some(start));
            }
        }
        self.reader.index_ending(rest.start..end)
    }

    /// Zeros at the end of `rest` are padding if a trailer stands before them. Otherwise they may
    /// be all that is left of some blocks.
    fn end_before_padding(&mut self, rest: Range<u64>) -> Result<u64, Error> {
        let end = self.reader.padding_start(rest.clone())?;
        if end == rest.end || self.reader.trailer_ending_at(end)?.is_some() {
            return Ok(end);
        }
        let start = rest.start.max(end.saturating_sub(1 + varint::MAX_LEN as u64));
        let last = self.reader.bytes_at(start, (end - start) as usize)?;
        Ok(match trailer::short_total(&last) {
            // The trailer of an empty stream ends in a zero of its own.
            _ if last == [SHORT_TAG] && self.stream.reach == 0 => end + 1,
            Some(total) if total == self.stream.reach || self.stream.reach == 0 => end,
            _ => rest.end,
        })
    }

    /// Where a trailer ends that `rest` starts with. Even if it is damaged further on, its total
    /// confirms that no block is missing.
    fn leading_trailer_end(&mut self, rest: Range<u64>) -> Result<Option<u64>, Error> {
        let Stream { reach, index_len, is_continued, .. } = self.stream;
        let short_len = 1 + varint::len(reach) as u64;
        let bytes =
            self.reader.bytes_at(rest.start, short_len.min(rest.end - rest.start) as usize)?;
        let len = match &bytes[..] {
            [_, number @ ..] if varint::read(&mut &*number) != Some(reach) => return Ok(None),
            [SHORT_TAG, ..] => short_len,
            [LONG_TAG, ..] => {
                let index_len = index_len + self.stream.missing_blocks() * MAX_ENTRY_LEN as u64;
                let index_len = if is_continued { 0 } else { index_len };
                short_len + index_len + (CHECKSUM_LEN + FOOTER_LEN) as u64
            }
            _ => return Ok(None),
        };
        Ok(Some(rest.end.min(rest.start + len)))
    }

    fn ending(&mut self, rest: Range<u64>) -> Result<Ending, Error> {
        let (reach, len) = (self.stream.reach, rest.end - rest.start);
        let whole = |total| Ending { total, end: rest.end };
        let leading = self.leading_trailer_end(rest.clone())?;
        let leading = leading.map(|end| Ending { total: Some(reach), end });
        if let Some(placed) = self.reader.trailer_ending_at(rest.end)?
            && placed.position >= rest.start
        {
            let LongTrailer { total, blocks } = placed.trailer;
            let stored: u64 = blocks.iter().map(|shape| shape.stored_len() as u64).sum();
            let start = if stored > 0 { placed.position.saturating_sub(stored) } else { 0 };
            if start > rest.start + HEADER_LEN {
                // By its index, the trailer is that of a later stream.
                let unknown = Ending { total: None, end: start - HEADER_LEN };
                return Ok(leading.unwrap_or(unknown));
            }
            let sizes = blocks.iter().map(|shape| shape.original_len as u64);
            self.stream.largest_block = sizes.fold(self.stream.largest_block, u64::max);
            if total >= reach && self.stream.is_believable(total) {
                // Blocks in front of the stream's start are another's, which ended in a hole.
                let strays = self.stream.first_position.is_some_and(|first| first < start);
                let hole = self.stream.first_hole.filter(|_| strays);
                self.survey.open_ends.extend(hole.map(|hole| self.survey.size + hole));
                return Ok(whole(Some(total)));
            }
        }
        if let Some(ending) = leading {
            return Ok(ending);
        }
        if reach > 0 || len <= SMALLEST_BLOCK {
            return Ok(whole(None));
        }
        // No block is intact. If the stream had only one, its trailer says how long that was.
        let edge = 1 + varint::MAX_LEN;
        let total = trailer::short_total(&self.reader.bytes_at(rest.end - edge as u64, edge)?);
        let first = Header::parse(&self.reader.bytes_at(rest.start, header::MAX_LEN)?, 0);
        match (first, total.filter(|&total| total > 0)) {
            (Ok(Header { shape, .. }), Some(_))
                if shape.stored_len() as u64 + SMALLEST_BLOCK < len =>
            {
                self.stream.reach = shape.original_len as u64;
                Ok(Ending { total: None, end: rest.start + shape.stored_len() as u64 })
            }
            (_, total) => Ok(whole(total)),
        }
    }
}
