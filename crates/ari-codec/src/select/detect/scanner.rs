//! Scans each block for foreign formats, and follows a deflate stream from one block into the next.

use std::collections::HashMap;

use super::ScanInput;
use super::checkpoint::{Bookmark, MIN_ROOM};
use super::extents::Continuation;
use super::formats::{Duplicate, Formats, Photo, Stream};
use super::pictures::headers::tiff_starts;
use super::pictures::inflated::{Follower, Headers};
use super::pictures::raster::{Raster, Upcoming};
use super::signature::{self, Signature};
use super::sound::SoundDetector;
use super::steps::{Detection, StepDetectors};
use super::work_budget::Waste;
use crate::Fault;
use crate::payload::embedded::layout::MAX_BATCH;
use crate::payload::max_inflated;
use crate::recompress::deflate::{Section, Stop, WINDOW};
use crate::recompress::jpeg;

/// A shorter stream would not pay for its place in the layout.
const MIN_STREAM: usize = 12;
/// Noise after a chance zlib header hardly ever reads as a stream this long.
const MIN_UNANNOUNCED: usize = 64;
/// A stream at least this long that deflate shrank by less than one part in 32 holds noise, or is
/// stored. Either way there is nothing to gain.
const MIN_JUDGED: usize = 1024;
/// No more are listed in one block, which bounds the memory for the list.
const MAX_EXTENTS: usize = 1 << 18;
/// A stream is inflated this far at a time, and only its window is kept.
const STRIDE: usize = 256 << 10;
/// Each deflate block needs tables of its own. A stream is left as it is from where its blocks have
/// had fewer bytes than this on average, but for a few.
const MIN_SECTION: u64 = 48;
const FREE_SECTIONS: u64 = 3;
const WORK_PER_SECTION: u64 = 256;
/// Longer than any block header.
const BRIDGE: usize = 1024;

/// Scans the blocks of one input, in order.
pub struct Scanner {
    batch_size: usize,
    cut: Option<Cut>,
    steps: StepDetectors,
    headers: Headers,
}

/// A stream that the end of the last block cut short.
struct Cut {
    /// Its reader is at the start of `unread`.
    bookmark: Bookmark,
    /// The start of a header or token.
    unread: Vec<u8>,
    continuation: Continuation,
    /// The state of the detector that has seen its inflated bytes.
    sound: SoundDetector,
    /// What is left of the picture that they are the rows of.
    rows: Option<Upcoming>,
}

/// The work on one block.
struct Search<'a> {
    block: &'a [u8],
    formats: Formats,
    cut: Option<Cut>,
    headers: Headers,
    /// Where each different stream first starts.
    seen: HashMap<&'a [u8], usize>,
    /// How many more bytes may be inflated.
    allowance: u64,
    section: Section,
    plain: Vec<u8>,
}

/// How far a stream went.
#[derive(Default)]
struct Course {
    /// The bytes of its input up to the last that is surely its own.
    len: usize,
    inflated: u64,
    nests: bool,
    has_steps: bool,
    /// Whether it goes on in the next block.
    is_cut: bool,
    /// The work on what was read past `len`.
    in_vain: u64,
}

impl Scanner {
    /// What streams inflate to will be coded in batches of up to `batch_size` bytes.
    pub fn new(batch_size: usize) -> Self {
        let batch_size = batch_size.clamp(2 * MIN_ROOM, MAX_BATCH);
        Self { batch_size, cut: None, steps: StepDetectors::default(), headers: Headers::default() }
    }

    /// Continues the recording that `sound` is in the middle of.
    pub(crate) fn with_sound(mut self, sound: SoundDetector) -> Self {
        self.steps.sound = sound;
        self
    }

    /// Scans the block that follows the last one.
    pub fn scan(&mut self, block: &[u8]) -> Result<Formats, Fault> {
        self.scan_batch(block.into(), Vec::new())
    }

