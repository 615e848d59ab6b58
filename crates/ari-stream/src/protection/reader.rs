//! From frames, some of them bad, missing or displaced, to the stream that they hold.
//!
//! Good frames are passed on at once. After a bad one the reader looks ahead for the next good frame
//! of its stream, at any alignment. That frame's number says how many are missing, so dropped and
//! inserted bytes become erasures like any other. An erasure holds up the data after it until its
//! group's parity has come.

use std::collections::VecDeque;
use std::ops::Range;

use super::group::{self, Erasures, Shards};
use super::map::{Edge, FrameMap, Origin};
use super::salvage;
use super::search::{Candidate, Cursor, lookahead};
use super::start::Start;
use super::tail::{End, Tail};
use crate::Flaw;
use crate::flaw::FlawListener;
use crate::format::frame::{Ending, Geometry, append_shard};
use crate::format::{MAGIC, member_index, remains};
use crate::source::{Buffer, Stop};

/// More plain headers than this are not those of an index's table, which bounds the time to check them.
const MAX_TABLE_HEADERS: usize = 64;

pub struct FrameReader {
    geometry: Geometry,
    map: FrameMap,
    /// The frame after the last good one. The input stands where it should start.
    next: u64,
    /// Good and repaired frames, from the oldest group that may still need them.
    shards: Shards,
    salvaged: VecDeque<Salvaged>,
    /// The data frames before this one have had their chance of repair.
    settled: u64,
    /// The next data frame to pass on.
    released: u64,
    gap: Option<Gap>,
    is_finished: bool,
    /// Whether nothing after the stream's last frame may be read.
    is_single: bool,
    /// How far it looks for the next good frame.
    pub lookahead: usize,
    /// The most bytes that were found inserted in one place.
    longest_insertion: u64,
    listener: FlawListener,
}

/// Some bytes of a bad frame.
struct Salvaged {
    number: u64,
    position: u64,
    bytes: Vec<u8>,
}

/// The state of the search for the next good frame.
struct Gap {
    cursor: Cursor,
    /// The first good frame of another stream.
    other: Option<Candidate>,
    /// Whether frames of this geometry have started over, so that later ones are a copy's.
    has_started_over: bool,
    /// The last bad frame whose header stands in its place.
    last_in_place: Option<u64>,
}

/// Whose a good frame is.
enum Owner {
    This,
    Other,
    /// It repeats a frame that has been read.
    Neither,
}

impl FrameReader {
    /// A reader of the frames from `position` on. Their `start` is counted from there, and may lie in
    /// the `padding` before.
    pub fn new(start: Start, position: u64, padding: u64, listener: FlawListener) -> Self {
        let Start { geometry, origin, .. } = start;
        let before = origin.min(0).unsigned_abs();
        let edge = match start.is_exact {
            true => Edge::Exact,
            false if before <= padding => Edge::Computed,
            false => Edge::Cut,
        };
        if edge == Edge::Cut {
            listener.tell(Flaw::CutStart { position });
        }
        let next = start.number.saturating_sub(geometry.longest_gap());
        let position = position - if before <= padding { before } else { 0 };
        Self {
            geometry,
            map: FrameMap::new(geometry, next, position, edge),
            next,
            shards: Shards::new(),
            salvaged: VecDeque::new(),
            settled: geometry.data_before(next),
            released: geometry.data_before(next),
            gap: None,
            is_finished: false,
            is_single: false,
            lookahead: lookahead(geometry),
            longest_insertion: 0,
            listener,
        }
    }

    /// Makes it read no byte after the last frame, for a caller who has more to read there.
    pub fn single(self, is_single: bool) -> Self {
        Self { is_single, ..self }
    }

    pub fn map(&self) -> &FrameMap {
        &self.map
    }

    pub fn into_map(self) -> FrameMap {
        self.map
    }

    /// Appends the next bytes of the stream to `output`. It returns false at the stream's end, and
    /// `input` then stands after the frames.
    pub fn poll(&mut self, input: &mut Buffer, output: &mut Vec<u8>) -> Result<bool, Stop> {
        while !self.release(output) {
            if self.is_finished {
                return Ok(false);
            }
            self.read_frame(input)?;
        }
        Ok(true)
    }

