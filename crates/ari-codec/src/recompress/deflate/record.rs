//! From deflate streams to plain bytes and corrections.

use std::ops::Range;

use super::correct::{Candidate, Corrector};
use super::reader::{Reader, Stop};
use super::sections::Opening;
use super::syntax::{MAX_MATCH, Section, WINDOW};
use crate::{Fault, Monitor};

/// A section may pass the size asked for by a match, and is unfolded with room to spare.
const OVERSHOOT: usize = 2 * MAX_MATCH;

/// A place in a stream, with all that it takes to go on from there. The default is the start.
#[derive(Clone, Default)]
pub struct Bookmark {
    pub reader: Reader,
    /// The plain bytes that lead up to it.
    pub window: Vec<u8>,
}

impl Bookmark {
    /// Where `reader` stands, having read up to the end of `plain`.
    pub fn after(reader: Reader, plain: &[u8]) -> Self {
        Self { reader, window: plain[plain.len().saturating_sub(WINDOW)..].to_vec() }
    }

    /// Moves to where [`Recorder::record`] would end if `wanted` were its only limit. Returns how
    /// many plain bytes it has passed.
    pub fn skip(&mut self, input: &[u8], wanted: usize) -> Result<usize, Fault> {
        let (mut section, mut passed) = (Section::default(), 0);
        while passed < wanted && self.reader.stop().is_none() {
            let (history, enough) = (self.window.len(), (wanted - passed).min(8 * WINDOW));
            self.reader.read(input, &mut section, &mut self.window, history, enough)?;
            self.window.drain(..self.window.len().saturating_sub(WINDOW));
            passed += section.len;
        }
        Ok(passed)
    }
}

/// What [`rebuild`](super::rebuild) needs.
pub struct Recording {
    pub plain: Vec<u8>,
    pub corrections: Vec<u8>,
    /// Whether they name the hash that release 1.1 lacks.
    pub hashes_by_crc: bool,
}

/// Takes in streams until it is full.
pub struct Recorder {
    recording: Recording,
    capacity: usize,
    corrector: Corrector,
    section: Section,
}

impl Recorder {
    /// More than this must be left for a run to be worth starting.
    pub const MIN_ROOM: usize = 2 * WINDOW;

    /// Makes room for `capacity` plain bytes.
    pub fn new(capacity: usize) -> Result<Self, Fault> {
        let mut plain = Vec::new();
        plain.try_reserve_exact(capacity)?;
        Ok(Self {
            recording: Recording { plain, corrections: Vec::new(), hashes_by_crc: false },
            capacity,
            corrector: Corrector::new()?,
            section: Section::default(),
        })
    }

    /// What it has taken in so far inflates to these bytes.
    pub fn plain(&self) -> &[u8] {
        &self.recording.plain
    }

    pub fn is_full(&self) -> bool {
        self.capacity - self.recording.plain.len() <= Self::MIN_ROOM
    }

    /// Records a run of the stream in `input`, and moves `bookmark` to its end: where the reader
    /// stops, where the recorder is full, where the plain bytes that are `wanted` have counted down
    /// to 0, or past a section that is left as it is. Returns which bytes of `input` the run gives
    /// back, which may be none.
    pub fn record(
        &mut self,
        input: &[u8],
        bookmark: &mut Bookmark,
        wanted: &mut usize,
        monitor: &dyn Monitor,
    ) -> Result<Range<usize>, Fault> {
        let Self { recording: Recording { plain, corrections, .. }, corrector, section, .. } = self;
        let reader = &mut bookmark.reader;
        let (first, lead_len) = ((reader.position / 8) as usize, (reader.position % 8) as usize);
        let lead = input.get(first).map_or(0, |&byte| usize::from(byte) & ((1 << lead_len) - 1));
        let mut opening = Some(Opening { window: bookmark.window.len(), lead_len, lead });
        let start = plain.len();
        let (mut end, mut kept) = (first, start);
        plain.extend_from_slice(&bookmark.window);
        while let room @ 1.. = (self.capacity - plain.len()).saturating_sub(OVERSHOOT).min(*wanted)
        {
            reader.read(input, section, plain, plain.len() - start, room)?;
            *wanted = wanted.saturating_sub(section.len);
            let (reached, used) = ((reader.position / 8) as usize, reader.position % 8);
            monitor.progress(reached, input.len())?;
            let (plain_so_far, deflated) = (&plain[start..], reached - end);
            if section.is_nothing()
                || !corrector.offer(Candidate {
                    opening,
                    plain: plain_so_far,
                    section,
                    deflated,
                })?
            {
                break;
            }
            (opening, end, kept) = (None, reached, plain.len());
            let Corrector { channel, model, .. } = corrector;
            corrections.try_reserve(channel.encoder.buffered())?;
            corrections.extend(channel.encoder.drain());
            if reader.stop() == Some(Stop::Finished) {
                model.padding(channel, if used > 0 { input[end] >> used } else { 0 });
                return Ok(first..end + usize::from(used > 0));
            }
        }
        if opening.is_none() {
            corrector.model.goes_on(&mut corrector.channel, false);
        }
        *bookmark = Bookmark::after(std::mem::take(reader), &plain[start..]);
        plain.truncate(kept);
        Ok(first..end)
    }

    pub fn finish(mut self) -> Result<Recording, Fault> {
        let Corrector { mut channel, mut model, hashes_by_crc, .. } = self.corrector;
        model.opening(&mut channel, None)?;
        let end = channel.encoder.finish();
        self.recording.corrections.try_reserve_exact(end.len())?;
        self.recording.corrections.extend(end);
        Ok(Recording { hashes_by_crc, ..self.recording })
    }
}
