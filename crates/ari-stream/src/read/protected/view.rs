//! A file that can be read in any order, as it would be with no frames around its streams.

use std::collections::BTreeMap;
use std::io::{self, ErrorKind, Read, Seek, SeekFrom};
use std::ops::Range;

use super::layout::{self, Frames, Part};
use super::{SEARCH_LEN, as_damage};
use crate::flaw::FlawListener;
use crate::format::frame::{GROUP, Geometry};
use crate::protection::{Condition, Unframer, append_unframed};
use crate::read::blocks::{BlockReader, Sequel};
use crate::{Error, Flaw};

/// Frames are read up to this many at a time.
const FRAMES_AT_ONCE: u64 = 64;

/// Until it has been told to look for frames, it shows the file as it is.
pub struct View<R> {
    pub reader: R,
    /// Each with the offset at which it shows.
    parts: Vec<(u64, Part)>,
    offset: u64,
    /// Frames that a read has got part of, and what the last ones held.
    fetching: Stretch,
    fetched: Stretch,
    restored: Restored,
    /// Bits to flip in what is shown, by offset.
    pub flips: BTreeMap<u64, u8>,
    told: Vec<Flaw>,
    listener: FlawListener,
}

#[derive(Default)]
struct Stretch {
    start: u64,
    bytes: Vec<u8>,
}

/// What the parity gave for the bad frames in a stretch of the view, by offset.
#[derive(Default)]
struct Restored {
    covered: Range<u64>,
    contents: BTreeMap<u64, Vec<u8>>,
}

/// A part that is frames.
#[derive(Clone)]
struct Framed {
    offset: u64,
    len: u64,
    stored: Range<u64>,
    geometry: Geometry,
    first: u64,
}

impl Framed {
    fn first_index(&self) -> u64 {
        self.geometry.data_before(self.first)
    }

    /// The data frame that shows at `offset`.
    fn index_at(&self, offset: u64) -> u64 {
        self.first_index() + (offset - self.offset) / self.geometry.shard_len() as u64
    }

    fn offset_of(&self, index: u64) -> u64 {
        self.offset + self.len.min((index - self.first_index()) * self.geometry.shard_len() as u64)
    }

    fn position_of(&self, index: u64) -> u64 {
        self.stored.start + self.geometry.position_of(self.geometry.number_of(index) - self.first)
    }
}

impl<R> View<R> {
    pub fn new(reader: R, listener: FlawListener) -> Self {
        Self {
            reader,
            parts: Vec::new(),
            offset: 0,
            fetching: Stretch::default(),
            fetched: Stretch::default(),
            restored: Restored::default(),
            flips: BTreeMap::new(),
            told: Vec::new(),
            listener,
        }
    }

    /// The parts of the file. There are none unless one is frames.
    pub fn parts(&self) -> impl Iterator<Item = &Part> {
        self.parts.iter().map(|(_, part)| part)
    }

    /// Where in the file the byte lies that shows at `offset`.
    pub fn position_of(&self, offset: u64) -> u64 {
        let Some((start, part)) = self.part_at(offset) else { return offset };
        let Some(Frames { geometry, first }) = part.frames else {
            return part.stored.start + (offset - start);
        };
        let skipped = geometry.data_before(first) * geometry.shard_len() as u64;
        let within =
            geometry.position_of_byte(skipped + offset - start) - geometry.position_of(first);
        part.stored.end.min(part.stored.start + within)
    }

    /// Gives `error` the place in the file that it is about.
    pub fn locate(&self, error: Error) -> Error {
        let error = if self.parts.is_empty() { error } else { as_damage(error) };
        error.moved(|offset| self.position_of(offset))
    }

    pub fn tell(&mut self, flaw: Flaw) {
        // A group may be mended again, but then soon after the last time.
        if !self.told.iter().rev().take(1 << 10).any(|told| *told == flaw) {
            self.told.push(flaw.clone());
            self.listener.tell(flaw);
        }
    }

    fn part_at(&self, offset: u64) -> Option<&(u64, Part)> {
        self.parts[..self.parts.partition_point(|(start, _)| *start <= offset)].last()
    }

    fn show(&mut self, parts: Vec<Part>) -> bool {
        if parts.iter().any(|part| part.frames.is_some()) {
            let mut end = 0;
            let place = |part: Part| {
                end += part.len;
                (end - part.len, part)
            };
            self.parts = parts.into_iter().map(place).collect();
        }
        !self.parts.is_empty()
    }
}

impl<R: Read + Seek> View<R> {
    fn file(&mut self) -> BlockReader<&mut R> {
        BlockReader::new(&mut self.reader, Sequel::Streams)
    }

    /// Looks for frames as quickly as the file allows, and returns whether there are any.
    pub fn find_frames(&mut self) -> Result<bool, Error> {
        match layout::by_last_frames(&mut self.file())? {
            Some(parts) => Ok(self.show(parts)),
            None => self.search(SEARCH_LEN as u64),
        }
    }

    /// As [`View::find_frames`], but reads them all, and tells of every flaw.
    pub fn check_all_frames(&mut self) -> Result<bool, Error> {
        self.search(u64::MAX)
    }

    fn search(&mut self, patience: u64) -> Result<bool, Error> {
        let mut flaws = Vec::new();
        let parts = layout::by_search(&mut self.file(), &mut flaws, patience)?;
        flaws.into_iter().for_each(|flaw| self.tell(flaw));
        Ok(self.show(parts))
    }

