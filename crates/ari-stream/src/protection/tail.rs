//! Where a protected stream ends if its last frames are bad or missing.
//!
//! The bytes after the last good frame may be damaged frames, or another stream that was appended to
//! a cut file. Frames can look like such a stream: they invert what they hold, so whatever was
//! inverted already, as an index is, *shows through* as plain data. If parity has restored the data,
//! the missing frames are computed again, and comparing with them settles it.

use std::ops::Range;

use super::map::Edge;
use super::search::Candidate;
use crate::format::frame::{FOOTER_LEN, Geometry, HEADER_LEN};
use crate::format::header::{Header, SYNC};
use crate::format::remains::{self, unpadded};
use crate::format::{STREAM_HEADER, Successor, holds_a_header, member_index, trailer};

/// No more plain headers than this are examined, so that forged ones cannot take quadratic time.
const MAX_PLAIN_HEADERS: usize = 64;

/// All that follows the last good frame, as far as the reader looks ahead.
pub struct Tail<'a> {
    pub bytes: &'a [u8],
    /// The shard of that good frame, if there is one.
    pub previous: &'a [u8],
    /// Whether the input ends with `bytes`.
    pub is_all: bool,
    pub geometry: Geometry,
    /// The number of the first frame that is not good.
    pub next: u64,
    /// The length of the frames from there on, if a good frame has said where the stream ends.
    pub missing_len: Option<usize>,
    /// The ending that the last of them states.
    pub last_ending: Option<[u8; 2]>,
    /// Those frames as they were written, if they could be computed.
    pub expected: Option<&'a [u8]>,
    /// The first good frame that is of another stream.
    pub other: Option<Candidate>,
}

/// How many bytes of a tail belong to the frames.
pub struct End {
    pub len: usize,
    pub edge: Edge,
}

