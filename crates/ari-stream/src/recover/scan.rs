//! Resynchronization: finds the fragments of a damaged file by their magic numbers and checksums.
//!
//! The scan hops over every block whose length it can trust, so that `.ari` data in a block is not
//! taken for part of the file. Frames are handed to the frame layer, and what they hold is scanned as
//! a file of its own.

use std::ops::Range;

use ari_codec::NoProgress;

use super::fragment::{Found, Fragment};
use super::{gap, link, nested, show_through};
use crate::Error;
use crate::block::{Run, SideInputs, decode};
use crate::budget::Budget;
use crate::format::block::Block;
use crate::format::frame::{Geometry, MAX_FRAME_LEN};
use crate::format::header::{self, Header};
use crate::format::remains::{HEADER_STARTS, ends_as_stream, starts_with_header};
use crate::format::trailer::{self, CLOSING_TAG};
use crate::format::{MAGIC, STREAM_HEADER, Successor, continuation};
use crate::protection::{Edge, SeekableFile, StartSearch, lookahead};
use crate::read::{BlockInfo, block_at, trailer_ending};

/// Failed checks may cover this many times the file, so that forged headers cannot take quadratic time.
const FAILED_READS: u64 = 16;

/// How far frames are looked for once their budget is spent. Good frames are still all read.
const REDUCED_LOOKAHEAD: usize = 2 * MAX_FRAME_LEN;

/// The fragments of the file from `start` on, in order. Continuations are decoded to check them if
/// there are `side_inputs`, and trusted otherwise.
pub fn scan(
    file: &mut SeekableFile,
    start: u64,
    side_inputs: Option<SideInputs>,
) -> Result<Vec<Fragment>, Error> {
    let budget = file.reader.file_len().saturating_mul(FAILED_READS).saturating_add(1 << 30);
    scan_within(file, start, side_inputs, budget)
}

/// The same, with a `budget` of bytes for failed checks, and as many for searches for frames.
pub fn scan_within(
    file: &mut SeekableFile,
    start: u64,
    side_inputs: Option<SideInputs>,
    budget: u64,
) -> Result<Vec<Fragment>, Error> {
    let (range, budget, frame_budget) =
        (start..file.reader.file_len(), Budget(budget), Budget(budget));
    Scanner { file, side_inputs, budget, frame_budget, blocks: 0 }.scan(range, true)
}

struct Scanner<'a, 'f> {
    file: &'a mut SeekableFile<'f>,
    side_inputs: Option<SideInputs<'a>>,
    /// How many bytes failed checks may still read.
    budget: Budget,
    /// How many bytes searches for frames may still cover at their full lookahead.
    frame_budget: Budget,
    blocks: usize,
}

impl Scanner<'_, '_> {
    fn scan(&mut self, range: Range<u64>, may_have_frames: bool) -> Result<Vec<Fragment>, Error> {
        let is_marker = |bytes: &[u8]| {
            bytes[0] == CLOSING_TAG
                || starts_with_header(bytes)
                || may_have_frames && Geometry::parse(bytes).is_some()
        };
        let (mut fragments, mut from) = (Vec::<Fragment>::new(), range.start);
        let mut retried = None;
        let markers = [HEADER_STARTS[0], HEADER_STARTS[1], CLOSING_TAG];
        while let Some(at) =
            self.file.find(from..range.end, &markers, header::MAX_LEN, is_marker)?
        {
            let floor = fragments.last().map_or(range.start, |last| last.span.end);
            let found = match self.file.bytes_at(at, STREAM_HEADER.len())? {
                [CLOSING_TAG, ..] => self.long_trailer(floor..at + 1)?,
                bytes if bytes.starts_with(&MAGIC) && bytes != STREAM_HEADER => {
                    self.frames(at, range.start, &mut fragments)?
                }
                _ => self.plain(at..range.end)?,
            };
            from = at + 1;
            let Some(mut fragment) = found else { continue };
            // The frames that this one led to may end before it, and then it starts another stream.
            if fragment.span.end <= at && retried.replace(at) != Some(at) {
                from = at;
            }
            if fragment.total.is_some() && fragment.frames.is_none() {
                fragment.span.end += gap::whole_index_len(self.file, fragment.span.end..range.end)?;
            }
            // The dangling header that a fragment ends before must not start another.
            let is_dangling = fragment.dangling.is_some() && fragment.frames.is_none();
            from = from.max(fragment.span.end + u64::from(is_dangling));
            let gap = floor.min(fragment.span.start)..fragment.span.start;
            fragment.follows_gap = !gap.is_empty();
            let unpadded = self.file.trim_end(gap)?;
            fragment.follows_boundary =
                match self.file.last_of(&unpadded, trailer::MAX_SHORT_LEN)? {
                    [] => fragments.last().is_none_or(Fragment::is_closed),
                    // Insertions may have stretched the gap, so its length says nothing.
                    last => ends_as_stream(last, last.len() as u64),
                };
            if !show_through::shows_through(self.file, &fragments, &fragment, &mut self.budget)? {
                fragments.try_reserve(1)?;
                fragments.push(fragment);
            }
        }
        nested::drop_nested(self.file, &mut fragments, &range)?;
        Ok(fragments)
    }