    fn read_unflipped(&mut self, buffer: &mut [u8]) -> Result<usize, Error> {
        let Some((start, Part { stored, len, frames })) = self.part_at(self.offset).cloned() else {
            return Ok(self.reader.read(buffer)?);
        };
        let left = (start + len).saturating_sub(self.offset).min(buffer.len() as u64);
        let buffer = &mut buffer[..left as usize];
        let Some(Frames { geometry, first }) = frames.filter(|_| left > 0) else {
            self.reader.seek(SeekFrom::Start(stored.start + len.min(self.offset - start)))?;
            return Ok(self.reader.read(buffer)?);
        };
        let Stretch { start: from, bytes } = &self.fetched;
        if !(*from..from + bytes.len() as u64).contains(&self.offset) {
            self.fetch(&Framed { offset: start, len, stored, geometry, first }, left)?;
        }
        let within = (self.offset - self.fetched.start) as usize;
        Ok(self.fetched.bytes.get(within..).unwrap_or_default().read(buffer)?)
    }

    /// Gets the frames that hold the next `len` bytes, or the first of them.
    fn fetch(&mut self, part: &Framed, len: u64) -> Result<(), Error> {
        let (geometry, first) = (part.geometry, part.index_at(self.offset));
        // No parity lies within a group's data.
        let end = (part.index_at(self.offset + len - 1) + 1)
            .min((first + 1).next_multiple_of(FRAMES_AT_ONCE));
        let start = part.position_of(first);
        let frames = self
            .read_stored(start..part.stored.end.min(start + geometry.position_of(end - first)))?;
        let mut bytes = Vec::new();
        for (index, frame) in (first..).zip(frames.chunks(geometry.frame_len())) {
            let offset = part.offset_of(index);
            let is_bad = geometry.check(geometry.number_of(index), frame).is_none();
            if is_bad && !self.restored.covered.contains(&offset) {
                self.restore(part, index)?;
            }
            match self.restored.contents.get(&offset) {
                Some(content) => bytes.extend(content),
                None => append_unframed(geometry.shard(frame), false, &mut bytes),
            }
        }
        bytes.truncate((part.offset_of(end) - part.offset_of(first)) as usize);
        self.fetched = Stretch { start: part.offset_of(first), bytes };
        Ok(())
    }

    /// After an error, another call goes on where this one was.
    fn read_stored(&mut self, range: Range<u64>) -> Result<Vec<u8>, Error> {
        if self.fetching.start != range.start {
            self.fetching = Stretch { start: range.start, bytes: Vec::new() };
        }
        let (bytes, len) = (&mut self.fetching.bytes, range.end.saturating_sub(range.start));
        bytes.truncate(len as usize);
        bytes.reserve(len as usize - bytes.len());
        self.reader.seek(SeekFrom::Start(range.start + bytes.len() as u64))?;
        self.reader.by_ref().take(len - bytes.len() as u64).read_to_end(bytes)?;
        Ok(std::mem::take(bytes))
    }

    /// Mends the group of data frame `index`. If that is the last, it may start a group earlier.
    fn restore(&mut self, part: &Framed, index: u64) -> Result<(), Error> {
        let group = index / GROUP;
        let indexes =
            (group.saturating_sub(1) * GROUP).max(part.first_index())..(group + 1) * GROUP;
        let start = part.position_of(indexes.start);
        let mut unframer =
            Unframer::new(part.geometry, part.geometry.number_of(indexes.start), start);
        let mut contents = BTreeMap::new();
        layout::unframe(
            &mut self.file(),
            &mut unframer,
            start..part.stored.end,
            |index, condition, content| {
                if condition == Condition::Mended {
                    contents.insert(part.offset_of(index), content.to_vec());
                }
                index + 1 < indexes.end
            },
        )?;
        let covered = part.offset_of(indexes.start.max(group * GROUP))..part.offset_of(indexes.end);
        self.restored = Restored { covered, contents };
        // The group before was read in part at most, so only this one's flaws are real.
        let is_own = |flaw: &Flaw| match flaw {
            Flaw::Mended { range, .. } | Flaw::BeyondParity { range, .. } => {
                range.end > part.position_of(index)
            }
            _ => true,
        };
        unframer.flaws.into_iter().filter(is_own).for_each(|flaw| self.tell(flaw));
        Ok(())
    }
}

impl<R: Read + Seek> Read for View<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.read_unflipped(buffer)?;
        for (offset, bits) in self.flips.range(self.offset..self.offset + len as u64) {
            buffer[(offset - self.offset) as usize] ^= bits;
        }
        self.offset += len as u64;
        Ok(len)
    }
}

impl<R: Seek> Seek for View<R> {
    fn seek(&mut self, target: SeekFrom) -> io::Result<u64> {
        let offset = match (target, self.parts.last()) {
            (_, None) => Some(self.reader.seek(target)?),
            (SeekFrom::Start(offset), _) => Some(offset),
            (SeekFrom::Current(step), _) => self.offset.checked_add_signed(step),
            (SeekFrom::End(step), Some((start, part))) => {
                (start + part.len).checked_add_signed(step)
            }
        };
        self.offset = offset.ok_or(ErrorKind::InvalidInput)?;
        Ok(self.offset)
    }
}
