//! From deflate streams to plain bytes and corrections.

use std::ops::Range;

use super::estimate::Estimator;
use super::reader::{Reader, Stop};
use super::sections::{CorrectionModel, Opening};
use super::syntax::{MAX_MATCH, Section, WINDOW};
use crate::entropy::binary::BitEncoder;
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
}

/// What [`rebuild`](super::rebuild) needs.
pub struct Recording {
    pub plain: Vec<u8>,
    pub corrections: Vec<u8>,
}

/// Takes in streams until it is full.
pub struct Recorder {
    recording: Recording,
    capacity: usize,
    channel: BitEncoder,
    model: CorrectionModel,
    estimator: Estimator,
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
            recording: Recording { plain, corrections: Vec::new() },
            capacity,
            channel: BitEncoder::new(Vec::new(), usize::MAX),
            model: CorrectionModel::new()?,
            estimator: Estimator::new()?,
            section: Section::default(),
        })
    }

    pub fn is_full(&self) -> bool {
        self.capacity - self.recording.plain.len() <= Self::MIN_ROOM
    }

    /// Records a run of the stream in `input`, and moves `bookmark` to its end: where the reader
    /// stops, or where the recorder is full. Returns which bytes of `input` the run gives back.
    pub fn record(
        &mut self,
        input: &[u8],
        bookmark: &mut Bookmark,
        monitor: &dyn Monitor,
    ) -> Result<Range<usize>, Fault> {
        let Self { recording: Recording { plain, corrections }, channel, model, section, .. } =
            self;
        let reader = &mut bookmark.reader;
        let (first, lead_len) = ((reader.position / 8) as usize, (reader.position % 8) as usize);
        let lead = input.get(first).map_or(0, |&byte| usize::from(byte) & ((1 << lead_len) - 1));
        model.opening(channel, Some(Opening { window: bookmark.window.len(), lead_len, lead }))?;
        let start = plain.len();
        plain.extend_from_slice(&bookmark.window);
        loop {
            let place = plain.len() - start;
            let room = (self.capacity - plain.len()).saturating_sub(OVERSHOOT);
            if room > 0 {
                reader.read(input, section, plain, place, room)?;
            }
            if !model.goes_on(channel, room > 0 && !section.is_nothing()) {
                break;
            }
            let parameters = self.estimator.choose(model, &plain[start..], place, &section.tokens);
            model.section(channel, &plain[start..], place, parameters, section)?;
            corrections.try_reserve(channel.encoder.buffered())?;
            corrections.extend(channel.encoder.drain());
            monitor.reach((reader.position / 8) as usize, input.len())?;
            if reader.stop() == Some(Stop::Finished) {
                let (last, used) = ((reader.position / 8) as usize, reader.position % 8);
                model.padding(channel, if used > 0 { input[last] >> used } else { 0 });
                return Ok(first..last + usize::from(used > 0));
            }
        }
        let end = (reader.position / 8) as usize;
        *bookmark = Bookmark::after(std::mem::take(reader), &plain[start..]);
        Ok(first..end)
    }

    pub fn finish(mut self) -> Result<Recording, Fault> {
        self.model.opening(&mut self.channel, None)?;
        let end = self.channel.encoder.finish();
        self.recording.corrections.try_reserve_exact(end.len())?;
        self.recording.corrections.extend(end);
        Ok(self.recording)
    }
}
