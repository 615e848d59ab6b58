//! Random access to a reference: the file itself, or the inflated bytes of a deflate stream in it,
//! by way of checkpoints.

use std::collections::BTreeMap;
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::deflate::{Reader, Section, Stop, WINDOW};
use super::spill::{CreateScratch, PAGE, Spill};
use crate::{Fault, Monitor, without_progress};

/// A stream is inflated this far at a time.
const STEP: usize = 16 << 10;
/// A step reads at most two bytes for each that it produces, and a block's header.
const STEP_INPUT: usize = 2 * STEP + 2048;
/// An inflater keeps this much history, so that reads may go back a little.
const HISTORY: usize = 256 << 10;
/// Checkpoints start this far apart, and thin out to keep within their number.
const FIRST_SPACING: u64 = 1 << 20;
const MAX_CHECKPOINTS: usize = 128;
/// The bytes of a stream before this offset are quick to inflate again, and are not spilled.
const MIN_SPILLED: u64 = 128 << 10;
/// Between the data of two PNG chunks lie a CRC, a length and a type.
const CHUNK_FRAMING: usize = 12;

/// Immutable bytes that any thread can read at any offset.
pub trait ReadAt: Send + Sync {
    /// Their length.
    fn size(&self) -> u64;
    /// Fills `buffer` from `offset`. The range lies within the size. Bytes that have to be decoded
    /// first are decoded under `monitor`.
    fn read_at(&self, offset: u64, buffer: &mut [u8], monitor: &dyn Monitor) -> Result<(), Fault>;
}

/// The offset of a deflate stream in what encloses it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct StreamStart {
    pub start: u64,
    /// If it lies in the chunks of a PNG, how many bytes the first of them has from there.
    pub chunk: Option<u32>,
}

/// Identifies a part of the reference by the nested streams that lead to it. The default is the
/// file itself.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Path([Option<StreamStart>; Path::MAX_DEPTH]);

impl Path {
    pub const MAX_DEPTH: usize = 3;

    pub fn depth(self) -> usize {
        self.0.iter().flatten().count()
    }

    /// The stream at `entry` in this part, unless that is too deep.
    pub fn enter(mut self, entry: StreamStart) -> Option<Self> {
        *self.0.iter_mut().find(|step| step.is_none())? = Some(entry);
        Some(self)
    }

    /// The enclosing part at `depth`.
    pub fn ancestor(mut self, depth: usize) -> Self {
        self.0[depth..].fill(None);
        self
    }

    /// The entry that leads on from the part at `depth`.
    pub fn entry(self, depth: usize) -> Option<StreamStart> {
        *self.0.get(depth)?
    }
}

/// The content that a delta is coded against.
pub struct Reference {
    file: Box<dyn ReadAt>,
    checkpoints: Mutex<Checkpoints>,
    spill: Mutex<Spill<Path>>,
}

/// Positions in long streams from which inflating can resume. They only save time.
struct Checkpoints {
    spacing: u64,
    inflaters: BTreeMap<(Path, u64), Inflater>,
}

impl Reference {
    /// The peak memory for reading streams, with the checkpoints and the spill's tables.
    pub const MEMORY: u64 =
        (MAX_CHECKPOINTS * (WINDOW + 2 * STEP_INPUT) + 16 * HISTORY) as u64 + Spill::<Path>::MEMORY;

    /// Reads nothing yet.
    pub fn new(file: Box<dyn ReadAt>) -> Self {
        let checkpoints = Checkpoints { spacing: FIRST_SPACING, inflaters: BTreeMap::new() };
        Self { file, checkpoints: checkpoints.into(), spill: Spill::new(None).into() }
    }

    /// Lets it cache inflated bytes in scratch storage, if its streams are read out of order.
    pub fn with_scratch(self, create: CreateScratch) -> Self {
        Self { spill: Spill::new(Some(create)).into(), ..self }
    }

    /// The length of the file.
    pub fn size(&self) -> u64 {
        self.file.size()
    }

