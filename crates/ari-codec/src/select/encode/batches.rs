//! Encodes the deflate streams of a block, a batch at a time.
//!
//! Finding the corrections takes ten times as long as inflating. So a first pass only inflates, to
//! cut the batch into *segments*, which threads then encode in parallel. The cuts depend on the
//! bytes alone.

use std::ops::Range;

use super::deflate::{DeflateEncoder, Inflated};
use crate::base::monitor::par_map_with;
use crate::payload::embedded::layout::{BatchPart, MAX_BATCH, MAX_PARTS};
use crate::recompress::deflate;
use crate::select::detect::{Checkpoint, MIN_ROOM, Stream};
use crate::select::estimate::Estimator;
use crate::{Fault, Monitor};

/// A batch has this many segments, within these limits on their inflated length. Each has to learn
/// the compressor's parameters anew.
const SEGMENTS: usize = 8;
const MIN_SEGMENT: usize = 512 << 10;
const MAX_SEGMENT: usize = 2 << 20;
const _: () = assert!(MAX_BATCH / MAX_SEGMENT < MAX_PARTS);

pub struct Batcher<'a> {
    block: &'a [u8],
    streams: &'a [&'a Stream],
    estimator: &'a Estimator,
    next: Cursor,
}

/// A position in the streams.
#[derive(Clone)]
struct Cursor {
    stream: usize,
    /// `None` at the start of the stream.
    checkpoint: Option<Checkpoint>,
}

/// The end of a segment: after so many inflated bytes of this stream, counted from where the
/// segment enters it.
#[derive(Clone, Copy)]
struct End {
    stream: usize,
    wanted: usize,
}

struct Segment {
    start: Cursor,
    end: End,
    /// The capacity for its inflated bytes. If that is too little, the last segment ends the batch,
    /// and any other leaves its remainder compressed.
    room: usize,
}

/// An encoded segment.
struct EncodedSegment {
    output: Inflated,
    ranges: Vec<Range<usize>>,
    runs: Vec<StreamRun>,
    reached: Cursor,
}

/// A contiguous part of a stream that has been encoded.
pub struct StreamRun {
    /// Its number among the streams, and the bit at which the run starts there.
    pub stream: usize,
    pub position: u64,
    /// What it inflates to, without its window.
    pub plain: Range<usize>,
}

#[derive(Default)]
pub struct InflatedBatch {
    pub plain: Vec<u8>,
    pub parts: Vec<BatchPart<Vec<u8>>>,
    /// The ranges of the block that the parts decode to.
    pub ranges: Vec<Range<usize>>,
    pub runs: Vec<StreamRun>,
    /// If it continues the last batch's stream, how many of that batch's bytes it repeats at its
    /// start.
    pub repeated: Option<usize>,
    pub hashes_by_crc: bool,
}

