//! Gives each block of a damaged file its place in the output, and accounts for every gap.
//!
//! A gap is either explained, as lost blocks of a known length or as bytes that cannot have been a
//! stream, or it becomes an *open end*: a place where data of unknown length may be missing.

use std::ops::Range;

use super::fragment::{Found, Fragment};
use super::gap::{self, IndexRemains, len};
use super::link::{Stream, link};
use super::scan::scan;
use crate::block::SideInputs;
use crate::flaw::FlawListener;
use crate::format::continuation::MAX_RUN_LEN;
use crate::format::trailer::TrailerBuilder;
use crate::format::{MAX_BLOCK_OVERHEAD, MIN_STORED_BLOCK, STREAM_HEADER};
use crate::protection::{Edge, SeekableFile};
use crate::read::{Parser, Scope};
use crate::{BlockInfo, DecodeOptions, Error, Flaw};

const HEADER_LEN: u64 = STREAM_HEADER.len() as u64;
/// How many blocks may have vanished without a trace. An offset or a total that implies more is
/// not believed, so that a few forged bytes cannot ask for endless zeros.
const VANISHED_BLOCKS: u64 = 4096;
/// No sum of this and an offset in a stream overflows.
const MAX_SIZE: u64 = 1 << 62;
/// Continuations hardly shrink by more than this.
const RUN_RATIO: u64 = 256;

/// A block that cannot be decoded, or several in a row whose headers are gone.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct BadBlock {
    /// Where it starts in the file.
    pub position: u64,
    /// The part of the original that it held.
    pub original: Range<u64>,
}

/// A stretch of the file that is not plain streams.
enum Section {
    /// The protected stream with this number in the file's view.
    Frames(usize),
    /// Bytes that belong to no stream.
    Foreign(Range<u64>),
}

/// Bytes that hold plain streams: a stretch of the file, or what some frames hold.
pub struct Content {
    pub addresses: Range<u64>,
    pub frames: Option<usize>,
}

#[derive(Default)]
pub struct Survey {
    /// The intact blocks, in the order of the output.
    pub blocks: Vec<BlockInfo>,
    /// The rest of the output, with addresses for positions.
    pub holes: Vec<BadBlock>,
    pub open_ends: Vec<u64>,
    /// The length of the output.
    pub size: u64,
    /// In the order of the file.
    sections: Vec<Section>,
    /// Those outside frames. The frame layer reports its own.
    pub flaws: Vec<Flaw>,
}

/// The bytes after a stream that have not been explained yet.
struct Leftover {
    range: Range<u64>,
    /// Whether the stream is known to end just before them.
    is_exact: bool,
}

struct Surveyor<'a, 'f> {
    file: &'a mut SeekableFile<'f>,
    skips_padding: bool,
    survey: Survey,
}

impl Survey {
    pub fn of(file: &mut SeekableFile, options: &DecodeOptions) -> Result<Self, Error> {
        let fragments = scan(file, 0, Some(SideInputs::of(&options.resources)))?;
        let streams = link(file, fragments)?;
        let mut surveyor =
            Surveyor { file, skips_padding: options.skip_padding, survey: Self::default() };
        let range = surveyor.gap_before(0, streams.first());
        surveyor.between(Leftover { range, is_exact: true }, None, streams.first())?;
        for (number, stream) in streams.iter().enumerate() {
            let next = streams.get(number + 1);
            let gap = surveyor.gap_before(stream.last().span.end, next);
            let start = streams[..number].last().map_or(0, |before| before.last().span.end);
            let leftover = surveyor.add_stream(number, stream, start, gap)?;
            if surveyor.survey.size > MAX_SIZE {
                let value = surveyor.survey.size;
                return Err(Error::TooLarge {
                    what: "the original's size",
                    value,
                    limit: MAX_SIZE,
                });
            }
            surveyor.between(leftover, Some(stream), next)?;
        }
        surveyor.survey.open_ends.dedup();
        Ok(surveyor.survey)
    }