    fn read_frame(&mut self, input: &mut Buffer) -> Result<(), Stop> {
        if self.gap.is_none() {
            let len_so_far = (self.map.stored.end - self.map.stored.start) as usize;
            let frame = input.peek_ahead(self.geometry.frame_len(), len_so_far)?;
            if let Some(ending) =
                self.geometry.check(self.next, frame).filter(|&it| self.agrees(it))
            {
                self.accept(input, self.next, ending);
                return Ok(());
            }
        }
        let mut gap = self.gap.take().unwrap_or_else(|| Gap {
            cursor: Cursor::new(self.search_len()),
            other: None,
            has_started_over: false,
            last_in_place: None,
        });
        self.skip_to_good_frame(&mut gap, input).inspect_err(|_| self.gap = Some(gap))
    }

    fn search_len(&self) -> usize {
        self.missing_len().filter(|_| self.is_single).unwrap_or(self.lookahead)
    }

    /// The length of the frames that are still to come, if that is known.
    fn missing_len(&self) -> Option<usize> {
        let count = self.geometry.frame_count(self.map.total?);
        Some(self.geometry.position_of(count - self.next) as usize)
    }

    /// The shard of the last good frame, if it is still held.
    fn last_shard(&self) -> &[u8] {
        self.next.checked_sub(1).and_then(|last| self.shards.get(&last)).map_or(&[], Vec::as_slice)
    }

    /// Whether a frame's statement of the end fits those of the good frames before it.
    fn agrees(&self, ending: Ending) -> bool {
        match (ending, self.map.total) {
            (Ending::Later, total) => total.is_none(),
            (Ending::After(stated), Some(total)) => stated == total,
            (Ending::After(stated), None) => self.geometry.number_of(stated - 1) >= self.next,
        }
    }

    /// Takes the good frame that `input` stands at.
    fn accept(&mut self, input: &mut Buffer, number: u64, ending: Ending) {
        if let Ending::After(total) = ending {
            self.map.total = Some(total);
        }
        self.map.add_frame(number, input.position());
        self.shards.insert(number, self.geometry.shard(input.buffered()).to_vec());
        input.consume(self.geometry.frame_len());
        self.next = number + 1;
        let erasures = self.settle_groups_before(self.next);
        self.report(erasures);
        if self.missing_len() == Some(0) {
            self.finish(Edge::Exact);
        }
    }

    /// Goes on to the next good frame, or to the end of the frames if there is none.
    fn skip_to_good_frame(&mut self, gap: &mut Gap, input: &mut Buffer) -> Result<(), Stop> {
        let Some(found @ Candidate { ending: Some(ending), at, number, .. }) =
            self.search(gap, input)?
        else {
            return self.finish_after_last_good_frame(gap.other, input);
        };
        if number == self.next {
            let range = input.position()..input.position() + at as u64;
            self.listener.tell(Flaw::Foreign { range });
        }
        self.longest_insertion = self.longest_insertion.max(self.displacement(found).max(0) as u64);
        self.salvage(input, at, self.next..number, true);
        self.accept(input, number, ending);
        Ok(())
    }

    fn search(&self, gap: &mut Gap, input: &mut Buffer) -> Result<Option<Candidate>, Stop> {
        while let Some(found) = gap.cursor.poll(input)? {
            let is_in_place = found.geometry == self.geometry && self.displacement(found) == 0;
            match found.ending.map(|ending| self.owner(found, ending, gap, input)) {
                Some(Owner::This) if is_in_place || self.is_single => return Ok(Some(found)),
                // A frame that was written to the wrong place must not make us skip those before it.
                Some(Owner::This) => {
                    return Ok(self.in_place(input, found.number)?.or(Some(found)));
                }
                Some(Owner::Other) => {
                    gap.other.get_or_insert(found);
                    gap.has_started_over |= found.geometry == self.geometry;
                    gap.cursor.stop_after(found);
                }
                None if is_in_place => gap.last_in_place = Some(found.number),
                None | Some(Owner::Neither) => {}
            }
            gap.cursor.pass(found);
        }
        if gap.other.is_some() { self.in_place(input, u64::MAX) } else { Ok(None) }
    }

