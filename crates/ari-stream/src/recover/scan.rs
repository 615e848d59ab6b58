//! Resynchronization: finds the fragments of a damaged file by their magic numbers and checksums.
//!
//! The scan hops over every block whose length it can trust, so that `.ari` data in a block is not
//! taken for part of the file. Frames are handed to the frame layer, and what they hold is scanned as
//! a file of its own.

use std::ops::Range;

use ari_codec::NoProgress;

use super::fragment::{Found, Fragment};
use super::{gap, link, nested};
use crate::Error;
use crate::block::{Run, SideInputs, decode};
use crate::format::block::Block;
use crate::format::frame::{Geometry, MAX_FRAME_LEN};
use crate::format::header::{self, Header, SYNC};
use crate::format::member_index::{self, Table};
use crate::format::trailer::{self, CLOSING_TAG};
use crate::format::{MAGIC, MIN_STORED_BLOCK, STREAM_HEADER, Successor, continuation};
use crate::protection::{Edge, FrameReader, SeekableFile, StartSearch, lookahead};
use crate::read::{BlockInfo, poll_body, poll_header, trailer_ending};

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
    let len = file.reader.file_len();
    let budget = len.saturating_mul(FAILED_READS).saturating_add(1 << 30);
    Scanner { file, side_inputs, budget, frame_budget: budget, blocks: 0 }.scan(start..len, true)
}

struct Scanner<'a, 'f> {
    file: &'a mut SeekableFile<'f>,
    side_inputs: Option<SideInputs<'a>>,
    /// How many bytes failed checks may still read.
    budget: u64,
    /// How many bytes searches for frames may still cover at their full lookahead.
    frame_budget: u64,
    blocks: usize,
}

impl Scanner<'_, '_> {
    fn scan(&mut self, range: Range<u64>, may_have_frames: bool) -> Result<Vec<Fragment>, Error> {
        let is_marker = |bytes: &[u8]| {
            bytes[0] == CLOSING_TAG
                || bytes.starts_with(&STREAM_HEADER)
                || Header::parse(bytes, 0).is_ok()
                || may_have_frames && Geometry::parse(bytes).is_some()
        };
        let (mut fragments, mut from) = (Vec::<Fragment>::new(), range.start);
        let markers = [MAGIC[0], SYNC[0], CLOSING_TAG];
        while let Some(at) = self.file.find(from..range.end, markers, header::MAX_LEN, is_marker)? {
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
            if fragment.total.is_some() && fragment.frames.is_none() {
                fragment.span.end += gap::whole_index_len(self.file, fragment.span.end..range.end)?;
            }
            from = from.max(fragment.span.end);
            let follows_damage = fragment.span.start > floor
                || fragments
                    .last()
                    .and_then(|last| last.frames)
                    .is_some_and(|it| self.file.reader.map(it).end != Edge::Exact);
            let shows_through =
                fragments.last().is_some_and(|last| self.is_repeat_of_frames(last, &fragment));
            if !(shows_through || follows_damage && self.is_index_table(&fragment)?) {
                fragments.try_reserve(1)?;
                fragments.push(fragment);
            }
        }
        nested::drop_nested(self.file, &mut fragments, &range)?;
        Ok(fragments)
    }

    fn long_trailer(&mut self, room: Range<u64>) -> Result<Option<Fragment>, Error> {
        let len = self.file.last_of(&room, trailer::FOOTER_LEN)?.first_chunk();
        let len = len.and_then(trailer::long_len).map(|len| len as u64);
        if !len.is_some_and(|len| len <= room.end - room.start && self.spend(len)) {
            return Ok(None);
        }
        Ok(trailer_ending(self.file, &room)?.map(|placed| Fragment {
            span: placed.address..room.end,
            total: Some(placed.trailer.total),
            long_trailer: Some(placed.trailer),
            ..Fragment::default()
        }))
    }