impl<'a> Batcher<'a> {
    pub fn new(block: &'a [u8], streams: &'a [&'a Stream], estimator: &'a Estimator) -> Self {
        Self { block, streams, estimator, next: Cursor { stream: 0, checkpoint: None } }
    }

    /// The next batch, of at most `capacity` inflated bytes. It may be empty.
    pub fn next(
        &mut self,
        capacity: usize,
        monitor: &dyn Monitor,
    ) -> Result<Option<InflatedBatch>, Fault> {
        if self.next.stream == self.streams.len() || capacity <= MIN_ROOM {
            return Ok(None);
        }
        let segments = self.plan(capacity)?;
        let chunked = self.streams[self.next.stream..].iter().filter(|it| it.extents.count() > 1);
        let gathered = chunked.map(|stream| stream.extents.span().len()).max().unwrap_or(0);
        let encode = |segment, monitor: &dyn Monitor| self.encode(segment, monitor);
        let encoded =
            par_map_with(monitor, deflate::MEMORY + gathered as u64, &segments, encode, None)?;

        let repeated = self.next.checkpoint.as_ref().map(|checkpoint| checkpoint.window.len());
        let mut filled = InflatedBatch { repeated, ..InflatedBatch::default() };
        for (segment, encoded) in segments.into_iter().zip(encoded) {
            let window = segment.start.checkpoint.as_ref().map_or(&[][..], |it| &it.window);
            self.next = encoded.reached.clone();
            if !filled.append(encoded, window, capacity)? {
                self.next = segment.start;
                break;
            }
        }
        Ok(Some(filled))
    }

    fn checkpoint(&self, cursor: &Cursor) -> Checkpoint {
        let resumed = self.streams[cursor.stream].resumed.as_deref();
        cursor.checkpoint.as_ref().or(resumed).cloned().unwrap_or_default()
    }

    fn plan(&self, capacity: usize) -> Result<Vec<Segment>, Fault> {
        let share = (capacity / SEGMENTS).clamp(MIN_SEGMENT, MAX_SEGMENT);
        let (mut segments, mut start, mut left) = (Vec::new(), self.next.clone(), capacity);
        while left >= 2 * share
            && let Some((end, next, len)) = self.advance(&start, share)?
        {
            // Each section that is left as it is makes the next run repeat a window.
            let room = len + len / 2 + 2 * MIN_ROOM;
            segments.push(Segment {
                start: std::mem::replace(&mut start, next),
                end,
                room: room.min(left),
            });
            left -= len;
        }
        let (end, room) = (End { stream: self.streams.len(), wanted: 0 }, left);
        segments.push(Segment { start, end, room });
        Ok(segments)
    }

    /// Passes a little over `share` inflated bytes, if there are so many. Returns where that ends, and
    /// how many they are.
    fn advance(&self, start: &Cursor, share: usize) -> Result<Option<(End, Cursor, usize)>, Fault> {
        let (mut cursor, mut passed) = (start.clone(), 0);
        while let Some(stream) = self.streams.get(cursor.stream) {
            let (number, wanted) = (cursor.stream, share.saturating_sub(passed));
            if wanted == 0 {
                return Ok(Some((End { stream: number, wanted }, cursor, passed)));
            }
            if cursor.checkpoint.is_none() && stream.inflated <= (wanted + share / 4) as u64 {
                passed += stream.inflated as usize;
            } else {
                let mut checkpoint = self.checkpoint(&cursor);
                passed += checkpoint.skip(&stream.extents.gather(self.block)?, wanted)?;
                if checkpoint.reader.stop().is_none() {
                    cursor.checkpoint = Some(checkpoint);
                    return Ok(Some((End { stream: number, wanted }, cursor, passed)));
                }
            }
            cursor = Cursor { stream: number + 1, checkpoint: None };
        }
        Ok(None)
    }

    fn encode(&self, segment: &Segment, monitor: &dyn Monitor) -> Result<EncodedSegment, Fault> {
        let (mut encoder, mut cursor) =
            (DeflateEncoder::new(segment.room, self.estimator)?, segment.start.clone());
        let (mut ranges, mut runs, End { stream: last, wanted }) =
            (Vec::new(), Vec::new(), segment.end);
        while cursor.stream < last + usize::from(wanted > 0) && !encoder.is_full() {
            let (stream, extents) = (cursor.stream, &self.streams[cursor.stream].extents);
            let (input, mut checkpoint) = (extents.gather(self.block)?, self.checkpoint(&cursor));
            let mut wanted = if stream == last { wanted } else { usize::MAX };
            while checkpoint.reader.stop().is_none() && wanted > 0 && !encoder.is_full() {
                let position = checkpoint.reader.position;
                let start = encoder.plain().len() + checkpoint.window.len();
                let part = encoder.encode(&input, &mut checkpoint, &mut wanted, monitor)?;
                ranges.extend(extents.locate(part));
                let plain = start..encoder.plain().len();
                runs.extend((!plain.is_empty()).then_some(StreamRun { stream, position, plain }));
            }
            if checkpoint.reader.stop().is_none() {
                cursor.checkpoint = Some(checkpoint);
                break;
            }
            cursor = Cursor { stream: stream + 1, checkpoint: None };
        }
        Ok(EncodedSegment { output: encoder.finish()?, ranges, runs, reached: cursor })
    }
}

impl InflatedBatch {
    /// Whether its parts decode to their bytes of `block`. The calling thread runs `first`
    /// meanwhile.
    pub fn round_trips(
        &self,
        block: &[u8],
        monitor: &dyn Monitor,
        first: &mut dyn FnMut(),
    ) -> Result<bool, Fault> {
        let mut ranges = &self.ranges[..];
        let with_ranges = |part| (part, take_ranges(&mut ranges, part));
        let check = |(part, ranges): (&BatchPart<Vec<u8>>, &[Range<usize>]),
                     monitor: &dyn Monitor| {
            let plain = &self.plain[part.plain.clone()];
            let decoded = deflate::decode(plain, &part.corrections, part.len, monitor)?;
            let mut unchecked = &decoded[..];
            let is_same = |range: &Range<usize>| {
                unchecked.split_off(..range.len()) == block.get(range.clone())
            };
            ranges.iter().all(is_same).then_some(()).ok_or(Fault::SelfCheck("deflate streams"))
        };
        let memory = deflate::MEMORY + self.parts.iter().map(|it| it.len as u64).max().unwrap_or(0);
        let checked =
            par_map_with(monitor, memory, self.parts.iter().map(with_ranges), check, Some(first));
        Ok(Fault::recover(checked)?.is_some())
    }

    /// Appends a segment that started after `window`, if it fits the `capacity`.
    fn append(
        &mut self,
        segment: EncodedSegment,
        window: &[u8],
        capacity: usize,
    ) -> Result<bool, Fault> {
        let EncodedSegment { output, ranges, runs, .. } = segment;
        let Inflated { plain, corrections, hashes_by_crc } = output;
        let is_shared = self.plain.ends_with(window) && plain.starts_with(window);
        let overlap = if is_shared { window.len() } else { 0 };
        let (start, len) = (self.plain.len() - overlap, ranges.iter().map(Range::len).sum());
        if start + plain.len() > capacity {
            return Ok(false);
        }
        if len == 0 || plain.len() == overlap {
            return Ok(true);
        }
        self.parts.push(BatchPart { len, plain: start..start + plain.len(), corrections });
        if self.plain.is_empty() {
            self.plain = plain;
        } else {
            self.plain.try_reserve_exact(capacity - self.plain.len())?;
            self.plain.extend_from_slice(&plain[overlap..]);
        }
        self.ranges.try_reserve(ranges.len())?;
        self.ranges.extend(ranges);
        self.runs.try_reserve(runs.len())?;
        for run in runs {
            let plain = start + run.plain.start..start + run.plain.end;
            match self.runs.last_mut() {
                Some(last) if (last.stream, last.plain.end) == (run.stream, plain.start) => {
                    last.plain.end = plain.end;
                }
                _ => self.runs.push(StreamRun { plain, ..run }),
            }
        }
        self.hashes_by_crc |= hashes_by_crc;
        Ok(true)
    }
}

/// Moves `ranges` past those that `part` fills.
fn take_ranges<'a>(
    ranges: &mut &'a [Range<usize>],
    part: &BatchPart<Vec<u8>>,
) -> &'a [Range<usize>] {
    let (mut count, mut len) = (0, 0);
    while len < part.len {
        (count, len) = (count + 1, len + ranges[count].len());
    }
    let taken;
    (taken, *ranges) = ranges.split_at(count);
    taken
}
