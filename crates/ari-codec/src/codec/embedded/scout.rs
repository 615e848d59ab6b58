//! Finds the embedded formats in each block, and follows a stream from one block into the next.
//!
//! Only the encoder does this, so it can improve without changing the format.

use std::collections::HashMap;

use super::extents::{Extents, Sequel};
use super::signature::{self, Sign};
use super::survey::{Photo, Stream, Survey, Twin};
use super::{MAX_BATCH, max_inflated};
use crate::Fault;
use crate::filter::deflate::{Bookmark, Recorder, Section, Stop, WINDOW};
use crate::filter::jpeg;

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
/// Longer than any block header.
const BRIDGE: usize = 1024;

/// Surveys the blocks of one input, in order.
pub struct Scout {
    batch_size: usize,
    cut: Option<Cut>,
}

/// A stream that the end of the last block cut short.
struct Cut {
    /// Its reader is at the start of `unread`.
    bookmark: Bookmark,
    /// The start of a header or token.
    unread: Vec<u8>,
    sequel: Sequel,
}

/// The work on one block.
struct Search<'a> {
    block: &'a [u8],
    survey: Survey,
    cut: Option<Cut>,
    /// Where each different stream first starts.
    seen: HashMap<&'a [u8], usize>,
    /// How many more bytes may be inflated.
    allowance: u64,
    section: Section,
    plain: Vec<u8>,
}

/// How far a stream went.
struct Course {
    /// The bytes of its input up to the last that is surely its own.
    len: usize,
    inflated: u64,
    nests: bool,
}

impl Scout {
    /// What streams inflate to will be coded in batches of up to `batch_size` bytes.
    pub fn new(batch_size: usize) -> Self {
        Self { batch_size: batch_size.clamp(2 * Recorder::MIN_ROOM, MAX_BATCH), cut: None }
    }

    /// Surveys the block that follows the last one.
    pub fn survey(&mut self, block: &[u8]) -> Result<Survey, Fault> {
        self.survey_after(block, 0)
    }

    /// Surveys a block whose first `repeated` bytes were the end of the last one.
    pub(super) fn survey_after(&mut self, block: &[u8], repeated: usize) -> Result<Survey, Fault> {
        let mut search = Search {
            block,
            survey: Survey {
                block_len: block.len(),
                batch_size: self.batch_size,
                ..Survey::default()
            },
            cut: None,
            seen: HashMap::new(),
            allowance: max_inflated(block.len()),
            section: Section::default(),
            plain: Vec::new(),
        };
        let from = self.cut.take().map(|cut| search.resume(cut, repeated)).transpose()?;
        search.scan(from.flatten().unwrap_or(repeated))?;
        self.cut = search.cut;
        Ok(search.survey)
    }
}

