//! Builds the index of a reference, and of the deflate streams in it.

use std::ops::Range;

use super::content::origins;
use super::index::{PartAddress, ReferenceIndex, ReferencePart, RollingHash};
use crate::payload::max_inflated;
use crate::recompress::deflate::Reader;
use crate::recompress::reference::{Path, Reference, ReferenceReader, StreamStart};
use crate::select::detect::extents::Chunk;
use crate::select::detect::signature::{self, Signature};
use crate::{Fault, Monitor};

/// A part is read in chunks that grow from the first size to the last, since most are short.
const FIRST_CHUNK: usize = 8 << 10;
const MAX_CHUNK: usize = 128 << 10;
/// A signature is read with this much before it and after it in view.
const BEHIND: usize = 8;
const AHEAD: usize = 8 << 10;
/// No anchor is likely in less.
const MIN_STREAM: usize = 32;
/// This many signatures may be false, and one more for each `BYTES_PER_MISS` that are read.
const FREE_MISSES: u64 = 4096;
const BYTES_PER_MISS: u64 = 1024;
const MAX_ORIGINS: usize = 1 << 18;

impl ReferenceIndex {
    /// Indexes all of `reference` in about `memory` bytes, with its streams if `inflates`.
    pub fn of(
        reference: &Reference,
        memory: u64,
        inflates: bool,
        monitor: &dyn Monitor,
    ) -> Result<Self, Fault> {
        let all = std::iter::once(0..reference.size()).collect();
        Self::over(reference, all, memory)?.fill(reference, memory, inflates, monitor)
    }

    /// An index with no anchors yet, which keeps the search within `ranges` of the file. They are in
    /// order, and do not touch.
    pub fn over(
        reference: &Reference,
        ranges: Vec<Range<u64>>,
        memory: u64,
    ) -> Result<Self, Fault> {
        let mut index = Self::sized(memory, total_len(&ranges))?;
        index.parts[PartAddress::FILE].len = reference.size().min(PartAddress::MAX_OFFSET);
        index.readable = ranges;
        Ok(index)
    }

    /// Marks the reference as earlier blocks of the same stream.
    pub fn of_history(mut self) -> Self {
        self.is_history = true;
        self
    }

    /// Adds the anchors of its ranges, and of the streams in them if `inflates`.
    pub fn fill(
        mut self,
        reference: &Reference,
        memory: u64,
        inflates: bool,
        monitor: &dyn Monitor,
    ) -> Result<Self, Fault> {
        let (size, file_len) = (total_len(&self.readable), self.parts[PartAddress::FILE].len);
        let mut allowance =
            if inflates { max_inflated(size.min(1 << 24) as usize) + 128 * size } else { 0 };
        let max_parts = (memory / 4 / size_of::<ReferencePart>() as u64)
            .min(PartAddress::MAX_PARTS as u64) as usize;
        for Range { start, end } in self.readable.clone() {
            self.parts[PartAddress::FILE].len = start.min(file_len);
            let reader = ReferenceReader::until(end, reference, monitor);
            let budget = FREE_MISSES * BYTES_PER_MISS;
            let mut indexer =
                Indexer { index: self, reader, monitor, allowance, max_parts, budget };
            indexer.index_part(PartAddress::FILE)?;
            (self, allowance) = (indexer.index, indexer.allowance);
        }
        self.parts[PartAddress::FILE].len = file_len;
        Ok(self)
    }

    /// For a reference that grows: returns an index for coding `block` against what has come so
    /// far, and then adds `block`.
    pub fn advance(&mut self, block: &[u8]) -> Result<Self, Fault> {
        let narrow = self.narrowed_to(block)?;
        self.add(PartAddress::FILE, block, block.len(), &mut RollingHash::default())?;
        Ok(narrow)
    }

