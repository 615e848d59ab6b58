//! Where a protected stream ends if its last frames are bad or missing.
//!
//! The bytes after the last good frame may be damaged frames, or another stream that was appended to
//! a cut file. Frames can look like such a stream: they invert what they hold, so whatever was
//! inverted already, as an index is, *shows through* as plain data. If parity has restored the data,
//! the missing frames are computed again, and comparing with them settles it.

use super::map::Edge;
use super::search::Candidate;
use crate::format::frame::{FOOTER_LEN, Geometry, HEADER_LEN};
use crate::format::header::{Header, SYNC};
use crate::format::{MAGIC, MIN_STORED_BLOCK, STREAM_HEADER, Successor, trailer};

/// No more plain headers than this are examined, so that forged ones cannot take quadratic time.
const MAX_PLAIN_HEADERS: usize = 64;

/// All that follows the last good frame, as far as the reader looks ahead.
pub struct Tail<'a> {
    pub bytes: &'a [u8],
    /// Whether the input ends with `bytes`.
    pub is_all: bool,
    pub geometry: Geometry,
    /// The number of the first frame that is not good.
    pub next: u64,
    /// The length of the frames from there on, if a good frame has said where the stream ends.
    pub missing_len: Option<usize>,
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
        let next_stream = self.next_plain(from, frames.unwrap_or(self.bytes.len())).or(frames);
        let room = next_stream.unwrap_or(self.bytes.len());
        let Some(missing_len) = self.missing_len else {
            return self.end_without_total(last_own, next_stream);
        };
        if let Some(expected) = self.expected {
            let (body, footer) = expected.split_at(expected.len() - FOOTER_LEN);
            if let Some(at) = memchr::memmem::find(&self.bytes[..room], footer) {
                return End { len: at + FOOTER_LEN, edge: Edge::Exact };
            } else if room >= missing_len && self.bytes.starts_with(body) {
                // A few bytes that were inserted into the footer leave its last byte last.
                let is_split = room - missing_len < MIN_STORED_BLOCK as usize
                    && self.bytes[..room].last() == footer.last();
                return End { len: if is_split { room } else { missing_len }, edge: Edge::Exact };
            }
        }
        let len = last_own.map_or(missing_len, |own| {
            let passed = self.geometry.position_of(own.number - self.next) as usize;
            own.at + missing_len - passed
        });
        End { len: len.min(room), edge: if room < len { Edge::Cut } else { Edge::Computed } }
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

    fn is_own(&self, found: Candidate) -> bool {
        let frames = self.missing_len.unwrap_or(usize::MAX) as u64 >> self.geometry.size_log;
        found.geometry.resembles(self.geometry)
            && (self.next..self.next + frames).contains(&found.number)
            && (self.next == 0 || !found.opens_stream)
    }

    /// Whether the other frames are sectors of this stream that were written to the wrong place.
    fn holds_own_strays(&self, missing_len: usize) -> bool {
        let is_stray = |other: Candidate| {
            other.geometry == self.geometry
                && other.at < missing_len
                && other.at.is_multiple_of(self.geometry.frame_len())
        };
        let is_boundary = |rest: &[u8]| match Candidate::parse(rest, 0) {
            Some(found) => found.opens_stream,
            None => rest.is_empty() || rest.starts_with(&STREAM_HEADER),
        };
        self.other.is_some_and(is_stray) && self.bytes.get(missing_len..).is_some_and(is_boundary)
    }

    /// Where the frames of another stream start.
    fn next_frames(&self, last_own: Option<Candidate>) -> Option<usize> {
        let is_evidence = |&(found, next): &(Candidate, _)| match self.other {
            _ if last_own.is_some_and(|own| found.at <= own.at) => false,
            Some(other) if found.at == other.at => true,
            // Among frames that are known to be ours, only a stream's own start counts.
            _ => {
                let may_be_foreign = self.missing_len.is_none() && found.ending.is_none();
                // Parity can be a copy of frame 0, and one wrong bit can give it that number.
                let may_be_parity = found.geometry == self.geometry
                    && found.at.is_multiple_of(self.geometry.frame_len());
                found.opens_stream && !may_be_parity
                    || may_be_foreign && found.is_foreign_to(self.geometry, next)
            }
        };
        let successors = Candidate::all_in(self.bytes).skip(1).map(Some).chain([None]);
        let (found, _) = Candidate::all_in(self.bytes).zip(successors).find(is_evidence)?;
        // Where bytes were dropped the two streams overlap, and ours keeps what is known to be its own.
        let own_len = match (self.expected, last_own) {
            (Some(expected), _) => {
                expected.iter().zip(self.bytes).take_while(|(one, other)| one == other).count()
            }
            (None, own) => own.map_or(0, |own| own.at + self.geometry.frame_len()),
        };
        Some((found.origin().max(own_len as i64) as usize).min(found.at))
    }

    /// Where plain data starts between `from` and `to`.
    fn next_plain(&self, from: usize, to: usize) -> Option<usize> {
        let searched = self.bytes.get(from..to)?;
        let starts = memchr::memchr2_iter(MAGIC[0], SYNC[0], searched).map(|at| from + at);
        let with_headers = starts.filter_map(|at| {
            let rest = &self.bytes[at..];
            let blocks = rest.strip_prefix(&STREAM_HEADER).unwrap_or(rest);
            let has_stream_header = blocks.len() < rest.len();
            let header = Header::parse(blocks, 0).ok();
            let is_empty_stream = has_stream_header && trailer::starts_with_total(blocks, 0);
            (header.is_some() || is_empty_stream).then_some((at, blocks, header))
        });
        let is_plain = |&(at, blocks, header): &(usize, &[u8], Option<Header>)| {
            let stream_header_len = self.bytes.len() - at - blocks.len();
            let Some(header) = header else { return self.expected.is_some() };
            let (is_long, start) = (
                header.shape.stored_len() > self.geometry.shard_len(),
                &self.bytes[at..][..stream_header_len + header.shape.header_len()],
            );
            match (self.expected, stream_header_len > 0) {
                (Some(expected), _) if memchr::memmem::find(expected, start).is_some() => false,
                (Some(_), true) => true,
                (Some(_), false) => header.is_intact(blocks) || self.outruns_frames(header, blocks),
                (None, true) => is_long || header.is_intact(blocks),
                (None, false) => {
                    self.outruns_frames(header, blocks) || is_long && header.is_intact(blocks)
                }
            }
        };
        with_headers.take(MAX_PLAIN_HEADERS).find(is_plain).map(|(at, ..)| at)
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