    fn spill(&self) -> MutexGuard<'_, Spill<Path>> {
        self.spill.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn checkpoints(&self) -> MutexGuard<'_, Checkpoints> {
        self.checkpoints.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Checkpoints {
    /// The last one that holds `offset` or lies before it.
    fn before(&self, path: Path, offset: u64) -> Option<&Inflater> {
        self.inflaters.range((path, 0)..=(path, offset)).next_back().map(|(_, inflater)| inflater)
    }

    /// Whether the stream is known to have been inflated beyond `offset`.
    fn has_passed(&self, path: Path, offset: u64) -> bool {
        self.inflaters.range((path, offset + 1)..=(path, u64::MAX)).next().is_some()
    }

    fn offer(&mut self, inflater: &Inflater) {
        let (path, end) = (inflater.path, inflater.end());
        if end - self.before(path, end).map_or(0, Inflater::end) < self.spacing {
            return;
        }
        self.inflaters.insert((path, end), inflater.trimmed());
        if self.inflaters.len() > MAX_CHECKPOINTS {
            let mut is_kept = true;
            self.inflaters.retain(|_, _| {
                is_kept = !is_kept;
                is_kept
            });
            self.spacing *= 2;
        }
    }
}

/// The state of inflating one stream.
#[derive(Clone)]
struct Inflater {
    path: Path,
    reader: Reader,
    /// Bytes of the stream, and where in the part that holds it the next ones are.
    input: Vec<u8>,
    next: StreamStart,
    is_exhausted: bool,
    /// The latest inflated bytes, and their offset.
    plain: Vec<u8>,
    start: u64,
}

impl Inflater {
    fn end(&self) -> u64 {
        self.start + self.plain.len() as u64
    }

    fn unread(&self) -> usize {
        self.input.len() - (self.reader.position / 8) as usize
    }

    fn trimmed(&self) -> Self {
        let dropped = self.plain.len().saturating_sub(WINDOW);
        let (plain, start) = (self.plain[dropped..].to_vec(), self.start + dropped as u64);
        Self { plain, start, reader: self.reader.clone(), input: self.input.clone(), ..*self }
    }
}

/// One thread's reader of a reference. It is quickest when it reads forward.
pub struct ReferenceReader<'a> {
    reference: &'a Reference,
    monitor: &'a dyn Monitor,
    /// The stream that was read last at each depth.
    open: [Option<Inflater>; Path::MAX_DEPTH],
    section: Section,
    /// Where the file seems to end.
    end: u64,
}

impl<'a> ReferenceReader<'a> {
    /// `monitor` can cancel a long read.
    pub fn new(reference: &'a Reference, monitor: &'a dyn Monitor) -> Self {
        Self::until(reference.size(), reference, monitor)
    }

    /// A reader for which the file ends at `end`.
    pub(crate) fn until(end: u64, reference: &'a Reference, monitor: &'a dyn Monitor) -> Self {
        Self { reference, monitor, open: Default::default(), section: Section::default(), end }
    }

    /// Fills `buffer` from `offset` in a part, and returns how far: less only where the part ends. A
    /// stream ends where it is no longer valid.
    pub fn read(&mut self, path: Path, offset: u64, buffer: &mut [u8]) -> Result<usize, Fault> {
        let Some(outer) = path.depth().checked_sub(1) else {
            let len = self.end.saturating_sub(offset).min(buffer.len() as u64) as usize;
            if len > 0 {
                self.reference.file.read_at(
                    offset,
                    &mut buffer[..len],
                    &without_progress(self.monitor),
                )?;
            }
            return Ok(len);
        };
        let mut filled = self.reference.spill().read(&path, offset, buffer);
        if filled == buffer.len() {
            return Ok(filled);
        }
        let mut inflater = self.nearest(path, outer, offset + filled as u64);
        if self.reference.checkpoints().has_passed(path, inflater.end()) {
            self.reference.spill().count_waste(offset.saturating_sub(inflater.end()));
        }
        loop {
            let skipped =
                (offset + filled as u64 - inflater.start).min(inflater.plain.len() as u64);
            let ready = &inflater.plain[skipped as usize..];
            let len = ready.len().min(buffer.len() - filled);
            buffer[filled..filled + len].copy_from_slice(&ready[..len]);
            filled += len;
            if filled == buffer.len() || inflater.reader.stop().is_some() {
                break;
            }
            self.step(&mut inflater, outer)?;
        }
        self.open[outer] = Some(inflater);
        Ok(filled)
    }

