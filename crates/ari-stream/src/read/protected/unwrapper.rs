//! Takes the frames off protected streams as they come, with no seeking.
//!
//! Only the reader of blocks knows where a stream ends, and a plain stream may hold a protected file
//! as data. So bytes pass through unseen until that reader refuses the start of a stream. Then they
//! are searched for a good frame whose number says that its stream starts just there.

use std::collections::VecDeque;
use std::io::{self, BufRead, ErrorKind, Read};
use std::ops::RangeInclusive;

use super::{SEARCH_LEN, as_damage};
use crate::flaw::FlawListener;
use crate::format::frame::{self, FRAME_MAGIC, Geometry};
use crate::format::resembles;
use crate::protection::Unframer;
use crate::read::blocks::BlockReader;
use crate::read::input::Stop;
use crate::runtime::SetAside;
use crate::{Damage, Error, Flaw};

const READ_LEN: usize = 64 << 10;
/// More streams than are ever decoded at once.
const MAX_MARKS: usize = 1 << 16;

pub struct Unwrapper<R> {
    pub reader: R,
    state: State,
    /// `raw[taken..]` has been read but not dealt with. It starts at `position` in the file.
    raw: Vec<u8>,
    taken: usize,
    position: u64,
    ready: VecDeque<u8>,
    /// How much has been handed out.
    offset: u64,
    marks: VecDeque<Mark>,
    /// Whether only the first stream is read, and no byte after it.
    is_single: bool,
    listener: FlawListener,
    memory: SetAside,
}

enum State {
    Plain,
    Searching(Search),
    Framed(Box<Unframer>),
    Ended,
}

struct Search {
    /// Where in the file the stream can start: anywhere in the zeros before what was refused.
    starts: RangeInclusive<u64>,
    searched: usize,
    /// False if only the bytes that have come are searched.
    may_read: bool,
    refusal: Error,
}

/// From `offset` on, what is handed out comes from `position` in the file.
#[derive(Clone, Copy, Default)]
struct Mark {
    offset: u64,
    position: u64,
    geometry: Option<Geometry>,
}

impl<R> Unwrapper<R> {
    pub fn new(reader: R, is_single: bool, listener: FlawListener, memory: SetAside) -> Self {
        Self {
            reader,
            state: State::Plain,
            raw: Vec::new(),
            taken: 0,
            position: 0,
            ready: VecDeque::new(),
            offset: 0,
            marks: VecDeque::new(),
            is_single,
            listener,
            memory,
        }
    }

    /// Where in the file the byte lies that was handed out at `offset`.
    pub fn position_of(&self, offset: u64) -> u64 {
        let mark =
            self.marks.iter().rfind(|mark| mark.offset <= offset).copied().unwrap_or_default();
        let within = offset - mark.offset;
        mark.position + mark.geometry.map_or(within, |geometry| geometry.position_of_byte(within))
    }

    /// Gives `error` the place in the file that it is about.
    pub fn locate(&self, error: Error) -> Error {
        match if self.marks.is_empty() { error } else { as_damage(error) } {
            Error::Truncated { .. } => {
                Error::Truncated { position: self.position + self.waiting().len() as u64 }
            }
            other => other.moved(|offset| self.position_of(offset)),
        }
    }

    /// If what has come so far would be refused, and more is read only in the hope of frames: how
    /// much that is.
    pub fn doubtful_len(&self) -> Option<usize> {
        let is_doubtful =
            matches!(self.state, State::Searching(_)) && !self.waiting().starts_with(&FRAME_MAGIC);
        is_doubtful.then(|| self.waiting().len())
    }

    fn waiting(&self) -> &[u8] {
        &self.raw[self.taken..]
    }

    /// Makes `bytes` the next to be dealt with.
    fn put_back(&mut self, bytes: &[u8]) {
        self.raw.splice(..std::mem::take(&mut self.taken), bytes.iter().copied());
        self.position -= bytes.len() as u64;
    }

    fn skip(&mut self, len: usize) {
        self.taken += len;
        self.position += len as u64;
    }