    /// Adds the first `len` of `bytes` to a part.
    fn add(
        &mut self,
        part: usize,
        bytes: &[u8],
        len: usize,
        rolling: &mut RollingHash,
    ) -> Result<(), Fault> {
        let start = self.parts[part].len;
        let found =
            origins(bytes).take_while(|&at| at < len).take(MAX_ORIGINS - self.origins.len());
        self.origins.extend(found.map(|at| PartAddress::new(part, start + at as u64)));
        self.append(part, &bytes[..len], rolling)
    }
}

fn total_len(ranges: &[Range<u64>]) -> u64 {
    ranges.iter().map(|range| range.end - range.start).sum()
}

struct Indexer<'a> {
    index: ReferenceIndex,
    reader: ReferenceReader<'a>,
    monitor: &'a dyn Monitor,
    /// How many more bytes may be inflated.
    allowance: u64,
    max_parts: usize,
    /// The bytes that have been read, less the price of each false signature.
    budget: u64,
}

impl Indexer<'_> {
    fn index_part(&mut self, part: usize) -> Result<(), Fault> {
        let ReferencePart { path, len: origin } = self.index.parts[part];
        let (mut buffer, mut chunk, mut rolling) =
            (Vec::new(), FIRST_CHUNK, RollingHash::default());
        // No stream starts before this, which is where the last one ended.
        let mut floor = 0u64;
        loop {
            self.monitor.progress(0, 1)?;
            let offset = self.index.parts[part].len;
            let behind = (offset - origin).min(BEHIND as u64) as usize;
            let first = offset - behind as u64;
            buffer.resize(behind + chunk + AHEAD, 0);
            let read = self.reader.read(path, first, &mut buffer)?;
            let (bytes, len) = (&buffer[..read], (read - behind).min(chunk));
            self.index.add(part, &bytes[behind..], len, &mut rolling)?;
            if part == PartAddress::FILE {
                self.budget += len as u64;
            } else {
                self.allowance = self.allowance.saturating_sub(len as u64);
            }
            let mut from = behind;
            while self.allowance > 0
                && path.depth() < Path::MAX_DEPTH
                && self.index.parts.len() < self.max_parts
            {
                from = from.max(floor.saturating_sub(first).min(read as u64) as usize);
                let found = signature::next(bytes, &mut from).filter(|_| from <= behind + len);
                let (start, chunk) = match found {
                    None => break,
                    Some(Signature::Stream(start)) => (start, None),
                    Some(Signature::Zlib(start)) if Reader::starts_with_codes(&bytes[start..]) => {
                        (start, None)
                    }
                    Some(Signature::Png { chunk: Chunk::Image, start, left }) => {
                        (start, Some(left as u32))
                    }
                    Some(_) => continue,
                };
                let entry = StreamStart { start: first + start as u64, chunk };
                if entry.start >= floor {
                    floor = self.try_stream(path, entry)?.unwrap_or(floor);
                }
            }
            let is_spent = part != PartAddress::FILE && self.allowance == 0;
            if len < chunk || is_spent || self.index.parts[part].len == offset {
                return Ok(());
            }
            chunk = MAX_CHUNK.min(4 * chunk);
        }
    }

    /// If there is a stream at `entry`, indexes it and returns where the next may start.
    fn try_stream(&mut self, outer: Path, entry: StreamStart) -> Result<Option<u64>, Fault> {
        let Some(path) = outer.enter(entry).filter(|_| self.budget >= BYTES_PER_MISS) else {
            return Ok(None);
        };
        self.budget -= BYTES_PER_MISS;
        if self.reader.read(path, 0, &mut [0; MIN_STREAM])? < MIN_STREAM {
            return Ok(None);
        }
        self.index.parts.try_reserve(1)?;
        self.index.parts.push(ReferencePart { path, len: 0 });
        self.index_part(self.index.parts.len() - 1)?;
        let end = self.reader.end_of(path);
        self.budget += if end.is_some() { BYTES_PER_MISS } else { 0 };
        Ok(Some(end.unwrap_or(0).max(entry.start + 1)))
    }
}