    /// By how many bytes a frame stands later than its number says.
    fn displacement(&self, found: Candidate) -> i64 {
        found.origin() + self.geometry.position_of(self.next) as i64
    }

    /// Joined copies of a file have equal frames, so the same geometry does not settle this.
    fn owner(&self, found: Candidate, ending: Ending, gap: &Gap, input: &Buffer) -> Owner {
        let geometry = self.geometry;
        let opens_copy = found.number == 0 && self.next == 0 && found.at > 0;
        if found.geometry != geometry
            || opens_copy
            || found.number > self.next + geometry.longest_gap()
        {
            return Owner::Other;
        } else if self.displacement(found) == 0 && self.agrees(ending) {
            return Owner::This;
        }
        let is_next_copy = matches!(ending, Ending::After(total)
            if self.displacement(found) == geometry.position_of(geometry.frame_count(total)) as i64);
        let is_ahead = found.number >= self.next && self.agrees(ending);
        // Numbers that start over are a new stream if at most `parity` of its frames would lie before the gap.
        let parity = self.map.total.map_or(0, |total| geometry.parity_count(total));
        let starts_over = (!is_ahead || Some(found.number) <= gap.last_in_place)
            && found.origin() + geometry.position_of(parity) as i64 >= 0;
        let shard = geometry.shard(&input.buffered()[found.at..]);
        let differs = self.shards.get(&found.number).is_some_and(|held| held != shard);
        if is_next_copy || starts_over || differs {
            Owner::Other
        } else if is_ahead && !gap.has_started_over {
            if self.follows_plain(found, input.buffered()) { Owner::Other } else { Owner::This }
        } else {
            Owner::Neither
        }
    }

    /// Whether the `bytes` before the place where the frame's own stream would start hold a plain stream,
    /// and so are no insertion. The table of an index only shows through a bad frame.
    fn follows_plain(&self, found: Candidate, bytes: &[u8]) -> bool {
        let end = found.at + self.geometry.frame_len();
        let is_table = |at: usize| {
            member_index::precedes_table(self.last_shard(), &bytes[..at])
                || member_index::footer_follows(&bytes[at..end])
        };
        let room = (found.origin() - MAGIC.len() as i64).max(0) as usize;
        remains::headers(bytes, room)
            .enumerate()
            .any(|(count, at)| count >= MAX_TABLE_HEADERS || !is_table(at))
    }

    /// The first good frame up to number `last` that stands where its number says.
    fn in_place(&self, input: &mut Buffer, last: u64) -> Result<Option<Candidate>, Stop> {
        let frame_len = self.geometry.frame_len();
        let count =
            (last - self.next).saturating_add(1).min((self.search_len() / frame_len) as u64);
        let bytes = input.peek_up_to(count as usize * frame_len)?;
        let is_good = |&(at, number): &(usize, u64)| {
            let frame = &bytes[at..bytes.len().min(at + frame_len)];
            self.geometry.check(number, frame).is_some_and(|ending| self.agrees(ending))
        };
        let found = (0..bytes.len()).step_by(frame_len).zip(self.next..).find(is_good);
        Ok(found.and_then(|(at, _)| Candidate::parse(bytes, at)))
    }

    fn finish_after_last_good_frame(
        &mut self,
        other: Option<Candidate>,
        input: &mut Buffer,
    ) -> Result<(), Stop> {
        let (geometry, next, search_len) = (self.geometry, self.next, self.search_len());
        let bytes = input.peek_up_to(search_len)?;
        let erasures = self.settle_groups_before(u64::MAX);
        let total = self.map.total.filter(|_| !bytes.is_empty());
        let expected =
            total.and_then(|total| group::last_frames(geometry, total, next, &self.shards));
        let tail = Tail {
            bytes,
            previous: self.last_shard(),
            is_all: bytes.len() < search_len,
            geometry,
            next,
            missing_len: self.missing_len(),
            last_ending: total.map(|total| geometry.last_ending(total)),
            expected: expected.as_deref(),
            other,
        };
        let End { len, edge } = tail.end();
        // Taking nothing would leave the caller to find the same start again.
        let len = if self.map.stored.is_empty() { len.max(1).min(bytes.len()) } else { len };
        let last_good_end = input.position();
        let end = next + (len / geometry.frame_len()) as u64 + 2;
        self.salvage(input, len, next..end, false);
        self.map.stored.end = input.position();
        self.report(erasures);
        if self.map.total.is_none() {
            self.listener.tell(Flaw::ParityGone { position: last_good_end });
            self.settled = geometry.data_before(end);
        }
        self.finish(edge);
        Ok(())
    }