    fn mark(&mut self, geometry: Option<Geometry>) {
        if self.marks.len() == MAX_MARKS {
            self.marks.pop_front();
        }
        let offset = self.offset + self.ready.len() as u64;
        self.marks.push_back(Mark { offset, position: self.position, geometry });
    }
}

impl<R: Read> Unwrapper<R> {
    /// Reads until `len` bytes are waiting, and returns whether they are.
    fn fill(&mut self, len: usize) -> io::Result<bool> {
        while self.waiting().len() < len {
            self.raw.drain(..std::mem::take(&mut self.taken));
            let end = self.raw.len();
            let room = if self.is_single { len - end } else { READ_LEN };
            self.raw.try_reserve(room).map_err(Error::from)?;
            self.raw.resize(end + room, 0);
            let outcome = self.reader.read(&mut self.raw[end..]);
            self.raw.truncate(end + outcome.as_ref().map_or(0, |&len| len));
            match outcome {
                Ok(0) => return Ok(false),
                Err(error) if error.kind() != ErrorKind::Interrupted => return Err(error),
                _ => {}
            }
        }
        Ok(true)
    }

    /// Whether `len` more bytes can be searched.
    fn reach(&mut self, search: &Search, len: usize) -> io::Result<bool> {
        let len = search.searched + len;
        if search.may_read { self.fill(len) } else { Ok(self.waiting().len() >= len) }
    }

    /// The geometry of the stream that was refused, and where it starts.
    fn search(&mut self, search: &mut Search) -> io::Result<Option<(Geometry, u64)>> {
        while search.searched < SEARCH_LEN && self.reach(search, frame::HEADER_LEN)? {
            let unsearched = &self.waiting()[search.searched..];
            let ahead = memchr::memmem::find(unsearched, &FRAME_MAGIC);
            if ahead != Some(0) {
                search.searched += ahead.unwrap_or(unsearched.len() - FRAME_MAGIC.len());
                continue;
            }
            if let Some((geometry, number)) = Geometry::parse(unsearched)
                && let Some(start) = (self.position + search.searched as u64)
                    .checked_sub(geometry.position_of(number))
                && search.starts.contains(&start)
                && number < geometry.longest_gap()
                && self.reach(search, geometry.frame_len())?
                && geometry
                    .check(number, &self.waiting()[search.searched..][..geometry.frame_len()])
                    .is_some()
            {
                return Ok(Some((geometry, start)));
            }
            search.searched += 1;
        }
        // No frame is whole. There may still be the start of one, as after a flush.
        let first = Geometry::parse(self.waiting()).filter(|&(_, number)| number == 0);
        Ok(first.map(|(geometry, _)| (geometry, self.position)))
    }

    fn begin(&mut self, geometry: Geometry, start: u64) -> Result<(), Error> {
        // These were zeros that passed for padding, or the start of a frame that is bad anyway.
        let mut gone = Vec::new();
        gone.try_reserve_exact((self.position - start) as usize)?;
        gone.resize((self.position - start) as usize, 0);
        self.put_back(&gone);
        self.mark(Some(geometry));
        self.memory.raise_to(geometry.memory());
        self.state = State::Framed(Box::new(Unframer::new(geometry, 0, start)));
        Ok(())
    }

    /// Makes some bytes ready, and more as long as that takes no reading. Returns whether they are
    /// the last.
    fn unframe(&mut self, unframer: &mut Unframer) -> io::Result<bool> {
        let (frame_len, mut ready) = (unframer.frame_len(), Vec::new());
        let surplus = loop {
            while ready.len() < READ_LEN && unframer.pop_into(&mut ready).is_some() {}
            if ready.len() >= READ_LEN {
                break None;
            } else if unframer.is_over() {
                break unframer.take_surplus();
            } else if self.waiting().len() < frame_len && !ready.is_empty() {
                break None;
            }
            self.fill(frame_len)?;
            let frame = self.waiting()[..frame_len.min(self.waiting().len())].to_vec();
            self.skip(frame.len());
            unframer.push(frame);
            unframer.flaws.drain(..).for_each(|flaw| self.listener.tell(flaw));
        };
        self.ready = ready.into();
        let Some(surplus) = surplus else { return Ok(false) };
        self.put_back(&surplus);
        self.mark(None);
        Ok(true)
    }