    fn long_trailer(&mut self, room: Range<u64>) -> Result<Option<Fragment>, Error> {
        Ok(trailer_ending(self.file, &room, &mut self.budget)?.map(|placed| Fragment {
            span: placed.address..room.end,
            total: Some(placed.trailer.total),
            long_trailer: Some(placed.trailer),
            ..Fragment::default()
        }))
    }

    /// The fragment that `room` starts with, at a stream's header or a block's.
    fn plain(&mut self, room: Range<u64>) -> Result<Option<Fragment>, Error> {
        let mut fragment = Fragment::at(room.start);
        if self.file.first_of(&room, STREAM_HEADER.len())? == STREAM_HEADER {
            fragment.is_start = true;
            fragment.span.end += STREAM_HEADER.len() as u64;
        }
        loop {
            let rest = fragment.span.end..room.end;
            let bytes = self.file.first_of(&rest, header::MAX_LEN)?;
            let short_trailer = trailer::short(fragment.end_offset());
            let is_whole = fragment.blocks.len() <= 1 && fragment.first_offset() == 0;
            if is_whole && bytes.starts_with(&short_trailer) {
                fragment.total = Some(fragment.end_offset());
                fragment.span.end += short_trailer.len() as u64;
                break;
            }
            let is_next = |header: &Header| {
                fragment.span.is_empty() || header.shape.offset == fragment.end_offset()
            };
            let Some(header) = Header::parse(bytes, 0).ok().filter(is_next) else { break };
            if !self.add_block(&mut fragment, header, rest)? {
                fragment.dangling =
                    Some(Found { header, address: fragment.span.end, is_intact: false });
                break;
            }
        }
        // One header in 40 MB of noise passes its check by chance, but hardly one with an offset of 0.
        let is_first = fragment.dangling.is_some_and(|block| block.shape().offset == 0);
        Ok(Some(fragment).filter(|fragment| is_first || !fragment.span.is_empty()))
    }

    /// Adds the block that `room` starts with and its continuations, if its length can be trusted.
    fn add_block(
        &mut self,
        fragment: &mut Fragment,
        header: Header,
        room: Range<u64>,
    ) -> Result<bool, Error> {
        let len = header.shape.stored_len() as u64;
        if len > gap::len(&room) || !self.budget.allows(len) {
            return Ok(false);
        }
        let block = ignoring_damage(block_at(self.file, room.start, 0))?;
        let after = self.file.first_of(&(room.start + len..room.end), header::MAX_LEN)?;
        let successor = Successor::parse(after, header.shape.end());
        // A continuation's header has no check, so it confirms nothing.
        let is_continued =
            matches!(successor, Some(Successor::Block(next)) if next.shape.continues);
        if block.is_none() && (successor.is_none() || is_continued) {
            self.budget.spend(len);
            return Ok(false);
        }
        self.push(fragment, Found { header, address: room.start, is_intact: block.is_some() })?;
        if let Some(opening) = block.filter(|_| is_continued) {
            ignoring_damage(self.add_continuations(fragment, &opening))?;
        }
        Ok(true)
    }