    fn spend(&mut self, len: u64) -> bool {
        let left = self.budget.checked_sub(len);
        self.budget = left.unwrap_or(self.budget);
        left.is_some()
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
        if len > (room.end - room.start).min(self.budget) {
            return Ok(false);
        }
        let block = ignoring_damage(self.read_block(room.start, 0))?;
        let after = self.file.first_of(&(room.start + len..room.end), header::MAX_LEN)?;
        let successor = Successor::parse(after, header.shape.end());
        // A continuation's header has no check, so it confirms nothing.
        let is_continued =
            matches!(successor, Some(Successor::Block(next)) if next.shape.continues);
        if block.is_none() && (successor.is_none() || is_continued) {
            self.spend(len);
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

    fn read_block(&mut self, address: u64, offset: u64) -> Result<Block, Error> {
        self.file.jump(address)?;
        let header = self.file.complete(|input| poll_header(input, offset))?;
        self.file.complete(|input| poll_body(input, header, address))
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
            let block = self.read_block(address, fragment.end_offset())?;
            run.as_mut().map(|run| run.decode(&block, address)).transpose()?;
            self.push(fragment, Found { header: block.header, address, is_intact: true })?;
        }
        Ok(())
    }

    /// Whether `fragment` is only part of the protected stream `before` it, which shows through the
    /// remains of its frames. Parity shows the data where the other frames hold only padding.
    fn is_repeat_of_frames(&self, before: &Fragment, fragment: &Fragment) -> bool {
        let Some(map) = before.frames.map(|stream| self.file.reader.map(stream)) else {
            return false;
        };
        let may_show = map.end != Edge::Exact
            && (map.total.is_none() || !fragment.is_start)
            && fragment.frames.is_none()
            && gap::len(&fragment.span) < map.geometry.frame_len() as u64;
        let checksum = |it: &Fragment| it.long_trailer.as_ref().map(|it| it.contents_checksum);
        may_show
            && match fragment.blocks.first() {
                Some(first) => before
                    .blocks
                    .binary_search_by_key(&first.shape().offset, |it| it.shape().offset)
                    .is_ok_and(|at| before.blocks[at].header == first.header),
                None if fragment.total.is_none() => map.total.is_none(),
                None => checksum(fragment).is_some() && checksum(fragment) == checksum(before),
            }
    }

    /// Whether this is the stream inside an index, which shows through the remains of frames.
    fn is_index_table(&mut self, fragment: &Fragment) -> Result<bool, Error> {
        let [only] = fragment.blocks[..] else { return Ok(false) };
        let shape = only.shape();
        let may_be = fragment.frames.is_none()
            && only.is_intact
            && shape.offset == 0
            && shape.stored_len() < MAX_FRAME_LEN
            && member_index::may_hold_table(shape);
        if !may_be || !self.spend(shape.original_len as u64) {
            return Ok(false);
        }
        let block = self.read_block(only.address, 0)?;
        let table = decode(&block, 0, SideInputs::default(), &NoProgress).ok();
        let table = table.and_then(|bytes| Table::parse(bytes.to_vec()));
        Ok(table.is_some_and(|table| table.entries().next().is_some()))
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
        let is_over_budget = self.frame_budget == 0;
        if is_over_budget {
            search.cursor.limit = REDUCED_LOOKAHEAD;
        }
        let start = self.file.complete(|input| search.poll(input))?;
        self.frame_budget = self.frame_budget.saturating_sub(search.cursor.covered());
        let Some(mut start) = start.filter(|start| start.origin <= 0) else { return Ok(None) };
        let origin = at as i64 + start.origin;
        if !is_over_budget && !nested::is_boundary(earlier, at, scan_start) {
            nested::drop_inside_frames(earlier, origin, scan_start);
        }
        let floor = earlier.last().map_or(scan_start, |last| last.span.end);
        let previous = earlier.last().and_then(|last| last.frames);
        if start.repeats(previous.map(|it| self.file.reader.map(it).geometry), at - floor) {
            return Ok(None);
        }
        let lookahead = if is_over_budget { REDUCED_LOOKAHEAD } else { lookahead(start.geometry) };
        let farthest = at.saturating_sub((lookahead - MAX_FRAME_LEN) as u64);
        let mut position = floor.max(farthest).max(origin.max(0) as u64);
        let before = self.file.trim_start(floor.max(farthest)..position)?;
        let mut may_hide_stream = false;
        if !start.is_exact && !before.is_empty() {
            // These bytes may be the start of frame 0, which an insertion has parted from the rest.
            start.is_exact = gap::is_inserted_in_header(self.file, &before, start.geometry)?;
            let is_zeroed = self.file.last_of(&before, 2)? == [0; 2];
            if start.is_exact
                || !is_zeroed
                    && nested::is_boundary(earlier, floor, scan_start)
                    && !gap::has_traces(self.file, &(before.start + 1..before.end))?
            {
                may_hide_stream = !start.is_exact && gap::len(&before) >= MIN_STORED_BLOCK;
                position = before.start;
            }
        }
        start.origin = origin - position as i64;
        let stream = match self.file.reader.stream_at(position) {
            Some(stream) => stream,
            None => {
                self.file.jump(position)?;
                let listener = self.file.reader.listener.clone();
                let mut frames = FrameReader::new(start, position, 0, listener);
                frames.lookahead = lookahead;
                self.file.add_frames(frames)?
            }
        };
        let addresses = self.file.reader.addresses(stream);
        let looked_ahead = self.file.buffer.buffered().len().min(lookahead) as u64;
        let is_exact = self.file.reader.map(stream).end == Edge::Exact;
        let cost = gap::len(&addresses) + if is_exact { 0 } else { looked_ahead };
        self.frame_budget = self.frame_budget.saturating_sub(cost);
        let inside = self.scan(addresses.clone(), false)?;
        let mut fragment = link::merge_protected(self.file, inside, addresses)?;
        fragment.span = self.file.reader.map(stream).stored.clone();
        fragment.is_start |= start.is_exact;
        fragment.frames = Some(stream);
        fragment.may_hide_stream = may_hide_stream;
        Ok(Some(fragment))
    }
}

fn ignoring_damage<T>(outcome: Result<T, Error>) -> Result<Option<T>, Error> {
    match outcome {
        Err(Error::Damaged { .. } | Error::Truncated { .. } | Error::TooLarge { .. }) => Ok(None),
        outcome => outcome.map(Some),
    }
}
