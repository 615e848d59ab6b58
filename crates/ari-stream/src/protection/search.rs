//! Frame synchronization: finding frames at any alignment by their magic number and checksum.
//! Searches only look ahead, and consume nothing.

use crate::format::frame::{Ending, FRAME_MAGIC, Geometry, HEADER_LEN};
use crate::format::{MIN_STORED_BLOCK, STREAM_HEADER};
use crate::source::{Buffer, Stop};

/// The first good frame is looked for this far. Other data gets its error no later.
pub const SEARCH_LEN: usize = 8 << 20;
/// After a good frame that is out of place, a better one is looked for over this many frames.
pub const STRAY_FRAMES: usize = 256;

/// A frame's header that a search has met.
#[derive(Clone, Copy)]
pub struct Candidate {
    /// Its distance from the start of the search.
    pub at: usize,
    pub geometry: Geometry,
    pub number: u64,
    /// None if the frame is bad.
    pub ending: Option<Ending>,
    /// Whether it is frame 0, and holds the start of a stream.
    pub opens_stream: bool,
}

impl Candidate {
    /// The candidate at `at`, whose frame may be cut by the end of `bytes`.
    pub fn parse(bytes: &[u8], at: usize) -> Option<Self> {
        let rest = bytes.get(at..)?;
        let (geometry, number) = Geometry::parse(rest)?;
        let frame = &rest[..rest.len().min(geometry.frame_len())];
        let opens_stream =
            number == 0 && frame[HEADER_LEN..].starts_with(&STREAM_HEADER.map(|byte| !byte));
        Some(Self { at, geometry, number, ending: geometry.check(number, frame), opens_stream })
    }

    pub fn all_in(bytes: &[u8]) -> impl Iterator<Item = Self> {
        memchr::memmem::find_iter(bytes, &FRAME_MAGIC).filter_map(|at| Self::parse(bytes, at))
    }

    /// Where frame 0 of its stream would be, if no bytes have been dropped or inserted since.
    pub fn origin(self) -> i64 {
        self.at as i64 - self.geometry.position_of(self.number) as i64
    }

    /// Whether a bad frame is of another stream than the frames of `geometry`. Its header may just be
    /// damaged, so its content or the `next` header has to confirm that.
    pub fn is_foreign_to(self, geometry: Geometry, next: Option<Self>) -> bool {
        let is_confirmed = self.opens_stream || next.is_some_and(|it| it.geometry == self.geometry);
        !self.geometry.resembles(geometry) && is_confirmed
    }
}

/// A search that can be resumed after [`Stop::NeedsInput`].
pub struct Cursor {
    from: usize,
    pub limit: usize,
}

impl Cursor {
    pub fn new(limit: usize) -> Self {
        Self { from: 0, limit }
    }

    /// The next candidate. It is returned again until [`Cursor::pass`] is called.
    pub fn poll(&mut self, input: &mut Buffer) -> Result<Option<Candidate>, Stop> {
        while self.from + HEADER_LEN <= self.limit {
            if input.peek_ahead(self.from + HEADER_LEN, self.from)?.len() < self.from + HEADER_LEN {
                break;
            }
            let rest = &input.buffered()[self.from..input.buffered().len().min(self.limit)];
            match memchr::memmem::find(rest, &FRAME_MAGIC) {
                Some(0) => match Geometry::parse(rest) {
                    Some((geometry, _)) => {
                        let end = self.limit.min(self.from + geometry.frame_len());
                        return Ok(Candidate::parse(input.peek_ahead(end, end)?, self.from));
                    }
                    None => self.from += 1,
                },
                Some(distance) => self.from += distance,
                None => self.from += rest.len() + 1 - FRAME_MAGIC.len(),
            }
        }
        Ok(None)
    }

    /// Moves past a candidate. What a good frame holds is not searched.
    pub fn pass(&mut self, candidate: Candidate) {
        self.from += candidate.ending.map_or(1, |_| candidate.geometry.frame_len());
    }

    /// Ends the search some frames after `candidate`.
    pub fn stop_after(&mut self, candidate: Candidate) {
        self.limit = self.limit.min(candidate.at + STRAY_FRAMES * candidate.geometry.frame_len());
    }
}

/// The start of a protected stream.
#[derive(Clone, Copy)]
pub struct Start {
    pub geometry: Geometry,
    /// Where frame 0 is, or would be, counted from the start of the search.
    pub origin: i64,
    /// Whether the header of frame 0 stands there.
    pub is_exact: bool,
    /// The first frame that was found.
    pub number: u64,
    is_parity: bool,
}

impl Start {
    /// Whether this is only parity, with no `room` for its data before the start of the search, of
    /// the same frames as the `previous` ones. Restoring a stream from it would give that one twice.
    pub fn repeats(&self, previous: Option<Geometry>, room: u64) -> bool {
        let lacks_data = self.origin + room as i64 <= -(self.geometry.frame_len() as i64);
        self.is_parity && lacks_data && previous == Some(self.geometry)
    }

    /// Whether the bytes before `origin` are too few to be a stream, and so belong to frame 0.
    pub fn is_near(&self) -> bool {
        self.origin < MIN_STORED_BLOCK as i64
    }
}

/// Finds the first protected stream in the input, even if its first frames are bad.
pub struct StartSearch {
    pub cursor: Cursor,
    /// The zeros before the search. They passed for padding, but may be frames that were zeroed.
    padding: u64,
    first: Option<Candidate>,
    second: Option<Candidate>,
    first_good: Option<Candidate>,
}

impl StartSearch {
    pub fn new(padding: u64) -> Self {
        Self {
            cursor: Cursor::new(SEARCH_LEN),
            padding,
            first: None,
            second: None,
            first_good: None,
        }
    }

    pub fn poll(&mut self, input: &mut Buffer) -> Result<Option<Start>, Stop> {
        while let Some(candidate) = self.cursor.poll(input)? {
            self.second = self.second.or(self.first.and(Some(candidate)));
            let first = *self.first.get_or_insert(candidate);
            if candidate.ending.is_some() {
                let is_in_place = (-(self.padding as i64)..=0).contains(&candidate.origin());
                let follows_first = first.geometry == candidate.geometry && first.opens_stream;
                if is_in_place || follows_first {
                    return Ok(Some(start(first, candidate)));
                }
                self.first_good.get_or_insert(candidate);
                self.cursor.stop_after(candidate);
            }
            self.cursor.pass(candidate);
        }
        Ok(self.first.map(|first| {
            let good =
                self.first_good.filter(|good| !first.is_foreign_to(good.geometry, self.second));
            start(first, good.unwrap_or(first))
        }))
    }
}

/// The start of the stream that the frame `chosen` is of, given the `first` header of any frame.
fn start(first: Candidate, chosen: Candidate) -> Start {
    let Candidate { geometry, number, ending, .. } = chosen;
    let is_own = first.geometry.resembles(geometry);
    // A number of 0 may have been zeroed, unless the frame's content or its place confirms it.
    let is_exact =
        is_own && first.number == 0 && (first.opens_stream || chosen.origin() >= first.origin());
    // Inserted bytes can put the chosen frame's origin after frames that come before it.
    let is_displaced = is_own && chosen.origin() > first.at as i64;
    let first_origin = if first.number <= number { first.origin() } else { first.at as i64 };
    let origin = if is_exact || is_displaced { first_origin } else { chosen.origin() };
    let is_parity = ending.is_some_and(|ending| geometry.is_past_data(number, ending));
    Start { geometry, origin, is_exact, number, is_parity }
}