    fn read_unwrapped(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.ready.fill_buf()?.is_empty() {
            match std::mem::replace(&mut self.state, State::Ended) {
                State::Ended => break,
                State::Plain => {
                    self.state = State::Plain;
                    return self.read_plain(buffer);
                }
                State::Searching(mut search) => match self.search(&mut search) {
                    Ok(Some((geometry, start))) => self.begin(geometry, start)?,
                    Ok(None) => return Err(search.into_error(self.waiting().len()).into()),
                    Err(error) => {
                        self.state = State::Searching(search);
                        return Err(error);
                    }
                },
                State::Framed(mut unframer) => match self.unframe(&mut unframer) {
                    Ok(true) if self.is_single => {}
                    Ok(true) => self.state = State::Plain,
                    outcome => {
                        self.state = State::Framed(unframer);
                        outcome?;
                    }
                },
            }
        }
        self.ready.read(buffer)
    }

    fn read_plain(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.waiting().is_empty() {
            return self.reader.read(buffer).inspect(|&len| self.position += len as u64);
        }
        self.waiting().read(buffer).inspect(|&len| self.skip(len))
    }
}

impl Search {
    fn into_error(self, bytes_seen: usize) -> Error {
        match self.refusal {
            Error::UnknownVersion { version: frame::VERSION } if bytes_seen < frame::HEADER_LEN => {
                Error::Truncated { position: 0 }
            }
            Error::UnknownVersion { version: frame::VERSION } => {
                Damage::Frames.at(*self.starts.end())
            }
            other => other,
        }
    }
}

impl<R: Read> Read for Unwrapper<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.read_unwrapped(buffer).inspect(|&len| self.offset += len as u64)
    }
}

impl<R: Read> BlockReader<Unwrapper<R>> {
    /// Turns the refusal of a stream's start into a search for frames. If that finds none, the next
    /// read gives the refusal. A reader that `may_block` is not asked again after a short, foreign start:
    /// its sender may be waiting for our answer.
    pub fn try_frames(&mut self, refusal: Error, may_block: bool) -> Stop {
        let unwrapper = &self.input.reader;
        let plain_from = unwrapper.marks.back().map_or(0, |mark| mark.offset);
        let may_be_frames = match refusal {
            Error::UnknownVersion { version: frame::VERSION } => true,
            // The caller has more to read after the stream, so other data must be refused at once.
            _ if unwrapper.is_single => false,
            Error::NotAri { .. } | Error::UnknownVersion { .. } => true,
            Error::TrailingData { .. } | Error::Damaged { .. } => true,
            _ => false,
        };
        let is_plain = matches!(unwrapper.state, State::Plain);
        let starts = self
            .stream_start()
            .filter(|starts| may_be_frames && is_plain && *starts.start() >= plain_from);
        let Some(starts) = starts else { return refusal.into() };
        let starts = unwrapper.position_of(*starts.start())..=unwrapper.position_of(*starts.end());
        let is_foreign = matches!(refusal, Error::NotAri { .. })
            && !resembles(self.input.buffered(), FRAME_MAGIC);
        let may_read = !(may_block && is_foreign && self.input.is_trickling());
        let unread = self.start_over();
        let unwrapper = &mut self.input.reader;
        unwrapper.put_back(&unread);
        unwrapper.offset -= unread.len() as u64;
        unwrapper.state = State::Searching(Search { starts, searched: 0, may_read, refusal });
        Stop::NeedsInput
    }

    /// Reads on to the end of a single stream's frames, if it has any. They may hold an index.
    pub fn poll_last_frames(&mut self) -> Result<(), Stop> {
        while matches!(self.input.reader.state, State::Framed(_)) {
            self.input.consume(self.input.buffered().len());
            self.input.peek_up_to(READ_LEN)?;
        }
        Ok(())
    }

    pub fn report_bad_indexes(&mut self) {
        let unwrapper = &self.input.reader;
        for offset in self.bad_indexes.drain(..) {
            unwrapper.listener.tell(Flaw::Index { position: unwrapper.position_of(offset) });
        }
    }
}