    /// All of the file but its foreign bytes, in order.
    pub fn contents(&self, file: &SeekableFile) -> Vec<Content> {
        let (mut contents, mut position) = (Vec::new(), 0);
        let plain = |addresses: Range<u64>| {
            (!addresses.is_empty()).then_some(Content { addresses, frames: None })
        };
        for section in &self.sections {
            let (stored, frames) = match section {
                Section::Frames(stream) => (&file.reader.map(*stream).stored, Some(*stream)),
                Section::Foreign(range) => (range, None),
            };
            contents.extend(plain(position..stored.start));
            contents
                .extend(frames.map(|it| Content { addresses: file.reader.addresses(it), frames }));
            position = stored.end;
        }
        contents.extend(plain(position..file.reader.file_len()));
        contents
    }

    /// If nothing was found, fails as the ordinary reader does, which says what the file is.
    pub fn check_recognisable(
        &self,
        file: &mut SeekableFile,
        options: &DecodeOptions,
    ) -> Result<(), Error> {
        let has_frames = self.sections.iter().any(|section| matches!(section, Section::Frames(_)));
        if self.blocks.is_empty() && !has_frames {
            let mut parser = Parser::new(Scope::of_file(options), FlawListener::default());
            file.jump(0)?;
            file.complete(|input| parser.poll(input))?;
        }
        Ok(())
    }
}

impl Surveyor<'_, '_> {
    /// The gap from `start` to the `next` stream, without what that stream has lost of its own start.
    fn gap_before(&self, start: u64, next: Option<&Stream>) -> Range<u64> {
        let Some(next) = next else { return start..self.file.reader.file_len() };
        let (first, offset) = (next.first(), next.first().first_offset());
        let lost_start = match next.last().table() {
            _ if first.is_start || first.frames.is_some() => 0,
            Some(table) => table.stored_before(offset, u64::MAX),
            None => most_stored(offset),
        };
        start..first.span.start.saturating_sub(lost_start).max(start)
    }

    fn open_end_at(&mut self, offset: u64) {
        self.survey.open_ends.push(self.survey.size + offset);
    }

    /// Adds the blocks and holes of a stream that lies after `start`, and returns what is left of the
    /// `gap` after it.
    fn add_stream(
        &mut self,
        number: usize,
        stream: &Stream,
        start: u64,
        gap: Range<u64>,
    ) -> Result<Leftover, Error> {
        let last = stream.last();
        self.survey
            .sections
            .extend(stream.fragments.iter().filter_map(|it| it.frames.map(Section::Frames)));
        if stream.first().frames.is_some_and(|it| self.file.reader.map(it).start == Edge::Unknown) {
            self.open_end_at(0);
        }
        self.check_inner_gaps(stream);
        let (total, leftover) = self.ending(stream, gap.clone())?;
        let limit = believable_hole(stream, start..gap.end);
        let (base, mut offset) = (self.survey.size, 0);
        let mut address = self.first_address(stream.first());
        // Its header is all that says how long a last block was, so the block must at least fit.
        let dangling = stream.fragments.iter().filter_map(|it| it.dangling).filter(|block| {
            let end = block.shape().end();
            let fits = last.frames.is_some() || block.end_address() <= gap.end;
            end <= total.unwrap_or(stream.end_offset()) || total.is_none() && fits
        });
        let mut blocks: Vec<Found> = stream.blocks.values().copied().collect();
        blocks.extend(dangling.filter(|block| stream.overlapped_by(block).is_none()));
        blocks.sort_by_key(|block| block.shape().offset);
        for block in blocks {
            let shape = block.shape();
            let Some(hole) = shape.offset.checked_sub(offset) else { continue };
            if hole > limit {
                self.open_end_at(offset);
                break;
            }
            self.add_hole(address, base + offset..base + shape.offset)?;
            if block.is_intact {
                self.survey.blocks.try_reserve(1)?;
                self.survey.blocks.push(BlockInfo::new(
                    shape,
                    block.address,
                    base + shape.offset,
                    number,
                ));
            } else {
                self.add_hole(block.address, base + shape.offset..base + shape.end())?;
            }
            (offset, address) = (shape.end(), block.end_address());
        }
        let total =
            total.filter(|total| total.checked_sub(offset).is_some_and(|hole| hole <= limit));
        self.add_hole(address, base + offset..base + total.unwrap_or(offset))?;
        self.survey.size += total.unwrap_or(offset);
        let is_unbounded = |it: usize| self.file.reader.map(it).end == Edge::Unknown;
        if total.is_none() || last.frames.is_some_and(is_unbounded) {
            self.open_end_at(0);
        }
        Ok(leftover)
    }

