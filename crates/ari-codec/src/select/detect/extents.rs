//! The byte ranges of a block that one deflate stream occupies. Only in a PNG file are there
//! several.

use std::borrow::Cow;
use std::ops::Range;

use crate::Fault;

/// A stream in more chunks is followed no further.
const MAX_CHUNKS: usize = 1 << 17;

/// The PNG chunks that hold a stream.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Chunk {
    Image,
    /// A later frame of an animation.
    Frame,
}

impl Chunk {
    fn name(self) -> &'static [u8] {
        if self == Self::Image { b"IDAT" } else { b"fdAT" }
    }

    /// The bytes of a chunk that precede its part of the stream: a frame's sequence number.
    pub fn lead(self) -> usize {
        if self == Self::Image { 0 } else { 4 }
    }

    /// The bytes between two chunks' parts of the stream: a CRC, a length, a name and the prefix.
    fn seam(self) -> usize {
        12 + self.lead()
    }
}

/// One or more ranges, in order.
#[derive(Clone)]
pub struct Extents(Vec<Range<usize>>);

/// How a stream continues in the next block.
#[derive(Clone, Copy)]
pub enum StreamFraming {
    Contiguous,
    /// With `left` more bytes of a chunk, after `seam` bytes that are not its own.
    Chunked {
        chunk: Chunk,
        seam: usize,
        left: usize,
    },
}

impl StreamFraming {
    /// The extents of a stream that starts or resumes at `start`, and how it may continue after
    /// them.
    pub fn extents(self, block: &[u8], start: usize) -> (Extents, Option<Self>) {
        let Self::Chunked { chunk, seam, mut left } = self else {
            return (Extents(std::iter::once(start..block.len()).collect()), Some(self));
        };
        let (mut ranges, mut start) = (Vec::new(), (start + seam).min(block.len()));
        let framing = loop {
            let len = left.min(block.len() - start);
            ranges.push(start..start + len);
            if len < left {
                break Some(Self::Chunked { chunk, seam: 0, left: left - len });
            }
            let after = &block[start + len..];
            let Some((_, length_and_type)) = after.get(..chunk.seam()).map(|seam| seam.split_at(4))
            else {
                // The next length is in the next block, but encoders give their chunks one size.
                break Some(Self::Chunked { chunk, seam: chunk.seam() - after.len(), left });
            };
            match length_and_type.split_first_chunk() {
                Some((&length, name))
                    if name.starts_with(chunk.name()) && ranges.len() < MAX_CHUNKS =>
                {
                    start += len + chunk.seam();
                    left = (u32::from_be_bytes(length) as usize).saturating_sub(chunk.lead());
                }
                _ => break None,
            }
        };
        (Extents(ranges), framing)
    }
}

impl Extents {
    pub fn count(&self) -> usize {
        self.0.len()
    }

    /// From the first byte to the last, with the seams.
    pub fn span(&self) -> Range<usize> {
        self.0[0].start..self.0[self.0.len() - 1].end
    }

    /// The stream's bytes, end to end.
    pub fn gather<'a>(&self, block: &'a [u8]) -> Result<Cow<'a, [u8]>, Fault> {
        if self.count() == 1 {
            return Ok(block[self.span()].into());
        }
        let mut bytes = Vec::new();
        bytes.try_reserve_exact(self.span().len())?;
        self.0.iter().for_each(|range| bytes.extend_from_slice(&block[range.clone()]));
        Ok(bytes.into())
    }

    /// Where `part` of the gathered bytes lies in the block. No range is empty.
    pub fn locate(&self, part: Range<usize>) -> impl Iterator<Item = Range<usize>> {
        let located = self.0.iter().scan(0, move |passed, range| {
            let place = |at: usize| range.start + at.saturating_sub(*passed).min(range.len());
            let located = place(part.start)..place(part.end);
            *passed += range.len();
            Some(located)
        });
        located.filter(|range| !range.is_empty())
    }

    /// The extents of the first `len` gathered bytes, if there are any.
    pub fn first(&self, len: usize) -> Option<Self> {
        Some(Self(self.locate(0..len).collect())).filter(|first| first.count() > 0)
    }
}