    /// Scans a batch of inflated bytes, in which some `rasters` are known already.
    pub(crate) fn scan_batch(
        &mut self,
        input: ScanInput,
        rasters: Vec<Raster>,
    ) -> Result<Formats, Fault> {
        let (ScanInput { bytes: block, overlap }, steps) =
            (input, self.steps.detect(input, rasters)?);
        let mut search = Search {
            block,
            formats: Formats {
                block_len: block.len(),
                batch_size: self.batch_size,
                has_steps: has_steps(&steps, block),
                nests: steps.iter().any(Detection::nests),
                steps,
                ..Formats::default()
            },
            cut: None,
            headers: std::mem::take(&mut self.headers).carried_over(),
            seen: HashMap::new(),
            allowance: max_inflated(block.len()),
            section: Section::default(),
            plain: Vec::new(),
        };
        let from = self.cut.take().map(|cut| search.resume(cut, overlap)).transpose()?;
        search.run(from.flatten().unwrap_or(overlap))?;
        (self.cut, self.headers) = (search.cut, search.headers);
        Ok(search.formats)
    }
}

fn has_steps(detections: &[Detection], bytes: &[u8]) -> bool {
    detections.iter().any(|detection| !detection.pieces(bytes.len()).is_empty())
}

impl Search<'_> {
    fn run(&mut self, mut from: usize) -> Result<(), Fault> {
        // Chunks are gathered once, however many of them look like the start of an image.
        let mut gathered = 0;
        // Chance headers of zlib must not take the time from the others.
        let [mut announced, mut unannounced] = [(); 2].map(|()| Waste::new(self.block.len()));
        while self.allowance > 0
            && self.formats.extents < MAX_EXTENTS
            && let Some(signature) = signature::next(self.block, &mut from)
        {
            let is_chance = matches!(signature, Signature::Zlib(_));
            let waste = if is_chance { &mut unannounced } else { &mut announced };
            let (start, lie) = match signature {
                _ if !waste.allows(from) => continue,
                Signature::Stream(start) | Signature::Zlib(start) => {
                    (start, Continuation::Straight)
                }
                Signature::Png { start, .. } if start < gathered => continue,
                Signature::Png { chunk, start, left } => {
                    (start, Continuation::Chunked { chunk, seam: 0, left })
                }
                Signature::Jpeg(start) => {
                    let mut unread = &self.block[start..];
                    let memory = jpeg::encoding_memory(&mut unread);
                    waste.add((self.block.len() - start - unread.len()) as u64);
                    self.formats.photos.extend(memory.map(|memory| Photo { start, memory }));
                    self.formats.extents += 1;
                    continue;
                }
            };
            let (extents, continuation) = lie.extents(self.block, start);
            if extents.count() > 1 {
                gathered = extents.span().end;
            }
            let input = extents.gather(self.block)?;
            let course =
                self.follow(&input, Bookmark::default(), continuation, SoundDetector::default())?;
            let least = if is_chance { MIN_UNANNOUNCED } else { MIN_STREAM };
            if course.len < least || course.in_vain > 0 {
                waste.add(course.in_vain);
            }
            let end = extents.locate(0..course.len).last().map_or(start, |last| last.end);
            let inflated = Some(course.inflated).filter(|_| !course.is_cut);
            let rows = self.headers.rows(self.block, signature, end, inflated).map(Box::new);
            let stream = Stream { extents, inflated: course.inflated, resumed: None, rows };
            from = self.note(stream, &input, course, least)?.unwrap_or(from);
        }
        Ok(())
    }

    /// Goes on with a stream at `start`. Returns where it ends, if it does go on.
    fn resume(&mut self, cut: Cut, start: usize) -> Result<Option<usize>, Fault> {
        let Cut { mut bookmark, unread, continuation, mut sound, mut rows } = cut;
        let (extents, continuation) = continuation.extents(self.block, start);
        let input = extents.gather(self.block)?;
        // What lies across the cut belongs to neither block's run.
        let bridge = [&unread, &input[..input.len().min(BRIDGE)]].concat();
        let (reader, mut plain) = (&mut bookmark.reader, bookmark.window);
        while reader.position < 8 * unread.len() as u64 {
            let history = plain.len();
            reader.read(&bridge, &mut self.section, &mut plain, history, 1)?;
            sound = sound.skipped(plain.len() - history);
            rows.iter_mut().for_each(|rows| rows.pass(&plain[history..]));
            if reader.stop().is_some() {
                return Ok(None);
            }
        }
        reader.forget(unread.len());
        let resumed = Bookmark::after(bookmark.reader, &plain);
        self.formats.inflated_sound = sound.rewound(resumed.window.len());
        let course = self.follow(&input, resumed.clone(), continuation, sound)?;
        let stream = Stream {
            extents,
            inflated: course.inflated,
            resumed: Some(Box::new(resumed)),
            rows: rows.map(Box::new),
        };
        self.note(stream, &input, course, MIN_STREAM)
    }

    /// Returns where the stream ends in the block, if it has at least `least` bytes.
    fn note(
        &mut self,
        Stream { extents, resumed, rows, .. }: Stream,
        input: &[u8],
        Course { len, inflated, nests, has_steps, is_cut, .. }: Course,
        least: usize,
    ) -> Result<Option<usize>, Fault> {
        if let (true, Some(cut), Some(rows)) = (is_cut, &mut self.cut, rows.as_deref()) {
            let mut follower =
                Follower::new(rows.clone(), resumed.as_deref().cloned().unwrap_or_default());
            follower.seek(input, u64::MAX)?;
            cut.rows = Some(follower.rows);
        }
        let Some(extents) = extents.first(len).filter(|_| len >= least) else { return Ok(None) };
        let (span, formats) = (extents.span(), &mut self.formats);
        if len >= MIN_JUDGED && inflated < (len + len / 32) as u64 && !nests && rows.is_none() {
            return Ok(Some(span.end));
        }
        self.seen.try_reserve(1)?;
        let first = *self.seen.entry(&self.block[span.clone()]).or_insert(span.start);
        if first < span.start {
            formats.extents += 1;
            formats
                .duplicates
                .push(Duplicate { range: span.clone(), distance: span.start - first });
        } else {
            self.allowance = self.allowance.saturating_sub(inflated);
            formats.extents += extents.count();
            formats.deflated += len;
            formats.inflated += inflated;
            formats.nests |= nests;
            formats.has_steps |= has_steps;
            formats.has_pictures |= rows.is_some();
            formats.streams.push(Stream { extents, inflated, resumed, rows });
        }
        Ok(Some(span.end))
    }

    fn follow(
        &mut self,
        input: &[u8],
        Bookmark { mut reader, window }: Bookmark,
        continuation: Option<Continuation>,
        mut sound: SoundDetector,
    ) -> Result<Course, Fault> {
        let plain = &mut self.plain;
        plain.clone_from(&window);
        let mut course = Course::default();
        let (mut sections, mut vouched) = (0, 0);
        while reader.stop().is_none() && course.inflated < self.allowance {
            if plain.len() > STRIDE {
                plain.drain(..plain.len() - WINDOW);
            }
            let (position, history) = (reader.position, plain.len());
            reader.read(input, &mut self.section, plain, history, STRIDE)?;
            course.inflated += self.section.len as u64;
            // Memory is reserved before the stream is coded, so this only asks whether it has steps.
            let bytes = &plain[history..];
            if course.has_steps {
                sound.detect(bytes.into())?;
            } else {
                let mut detectors = StepDetectors { sound, ..StepDetectors::default() };
                let found = detectors.detect(bytes.into(), Vec::new())?;
                course.has_steps = has_steps(&found, bytes) || tiff_starts(bytes).next().is_some();
                sound = detectors.sound;
            }
            course.nests = course.nests || course.has_steps || signature::any_in(bytes);
            // Anything reads as tokens for a while. Only a header vouches for the block before it.
            if self.section.opens {
                course.len = (position / 8) as usize;
                vouched = course.inflated - self.section.len as u64;
            }
            sections += 1;
            if sections > FREE_SECTIONS + course.inflated.max(position / 8) / MIN_SECTION {
                course.in_vain = sections * WORK_PER_SECTION;
                return Ok(course);
            }
        }
        match reader.stop() {
            Some(Stop::Broken) => {
                let unvouched = reader.position / 8 - course.len as u64;
                course.in_vain = unvouched + (course.inflated - vouched) / 8;
            }
            Some(Stop::Finished) | None => course.len = reader.position.div_ceil(8) as usize,
            Some(Stop::Starved) => {
                course.len = input.len();
                if let (None, Some(continuation)) = (&self.cut, continuation) {
                    let read = (reader.position / 8) as usize;
                    reader.forget(read);
                    let bookmark = Bookmark::after(reader, plain);
                    let unread = input[read..].to_vec();
                    self.cut = Some(Cut { bookmark, unread, continuation, sound, rows: None });
                    course.is_cut = true;
                }
            }
        }
        Ok(course)
    }
}
