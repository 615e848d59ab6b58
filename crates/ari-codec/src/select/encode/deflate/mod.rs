//! The deflate recompressor's encoder: from deflate streams to inflated bytes and corrections.

mod corrections;
mod search;
#[cfg(test)]
pub mod tests;

use std::ops::Range;

use self::corrections::{Corrector, ParsedSection};
use crate::recompress::deflate::sections::Opening;
use crate::recompress::deflate::syntax::MAX_MATCH;
use crate::recompress::deflate::{Section, Stop};
use crate::select::detect::checkpoint::{Bookmark, MIN_ROOM};
use crate::select::estimate::Estimator;
use crate::{Fault, Monitor};

/// A section may pass the size asked for by a match, and is unfolded with room to spare.
const OVERSHOOT: usize = 2 * MAX_MATCH;

/// What the decoder needs.
pub struct Recording {
    pub plain: Vec<u8>,
    pub corrections: Vec<u8>,
    /// Whether they name the hash that release 1.1 lacks.
    pub hashes_by_crc: bool,
}

/// Takes in streams until it is full.
pub struct Recorder<'a> {
    recording: Recording,
    capacity: usize,
    corrector: Corrector<'a>,
    section: Section,
}

impl<'a> Recorder<'a> {
    /// Makes room for `capacity` plain bytes.
    pub fn new(capacity: usize, estimator: &'a Estimator) -> Result<Self, Fault> {
        let mut plain = Vec::new();
        plain.try_reserve_exact(capacity)?;
        Ok(Self {
            recording: Recording { plain, corrections: Vec::new(), hashes_by_crc: false },
            capacity,
            corrector: Corrector::new(estimator)?,
            section: Section::default(),
        })
    }

    /// What it has taken in so far inflates to these bytes.
    pub fn plain(&self) -> &[u8] {
        &self.recording.plain
    }

    pub fn is_full(&self) -> bool {
        self.capacity - self.recording.plain.len() <= MIN_ROOM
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
                || !corrector.offer(ParsedSection {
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