impl Tail<'_> {
    pub fn end(&self) -> End {
        if let Some(len) = self.missing_len.filter(|&len| self.holds_own_strays(len)) {
            return End { len, edge: Edge::Computed };
        }
        let before_other = &self.bytes[..self.other.map_or(self.bytes.len(), |other| other.at)];
        // What precedes a header of our own is inside the frames, and is not searched.
        let last_own = Candidate::all_in(before_other).filter(|&found| self.is_own(found)).last();
        let frames = self.next_frames(last_own);
        let from = last_own.map_or(0, |own| own.at + 1);
        // Where those frames would start is only computed, so a plain stream may lie beyond it.
        let to = frames.as_ref().map_or(self.bytes.len(), |frames| frames.end);
        let next_stream = self.next_plain(from, to).or(frames.map(|frames| frames.start));
        let room = next_stream.unwrap_or(self.bytes.len());
        let Some(missing_len) = self.missing_len else {
            return self.end_without_total(last_own, next_stream);
        };
        if let Some(expected) = self.expected {
            let (body, footer) = expected.split_at(expected.len() - FOOTER_LEN);
            if let Some(at) = memchr::memmem::find(&self.bytes[..room], footer) {
                return End { len: at + FOOTER_LEN, edge: Edge::Exact };
            }
            // Bytes that were inserted into the footer leave the rest of it last, before any padding.
            let common = self.common_prefix(expected);
            let unpadded = unpadded(&self.bytes[..room]).len();
            let is_end = |&len: &usize| {
                (missing_len + 1..=room).contains(&len)
                    && self.bytes[..len].ends_with(&expected[common..])
            };
            let is_zeroed = self.bytes[common..].starts_with(&[0; 2]);
            if common >= body.len()
                && !is_zeroed
                && let Some(len) = [unpadded, unpadded + 1].into_iter().find(is_end)
            {
                return End { len, edge: Edge::Exact };
            }
        }
        let len = last_own.map_or(missing_len, |own| {
            let passed = self.geometry.position_of(own.number - self.next) as usize;
            own.at + missing_len - passed
        });
        let Some(beyond) = self.bytes[..room].get(len..) else {
            return End { len: self.before_remains(room, len).unwrap_or(room), edge: Edge::Cut };
        };
        // Inserted bytes can push the last footer, or what shows through, beyond the computed end.
        let footer =
            unpadded(beyond).last_chunk::<FOOTER_LEN>().filter(|_| self.expected.is_none());
        let has_footer =
            footer.is_some_and(|footer| footer.first_chunk() == self.last_ending.as_ref());
        if (next_stream.is_some() || self.is_all) && (has_footer || holds_a_header(beyond)) {
            return End { len: room, edge: Edge::Unknown };
        }
        match self.before_remains(len, len) {
            Some(len) => End { len, edge: Edge::Cut },
            None => End { len, edge: Edge::Computed },
        }
    }

    /// How many of the first `len` bytes are the frames' own, if the others end as a stream does: a
    /// drop has then joined the two. Frames that were overwritten up to their `computed_end` can look
    /// like that by chance, so they keep all their bytes.
    fn before_remains(&self, len: usize, computed_end: usize) -> Option<usize> {
        let expected = self.expected?;
        let own_len = self.common_prefix(expected);
        let rest = unpadded(self.bytes.get(own_len..len)?);
        let last = &rest[rest.len().saturating_sub(FOOTER_LEN)..];
        let is_own = |bytes: &[u8]| memchr::memmem::find(expected, bytes).is_some();
        // After other damage, the frames' own bytes may go on up to where so short a stream could start.
        let follows_own = remains::short_stream_len(last).is_some_and(|len| {
            rest.len()
                .checked_sub(len as usize)
                .and_then(|end| rest[..end].last_chunk::<FOOTER_LEN>())
                .is_some_and(|it| is_own(it))
        });
        let are_remains =
            (follows_own || remains::ends_as_stream(last, rest.len() as u64)) && !is_own(last);
        are_remains.then_some(if own_len + rest.len() == computed_end { len } else { own_len })
    }

    fn end_without_total(&self, last_own: Option<Candidate>, next_stream: Option<usize>) -> End {
        let frame_len = self.geometry.frame_len();
        let len = next_stream.or(self.is_all.then_some(self.bytes.len()));
        let len = len.unwrap_or(last_own.map_or(0, |own| own.at) + frame_len).min(self.bytes.len());
        let header = self.geometry.header(self.next);
        let is_resumed = self.other.is_some_and(|other| other.origin() < len as i64);
        let is_cut = !is_resumed
            && len < frame_len
            && header.starts_with(&self.bytes[..len.min(HEADER_LEN)]);
        End { len, edge: if is_cut { Edge::Cut } else { Edge::Unknown } }
    }

    fn common_prefix(&self, expected: &[u8]) -> usize {
        expected.iter().zip(self.bytes).take_while(|(one, other)| one == other).count()
    }

    fn is_own(&self, found: Candidate) -> bool {
        let frames = self.missing_len.unwrap_or(usize::MAX) as u64 >> self.geometry.size_log;
        found.geometry.resembles(self.geometry)
            && (self.next..self.next + frames).contains(&found.number)
            && (self.next == 0 || !found.opens_stream())
    }

    /// Whether the other frames are sectors of this stream that were written to the wrong place.
    fn holds_own_strays(&self, missing_len: usize) -> bool {
        let is_stray = |other: Candidate| {
            other.geometry == self.geometry
                && other.at < missing_len
                && other.at.is_multiple_of(self.geometry.frame_len())
        };
        let is_boundary = |rest: &[u8]| match Candidate::parse(rest, 0) {
            Some(found) => found.opens_stream(),
            None => rest.is_empty() || rest.starts_with(&STREAM_HEADER),
        };
        self.other.is_some_and(is_stray) && self.bytes.get(missing_len..).is_some_and(is_boundary)
    }

    /// From where the frames of another stream would start, to their first header.
    fn next_frames(&self, last_own: Option<Candidate>) -> Option<Range<usize>> {
        let is_evidence = |&(found, next): &(Candidate, _)| match self.other {
            _ if last_own.is_some_and(|own| found.at <= own.at) => false,
            Some(other) if found.at == other.at => true,
            _ => {
                // Frame 1 can be a copy of frame 0, and damage can give it that number and another id.
                let may_be_parity = Geometry { id: self.geometry.id, ..found.geometry }
                    == self.geometry
                    && self.geometry.position_of(self.next) + found.at as u64
                        == self.geometry.position_of(1);
                match found.opens_stream() {
                    true => !may_be_parity,
                    false => found.ending.is_none() && found.is_foreign_to(self.geometry, next),
                }
            }
        };
        let successors = Candidate::all_in(self.bytes).skip(1).map(Some).chain([None]);
        let (found, next) = Candidate::all_in(self.bytes).zip(successors).find(is_evidence)?;
        // Where bytes were dropped the two streams overlap, and ours keeps what is known to be its own.
        let own_len = match (self.expected, last_own) {
            (Some(expected), _) => self.common_prefix(expected),
            (None, own) => own.map_or(0, |own| own.at + self.geometry.frame_len()),
        };
        let is_later = |next: Candidate| {
            next.geometry.resembles(found.geometry) && next.number <= found.number
        };
        let has_bad_number = found.ending.is_none()
            && (found.number >= found.geometry.longest_gap() || next.is_some_and(is_later));
        let origin = if has_bad_number { found.at as i64 } else { found.origin() };
        Some((origin.max(own_len as i64) as usize).min(found.at)..found.at)
    }

    /// Where plain data starts between `from` and `to`.
    fn next_plain(&self, from: usize, to: usize) -> Option<usize> {
        let headers =
            remains::headers(self.bytes.get(from..)?, to.checked_sub(from)?).map(|at| from + at);
        headers.take(MAX_PLAIN_HEADERS).find(|&at| self.is_plain(at))
    }

    /// Whether the header `at` this place is of a plain stream, and does not just show through frames.
    fn is_plain(&self, at: usize) -> bool {
        let (before, rest) = self.bytes.split_at(at);
        let blocks = rest.strip_prefix(&STREAM_HEADER).unwrap_or(rest);
        let (stream_header_len, header) =
            (rest.len() - blocks.len(), Header::parse(blocks, 0).ok());
        let is_intact = || header.is_some_and(|header| header.is_intact(blocks));
        let outruns_frames = || header.is_some_and(|header| self.outruns_frames(header, blocks));
        if member_index::precedes_table(self.previous, before) {
            return false;
        } else if let Some(expected) = self.expected {
            let headers_len = stream_header_len
                + match header {
                    Some(header) => header.shape.header_len(),
                    None if trailer::starts_with_total(blocks, 0) => 2,
                    None if blocks.first() == Some(&SYNC[0]) => 0,
                    // One wrong byte turns a frame's magic number into a stream's.
                    None => return false,
                };
            let shows_through = memchr::memmem::find(expected, &rest[..headers_len]).is_some();
            return !shows_through && (stream_header_len > 0 || is_intact() || outruns_frames());
        }
        let is_long = header.is_some_and(|it| it.shape.stored_len() > self.geometry.shard_len());
        match stream_header_len {
            0 => outruns_frames() || is_long && is_intact(),
            _ => header.is_some(),
        }
    }

    /// Whether blocks follow one another up to a trailer, or for longer than a shard. What shows
    /// through frames cannot, since their headers interrupt it.
    fn outruns_frames(&self, mut header: Header, blocks: &[u8]) -> bool {
        let mut len = 0;
        while len <= self.geometry.shard_len() {
            len += header.shape.stored_len();
            match blocks.get(len..).and_then(|rest| Successor::parse(rest, header.shape.end())) {
                Some(Successor::Block(next)) => header = next,
                successor => return successor.is_some(),
            }
        }
        true
    }
}
