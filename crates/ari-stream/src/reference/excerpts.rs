//! A reference of which some ranges are in memory.

use std::ops::{Deref, Range};
use std::sync::Arc;

use ari_codec::reference::{ReadAt, Reference, ReferenceReader};
use ari_codec::{Fault, Monitor};

/// The reference has `bytes[range]` at `offset`.
#[derive(Clone)]
pub struct Excerpt {
    pub offset: u64,
    pub bytes: Arc<dyn Deref<Target = [u8]> + Send + Sync>,
    pub range: Range<usize>,
}

impl Excerpt {
    pub fn whole(offset: u64, bytes: Arc<dyn Deref<Target = [u8]> + Send + Sync>) -> Self {
        Self { offset, range: 0..bytes.len(), bytes }
    }

    pub fn end(&self) -> u64 {
        self.offset + self.range.len() as u64
    }

    /// Fills the start of `buffer` from `offset`, which it holds, and returns how many bytes that took.
    pub fn copy_to(&self, offset: u64, buffer: &mut [u8]) -> usize {
        let rest = &self.bytes[self.range.start + (offset - self.offset) as usize..self.range.end];
        let len = rest.len().min(buffer.len());
        buffer[..len].copy_from_slice(&rest[..len]);
        len
    }
}

#[derive(Clone)]
pub struct Excerpts {
    size: u64,
    /// Their starts and their ends both ascend.
    excerpts: Vec<Excerpt>,
    /// Serves all other ranges. Without it, reading them fails.
    whole: Option<Arc<Reference>>,
}

impl Excerpts {
    /// Of a reference of `size` bytes. They may overlap.
    pub fn new(size: u64, mut excerpts: Vec<Excerpt>) -> Self {
        excerpts.sort_by_key(|excerpt| excerpt.offset);
        excerpts.dedup_by(|next, last| next.end() <= last.end());
        Self { size, excerpts, whole: None }
    }

    pub fn of(whole: Arc<Reference>, excerpts: Vec<Excerpt>) -> Self {
        let size = whole.size();
        Self { whole: Some(whole), ..Self::new(size, excerpts) }
    }

    /// What is in memory, in order, with ranges that touch joined.
    pub fn ranges(&self) -> Vec<Range<u64>> {
        let mut ranges = Vec::<Range<u64>>::new();
        for excerpt in &self.excerpts {
            match ranges.last_mut() {
                Some(last) if last.end >= excerpt.offset => last.end = excerpt.end(),
                _ => ranges.push(excerpt.offset..excerpt.end()),
            }
        }
        ranges
    }

    pub fn reference(&self) -> Reference {
        Reference::new(Box::new(self.clone()))
    }
}

impl ReadAt for Excerpts {
    fn size(&self) -> u64 {
        self.size
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8], monitor: &dyn Monitor) -> Result<(), Fault> {
        let mut filled = 0;
        while filled < buffer.len() {
            let (offset, rest) = (offset + filled as u64, &mut buffer[filled..]);
            let next = self.excerpts.get(self.excerpts.partition_point(|it| it.end() <= offset));
            filled += match next {
                Some(excerpt) if excerpt.offset <= offset => excerpt.copy_to(offset, rest),
                _ => {
                    let whole = self.whole.as_ref().ok_or(Fault::Corrupt("missing source"))?;
                    let gap = next.map_or(u64::MAX, |next| next.offset - offset);
                    let len = gap.min(rest.len() as u64) as usize;
                    let mut reader = ReferenceReader::new(whole, monitor);
                    reader.read_exactly(Default::default(), offset, &mut rest[..len])?;
                    len
                }
            };
        }
        Ok(())
    }
}
