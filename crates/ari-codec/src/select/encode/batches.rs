//! Records the deflate streams of a block, a batch at a time.
//!
//! Finding the corrections takes ten times as long as inflating. So a first pass only inflates, to
//! cut the batch into *stints*, and threads then record those side by side. The cuts follow from the
//! bytes alone.

use std::ops::Range;

use super::deflate::{Recorder, Recording};
use crate::base::monitor::par_map_with;
use crate::payload::embedded::layout::{MAX_BATCH, MAX_PARTS, Part};
use crate::recompress::deflate;
use crate::select::detect::checkpoint::{Bookmark, MIN_ROOM};
use crate::select::detect::formats::Stream;
use crate::select::estimate::Estimator;
use crate::{Fault, Monitor};

/// A batch has this many stints, unless they would have fewer or more plain bytes than these. Each
/// has to learn the deflater's ways anew.
const STINTS: usize = 8;
const MIN_STINT: usize = 512 << 10;
const MAX_STINT: usize = 2 << 20;
const _: () = assert!(MAX_BATCH / MAX_STINT < MAX_PARTS);

pub struct Batcher<'a> {
    block: &'a [u8],
    streams: &'a [&'a Stream],
    estimator: &'a Estimator,
    next: Cursor,
}

/// A place in the streams.
#[derive(Clone)]
struct Cursor {
    stream: usize,
    /// None at its start.
    bookmark: Option<Bookmark>,
}

/// Where a stint ends: after so many plain bytes of this stream, counted from where it met it.
#[derive(Clone, Copy)]
struct End {
    stream: usize,
    wanted: usize,
}

struct Stint {
    start: Cursor,
    end: End,
    /// For its plain bytes. If that is too little, the last stint ends the batch, and any other
    /// leaves what remains of it unopened.
    room: usize,
}

/// What a stint has come to.
struct Recorded {
    recording: Recording,
    ranges: Vec<Range<usize>>,
    runs: Vec<Run>,
    reached: Cursor,
}

/// A stretch of a stream that has been recorded without a break.
pub struct Run {
    /// Its number among the streams, and the bit at which the run starts there.
    pub stream: usize,
    pub position: u64,
    /// What it inflates to, without its window.
    pub plain: Range<usize>,
}

#[derive(Default)]
pub struct Filled {
    pub plain: Vec<u8>,
    pub parts: Vec<Part<Vec<u8>>>,
    /// The bytes of the block that the parts give back.
    pub ranges: Vec<Range<usize>>,
    pub runs: Vec<Run>,
    /// If it goes on with the last batch's stream, how many of those plain bytes it starts with.
    pub repeated: Option<usize>,
    pub hashes_by_crc: bool,
}

