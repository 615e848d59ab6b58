//! Frame synchronization: finding frames at any alignment by their magic number and checksum.
//! Searches only look ahead, and consume nothing.

use crate::format::frame::{Ending, FRAME_MAGIC, FRAMED_STREAM_HEADER, Geometry, HEADER_LEN};
use crate::format::{MIN_STORED_BLOCK, holds_a_header};
use crate::source::{Buffer, Stop};

/// The first good frame is looked for this far. Other data gets its error no later.
const SEARCH_LEN: usize = 8 << 20;
/// After a good frame that is out of place, a better one is looked for over this many frames.
const STRAY_FRAMES: usize = 256;

/// How far a reader looks for the next good frame of a stream.
pub fn lookahead(geometry: Geometry) -> usize {
    SEARCH_LEN.max(geometry.position_of(geometry.longest_gap()) as usize)
}

/// A frame's header that a search has met.
#[derive(Clone, Copy)]
pub struct Candidate {
    /// Its distance from the start of the search.
    pub at: usize,
    pub geometry: Geometry,
    pub number: u64,
    /// None if the frame is bad.
    pub ending: Option<Ending>,
    holds_stream_header: bool,
}

impl Candidate {
    /// The candidate at `at`, whose frame may be cut by the end of `bytes`.
    pub fn parse(bytes: &[u8], at: usize) -> Option<Self> {
        let rest = bytes.get(at..)?;
        let (geometry, number) = Geometry::parse(rest)?;
        let frame = &rest[..rest.len().min(geometry.frame_len())];
        let holds_stream_header = frame[HEADER_LEN..].starts_with(&FRAMED_STREAM_HEADER);
        Some(Self {
            at,
            geometry,
            number,
            ending: geometry.check(number, frame),
            holds_stream_header,
        })
    }

    pub fn all_in(bytes: &[u8]) -> impl Iterator<Item = Self> {
        memchr::memmem::find_iter(bytes, &FRAME_MAGIC).filter_map(|at| Self::parse(bytes, at))
    }

    /// Whether both its number and its content say that it is frame 0.
    pub fn opens_stream(self) -> bool {
        self.number == 0 && self.holds_stream_header
    }

    fn is_parity(self) -> bool {
        self.ending.is_some_and(|ending| self.geometry.is_past_data(self.number, ending))
    }

    /// Where frame 0 of its stream would be, if no bytes have been dropped or inserted since.
    pub fn origin(self) -> i64 {
        self.at as i64 - self.geometry.position_of(self.number) as i64
    }

    /// Whether a bad frame is of another stream than the frames of `geometry`. Its header may just be
    /// damaged, so its content, the `next` header or a size of its own has to confirm that.
    pub fn is_foreign_to(self, geometry: Geometry, next: Option<Self>) -> bool {
        let is_confirmed = self.opens_stream()
            || self.geometry.size_log != geometry.size_log && self.number < geometry.longest_gap()
            || next.is_some_and(|it| it.geometry == self.geometry);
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

    /// How many bytes the search has covered.
    pub fn covered(&self) -> u64 {
        self.from as u64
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
    /// The first good frame, or 0 if there is none.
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
                let is_alone = [Some(first), self.second]
                    .into_iter()
                    .flatten()
                    .all(|it| it.geometry.resembles(candidate.geometry));
                let padding = if is_alone { self.padding as i64 } else { 0 };
                let is_in_place = (-padding..=0).contains(&candidate.origin());
                let follows_first = first.geometry == candidate.geometry && first.opens_stream();
                if is_in_place || follows_first {
                    return Ok(Some(locate_start(first, candidate)));
                }
                let first_good = *self.first_good.get_or_insert(candidate);
                // Frames that go on into their parity are a stream, and not sectors that went astray.
                if candidate.at > first_good.at && candidate.is_parity() {
                    break;
                }
                self.cursor.stop_after(candidate);
            }
            self.cursor.pass(candidate);
        }
        // A stream that has lost its start must not claim the remains of a plain one before it.
        let follows_plain = |first: &Candidate| {
            let before = &input.buffered()[..first.at];
            holds_a_header(before) && memchr::memmem::find(before, &FRAMED_STREAM_HEADER).is_none()
        };
        let first = self.first.filter(|first| !follows_plain(first));
        Ok(first.map(|first| locate_start(first, self.most_reliable(first))))
    }

    /// With no good frame in place: the most reliable header of the stream that `first` is of.
    fn most_reliable(&self, first: Candidate) -> Candidate {
        let mut later = [self.second, self.first_good].into_iter().flatten();
        let starts_anew = later.any(|it| it.at > first.at && it.opens_stream());
        let good = self.first_good.filter(|good| {
            good.at == first.at || !starts_anew && !first.is_foreign_to(good.geometry, self.second)
        });
        let second = self.second.filter(|it| {
            it.ending.is_none()
                && !first.opens_stream()
                && (1..it.geometry.longest_gap()).contains(&it.number)
        });
        good.or(second).unwrap_or(first)
    }
}

/// The start of the stream that the `trusted` header is of, given the `first` header of any frame.
fn locate_start(first: Candidate, trusted: Candidate) -> Start {
    let Candidate { geometry, ending, .. } = trusted;
    let number = ending.map_or(0, |_| trusted.number);
    let is_own = first.geometry.resembles(geometry);
    // The number in a bad frame may be damaged, so the frame's content and its place count for more.
    // Only the parity of a single frame, which is a copy of it, holds a stream's header too.
    let may_be_copy = first.number == 1 && ending.is_none();
    let is_frame_zero = first.ending.is_none() && first.holds_stream_header && !may_be_copy;
    let is_plausible =
        first.number <= trusted.number && first.number < number + geometry.longest_gap();
    let first_origin =
        if is_own && is_plausible && !is_frame_zero { first.origin() } else { first.at as i64 };
    let is_exact =
        is_own && (is_frame_zero || first.number == 0 && trusted.origin() >= first.origin());
    // Inserted bytes put the trusted frame's origin later than that of the frames before it.
    let origin = match ending {
        Some(_) if !is_own => trusted.origin(),
        Some(_) if !is_exact => trusted.origin().min(first_origin),
        _ => first_origin,
    };

    Start { geometry, origin, is_exact, number, is_parity: trusted.is_parity() }
}