    fn push(&mut self, fragment: &mut Fragment, block: Found) -> Result<(), Error> {
        self.blocks += 1;
        BlockInfo::check_count(self.blocks)?;
        fragment.span.end = block.end_address();
        fragment.blocks.try_reserve(1)?;
        fragment.blocks.push(block);
        Ok(())
    }

    /// Adds the continuations after `opening` up to the first bad one. Only decoding shows which that is.
    fn add_continuations(&mut self, fragment: &mut Fragment, opening: &Block) -> Result<(), Error> {
        if opening.header.shape.original_len > continuation::MAX_LEN {
            return Ok(());
        }
        let mut run = None;
        if let Some(side_inputs) = self.side_inputs {
            run = Run::after(&opening.header, &decode(opening, 0, side_inputs, &NoProgress)?);
            if run.is_none() {
                return Ok(());
            }
        }
        while let [tag] = self.file.bytes_at(fragment.span.end, 1)?
            && continuation::TAGS.contains(tag)
        {
            let address = fragment.span.end;
            let block = block_at(self.file, address, fragment.end_offset())?;
            run.as_mut().map(|run| run.decode(&block, address)).transpose()?;
            self.push(fragment, Found { header: block.header, address, is_intact: true })?;
        }
        Ok(())
    }

    /// The protected stream that has a frame `at` this position. Those of the `earlier` fragments that
    /// turn out to lie inside it are dropped.
    fn frames(
        &mut self,
        at: u64,
        scan_start: u64,
        earlier: &mut Vec<Fragment>,
    ) -> Result<Option<Fragment>, Error> {
        self.file.jump(at)?;
        let mut search = StartSearch::new(0);
        let is_over_budget = !self.frame_budget.allows(1);
        if is_over_budget {
            search.cursor.limit = REDUCED_LOOKAHEAD;
        }
        let start = self.file.complete(|input| search.poll(input))?;
        self.frame_budget.spend(search.cursor.covered());
        let Some(start) = start.filter(|start| start.origin <= 0) else { return Ok(None) };
        if !is_over_budget && !Fragment::is_boundary(earlier, at, scan_start) {
            show_through::drop_inside_frames(earlier, at as i64 + start.origin, scan_start);
        }
        let floor = earlier.last().map_or(scan_start, |last| last.span.end);
        let previous = earlier.last().and_then(|last| last.frames);
        if start.repeats(previous.map(|it| self.file.reader.map(it).geometry), at - floor) {
            return Ok(None);
        }
        let lookahead = if is_over_budget { REDUCED_LOOKAHEAD } else { lookahead(start.geometry) };
        let follows_boundary = earlier.last().is_none_or(Fragment::is_closed);
        let stream = self.file.add_frames_after(floor..at, follows_boundary, start, lookahead)?;
        let addresses = self.file.reader.addresses(stream);
        let looked_ahead = self.file.buffer.buffered().len().min(lookahead) as u64;
        let is_exact = self.file.reader.map(stream).end == Edge::Exact;
        let cost = gap::len(&addresses) + if is_exact { 0 } else { looked_ahead };
        self.frame_budget.spend(cost);
        let inside = self.scan(addresses, false)?;
        let mut fragment = link::merge_protected(self.file, inside, stream)?;
        fragment.span = self.file.reader.map(stream).stored.clone();
        fragment.is_start |= self.file.reader.map(stream).start == Edge::Exact;
        fragment.frames = Some(stream);
        Ok(Some(fragment))
    }
}

fn ignoring_damage<T>(outcome: Result<T, Error>) -> Result<Option<T>, Error> {
    match outcome {
        Err(Error::Damaged { .. } | Error::Truncated { .. } | Error::TooLarge { .. }) => Ok(None),
        outcome => outcome.map(Some),
    }
}