    /// As [`ReferenceReader::read`], where all the bytes have to be there.
    pub fn read_exactly(
        &mut self,
        path: Path,
        offset: u64,
        buffer: &mut [u8],
    ) -> Result<(), Fault> {
        (self.read(path, offset, buffer)? == buffer.len())
            .then_some(())
            .ok_or(Fault::Corrupt("read past the reference"))
    }

    /// About where the stream that was just read to its end ends in what holds it. None if it broke off.
    pub fn end_of(&self, path: Path) -> Option<u64> {
        let inflater = self.open.iter().flatten().find(|inflater| inflater.path == path)?;
        let is_whole = inflater.reader.stop() == Some(Stop::Finished);
        is_whole.then(|| inflater.next.start - inflater.unread() as u64)
    }

    fn nearest(&mut self, path: Path, outer: usize, offset: u64) -> Inflater {
        let open = self.open[outer].take().filter(|open| open.path == path && open.start <= offset);
        let checkpoints = self.reference.checkpoints();
        let is_further =
            |saved: &&Inflater| open.as_ref().is_none_or(|open| open.end() < saved.end());
        checkpoints.before(path, offset).filter(is_further).cloned().or(open).unwrap_or_else(|| {
            Inflater {
                path,
                reader: Reader::default(),
                input: Vec::new(),
                next: path.entry(outer).unwrap_or_default(),
                is_exhausted: false,
                plain: Vec::new(),
                start: 0,
            }
        })
    }

    fn step(&mut self, inflater: &mut Inflater, outer: usize) -> Result<(), Fault> {
        if inflater.unread() < STEP_INPUT && !inflater.is_exhausted {
            self.monitor.progress(0, 1)?;
            self.refill(inflater, outer)?;
        }
        let Inflater { reader, input, plain, start, .. } = inflater;
        if plain.len() > 2 * HISTORY {
            *start += plain.drain(..plain.len() - HISTORY).len() as u64;
        }
        let (history, before) = (plain.len(), *start + plain.len() as u64);
        reader.read(input, &mut self.section, plain, history, STEP)?;
        for number in
            (before / PAGE..inflater.end() / PAGE).filter(|number| number * PAGE >= MIN_SPILLED)
        {
            let page =
                &inflater.plain[(number * PAGE - inflater.start) as usize..][..PAGE as usize];
            self.reference.spill().offer(inflater.path, number, page);
        }
        if before / FIRST_SPACING != inflater.end() / FIRST_SPACING {
            self.reference.checkpoints().offer(inflater);
        }
        Ok(())
    }

    fn refill(&mut self, inflater: &mut Inflater, outer: usize) -> Result<(), Fault> {
        let Inflater { path, reader, input, next, is_exhausted, .. } = inflater;
        let read = (reader.position / 8) as usize;
        input.drain(..read);
        reader.consume(read);
        while input.len() < STEP_INPUT && !*is_exhausted {
            if next.chunk == Some(0) {
                let mut framing = [0; CHUNK_FRAMING];
                self.read(path.ancestor(outer), next.start, &mut framing)?;
                match framing {
                    [_, _, _, _, length @ .., b'I', b'D', b'A', b'T'] => {
                        *next = StreamStart {
                            start: next.start + CHUNK_FRAMING as u64,
                            chunk: Some(u32::from_be_bytes(length)),
                        };
                    }
                    _ => *is_exhausted = true,
                }
                continue;
            }
            let (held, wanted) =
                (input.len(), next.chunk.map_or(STEP_INPUT, |left| STEP_INPUT.min(left as usize)));
            input.resize(held + wanted, 0);
            let len = self.read(path.ancestor(outer), next.start, &mut input[held..])?;
            input.truncate(held + len);
            *next = StreamStart {
                start: next.start + len as u64,
                chunk: next.chunk.map(|left| left - len as u32),
            };
            *is_exhausted = len < wanted;
        }
        Ok(())
    }
}