impl<'a> Batcher<'a> {
    pub fn new(block: &'a [u8], streams: &'a [&'a Stream], estimator: &'a Estimator) -> Self {
        Self { block, streams, estimator, next: Cursor { stream: 0, bookmark: None } }
    }

    /// The next batch, of at most `capacity` plain bytes. It may be empty.
    pub fn next(
        &mut self,
        capacity: usize,
        monitor: &dyn Monitor,
    ) -> Result<Option<Filled>, Fault> {
        if self.next.stream == self.streams.len() || capacity <= MIN_ROOM {
            return Ok(None);
        }
        let stints = self.plan(capacity)?;
        let chunked = self.streams[self.next.stream..].iter().filter(|it| it.extents.count() > 1);
        let gathered = chunked.map(|stream| stream.extents.span().len()).max().unwrap_or(0);
        let record = |stint, monitor: &dyn Monitor| self.record(stint, monitor);
        let recorded =
            par_map_with(monitor, deflate::MEMORY + gathered as u64, &stints, record, None)?;

        let repeated = self.next.bookmark.as_ref().map(|bookmark| bookmark.window.len());
        let mut filled = Filled { repeated, ..Filled::default() };
        for (stint, recorded) in stints.into_iter().zip(recorded) {
            let window = stint.start.bookmark.as_ref().map_or(&[][..], |it| &it.window);
            self.next = recorded.reached.clone();
            if !filled.append(recorded, window, capacity)? {
                self.next = stint.start;
                break;
            }
        }
        Ok(Some(filled))
    }

    fn bookmark(&self, cursor: &Cursor) -> Bookmark {
        let resumed = self.streams[cursor.stream].resumed.as_deref();
        cursor.bookmark.as_ref().or(resumed).cloned().unwrap_or_default()
    }

    fn plan(&self, capacity: usize) -> Result<Vec<Stint>, Fault> {
        let share = (capacity / STINTS).clamp(MIN_STINT, MAX_STINT);
        let (mut stints, mut start, mut left) = (Vec::new(), self.next.clone(), capacity);
        while left >= 2 * share
            && let Some((end, next, len)) = self.advance(&start, share)?
        {
            // Each section that is left as it is makes the next run repeat a window.
            let room = len + len / 2 + 2 * MIN_ROOM;
            stints.push(Stint {
                start: std::mem::replace(&mut start, next),
                end,
                room: room.min(left),
            });
            left -= len;
        }
        let (end, room) = (End { stream: self.streams.len(), wanted: 0 }, left);
        stints.push(Stint { start, end, room });
        Ok(stints)
    }

    /// Passes a little over `share` plain bytes, if there are so many. Returns where that ends, and
    /// how many they are.
    fn advance(&self, start: &Cursor, share: usize) -> Result<Option<(End, Cursor, usize)>, Fault> {
        let (mut cursor, mut passed) = (start.clone(), 0);
        while let Some(stream) = self.streams.get(cursor.stream) {
            let (number, wanted) = (cursor.stream, share.saturating_sub(passed));
            if wanted == 0 {
                return Ok(Some((End { stream: number, wanted }, cursor, passed)));
            }
            if cursor.bookmark.is_none() && stream.inflated <= (wanted + share / 4) as u64 {
                passed += stream.inflated as usize;
            } else {
                let mut bookmark = self.bookmark(&cursor);
                passed += bookmark.skip(&stream.extents.gather(self.block)?, wanted)?;
                if bookmark.reader.stop().is_none() {
                    cursor.bookmark = Some(bookmark);
                    return Ok(Some((End { stream: number, wanted }, cursor, passed)));
                }
            }
            cursor = Cursor { stream: number + 1, bookmark: None };
        }
        Ok(None)
    }

    fn record(&self, stint: &Stint, monitor: &dyn Monitor) -> Result<Recorded, Fault> {
        let (mut recorder, mut cursor) =
            (Recorder::new(stint.room, self.estimator)?, stint.start.clone());
        let (mut ranges, mut runs, End { stream: last, wanted }) =
            (Vec::new(), Vec::new(), stint.end);
        while cursor.stream < last + usize::from(wanted > 0) && !recorder.is_full() {
            let (stream, extents) = (cursor.stream, &self.streams[cursor.stream].extents);
            let (input, mut bookmark) = (extents.gather(self.block)?, self.bookmark(&cursor));
            let mut wanted = if stream == last { wanted } else { usize::MAX };
            while bookmark.reader.stop().is_none() && wanted > 0 && !recorder.is_full() {
                let position = bookmark.reader.position;
                let start = recorder.plain().len() + bookmark.window.len();
                let part = recorder.record(&input, &mut bookmark, &mut wanted, monitor)?;
                ranges.extend(extents.locate(part));
                let plain = start..recorder.plain().len();
                runs.extend((!plain.is_empty()).then_some(Run { stream, position, plain }));
            }
            if bookmark.reader.stop().is_none() {
                cursor.bookmark = Some(bookmark);
                break;
            }
            cursor = Cursor { stream: stream + 1, bookmark: None };
        }
        Ok(Recorded { recording: recorder.finish()?, ranges, runs, reached: cursor })
    }
}

impl Filled {
    /// Whether its parts give back their bytes of `block`. The caller does `first` meanwhile.
    pub fn comes_back(
        &self,
        block: &[u8],
        monitor: &dyn Monitor,
        first: &mut dyn FnMut(),
    ) -> Result<bool, Fault> {
        let mut ranges = &self.ranges[..];
        let with_ranges = |part| (part, take_ranges(&mut ranges, part));
        let check = |(part, ranges): (&Part<Vec<u8>>, &[Range<usize>]), monitor: &dyn Monitor| {
            let plain = &self.plain[part.plain.clone()];
            let rebuilt = deflate::decode(plain, &part.corrections, part.len, monitor)?;
            let mut unchecked = &rebuilt[..];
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

    /// Adds a stint that started after `window`, if it fits the `capacity`.
    fn append(&mut self, stint: Recorded, window: &[u8], capacity: usize) -> Result<bool, Fault> {
        let Recorded { recording, ranges, runs, .. } = stint;
        let Recording { plain, corrections, hashes_by_crc } = recording;
        let is_shared = self.plain.ends_with(window) && plain.starts_with(window);
        let overlap = if is_shared { window.len() } else { 0 };
        let (start, len) = (self.plain.len() - overlap, ranges.iter().map(Range::len).sum());
        if start + plain.len() > capacity {
            return Ok(false);
        }
        if len == 0 || plain.len() == overlap {
            return Ok(true);
        }
        self.parts.push(Part { len, plain: start..start + plain.len(), corrections });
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
                _ => self.runs.push(Run { plain, ..run }),
            }
        }
        self.hashes_by_crc |= hashes_by_crc;
        Ok(true)
    }
}

/// Moves `ranges` past those that `part` fills.
fn take_ranges<'a>(ranges: &mut &'a [Range<usize>], part: &Part<Vec<u8>>) -> &'a [Range<usize>] {
    let (mut count, mut len) = (0, 0);
    while len < part.len {
        (count, len) = (count + 1, len + ranges[count].len());
    }
    let taken;
    (taken, *ranges) = ranges.split_at(count);
    taken
}
