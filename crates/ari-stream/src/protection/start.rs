//! Where a protected stream starts if its first frames are bad or missing.

use super::map::Edge;
use super::search::{Candidate, Cursor, SEARCH_LEN};
use crate::format::frame::{
    FRAMED_STREAM_HEADER, Geometry, HEADER_LEN, ID_START, ends_with_footer,
};
use crate::format::{MAGIC, MIN_STORED_BLOCK, member_index, remains};
use crate::source::{Buffer, Stop};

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
    /// That of frames whose first is good, and stands at the start of the search.
    pub fn exact(geometry: Geometry) -> Self {
        Self { geometry, origin: 0, is_exact: true, number: 0, is_parity: false }
    }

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

    /// Whether the first `len` of `bytes`, which end at the origin, are the start of frame 0 that an
    /// insertion has parted from the rest, and if so how sure that is. Without a header they count only
    /// if they `follow_boundary`.
    pub fn parted_edge(&self, bytes: &[u8], len: usize, follow_boundary: bool) -> Option<Edge> {
        let (parted, rest) = bytes.split_at_checked(len).filter(|_| len > 0 && !self.is_exact)?;
        let header = self.geometry.header(0);
        let split =
            bytes.iter().zip(header).take_while(|&(&found, wanted)| found == wanted).count();
        // A stream starts with the same magic number as a frame.
        let are_remains = remains::are_remains(&parted[1..]);
        let is_own = split > MAGIC.len() || split > 0 && !are_remains;
        if is_own && rest.get(split..HEADER_LEN) == Some(&header[split..]) {
            return Some(Edge::Exact);
        }
        // The id and the number tell a header whose first bytes are wrong, or passed for padding.
        match memchr::memmem::find(&bytes[..bytes.len().min(HEADER_LEN)], &header[ID_START..]) {
            Some(ID_START) => return Some(Edge::Exact),
            Some(_) => return Some(Edge::Computed),
            None => {}
        }
        // Zeros before the origin are likelier to be padding than an insertion.
        let is_padded = parted.ends_with(&[0; 2])
            && memchr::memmem::find(parted, &FRAMED_STREAM_HEADER).is_none_or(|at| at > HEADER_LEN);
        // After the start of our own header, the records are probably our own frames'.
        let may_be = follow_boundary && !is_padded && (is_own || !are_remains);
        may_be.then_some(if (len as u64) < MIN_STORED_BLOCK {
            Edge::Computed
        } else {
            Edge::Unknown
        })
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
                    // Any origin fits in padding, so that confirms nothing.
                    let is_confirmed = candidate.origin() == 0 && first.origin() == 0;
                    let is_own = is_confirmed || !follows_remains(first, input);
                    return Ok(is_own.then(|| locate_start(first, candidate)));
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
        let first = self.first.filter(|&first| !follows_remains(first, input));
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

/// Whether the `first` header of a frame follows the remains of a plain stream, which frames that have
/// lost their start must not claim.
fn follows_remains(first: Candidate, input: &Buffer) -> bool {
    let before = &input.buffered()[..first.at];
    // What follows the start of frame 0 may only show through it. But an index starts alike, so a
    // header counts wherever an index has just ended.
    let own_start = memchr::memmem::find(before, &FRAMED_STREAM_HEADER).unwrap_or(first.at);
    let is_plain = |at: usize| match at < own_start {
        true => !member_index::precedes_table(&[], &before[..at]),
        false => before[..at].ends_with(&[0, member_index::CLOSING_TAG]),
    };
    ends_as_plain(before, first.at as u64) && !first.opens_stream()
        || remains::headers(before, first.at).any(is_plain)
}

/// Whether `len` bytes before a frame's header, of which these are the `last`, end a plain stream. The
/// checksum in a frame's footer may look so by chance.
pub fn ends_as_plain(last: &[u8], len: u64) -> bool {
    !ends_with_footer(last) && remains::ends_as_stream(last, len)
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