    /// Where the stream that `first` begins has, or had, its first block.
    fn first_address(&self, first: &Fragment) -> u64 {
        match first.frames {
            Some(stream) => self.file.reader.addresses(stream).start + HEADER_LEN,
            None if first.is_start => first.span.start + HEADER_LEN,
            None => self
                .survey
                .blocks
                .last()
                .map_or(HEADER_LEN, BlockInfo::end_address)
                .min(first.span.start),
        }
    }

    fn add_hole(&mut self, position: u64, original: Range<u64>) -> Result<(), Error> {
        self.survey.holes.try_reserve(1)?;
        self.survey.holes.extend((!original.is_empty()).then_some(BadBlock { position, original }));
        Ok(())
    }

    /// Opens an end wherever two fragments of `stream` may really be of two streams.
    fn check_inner_gaps(&mut self, stream: &Stream) {
        let last = stream.last();
        let is_confirmed = last.long_trailer.as_ref().and_then(|trailer| {
            let all = all_blocks(stream, trailer.total)?;
            Some(all.contents_checksum() == trailer.contents_checksum)
        });
        let mut end_offset = 0;
        for (fragment, next) in stream.fragments.iter().zip(&stream.fragments[1..]) {
            end_offset = end_offset.max(fragment.end_offset());
            let (gap, offset) = (fragment.span.end..next.span.start, next.first_offset());
            let may_hold_a_join = match last.table() {
                _ if last.frames.is_some() => false,
                Some(table) => {
                    len(&gap) >= table.stored_before(offset, len(&gap)) + MIN_STORED_BLOCK
                }
                None => len(&gap) > most_stored(offset.saturating_sub(end_offset)),
            };
            match is_confirmed {
                Some(true) if !gap.is_empty() && last.frames.is_none() => {
                    self.survey.flaws.push(Flaw::Foreign { range: gap });
                }
                None if may_hold_a_join => self.open_end_at(end_offset),
                _ => {}
            }
        }
        if is_confirmed == Some(false) {
            self.open_end_at(stream.first().end_offset().min(end_offset));
        }
    }

    /// The length of a stream's original if that is known, and what is left of the `gap` after it.
    fn ending(
        &mut self,
        stream: &Stream,
        gap: Range<u64>,
    ) -> Result<(Option<u64>, Leftover), Error> {
        let (last, end_offset) = (stream.last(), stream.end_offset());
        if let Some(frames) = last.frames {
            let is_exact = self.file.reader.map(frames).end == Edge::Exact;
            return Ok((last.total, Leftover { range: gap, is_exact }));
        } else if last.total.is_some() {
            return Ok((last.total, Leftover { range: gap, is_exact: true }));
        }
        let whole_gap = gap.start..gap.end.max(gap.start + 1);
        let total = gap::total_in(self.file, whole_gap, end_offset, last.dangling)?;
        let remains = gap::remains(self.file, gap.clone())?;
        let trailer_len = match all_blocks(stream, end_offset).map(TrailerBuilder::finish) {
            Some(trailer) if total == Some(end_offset) => trailer.len() as u64,
            // After all that a trailer can take, a short one is that of a later stream.
            _ if total.is_none() && end_offset > 0 && last.dangling.is_none() => 0,
            _ => len(&remains),
        };
        // A trailer that is cut has taken with it whatever followed. One that is too far from its
        // stream's start may be that of a later stream.
        if let Some(total) = total.filter(|&it| {
            trailer_len > len(&gap) || end_offset == 0 && trailer_len > most_stored(it).max(2)
        }) {
            self.open_end_at(total);
        }
        Ok((
            total,
            Leftover { range: gap.end.min(gap.start + trailer_len)..gap.end, is_exact: false },
        ))
    }