impl Search<'_> {
    fn scan(&mut self, mut from: usize) -> Result<(), Fault> {
        // Chunks are gathered once, however many of them look like the start of an image.
        let mut gathered = 0;
        while self.allowance > 0
            && self.survey.extents < MAX_EXTENTS
            && let Some(sign) = signature::next(self.block, &mut from)
        {
            let (start, lie, least) = match sign {
                Sign::Stream(start) => (start, Sequel::Straight, MIN_STREAM),
                Sign::Zlib(start) => (start, Sequel::Straight, MIN_UNANNOUNCED),
                Sign::Png { start, .. } if start < gathered => continue,
                Sign::Png { start, left } => (start, Sequel::Chunked { seam: 0, left }, MIN_STREAM),
                Sign::Jpeg(start) => {
                    let memory = jpeg::memory_to_recode(&self.block[start..]);
                    self.survey.photos.extend(memory.map(|memory| Photo { start, memory }));
                    self.survey.extents += 1;
                    continue;
                }
            };
            let (extents, sequel) = lie.extents(self.block, start);
            if extents.count() > 1 {
                gathered = extents.span().end;
            }
            let input = extents.gather(self.block)?;
            from = self.try_stream(&extents, &input, sequel, None, least)?.unwrap_or(from);
        }
        Ok(())
    }

    /// Goes on with a stream at `start`. Returns where it ends, if it does go on.
    fn resume(&mut self, cut: Cut, start: usize) -> Result<Option<usize>, Fault> {
        let Cut { mut bookmark, unread, sequel } = cut;
        let (extents, sequel) = sequel.extents(self.block, start);
        let input = extents.gather(self.block)?;
        // What lies across the cut belongs to neither block's run.
        let bridge = [&unread, &input[..input.len().min(BRIDGE)]].concat();
        let (reader, mut plain) = (&mut bookmark.reader, bookmark.window);
        while reader.position < 8 * unread.len() as u64 {
            let history = plain.len();
            reader.read(&bridge, &mut self.section, &mut plain, history, 1)?;
            if reader.stop().is_some() {
                return Ok(None);
            }
        }
        reader.forget(unread.len());
        let resumed = Bookmark::after(bookmark.reader, &plain);
        self.try_stream(&extents, &input, sequel, Some(Box::new(resumed)), MIN_STREAM)
    }

    /// Returns where the stream in `input` ends in the block, if it has at least `least` bytes.
    fn try_stream(
        &mut self,
        extents: &Extents,
        input: &[u8],
        sequel: Option<Sequel>,
        resumed: Option<Box<Bookmark>>,
        least: usize,
    ) -> Result<Option<usize>, Fault> {
        let start = resumed.as_deref().cloned().unwrap_or_default();
        let Course { len, inflated, nests } = self.follow(input, start, sequel)?;
        let Some(extents) = extents.first(len).filter(|_| len >= least) else { return Ok(None) };
        let (span, survey) = (extents.span(), &mut self.survey);
        if len >= MIN_JUDGED && inflated < (len + len / 32) as u64 && !nests {
            return Ok(Some(span.end));
        }
        self.seen.try_reserve(1)?;
        let first = *self.seen.entry(&self.block[span.clone()]).or_insert(span.start);
        if first < span.start {
            survey.extents += 1;
            survey.twins.push(Twin { range: span.clone(), distance: span.start - first });
        } else {
            self.allowance = self.allowance.saturating_sub(inflated);
            survey.extents += extents.count();
            survey.deflated += len;
            survey.inflated += inflated;
            survey.nests |= nests;
            survey.streams.push(Stream { extents, resumed });
        }
        Ok(Some(span.end))
    }

    fn follow(
        &mut self,
        input: &[u8],
        Bookmark { mut reader, window }: Bookmark,
        sequel: Option<Sequel>,
    ) -> Result<Course, Fault> {
        let plain = &mut self.plain;
        plain.clone_from(&window);
        let mut course = Course { len: 0, inflated: 0, nests: false };
        while reader.stop().is_none() && course.inflated < self.allowance {
            if plain.len() > STRIDE {
                plain.drain(..plain.len() - WINDOW);
            }
            let (position, history) = (reader.position, plain.len());
            reader.read(input, &mut self.section, plain, history, STRIDE)?;
            course.inflated += self.section.len as u64;
            course.nests = course.nests || signature::any_in(&plain[history..]);
            // Anything reads as tokens for a while. Only a header vouches for the block before it.
            if self.section.opens {
                course.len = (position / 8) as usize;
            }
        }
        match reader.stop() {
            Some(Stop::Broken) => {}
            Some(Stop::Finished) | None => course.len = reader.position.div_ceil(8) as usize,
            Some(Stop::Starved) => {
                course.len = input.len();
                if let (None, Some(sequel)) = (&self.cut, sequel) {
                    let read = (reader.position / 8) as usize;
                    reader.forget(read);
                    let bookmark = Bookmark::after(reader, plain);
                    self.cut = Some(Cut { bookmark, unread: input[read..].to_vec(), sequel });
                }
            }
        }
        Ok(course)
    }
}