    fn finish(&mut self, edge: Edge) {
        // Two copies of a file, overwritten from one into the other, look like one with an insertion.
        let file_len = self.map.total.map(|total| self.geometry.frame_count(total));
        let may_be_two =
            file_len.map(|count| self.geometry.position_of(count)) == Some(self.longest_insertion);
        self.map.end = if may_be_two { Edge::Unknown } else { edge };
        if edge == Edge::Cut {
            self.listener.tell(Flaw::CutEnd { position: self.map.stored.end });
        }
        self.is_finished = true;
    }

    /// Consumes `len` bytes that stand in place of the frames `numbers`.
    fn salvage(&mut self, input: &mut Buffer, len: usize, numbers: Range<u64>, followed: bool) {
        let bytes = &input.buffered()[..len];
        let pieces = salvage::pieces(self.geometry, bytes, numbers, followed);
        self.salvaged.extend(pieces.into_iter().map(|piece| Salvaged {
            number: piece.number,
            position: input.position() + piece.place.start as u64,
            bytes: bytes[piece.place].to_vec(),
        }));
        input.consume(len);
    }

    /// Repairs the groups whose parity ends before frame `end`.
    fn settle_groups_before(&mut self, end: u64) -> Vec<Erasures> {
        let (total, mut erasures) = (self.map.total, Vec::new());
        while total.is_none_or(|total| self.settled < total) {
            let group = self.geometry.group_of(self.settled, total);
            // Until a good frame shows that the stream goes on, this might be part of the last group.
            let is_certain = total.is_some() || self.next > group.parity.start;
            if !is_certain || group.parity.end > end {
                break;
            }
            self.settled = group.data.end;
            erasures.extend(group::repair(self.geometry, &group, &mut self.shards));
        }
        erasures
    }

    fn report(&self, erasures: Vec<Erasures>) {
        erasures.iter().for_each(|erasures| self.listener.tell(erasures.flaw(&self.map)));
    }

    /// Whether more data may come from frame `number` or a later one.
    fn has_data_from(&self, number: u64) -> bool {
        let Some(total) = self.map.total else { return true };
        let rest = number..=self.geometry.number_of(total - 1);
        self.salvaged.front().is_some_and(|piece| rest.contains(&piece.number))
            || self.shards.range(rest).next().is_some()
    }

    /// Appends the next shard, or piece of one, if it is ready.
    fn release(&mut self, output: &mut Vec<u8>) -> bool {
        let (geometry, start) = (self.geometry, output.len());
        while self.map.total.is_none_or(|total| self.released < total) {
            let (index, number) = (self.released, geometry.number_of(self.released));
            let needed = geometry.number_of(index.min(self.settled));
            while self.shards.first_key_value().is_some_and(|(&held, _)| held < needed) {
                self.shards.pop_first();
            }
            while self.salvaged.front().is_some_and(|piece| piece.number < number) {
                self.salvaged.pop_front();
            }
            let next_salvaged = self.salvaged.front().map(|piece| piece.number);
            let origin = if let Some(shard) = self.shards.get(&number) {
                append_shard(shard, self.map.total == Some(index + 1), output);
                self.released += 1;
                Origin::Frames { index }
            } else if index >= self.settled {
                break;
            } else if next_salvaged == Some(number)
                && let Some(Salvaged { position, bytes, .. }) = self.salvaged.pop_front()
            {
                append_shard(&bytes, !self.has_data_from(number), output);
                Origin::Salvaged { position }
            } else {
                let next_held = self.shards.range(number..).next().map(|(&held, _)| held);
                let next = next_held.into_iter().chain(next_salvaged).min();
                let next = next.map_or(self.settled, |number| geometry.data_before(number));
                self.released = next.clamp(index + 1, self.settled);
                continue;
            };
            self.map.add_bytes(origin, output.len() - start);
            return true;
        }
        false
    }
}