    /// Accounts for the bytes between the streams `before` and `after`.
    fn between(
        &mut self,
        Leftover { mut range, mut is_exact }: Leftover,
        before: Option<&Stream>,
        after: Option<&Stream>,
    ) -> Result<(), Error> {
        if before.is_some() {
            match gap::leading_index(self.file, &range)? {
                IndexRemains::None => {}
                IndexRemains::Whole(end) => {
                    is_exact = end == self.file.trim_end(range.clone())?.end;
                    range.start = end;
                }
                IndexRemains::Stretched => {
                    self.open_end_at(0);
                    return Ok(());
                }
                IndexRemains::Cut => {
                    self.survey.flaws.push(Flaw::CutEnd { position: range.end });
                    return Ok(());
                }
            }
        }
        let trimmed = self.file.trim_start(range.clone())?;
        if range.is_empty() || trimmed.is_empty() && self.skips_padding && before.is_some() {
            return Ok(());
        }
        let remains = gap::remains(self.file, trimmed.clone())?;
        // Text may well end as a short trailer does, in an E and a newline.
        let is_text = len(&range) > 2 && gap::is_text(self.file, &range)?;
        let is_own = |total: &u64| {
            before.is_some_and(|it| it.last().total.is_none() && it.end_offset() == *total)
        };
        // These may be the last bytes of a cut file, or all that is left of its damaged trailer.
        let is_cut = (after.is_none() || len(&remains) < MIN_STORED_BLOCK)
            && before.is_some_and(|it| it.last().total.is_none());
        let (ends_frames, starts_frames) =
            (before.and_then(|it| it.last().frames), after.and_then(|it| it.first().frames));
        let is_exact_start =
            starts_frames.is_none_or(|it| self.file.reader.map(it).start == Edge::Exact);
        let is_beside_bad_frame = ends_frames.is_some() && !is_exact || !is_exact_start;
        let may_be_frames = is_beside_bad_frame && len(&remains) < MIN_STORED_BLOCK
            || ends_frames.is_some_and(|it| self.file.reader.map(it).total.is_none());
        let lost = gap::short_total(self.file, &remains)?
            .filter(|it| !is_own(it) && !is_cut && !may_be_frames && !is_text);
        if let Some(total) = lost {
            // This was a stream of one block, of which only the trailer can be read.
            let start = self.survey.size;
            self.add_hole(range.start, start..start + total)?;
            self.survey.size += total;
        }
        let is_exact = is_exact && is_exact_start && after.is_none_or(|it| it.first().is_start);
        let is_beside_frames = ends_frames.or(starts_frames).is_some();
        let is_foreign = is_exact
            && lost.is_none()
            && (is_text || gap::is_foreign(self.file, &range, is_beside_frames)?);
        if is_foreign {
            self.survey.flaws.push(Flaw::Foreign { range: range.clone() });
            self.survey.sections.push(Section::Foreign(range));
        } else if lost
            .is_none_or(|total| remains.end - range.start > most_stored(total) + MAX_BLOCK_OVERHEAD)
        {
            self.open_end_at(0);
        }
        Ok(())
    }
}

/// About the most bytes that the start of a stream can take for `len` bytes of its original.
fn most_stored(len: u64) -> u64 {
    HEADER_LEN + if len == 0 { 0 } else { len.saturating_add(len / 4 + 2 * MAX_BLOCK_OVERHEAD) }
}

/// The trailer for the stream's blocks, if they are intact and cover all of `total`.
fn all_blocks(stream: &Stream, total: u64) -> Option<TrailerBuilder> {
    let mut trailer = TrailerBuilder::default();
    stream.blocks.values().filter(|block| block.is_intact).for_each(|it| trailer.add(&it.header));
    (trailer.total() == total).then_some(trailer)
}

/// The longest hole that is filled with zeros, in a stream that lies somewhere in `room`.
fn believable_hole(stream: &Stream, room: Range<u64>) -> u64 {
    if stream.last().table().is_some() {
        return u64::MAX;
    }
    let sizes = stream.blocks.values().map(|block| block.shape().original_len as u64);
    let largest = sizes.max().unwrap_or(crate::MAX_BLOCK_SIZE as u64 / VANISHED_BLOCKS);
    let intact: u64 = stream.blocks.values().map(|block| block.shape().stored_len() as u64).sum();
    let damaged = len(&room).saturating_sub(intact);
    let blocks = (VANISHED_BLOCKS + damaged / MIN_STORED_BLOCK).saturating_mul(largest);
    // The rest of a run is lost with any part of it, however short its blocks have been.
    blocks.max(damaged.saturating_mul(RUN_RATIO)).max(MAX_RUN_LEN as u64)
}
